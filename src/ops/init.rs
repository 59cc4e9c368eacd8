use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::json;

use crate::cli::output::Output;
use crate::cli::tracker_flag::{self, TrackerFlag};
use crate::config::{BoardUrl, Preset};
use crate::error::{Error, Result};
use crate::ops::context::Context;
use crate::setup::Files;
use crate::setup::init::{self, Action, Choices, File, Scaffold};

/// Write the workflow, a config, an issue form and instructions for agents
#[derive(Debug, clap::Args)]
#[command(after_help = format!("Examples:\n  baton init\n  baton init --preset simple --dry-run\n  \
    baton init --board https://github.com/orgs/acme/projects/3{}", tracker_flag::examples()))]
pub struct Args {
    /// The set of states
    #[arg(long, value_enum, default_value_t)]
    preset: Preset,
    /// A project board whose cards should follow the states
    #[arg(long, value_name = "URL", value_parser = |url: &str| BoardUrl::try_from(url.to_owned()))]
    board: Option<BoardUrl>,
    #[command(flatten)]
    tracker: TrackerFlag,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        if context.options.config.is_some() {
            return Err(Error::usage("`init` writes its config to .github/baton.yml")
                .hint("leave out --config"));
        }
        let root = context.root()?;
        let present = Files::read(&root, &init::more_paths())?;
        let labels = match self.tracker.0 {
            Some(_) => Ok(Vec::new()),
            None => async { context.engine()?.github().label_names().await }.await,
        };
        let Self { preset, board, tracker: TrackerFlag(tracker), force } = self;
        let is_enterprise_server = context.is_on_enterprise_server();
        let choices = Choices { preset, board, tracker, force, is_enterprise_server };
        let mut scaffold = init::plan(&choices, &present, labels.as_deref().unwrap_or_default())?;
        scaffold.remarks.extend(
            labels.err().map(|error| format!("the labels in use were not looked at: {error}")),
        );

        if context.workspace()?.is_none() {
            scaffold.remarks.push(
                "this is not a git repository, and the files belong at the root of one".to_owned(),
            );
        }

        let dry_run = context.options.dry_run;
        for file in scaffold.files.iter().filter(|file| is_written(file) && !dry_run) {
            write(&root, file).map_err(|cause| {
                Error::failed(format!("cannot write {}: {cause}", file.path)).hint(
                    "remove the cause and run `baton init` again; it keeps what it has written",
                )
            })?;
        }
        Ok(show(scaffold, dry_run))
    }
}

fn is_written(file: &File) -> bool {
    matches!(file.action, Action::Create | Action::Replace)
}

/// Whole or not at all, and never through a link or over a file that has appeared meanwhile.
fn write(root: &Path, file: &File) -> std::io::Result<()> {
    let path = root.join(file.path);
    let folder = path.parent().unwrap_or(root);
    std::fs::create_dir_all(folder)?;
    let mut draft =
        tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
    draft.write_all(file.contents.as_bytes())?;
    let persisted = match file.action {
        Action::Replace => draft.persist(&path),
        _ => draft.persist_noclobber(&path),
    };
    persisted.map(drop).map_err(|failure| failure.error)
}

fn show(Scaffold { files, remarks, next }: Scaffold, dry_run: bool) -> Output {
    let line = |File { path, action, .. }: &File| match (action, dry_run) {
        (Action::Create, false) => format!("✓ created {path}\n"),
        (Action::Replace, false) => format!("✓ replaced {path}\n"),
        (Action::Create, true) => format!("would create {path}\n"),
        (Action::Replace, true) => format!("would replace {path}\n"),
        (Action::Keep, _) => format!("⚠ kept your {path}; --force replaces it\n"),
        (Action::Unchanged, _) => format!("✓ {path} is up to date\n"),
    };
    let mut text: String = files.iter().map(line).collect();
    text.extend(remarks.iter().map(|remark| format!("\nNote: {remark}.\n")));
    if !dry_run {
        text += "\nNext:\n";
        text.extend(
            next.iter().zip(1..).map(|(step, number): (_, u8)| format!("  {number}. {step}\n")),
        );
    }
    let changed = !dry_run && files.iter().any(is_written);
    Output::new(
        text,
        json!({ "changed": changed, "dry_run": dry_run, "files": files, "notes": remarks, "next": next }),
    )
}
