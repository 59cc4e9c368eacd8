//! The checks that need only the files.

use super::{Check, Diagnosis, failed, merging, required_checks, steps, triggers, unchecked};
use crate::config::{self, Config};
use crate::error::Result;
use crate::model::Role;
use crate::setup::workflow::{Workflow, event_handlers};
use crate::setup::{RepoFiles, code_list};

pub fn diagnose(
    files: &RepoFiles,
    config: &Result<Config>,
    is_enterprise_server: bool,
) -> Vec<Diagnosis> {
    let workflows = files.readable_workflows();
    let handlers = event_handlers(&workflows);
    let mut found = match config {
        Ok(config) => config_file(files, &workflows, config),
        Err(error) => failed("config", error, "correct the file"),
    };
    found.extend(steps::diagnose(files, &workflows, is_enterprise_server));
    if !handlers.is_empty() {
        let default = Config::default();
        found.extend(triggers::diagnose(&workflows, config.as_ref().unwrap_or(&default)));
        // Merging takes no permission that handling events does not.
        let merges = config.as_ref().is_ok_and(|config| config.merge.is_some());
        let landing = workflows.iter().flat_map(Workflow::landing_steps).filter(|_| merges);
        let writers: Vec<_> = event_handlers(&workflows).into_iter().chain(landing).collect();
        found.extend(steps::permissions(&writers));
        found.extend(config.iter().flat_map(|config| steps::credentials(&handlers, config)));
    }
    found.extend(config.iter().flat_map(|config| merging::checks(&workflows, config)));
    found
}

fn config_file(files: &RepoFiles, workflows: &[Workflow], config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("config");
    let [read, ignored] = config::PATHS;
    if files.has(read) && files.has(ignored) {
        check.warning(format!("{ignored} is ignored, since {read} exists"), "keep one of them");
    }
    let is_default = files.config_path().is_none() && *config == Config::default();
    let steps = workflows.iter().flat_map(Workflow::steps);
    let named: Vec<_> = steps.filter_map(|step| step.input("config")).collect();
    let is_named = |path: &str| named.iter().any(|own| own.rsplit('/').next() == Some(path));
    let misplaced = RepoFiles::MISPLACED_CONFIGS.into_iter().filter(|path| files.has(path));
    for path in misplaced.filter(|path| !is_named(path)) {
        let message = format!("{path} is ignored, since baton reads {read}");
        if is_default {
            check.error(message, format!("run `git mv {path} {read}`"));
        } else if let Some(used) = files.config_path() {
            check.warning(message, format!("move what you need of it into {used}, and delete it"));
        }
    }
    required_checks::check_names(&mut check, workflows, config);
    let templates: Vec<_> = files.issue_templates().map(|text| text.to_lowercase()).collect();
    let is_asked = |name: &&str| templates.iter().any(|text| text.contains(&name.to_lowercase()));
    let unasked: Vec<_> = config.required_sections().filter(|name| !is_asked(name)).collect();
    if !unasked.is_empty() && !templates.is_empty() && config.tracker.is_github() {
        check.warning(
            format!("a claim needs {}, which no issue template asks for", code_list(&unasked)),
            "add a field of that name to a form in .github/ISSUE_TEMPLATE",
        );
    }
    for warning in config.tracker.external().iter().flat_map(|tracker| tracker.warnings()) {
        check.warning(warning.message, warning.hint.unwrap_or_default());
    }
    let first = config.machine.first_of(&[Role::Claimed, Role::Working]);
    if config.machine.with_role(Role::Ready).is_none() {
        let cure = "give one `role: ready`";
        check.warning("no state has the role `ready`, so nothing can be claimed", cure);
    } else if let Some(state) = first.filter(|state| state.guards.people_only) {
        let cure = "remove its `people_only`";
        check.warning(format!("`{}` is for people only, so no worker can claim", state.name), cure);
    }
    let origin = if is_default { "none, so the defaults apply" } else { "valid" };
    check.or_ok(format!("{origin}: {} states", config.machine.states.len()))
}

/// GitHub runs the default branch's files, not the checkout's.
pub fn published(local: &RepoFiles, remote: &Result<RepoFiles>, branch: &str) -> Vec<Diagnosis> {
    let mut check = Check::new("published");
    if branch.is_empty() {
        return unchecked("published", "there is no default branch yet", "push a first commit");
    }
    if let Some(remote) = check.read(remote, "what the default branch holds", "run doctor again") {
        let workflows = [local, remote].map(RepoFiles::readable_workflows).concat();
        let paths = workflows.iter().filter(|w| w.handles_events()).map(|w| w.path.as_str());
        for path in config::PATHS.into_iter().chain(paths) {
            match (local.has(path), remote.has(path)) {
                (true, false) => check.warning(
                    format!("{path} is not on {branch} yet"),
                    format!("commit it and push it to {branch}"),
                ),
                (false, true) => check.warning(
                    format!("{path} is in force on {branch}, and missing here"),
                    "pull it, or move it back: baton looks for it nowhere else",
                ),
                _ if local.text(path) == remote.text(path) => {}
                _ => check.warning(
                    format!("{path} differs from the one on {branch}, which is the one in force"),
                    "push your change, or pull theirs",
                ),
            }
        }
    }
    check.or_ok(format!("nothing of baton's differs from {branch}"))
}
