//! The checks that need the server.

use super::{Check, Diagnosis, actions, merging, refs};
use crate::config::{Config, LabelPattern};
use crate::model::{Access, Probe, Settings, same_label};
use crate::setup::workflow::event_handlers;
use crate::setup::{RepoFiles, code_list};

/// About a dozen claims, or a sweep of a few thousand issues.
const LOW_QUOTA: u64 = 100;

/// With a config that cannot be read, the checks that depend on it are left out.
pub fn diagnose(
    settings: &Settings,
    files: &RepoFiles,
    config: Option<&Config>,
    probe: Option<&Probe>,
) -> Vec<Diagnosis> {
    let workflows = files.readable_workflows();
    let handlers = event_handlers(&workflows);
    let configured = match config {
        Some(config) => [
            actions::pull_requests(settings, &handlers, config),
            apps(settings, files, config),
            labels(settings, config),
            refs::branches(settings, config),
            merging::rules(settings, &workflows, config),
        ]
        .concat(),
        None => super::unchecked(
            "config",
            "the labels, branches, board and tracker depend on it",
            "correct the config, then run doctor again",
        ),
    };
    [
        token(settings, probe),
        repository(settings, config),
        actions::policy(settings, &handlers),
        actions::secrets(settings, &handlers),
        configured,
        refs::claims(settings),
        refs::lock(probe),
        quota(settings),
    ]
    .concat()
}

fn token(Settings { viewer, repo, .. }: &Settings, probe: Option<&Probe>) -> Vec<Diagnosis> {
    let mut check = Check::new("token");
    let login = &viewer.login;
    if viewer.is_bot && probe.is_none_or(|probe| probe.held.is_err()) {
        let message = format!("{login} can read {repo}; GitHub does not say what an app may write");
        check.unchecked(message, "run `baton doctor --live`");
    } else if viewer.access != Some(Access::Write) {
        check.error(
            format!("{login} has no write access to {repo}, and cannot claim"),
            format!(
                "have an admin give {login} the Write role, or use the token of someone who has it"
            ),
        );
    }
    // The role is the person's. Their token may be allowed less.
    let is_proved = probe.is_some_and(|probe| probe.held.is_ok());
    let caveat = if is_proved { "" } else { "; only `--live` shows that this token may write" };
    check.or_ok(format!("{login} has write access to {repo}{caveat}"))
}

/// A token always trusts its own identity, so only other tokens would show the fault.
fn apps(Settings { viewer, .. }: &Settings, files: &RepoFiles, config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("apps");
    let harm = "so other tokens take its issues and edits for an outsider's";
    if viewer.is_bot && !config.trusts_bot(&viewer.login) {
        let login = &viewer.login;
        check.warning(
            format!("the App {login} is not in `trusted_bots`, {harm}"),
            format!(
                "add `trusted_bots: [{login}]` to the config, once every machine has this baton"
            ),
        );
    } else if config.trusted_bots.is_empty() {
        let workflows = files.readable_workflows();
        let with_app = workflows.iter().filter(|it| it.steps().next().is_some());
        for workflow in with_app.filter(|it| files.text(&it.path).contains("github-app-token")) {
            check.warning(
                format!("{} uses an App, and `trusted_bots` is empty, {harm}", workflow.path),
                "add the App's name to `trusted_bots`, once every machine has this baton",
            );
        }
    }
    check.found
}

fn repository(settings: &Settings, config: Option<&Config>) -> Vec<Diagnosis> {
    let mut check = Check::new("repository");
    if settings.default_branch.is_empty() {
        check.error("it has no commit, so no branch can start from it", "push a first commit");
    }
    let features = check.read(&settings.features, "whether it takes issues", "run doctor again");
    if let Some(features) = features {
        if features.archived {
            let cure = "unarchive it under Settings > General > Danger Zone";
            check.error("it is archived, and so read-only", cure);
        }
        if !features.has_issues && config.is_none_or(|it| it.tracker.is_github()) {
            check.error("its issues are turned off", "run `gh repo edit --enable-issues`");
        }
    }
    check.or_ok(format!("open for work, on {}", settings.default_branch))
}

fn labels(settings: &Settings, config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("labels");
    if !config.tracker.is_github() {
        return Vec::new();
    }
    if let Some(present) =
        check.read(&settings.labels, "which labels exist", "give the token read access to issues")
    {
        let wanted = config.machine.states.iter().filter_map(|state| state.label.as_ref());
        let missing: Vec<_> =
            wanted.filter(|label| !present.iter().any(|own| same_label(own, label))).collect();
        if !missing.is_empty() {
            let cure = "run `baton sweep` once the config is pushed";
            check.warning(format!("the repository lacks {}", code_list(&missing)), cure);
        }
        let is_missing = |it: &&LabelPattern| !present.iter().any(|label| it.matches(label));
        for pattern in config.ready.labels.iter().filter(is_missing) {
            check.error(
                format!("a claim needs a label `{pattern}`, and there is no such label"),
                "create one with `gh label create`, or correct `ready.labels` in the config",
            );
        }
    }
    check.or_ok("every state's label exists")
}

fn quota(settings: &Settings) -> Vec<Diagnosis> {
    let mut check = Check::new("quota");
    let describe = |(name, left): (&String, &u64)| match name.as_str() {
        "graphql" => format!("{left} GraphQL points"),
        _ => format!("{left} REST requests"),
    };
    if settings.quota.is_empty() {
        check.unchecked("the server reports no rate limit", "");
    }
    for low in settings.quota.iter().filter(|(_, left)| **left < LOW_QUOTA) {
        let cure = "wait up to an hour, or give baton a token that nothing else uses";
        check.warning(format!("this token has only {} left", describe(low)), cure);
    }
    let left = Vec::from_iter(settings.quota.iter().map(describe)).join(" and ");
    check.or_ok(format!("this token has {left} left"))
}
