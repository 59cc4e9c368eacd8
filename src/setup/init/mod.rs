//! The files that make a repository ready for baton, fitted to what is there already.

mod checks;
mod contents;
mod labels;

use serde::Serialize;

pub use self::contents::Choices;
use self::labels::ExistingLabels;
use super::RepoFiles;
use super::workflow::Workflow;
use crate::config::tracker::TRACKERS;
use crate::config::{self, Config, Preset};
use crate::error::Result;
use crate::model::{PROOF, Role};
use crate::rules;
use crate::setup::recommended;

const WORKFLOW: &str = ".github/workflows/baton.yml";
const PROOF_WORKFLOW: &str = ".github/workflows/proof.yml";
const FORM: &str = ".github/ISSUE_TEMPLATE/task.yml";
const AGENTS: &str = "AGENTS.md";
/// For a repository whose `AGENTS.md` is its own, and so is never replaced.
const SEPARATE_AGENTS: &str = ".github/baton-agents.md";

#[derive(Debug, Serialize)]
pub struct Plan {
    pub files: Vec<File>,
    pub notes: Vec<String>,
    pub next: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct File {
    pub path: &'static str,
    pub action: Action,
    pub contents: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    Create,
    Replace,
    /// It exists and differs, and `--force` was not given.
    Keep,
    Unchanged,
}

/// What [`plan`] looks at, besides the files that baton always reads.
pub fn more_paths() -> Vec<&'static str> {
    checks::MANIFESTS.into_iter().chain([AGENTS, SEPARATE_AGENTS]).collect()
}

pub fn plan(choices: &Choices, present: &RepoFiles, labels: &[String]) -> Result<Plan> {
    let file = |path, contents: String| {
        let action = match present.has(path) {
            false => Action::Create,
            true if present.text(path) == contents => Action::Unchanged,
            true if choices.force => Action::Replace,
            true => Action::Keep,
        };
        File { path, action, contents }
    };
    let existing = ExistingLabels { labels, machine: &choices.preset.machine() };
    let [usual_path, _] = config::PATHS;
    let path = present.config_path().unwrap_or(usual_path);
    let config_file = file(path, contents::config(choices, present, &existing));
    // The other files have to agree with whichever config ends up in force.
    let (config, mut notes) = match config_file.action {
        Action::Keep => {
            let has_chosen = choices.board.is_some()
                || choices.tracker.is_some()
                || choices.preset != Preset::default();
            let flags =
                Vec::from_iter(TRACKERS.iter().map(|it| format!("--{}", it.key))).join(" or ");
            let note = format!(
                "--preset, --board and {flags} were not applied, since the config exists; add them to it by hand"
            );
            (present.config()?, Vec::from_iter(has_chosen.then_some(note)))
        }
        _ => (rules::config::parse(config_file.contents.as_bytes(), path)?, existing.notes()),
    };
    let mut files = vec![config_file];

    let workflows = present.readable_workflows();
    let mut ci: Vec<_> =
        workflows.iter().filter(|w| w.is_ci() && w.path != WORKFLOW).map(Workflow::name).collect();
    if choices.proof_job {
        files.push(file(PROOF_WORKFLOW, contents::PROOF_WORKFLOW.to_owned()));
        ci.push(PROOF.to_owned());
    } else if config.proof.require && !present.has(PROOF_WORKFLOW) {
        let note = "`baton init --proof-job` adds a CI job that runs `baton prove`, so that GitHub observes the proof";
        notes.push(note.to_owned());
    }
    ci.sort();
    ci.dedup();
    match workflows.iter().find(|other| other.handles_events() && other.path != WORKFLOW) {
        Some(other) => {
            notes.push(format!("{} runs baton already, so no workflow was added", other.path))
        }
        None => files.push(file(WORKFLOW, contents::workflow(choices, &config, &ci))),
    }
    if ci.is_empty() {
        let note = "no CI workflow was found; when you add one, list its name under `workflow_run`";
        notes.push(note.to_owned());
    }
    if config.tracker.is_github() {
        files.push(file(FORM, contents::issue_form(&config)));
    }

    let mut next = Vec::new();
    let instructions = present.text(AGENTS);
    if !present.has(AGENTS) || instructions == contents::AGENTS {
        files.push(file(AGENTS, contents::AGENTS.to_owned()));
    } else if !instructions.contains("baton claim") {
        files.push(file(SEPARATE_AGENTS, contents::AGENTS.to_owned()));
        next.extend((!instructions.contains(SEPARATE_AGENTS)).then(|| {
            format!("Add to {AGENTS}: \"Before you work on an issue, read {SEPARATE_AGENTS}.\"")
        }));
    }
    next.extend(next_steps(&config));
    Ok(Plan { files, notes, next })
}

fn next_steps(config: &Config) -> Vec<String> {
    let mut steps = vec!["Commit these files and push them to the default branch.".to_owned()];
    steps.extend(recommended::secrets_for(config).iter().map(|secret| {
        format!("Run `gh secret set {}` and paste {}.", secret.variable, secret.holds)
    }));
    steps.extend(config.tracker.external().iter().flat_map(|tracker| tracker.setup_steps()));
    steps.push("Run `baton sweep` to create the labels.".to_owned());
    steps.push("Run `baton doctor --live` to check the rest.".to_owned());
    if let Some(ready) = config.machine.with_role(Role::Ready) {
        let sections = config.required_sections().collect::<Vec<_>>().join(" and ");
        let with = if sections.is_empty() { "" } else { " with " };
        let approve = match ready.label.as_ref().filter(|_| config.tracker.is_github()) {
            Some(label) => format!("label it `{label}`"),
            None => format!("run `baton move ID {}`", ready.name),
        };
        steps.push(format!(
            "Open an issue{with}{sections}, {approve}, and run `baton claim --next`."
        ));
    }
    steps
}
