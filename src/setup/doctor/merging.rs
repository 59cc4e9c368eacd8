//! Whether pull requests can land as the `merge` key asks.

use super::{Check, Diagnosis, Status};
use crate::config::{Config, MergeConfig, MergeWhen};
use crate::model::{Features, GATE_CONTEXT, MergeMethod, RuleParameters, Settings};
use crate::setup::workflow::{Step, Workflow};

const OWN_TOKEN: &str = "give the step an App's token as `token`";

/// Whether anything tests a pull request together with its base.
pub fn checks(workflows: &[Workflow], config: &Config) -> Vec<Diagnosis> {
    let Some(merge) = &config.merge else { return Vec::new() };
    let mut check = Check::new("merge");
    if merge.when == MergeWhen::Gate && config.checks.is_empty() && !has_ci(workflows) {
        // A required name may come from a CI service that has no workflow.
        let status =
            if config.gate.require.is_empty() { Status::Warning } else { Status::Unchecked };
        check.add(
            status,
            "`when: gate` lands nothing until a check has run, and there are neither `checks` nor a CI workflow",
            "add `checks` to the config, or see that CI reports on pull requests, or write `when: approved`",
        );
    }
    check.or_ok(match merge.when {
        MergeWhen::Approved => "a pull request lands once it passes the gate and is approved",
        MergeWhen::Gate => "a pull request lands once it passes the gate",
    })
}

/// Whether the repository and the base's rulesets let it through.
pub fn rules(settings: &Settings, workflows: &[Workflow], config: &Config) -> Vec<Diagnosis> {
    let Some(merge) = &config.merge else { return Vec::new() };
    let mut check = Check::new("merge-rules");
    let base = config.base.as_ref().unwrap_or(&settings.default_branch);
    let (what, look) = ("which rulesets cover the base", "look under Settings > Rules");
    let Some(listed) = check.read(&settings.base_rules, what, look) else { return check.found };
    let rules = listed.iter().map(|rule| Rule {
        kind: &rule.kind,
        name: format!("ruleset {} of {}", rule.ruleset_id, rule.ruleset_source),
        parameters: rule.parameters.clone().unwrap_or_default(),
    });
    let rules: Vec<_> = rules.collect();
    rules.iter().for_each(|rule| reviews(&mut check, rule, merge));
    // A queue merges by a method of its own, and brings in the base itself.
    if rules.iter().any(|rule| rule.kind == "merge_queue") {
        queue(&mut check, &rules, workflows);
        return check.or_ok(format!("`{base}` has a merge queue, which baton adds to"));
    }
    if let Some(features) =
        check.read(&settings.features, "which merge methods are allowed", "run doctor again")
    {
        method(&mut check, features, &rules, merge.method);
    }
    updates(&mut check, &rules, workflows, config);
    check.or_ok(format!("`{base}` allows `method: {}`", name(merge.method)))
}

struct Rule<'a> {
    kind: &'a str,
    name: String,
    parameters: RuleParameters,
}

impl Rule<'_> {
    fn forbids(&self, method: MergeMethod) -> bool {
        let allowed = self.parameters.allowed_merge_methods.as_ref();
        match (self.kind, method) {
            // GitHub cannot sign the commits that it rebases.
            ("required_linear_history", MergeMethod::Merge)
            | ("required_signatures", MergeMethod::Rebase) => true,
            _ => allowed
                .is_some_and(|all| !all.iter().any(|it| it.eq_ignore_ascii_case(name(method)))),
        }
    }

    fn required_checks(&self) -> impl Iterator<Item = &str> {
        self.parameters.required_status_checks.iter().map(|check| check.context.as_str())
    }
}

fn name(method: MergeMethod) -> &'static str {
    match method {
        MergeMethod::Squash => "squash",
        MergeMethod::Merge => "merge",
        MergeMethod::Rebase => "rebase",
    }
}

fn has_ci(workflows: &[Workflow]) -> bool {
    workflows.iter().any(Workflow::is_ci)
}

fn lands_with_the_workflows_token(workflows: &[Workflow]) -> bool {
    let steps: Vec<_> = workflows.iter().flat_map(Workflow::landing_steps).collect();
    steps.iter().any(Step::uses_default_token)
}

