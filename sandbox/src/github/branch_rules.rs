//! The ruleset on the default branch, and what it says of a pull request.

use serde_json::{Value, json};

use super::GitHub;
use super::access::{Caller, Role};
use super::checks::Report;
use super::merging::METHODS;
use super::model::{Pull, TestMerge};
use super::refusal::{Outcome, Refusal};

/// These govern merges through the API. Pushes and a [`Person`](crate::Person) ignore them.
#[derive(Clone, Debug, Default)]
pub struct BaseRules {
    pub approvals: usize,
    /// The names of the required check runs or statuses.
    pub checks: Vec<&'static str>,
    /// The head must be up to date. As on GitHub, it has no effect without a required check.
    pub strict: bool,
    pub merge_queue: bool,
    /// Of `merge`, `squash` and `rebase`. Empty allows all.
    pub methods: Vec<&'static str>,
    pub admins_bypass: bool,
}

const NONE: &BaseRules = &BaseRules {
    approvals: 0,
    checks: Vec::new(),
    strict: false,
    merge_queue: false,
    methods: Vec::new(),
    admins_bypass: false,
};

impl BaseRules {
    /// Each rule's type and parameters, as REST shows them.
    pub(super) fn listed(&self) -> Vec<(&'static str, Value)> {
        let methods = if self.methods.is_empty() { &METHODS[..] } else { &self.methods };
        let reviews = json!({
            "required_approving_review_count": self.approvals,
            "dismiss_stale_reviews_on_push": false,
            "require_code_owner_review": false,
            "require_last_push_approval": false,
            "required_review_thread_resolution": false,
            "allowed_merge_methods": methods,
        });
        let contexts: Value = self.checks.iter().map(|name| json!({ "context": name })).collect();
        let checks = json!({
            "strict_required_status_checks_policy": self.strict,
            "do_not_enforce_on_create": false,
            "required_status_checks": contexts,
        });
        let queue = json!({
            "merge_method": self.queue_method().to_uppercase(),
            "grouping_strategy": "ALLGREEN",
            "max_entries_to_build": 5,
            "min_entries_to_merge": 1,
            "max_entries_to_merge": 5,
            "min_entries_to_merge_wait_minutes": 5,
            "check_response_timeout_minutes": 60,
        });
        let rules = [
            (self.approvals > 0 || !self.methods.is_empty()).then_some(("pull_request", reviews)),
            (self.strict || !self.checks.is_empty()).then_some(("required_status_checks", checks)),
            self.merge_queue.then_some(("merge_queue", queue)),
        ];
        rules.into_iter().flatten().collect()
    }

    pub(super) fn queue_method(&self) -> &'static str {
        self.methods.first().unwrap_or(&"merge")
    }

    fn needs_update(&self, test: TestMerge) -> bool {
        test.is_behind && self.strict && !self.checks.is_empty() && !self.merge_queue
    }
}

impl GitHub {
    pub(super) fn rules_for(&self, repo: usize, branch: &str) -> &BaseRules {
        if branch == self.repos[repo].default_branch { &self.settings.base_rules } else { NONE }
    }

    pub(super) fn review_decision(&self, repo: usize, pull: &Pull) -> Option<&'static str> {
        let opinions = pull.latest_reviews(|review| {
            review.state != "COMMENTED" && self.role(repo, &review.author) >= Role::Write
        });
        let count = |state| opinions.iter().filter(|(_, review)| review.state == state).count();
        match self.rules_for(repo, &pull.base).approvals {
            _ if count("CHANGES_REQUESTED") > 0 => Some("CHANGES_REQUESTED"),
            0 => None,
            needed if count("APPROVED") >= needed => Some("APPROVED"),
            _ => Some("REVIEW_REQUIRED"),
        }
    }

    fn reports(&self, repo: usize, pull: &Pull) -> impl Iterator<Item = &Report> {
        let ids = self.repos[repo].checks.get(&pull.head_oid).into_iter().flatten();
        ids.map(|&id| &self.checks[id].report)
    }

    /// The reviews and checks that it lacks, in GitHub's words.
    pub(super) fn unmet_rules(&self, repo: usize, pull: &Pull, test: TestMerge) -> Vec<String> {
        let rules = self.rules_for(repo, &pull.base);
        let mut unmet = Vec::new();
        if rules.approvals > 0 && self.review_decision(repo, pull) != Some("APPROVED") {
            let (count, are) =
                (rules.approvals, if rules.approvals == 1 { " is" } else { "s are" });
            unmet.push(format!(
                "At least {count} approving review{are} required by reviewers with write access."
            ));
        }
        for name in &rules.checks {
            let report = self.reports(repo, pull).filter(|it| it.name() == *name).last();
            let state = match report.filter(|_| !rules.needs_update(test)).map(Report::state) {
                Some("SUCCESS") => continue,
                Some("PENDING") => "in progress",
                Some(_) => "failing",
                None => "expected",
            };
            unmet.push(format!("Required status check \"{name}\" is {state}."));
        }
        unmet
    }

    pub(super) fn merge_state(&self, repo: usize, pull: &Pull, test: TestMerge) -> &'static str {
        if test.tree.is_none() {
            "DIRTY"
        } else if pull.is_draft {
            "DRAFT"
        } else if self.rules_for(repo, &pull.base).needs_update(test) {
            "BEHIND"
        } else if !self.unmet_rules(repo, pull, test).is_empty() {
            "BLOCKED"
        } else if self.reports(repo, pull).any(|report| report.state() != "SUCCESS") {
            "UNSTABLE"
        } else {
            "CLEAN"
        }
    }

    /// Refuses a direct merge that the repository or its ruleset forbids.
    pub(super) fn check_rules(
        &self,
        by: &Caller,
        id: usize,
        method: &str,
        test: TestMerge,
    ) -> Outcome {
        let (repo, pull) = (self.issues[id].repo, self.pull(id)?);
        let rules = self.rules_for(repo, &pull.base);
        let kind = match method {
            "squash" => "Squash merges",
            "rebase" => "Rebase merges",
            _ => "Merge commits",
        };
        let not_allowed = format!("{kind} are not allowed on this repository.");
        if !self.settings.merge_methods.contains(&method) {
            return Err(Refusal::unprocessable(not_allowed));
        }
        let mut unmet = self.unmet_rules(repo, pull, test);
        if rules.merge_queue {
            unmet.push("Changes must be made through the merge queue".into());
        }
        if !rules.methods.is_empty() && !rules.methods.contains(&method) {
            unmet.push(not_allowed);
        }
        if unmet.is_empty() || rules.admins_bypass && self.role(repo, &by.login) == Role::Admin {
            return Ok(());
        }
        let unmet = unmet.join("\n\n");
        Err(Refusal::unprocessable(format!("Repository rule violations found\n\n{unmet}\n\n")))
    }
}
