//! Whether GitHub lets the workflow run, and lets it do its work.

use super::{Check, Diagnosis, Status};
use crate::config::Config;
use crate::model::{Role, Settings};
use crate::setup::workflow::Step;

const PAGE: &str = "Settings > Actions > General";

pub fn policy(settings: &Settings, handlers: &[Step]) -> Vec<Diagnosis> {
    let mut check = Check::new("actions");
    let look = format!("run doctor as an admin, or look under {PAGE}");
    if let Some(policy) = check.read(&settings.actions, "whether Actions may run baton", &look) {
        if !policy.enabled {
            let cure = format!("turn it on under {PAGE}");
            check.error("Actions is turned off for this repository", cure);
        }
        for (action, version) in handlers.iter().filter_map(|step| step.action()?.split_once('@')) {
            let owner = action.split('/').next().unwrap_or(action);
            let is_own = owner.eq_ignore_ascii_case(&settings.repo.owner);
            let allow = format!("under {PAGE}, have `{action}@*` among the allowed actions");
            match policy.allowed_actions.as_deref().filter(|_| !is_own) {
                Some("local_only") => check.error("only the owner's own actions may run", allow),
                Some("selected") => check.unchecked("only selected actions may run", allow),
                _ => {}
            }
            if policy.sha_pinning_required && version.len() != 40 {
                check.error(
                    "actions must be pinned to a commit, and baton is not",
                    format!("replace `@{version}` with the commit that `gh api repos/{action}/commits/{version} --jq .sha` prints"),
                );
            }
        }
    }
    let what = "whether the workflow is enabled";
    let states = check.read(&settings.workflow_states, what, "look at the Actions tab");
    for path in handlers.iter().map(|step| &step.workflow.path) {
        let state = states.and_then(|states| states.get(path));
        if let Some(state) = state.filter(|state| state.starts_with("disabled")) {
            let why =
                if state == "disabled_inactivity" { " after 60 days without activity" } else { "" };
            let file = path.rsplit('/').next().unwrap_or(path);
            let cure = format!("run `gh workflow enable {file}`");
            check.error(format!("{path} has been disabled{why}"), cure);
        }
    }
    check.or_ok("Actions may run baton")
}

pub fn pull_requests(settings: &Settings, handlers: &[Step], config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("pull-requests");
    if !handlers.is_empty() && !handlers.iter().any(Step::uses_default_token) {
        return check.or_ok("the workflow opens them with a token of its own");
    }
    let switch = "\"Allow GitHub Actions to create and approve pull requests\"";
    let look = format!("run doctor as an admin, or see under {PAGE} that {switch} is on");
    let what = "whether Actions may open pull requests";
    if check.read(&settings.actions_may_open_pulls, what, &look) == Some(&false) {
        // Without that state, the workflow opens one only if a step runs `pr`.
        let is_needed = config.machine.with_role(Role::Evidence).is_some();
        let status = if is_needed { Status::Error } else { Status::Warning };
        let cure = format!("under {PAGE}, turn on {switch}");
        check.add(status, "Actions may not open pull requests", cure);
    }
    check.or_ok("Actions may open pull requests")
}

/// A secret that does not exist reaches the step as an empty string.
pub fn secrets(settings: &Settings, handlers: &[Step]) -> Vec<Diagnosis> {
    let mut check = Check::new("secrets");
    let named: Vec<_> = handlers.iter().flat_map(Step::secret_names).collect();
    if named.is_empty() {
        return Vec::new();
    }
    let look = "look under Settings > Secrets and variables > Actions";
    let what = "whether the workflow's secrets exist";
    let Some(present) = check.read(&settings.secrets, what, look) else { return check.found };
    for name in named.iter().filter(|name| !present.iter().any(|it| it.eq_ignore_ascii_case(name)))
    {
        check.warning(
            format!("the workflow uses the secret {name}, which the repository does not have"),
            format!("run `gh secret set {name}`, unless the job's environment has it"),
        );
    }
    check.or_ok("the workflow's secrets exist; their values cannot be read")
}