fn method(check: &mut Check, features: &Features, rules: &[Rule], wanted: MergeMethod) {
    let switch = |method| match method {
        MergeMethod::Squash => (features.allow_squash_merge, "squash-merge"),
        MergeMethod::Merge => (features.allow_merge_commit, "merge-commit"),
        MergeMethod::Rebase => (features.allow_rebase_merge, "rebase-merge"),
    };
    let works = |it: &MergeMethod| {
        switch(*it).0 != Some(false) && !rules.iter().any(|rule| rule.forbids(*it))
    };
    let other =
        [MergeMethod::Squash, MergeMethod::Merge, MergeMethod::Rebase].into_iter().find(works);
    let instead = other
        .map(|it| format!("write `method: {}` under `merge`, or ", name(it)))
        .unwrap_or_default();
    let setting = format!("`method: {}`", name(wanted));
    match switch(wanted) {
        (Some(true), _) => {}
        (Some(false), flag) => check.error(
            format!("the repository does not allow {setting}"),
            format!("{instead}run `gh repo edit --enable-{flag}`"),
        ),
        (None, _) => check.unchecked(
            format!("cannot tell whether the repository allows {setting}"),
            "run doctor with a token that may write contents",
        ),
    }
    for rule in rules.iter().filter(|rule| rule.forbids(wanted)) {
        check.error(
            format!("{} does not allow {setting}", rule.name),
            format!("{instead}change it under Settings > Rules"),
        );
    }
}

fn reviews(check: &mut Check, rule: &Rule, merge: &MergeConfig) {
    if rule.kind == "update" {
        check.warning(
            format!("{} lets only those who bypass it merge", rule.name),
            "under Settings > Rules, see that whoever lands may bypass it",
        );
    }
    let (needless, cure) = match merge.when {
        _ if rule.parameters.required_approving_review_count == 0 => return,
        MergeWhen::Gate => ("`when: gate`", "write `when: approved`"),
        MergeWhen::Approved if merge.self_approve => ("`/baton approve`", "remove `self_approve`"),
        MergeWhen::Approved => return,
    };
    check.warning(
        format!("{} requires an approving review, so {needless} is not enough to land", rule.name),
        format!("{cure}, or require no approvals under Settings > Rules"),
    );
}

/// A branch that is behind is updated, and then waits for CI.
fn updates(check: &mut Check, rules: &[Rule], workflows: &[Workflow], config: &Config) {
    if !lands_with_the_workflows_token(workflows) {
        return;
    }
    let no_ci = "an update with the workflow's token starts no CI";
    let is_strict = |rule: &&Rule| {
        rule.parameters.strict_required_status_checks_policy
            && rule.required_checks().any(|it| it != GATE_CONTEXT)
    };
    if let Some(rule) = rules.iter().find(is_strict) {
        check.warning(
            format!("{} requires branches to be up to date, and {no_ci}", rule.name),
            format!("{OWN_TOKEN}, or turn that off under Settings > Rules"),
        );
    } else if config.checks.is_empty() && has_ci(workflows) {
        check.warning(
            format!("a pull request that is behind its base will wait, since there are no `checks` and {no_ci}"),
            format!("{OWN_TOKEN}, or add `checks` and run `baton land` in a checkout"),
        );
    }
}

/// A queue waits for the required checks on a commit of its own.
fn queue(check: &mut Check, rules: &[Rule], workflows: &[Workflow]) {
    let required: Vec<_> = rules.iter().flat_map(Rule::required_checks).collect();
    let handlers = Vec::from_iter(workflows.iter().filter(|it| it.handles_events()));
    let ci = Vec::from_iter(workflows.iter().filter(|it| it.is_ci()));
    let needs = [
        (handlers, required.contains(&GATE_CONTEXT)),
        (ci, required.iter().any(|it| *it != GATE_CONTEXT)),
    ];
    for (candidates, is_required) in needs {
        let Some(first) = candidates.first() else { continue };
        if !candidates.iter().any(|it| it.runs_on("merge_group")) {
            let (status, harm) = match is_required {
                true => (Status::Error, "waits for a check that never comes"),
                false => (Status::Warning, "merges without it"),
            };
            check.add(
                status,
                format!("{} does not run on `merge_group`, so the merge queue {harm}", first.path),
                format!("under `on:` in {}, write\n  merge_group:", first.path),
            );
        }
    }
    if !required.is_empty() && lands_with_the_workflows_token(workflows) {
        check.warning(
            "no workflow runs for what the workflow's token adds to the merge queue",
            OWN_TOKEN,
        );
    }
}
