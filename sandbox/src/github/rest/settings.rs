//! The routes behind a repository's Settings and Actions tabs. All are read-only.

use serde_json::{Value, json};

use super::{Call, found};
use crate::github::GitHub;
use crate::github::access::Role;
use crate::github::payloads::merged;
use crate::github::refusal::{Outcome, Refusal};
use crate::reply::Reply;

/// What an admin has chosen. The API reports these, and nothing else in the sandbox obeys them.
#[derive(Clone, Debug, Default)]
pub struct Administration {
    pub archived: bool,
    pub issues_disabled: bool,
    pub actions_disabled: bool,
    /// `local_only` or `selected`, in place of `all`.
    pub allowed_actions: Option<&'static str>,
    pub sha_pinning_required: bool,
    /// The state of every workflow in place of `active`, such as `disabled_inactivity`.
    pub workflow_state: Option<&'static str>,
    pub secrets: Vec<String>,
    pub organization_secrets: Vec<String>,
}

impl GitHub {
    pub(super) fn get_actions(&self, call: &Call, path: &[&str]) -> Outcome<Reply> {
        let chosen = &self.settings.administration;
        let secrets = |names: &[String]| {
            self.may_administer(call, "secrets", "secrets")?;
            Ok(counted(call, "secrets", names.iter().map(|name| json!({ "name": name })).collect()))
        };
        let body: Outcome<Value> = match path {
            ["permissions"] => {
                self.may_administer(call, "administration", "Actions policies")?;
                let mut body = json!({ "enabled": !chosen.actions_disabled, "sha_pinning_required": chosen.sha_pinning_required });
                if !chosen.actions_disabled {
                    body["allowed_actions"] = json!(chosen.allowed_actions.unwrap_or("all"));
                }
                Ok(body)
            }
            ["permissions", "workflow"] => {
                self.may_administer(call, "administration", "Actions policies")?;
                Ok(json!({
                    "default_workflow_permissions": "read",
                    "can_approve_pull_request_reviews": self.settings.actions_may_create_pull_requests,
                }))
            }
            ["secrets"] => secrets(&chosen.secrets),
            ["organization-secrets"] => secrets(&chosen.organization_secrets),
            ["workflows"] => {
                self.may_read(call.by, call.repo, "actions")?;
                let git = &self.repos[call.repo].git;
                let folder = self
                    .revision(call.repo, "HEAD")
                    .and_then(|head| git.entry(head, ".github/workflows"));
                let files = folder.and_then(|folder| git.tree(folder.oid)).unwrap_or_default();
                let state = chosen.workflow_state.unwrap_or("active");
                let workflows = files.keys().map(
                    |name| json!({ "path": format!(".github/workflows/{name}"), "state": state }),
                );
                Ok(counted(call, "workflows", workflows.collect()))
            }
            _ => Err(Refusal::not_found()),
        };
        found(Some(body?))
    }

    /// The active rules for a branch of this name, whether or not it exists.
    pub(super) fn get_rules(&self, call: &Call, branch: &str) -> Reply {
        let restricted = self.settings.restricted_branches.iter().zip(1..);
        let creation = restricted
            .filter(|(start, _)| branch.starts_with(*start))
            .map(|(_, id)| json!({ "type": "creation", "ruleset_id": id }));
        let merging = self.rules_for(call.repo, branch).listed().into_iter().map(|(kind, parameters)| json!({ "type": kind, "parameters": parameters, "ruleset_id": 100 }));
        let source = json!({ "ruleset_source_type": "Repository", "ruleset_source": self.repos[call.repo].name });
        let rules = creation.chain(merging).map(|rule| merged(rule, source.clone()));
        self.page(call, rules.collect())
    }

    fn may_administer(&self, call: &Call, scope: &str, subject: &str) -> Outcome {
        call.by.holds(call.repo, scope, false)?;
        if call.by.is_user() && self.role(call.repo, &call.by.login) < Role::Admin {
            return Err(Refusal::Forbidden(format!(
                "You must have repository read permissions or have the repository {subject} fine-grained permission."
            )));
        }
        Ok(())
    }
}

/// One page of a listing that comes with its total.
fn counted(call: &Call, key: &str, items: Vec<Value>) -> Value {
    let (size, page) = call.paging();
    let shown: Vec<_> = items.iter().skip((page - 1).saturating_mul(size)).take(size).collect();
    json!({ "total_count": items.len(), key: shown })
}
