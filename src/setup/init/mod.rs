//! The files that make a repository ready for baton, fitted to what is there already.

mod checks;
mod labels;
mod texts;

use clap::ValueEnum;
use serde::Serialize;

use self::labels::InUse;
use super::Files;
use super::workflow::Workflow;
use crate::config::tracker::TRACKERS;
use crate::config::tracker_info::TrackerInfo;
use crate::config::{self, BoardUrl, Config, Preset};
use crate::error::Result;
use crate::model::machine::Role;
use crate::setup::recommended;

const WORKFLOW: &str = ".github/workflows/baton.yml";
const FORM: &str = ".github/ISSUE_TEMPLATE/task.yml";
const AGENTS: &str = "AGENTS.md";
/// For a repository whose `AGENTS.md` is its own, and so is never replaced.
const AGENTS_APART: &str = ".github/baton-agents.md";

#[derive(Debug, Default)]
pub struct Choices {
    pub preset: Preset,
    pub board: Option<BoardUrl>,
    /// With the value of its flag.
    pub tracker: Option<(&'static TrackerInfo, String)>,
    pub force: bool,
    pub is_enterprise_server: bool,
}

#[derive(Debug)]
pub struct Scaffold {
    pub files: Vec<File>,
    pub remarks: Vec<String>,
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
    checks::MANIFESTS.into_iter().chain([AGENTS, AGENTS_APART]).collect()
}

pub fn plan(choices: &Choices, present: &Files, labels: &[String]) -> Result<Scaffold> {
    let file = |path, contents: String| {
        let action = match present.has(path) {
            false => Action::Create,
            true if present.text(path) == contents => Action::Unchanged,
            true if choices.force => Action::Replace,
            true => Action::Keep,
        };
        File { path, action, contents }
    };
    let in_use = InUse { labels, machine: &choices.preset.machine() };
    let [usual_path, _] = config::PATHS;
    let config_file =
        file(present.config_path().unwrap_or(usual_path), texts::config(choices, present, &in_use));
    // The other files have to agree with whichever config ends up in force.
    let (config, mut remarks) = match config_file.action {
        Action::Keep => {
            let has_chosen = choices.board.is_some()
                || choices.tracker.is_some()
                || choices.preset != Preset::default();
            let flags =
                Vec::from_iter(TRACKERS.iter().map(|it| format!("--{}", it.key))).join(" or ");
            let remark = format!(
                "--preset, --board and {flags} were not applied, since the config exists; add them to it by hand"
            );
            (present.config()?, Vec::from_iter(has_chosen.then_some(remark)))
        }
        _ => (
            crate::rules::config::parse(config_file.contents.as_bytes(), config_file.path)?,
            in_use.remarks(),
        ),
    };
    let mut files = vec![config_file];

    let workflows = present.readable_workflows();
    let mut ci: Vec<_> =
        workflows.iter().filter(|w| w.is_ci() && w.path != WORKFLOW).map(Workflow::name).collect();
    ci.sort();
    ci.dedup();
    match workflows.iter().find(|other| other.handles_events() && other.path != WORKFLOW) {
        Some(other) => {
            remarks.push(format!("{} runs baton already, so no workflow was added", other.path))
        }
        None => files.push(file(WORKFLOW, texts::workflow(choices, &config, &ci))),
    }
    if ci.is_empty() {
        remarks.push(
            "no CI workflow was found; when you add one, list its name under `workflow_run`"
                .to_owned(),
        );
    }
    if config.tracker.is_github() {
        files.push(file(FORM, texts::issue_form(&config)));
    }

    let mut next = Vec::new();
    let instructions = present.text(AGENTS);
    if !present.has(AGENTS) || instructions == texts::AGENTS {
        files.push(file(AGENTS, texts::AGENTS.to_owned()));
    } else if !instructions.contains("baton claim") {
        files.push(file(AGENTS_APART, texts::AGENTS.to_owned()));
        next.extend((!instructions.contains(AGENTS_APART)).then(|| {
            format!("Add to {AGENTS}: \"Before you work on an issue, read {AGENTS_APART}.\"")
        }));
    }
    next.extend(next_steps(&config));
    Ok(Scaffold { files, remarks, next })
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
        let issue = if sections.is_empty() {
            "an issue".to_owned()
        } else {
            format!("an issue with {sections}")
        };
        let approve = match ready.label.as_ref().filter(|_| config.tracker.is_github()) {
            Some(label) => format!("label it `{label}`"),
            None => format!("run `baton move ID {}`", ready.name),
        };
        steps.push(format!("Open {issue}, {approve}, and run `baton claim --next`."));
    }
    steps
}

fn name_of(preset: Preset) -> String {
    preset.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
