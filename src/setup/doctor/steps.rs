//! The steps that run baton: where they run, what they are given and what they may do.

use serde_json::Value;

use super::{Check, Diagnosis};
use crate::config::Config;
use crate::setup::workflow::{Step, Workflow};
use crate::setup::{RepoFiles, code_list, recommended};
use crate::system::text::suggest;

pub fn diagnose(
    files: &RepoFiles,
    workflows: &[Workflow],
    is_enterprise_server: bool,
) -> Vec<Diagnosis> {
    let mut check = Check::new("workflow");
    for (path, workflow) in files.workflows() {
        match workflow {
            _ if !files.text(path).contains("baton") => {}
            Err(error) => check.failure(&error, "correct the YAML"),
            Ok(workflow) => can_start(&mut check, &workflow, is_enterprise_server),
        }
    }
    let handlers = workflows.iter().filter(|workflow| workflow.handles_events());
    let paths = Vec::from_iter(handlers.map(|workflow| workflow.path.as_str()));
    if paths.is_empty() && check.found.is_empty() {
        check.error("no workflow hands events to baton", "run `baton init`");
    }
    let declared = recommended::declared("inputs");
    let known = || declared.iter().map(|(name, _)| name.as_str());
    for step in workflows.iter().flat_map(Workflow::steps) {
        let job = job_of(&step);
        if step.handles_events() && step.is_cancelled_by_newer_runs() {
            let cure = "remove `cancel-in-progress: true`";
            check.warning(format!("{job} is cancelled halfway by a newer run"), cure);
        }
        if step.action().is_none() {
            continue;
        }
        if let Some(runner) = step.runner_labels().iter().find(|label| lacks_docker(label)) {
            check.error(
                format!("{job} runs on {runner}, which cannot run a container action"),
                "write `runs-on: ubuntu-latest`, or use baton's `setup` action and `run: baton event`",
            );
        }
        let is_known = |input: &str| known().any(|name| name.eq_ignore_ascii_case(input));
        for input in step.inputs().iter().filter(|input| !is_known(input)) {
            let cure = suggest(input, known());
            check.error(format!("{job} sets `{input}`, which is no input of baton's"), cure);
        }
        if step.handles_events() && step.input("dry-run").is_some_and(|value| value == "true") {
            let cure = "remove `dry-run: true`";
            check.warning(format!("{job} is a dry run, and writes nothing"), cure);
        }
    }
    check.or_ok(paths.join(", "))
}

fn can_start(check: &mut Check, workflow: &Workflow, is_enterprise_server: bool) {
    let path = &workflow.path;
    if is_enterprise_server && workflow.queues_runs() {
        check.error(
            format!("Enterprise Server rejects {path}, since its `concurrency` has `queue`"),
            "remove `queue: max`",
        );
    }
    for action in workflow.actions().filter(|action| action.starts_with("OWNER/")) {
        let cure = "replace OWNER with the account that has baton's repository";
        check.warning(format!("{path} uses `{action}`, in which OWNER is a placeholder"), cure);
    }
}

fn lacks_docker(label: &str) -> bool {
    ["ubuntu-slim", "macos", "windows"].iter().any(|start| label.to_lowercase().starts_with(start))
}

fn job_of(step: &Step) -> String {
    format!("the job `{}` in {}", step.job_name, step.workflow.path)
}

pub fn permissions(handlers: &[Step]) -> Vec<Diagnosis> {
    let mut check = Check::new("permissions");
    let recommended = recommended::workflow();
    let needed = || recommended.steps().filter_map(|step| step.permissions().as_object()).flatten();
    let line = |(scope, level): (&String, &Value)| {
        format!("{scope}: {}", level.as_str().unwrap_or_default())
    };
    let cure = |lines: &[String]| {
        format!("under that job's `permissions:`, write\n  {}", lines.join("\n  "))
    };
    for step in handlers {
        let (job, granted) = (job_of(step), step.permissions());
        let is_granted = |(scope, level): &(&String, &Value)| {
            let has = |level: &str| granted[scope] == level || *granted == format!("{level}-all");
            has("write") || (**level == "read" && has("read"))
        };
        let missing: Vec<_> = needed().filter(|need| !is_granted(need)).map(line).collect();
        if !step.uses_default_token() {
            let cure =
                format!("see that it has {}", needed().map(line).collect::<Vec<_>>().join(", "));
            check.unchecked(format!("{job} has a token of its own"), cure);
        } else if granted.is_null() {
            check.warning(
                format!("{job} takes the default permissions, which are often read-only"),
                cure(&missing),
            );
        } else if !missing.is_empty() {
            check.error(format!("{job} lacks {}", code_list(&missing)), cure(&missing));
        }
    }
    check.or_ok("the workflow grants all that baton needs")
}

/// Whether the workflow hands over the secrets that the config calls for.
pub fn credentials(handlers: &[Step], config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("credentials");
    let secrets = recommended::secrets_for(config);
    if secrets.is_empty() {
        return Vec::new();
    }
    for (step, secret) in
        handlers.iter().flat_map(|step| secrets.iter().map(move |secret| (step, secret)))
    {
        // A person's or an App's token may reach the board by itself.
        let is_covered = secret.input == "project-token" && !step.uses_default_token();
        let is_given = |(input, variable): &(&str, &str)| step.setting(input, variable).is_some();
        let has_alternative =
            !secret.alternative.is_empty() && secret.alternative.iter().all(is_given);
        if !is_given(&(secret.input, secret.variable)) && !has_alternative && !is_covered {
            let (block, line) = match step.action() {
                Some(_) => ("with", secret.line()),
                None => ("env", secret.line().replacen(secret.input, secret.variable, 1)),
            };
            check.error(
                format!("{} needs {}, and is given none", job_of(step), secret.holds),
                format!(
                    "run `gh secret set {}`, and under the step's `{block}:` write\n  {line}",
                    secret.variable
                ),
            );
        }
    }
    check.or_ok("the workflow passes on what the config needs")
}
