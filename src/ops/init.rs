use serde::Serialize;

use super::tracker_flag::{self, TrackerFlag};
use super::{Context, Output};
use crate::config::{BoardUrl, Preset};
use crate::error::{Error, Result};
use crate::setup::RepoFiles;
use crate::setup::init::{self, Action, Choices, File, Plan};

/// Write the workflow, a config, an issue form and instructions for agents
#[derive(Debug, clap::Args)]
#[command(after_help = format!("Examples:\n  baton init\n  baton init --preset simple --dry-run\n  \
    baton init --board https://github.com/orgs/acme/projects/3{}", tracker_flag::examples()))]
pub struct Args {
    /// The set of states
    #[arg(long, value_enum, default_value_t)]
    pub preset: Preset,
    /// A project board whose cards should follow the states
    #[arg(long, value_name = "URL", value_parser = |url: &str| BoardUrl::try_from(url.to_owned()))]
    pub board: Option<BoardUrl>,
    #[command(flatten)]
    pub tracker: TrackerFlag,
    /// Also write a workflow that runs `baton prove` on each pull request
    #[arg(long)]
    pub proof_job: bool,
    /// Replace files that exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Serialize)]
pub struct InitResult {
    pub changed: bool,
    pub dry_run: bool,
    #[serde(flatten)]
    pub plan: Plan,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<InitResult>> {
    if context.options.config.is_some() {
        return Err(Error::usage("`init` writes its config to .github/baton.yml")
            .hint("leave out --config"));
    }
    let root = context.root()?;
    let present = RepoFiles::read(&root, &init::more_paths())?;
    let labels = match args.tracker.0 {
        Some(_) => Ok(Vec::new()),
        None => async { context.engine()?.github().label_names().await }.await,
    };
    let Args { preset, board, tracker: TrackerFlag(tracker), proof_job, force } = args;
    let is_enterprise_server = context.is_on_enterprise_server();
    let choices = Choices { preset, board, tracker, proof_job, force, is_enterprise_server };
    let mut plan = init::plan(&choices, &present, labels.as_deref().unwrap_or_default())?;
    plan.notes
        .extend(labels.err().map(|error| format!("the labels in use were not looked at: {error}")));
    if context.workspace()?.is_none() {
        plan.notes
            .push("this is not a git repository, and the files belong at the root of one".into());
    }

    let mut changed = false;
    for File { path, action, contents } in &plan.files {
        if let (Some(writer), Action::Create | Action::Replace) = (context.local_writer(), action) {
            let written = writer.write(&root.join(path), contents, *action == Action::Replace);
            written.map_err(|cause| {
                Error::failed(format!("cannot write {path}: {cause}")).hint(
                    "remove the cause and run `baton init` again; it keeps what it has written",
                )
            })?;
            changed = true;
        }
    }
    let dry_run = context.options.dry_run;
    Ok(Output::new(text(&plan, dry_run), InitResult { changed, dry_run, plan }))
}

fn text(Plan { files, notes, next }: &Plan, dry_run: bool) -> String {
    let line = |File { path, action, .. }: &File| match (action, dry_run) {
        (Action::Create, false) => format!("✓ created {path}\n"),
        (Action::Replace, false) => format!("✓ replaced {path}\n"),
        (Action::Create, true) => format!("would create {path}\n"),
        (Action::Replace, true) => format!("would replace {path}\n"),
        (Action::Keep, _) => format!("⚠ kept your {path}; --force replaces it\n"),
        (Action::Unchanged, _) => format!("✓ {path} is up to date\n"),
    };
    let mut text: String = files.iter().map(line).collect();
    text.extend(notes.iter().map(|note| format!("\nNote: {note}.\n")));
    if !dry_run {
        text += "\nNext:\n";
        text.extend((1..).zip(next).map(|(number, step)| format!("  {number}. {step}\n")));
    }
    text
}
