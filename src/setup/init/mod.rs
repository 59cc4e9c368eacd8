//! The files that make a repository ready for baton, fitted to what is there already.

mod checks;
mod contents;
mod instructions;
mod labels;
mod mcp;
mod plan;
pub mod remove;
mod shared_files;

pub use self::contents::Choices;
use self::labels::ExistingLabels;
pub use self::plan::{Action, File, Plan};
use self::plan::{FORM, PROOF_WORKFLOW, WORKFLOW};
pub use self::shared_files::SharedFiles;
use super::RepoFiles;
use super::workflow::Workflow;
use crate::config::tracker::TRACKERS;
use crate::config::{self, Config, Preset};
use crate::error::Result;
use crate::model::{PROOF, Role};
use crate::rules;
use crate::setup::recommended;

/// What [`plan`] looks at, besides the files that baton always reads.
pub fn more_paths() -> Vec<&'static str> {
    checks::MANIFESTS.into()
}

pub fn plan(
    choices: &Choices,
    present: &RepoFiles,
    shared: &SharedFiles,
    labels: &[String],
) -> Result<Plan> {
    let file = |path: &str, contents: String| {
        let action = match present.has(path) {
            false => Action::Create,
            true if present.text(path) == contents => Action::Unchanged,
            true if choices.force => Action::Replace,
            true => Action::Keep,
        };
        File { path: path.to_owned(), action, contents }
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

    files.extend(instruction_files(shared, choices.force, &mut notes));
    files.extend(mcp_file(shared, choices, &mut notes));
    notes.extend(
        shared.unusable.iter().map(|(name, why)| format!("{name} {why}, so it was left alone")),
    );
    Ok(Plan { files, notes, next: next_steps(&config) })
}

/// `AGENTS.md`, and each other that exists and does not lead to it.
fn instruction_files(shared: &SharedFiles, force: bool, notes: &mut Vec<String>) -> Vec<File> {
    let (mut files, has_separate) =
        (Vec::<File>::new(), shared.paths.contains_key(instructions::SEPARATE));
    for name in instructions::FILES {
        let Some((path, old)) = shared.get(name) else { continue };
        let text = old.unwrap_or_default();
        let is_read = name == instructions::AGENTS || old.is_some();
        if !is_read
            || instructions::leads_elsewhere(name, text, has_separate)
            || files.iter().any(|file| file.path == path)
        {
            continue;
        }
        let new = instructions::with_block(text, force);
        if new.as_deref().is_some_and(instructions::has_remnants) {
            notes.push(format!(
                "{path} also has older instructions that were edited; take them out"
            ));
        }
        files.push(shared_file(path, old, new));
    }
    files
}

fn mcp_file(shared: &SharedFiles, choices: &Choices, notes: &mut Vec<String>) -> Option<File> {
    let (path, old) = shared.get(mcp::PATH)?;
    let text = old.unwrap_or_default();
    if !choices.mcp {
        let offer = "`baton init --mcp` adds `baton mcp` to .mcp.json, which gives agents these commands as tools";
        notes.extend((!mcp::has_entry(text)).then(|| offer.to_owned()));
        return None;
    }
    if mcp::with_entry(text, true).is_none() {
        notes.push(format!(
            "{path} is not plain JSON with `mcpServers`, so add `baton mcp` to it by hand"
        ));
        return None;
    }
    Some(shared_file(path, old, mcp::with_entry(text, choices.force)))
}

fn shared_file(path: &str, old: Option<&str>, new: Option<String>) -> File {
    let action = match (old, new.as_deref()) {
        (_, None) => Action::Keep,
        (None, _) => Action::Create,
        (old, new) if old == new => Action::Unchanged,
        _ => Action::Update,
    };
    File { path: path.to_owned(), action, contents: new.unwrap_or_default() }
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
        steps.push(format!("Open an issue{with}{sections}, {approve}, and run `baton start`."));
    }
    steps
}
