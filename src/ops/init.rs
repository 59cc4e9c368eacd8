use serde::Serialize;

use super::tracker_flag::{self, TrackerFlag};
use super::{Context, Output};
use crate::config::{BoardUrl, Preset};
use crate::error::{Error, ErrorKind, Result};
use crate::model::leftover::{Leftover, Leftovers};
use crate::model::short_sha;
use crate::setup::RepoFiles;
use crate::setup::init::{self, Action, Choices, File, Plan, SharedFiles};
use crate::system::text::counted;

/// Write the workflow, a config, an issue form and instructions for agents
#[derive(Debug, clap::Args)]
#[command(after_help = format!("Examples:\n  baton init\n  baton init --preset simple --dry-run\n  \
    baton init --mcp\n  baton init --remove --dry-run\n  \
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
    /// Also add `baton mcp` to the MCP servers in .mcp.json
    #[arg(long)]
    pub mcp: bool,
    /// Take out baton's files, refs and labels, and leave issues and branches alone
    #[arg(long, conflicts_with_all = ["preset", "board", "proof_job", "mcp"])]
    pub remove: bool,
    /// Replace files that exist; with --remove, also take out what is edited or in use
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Serialize)]
pub struct InitResult {
    pub changed: bool,
    pub dry_run: bool,
    #[serde(flatten)]
    pub plan: Plan,
    #[serde(flatten)]
    pub leftovers: Option<Leftovers>,
}

/// With `--remove`, `show` gets the list of refs and labels before any is deleted.
pub async fn run(args: Args, context: &Context, show: impl Fn(&str)) -> Result<Output<InitResult>> {
    if context.options.config.is_some() {
        return Err(Error::usage("`init` writes its config to .github/baton.yml")
            .hint("leave out --config"));
    }
    let root = context.root()?;
    let present = RepoFiles::read(&root, &init::more_paths())?;
    let shared = SharedFiles::read(&root);
    if args.remove {
        return remove(
            init::remove::plan(&present, &shared, args.force),
            &present,
            args.force,
            context,
            show,
        )
        .await;
    }
    let labels = match args.tracker.0 {
        Some(_) => Ok(Vec::new()),
        None => async { context.engine()?.github().label_names().await }.await,
    };
    let Args { preset, board, tracker: TrackerFlag(tracker), proof_job, mcp, force, .. } = args;
    let is_enterprise_server = context.is_on_enterprise_server();
    let agents = crate::setup::agents::installed(&Default::default());
    let choices =
        Choices { agents, preset, board, tracker, proof_job, mcp, force, is_enterprise_server };
    let mut plan = init::plan(&choices, &present, &shared, labels.as_deref().unwrap_or_default())?;
    plan.notes
        .extend(labels.err().map(|error| format!("the labels in use were not looked at: {error}")));
    if context.workspace()?.is_none() {
        plan.notes
            .push("this is not a git repository, and the files belong at the root of one".into());
    }

    let (changed, dry_run) = (apply(&plan, context)?, context.options.dry_run);
    let text = text(&plan, dry_run, "replaces");
    Ok(Output::new(text, InitResult { changed, dry_run, plan, leftovers: None }))
}

/// The server comes first, since a second run needs the config to know the labels.
async fn remove(
    mut plan: Plan,
    present: &RepoFiles,
    force: bool,
    context: &Context,
    show: impl Fn(&str),
) -> Result<Output<InitResult>> {
    let (dry_run, mut changed, mut deleted) = (context.options.dry_run, false, String::new());
    let mut leftovers = Leftovers::default();
    match context.engine() {
        Ok(mut engine) => {
            if let (Some(_), Ok(config)) = (present.config_path(), present.config()) {
                engine = engine.with_config(config);
            }
            leftovers = engine.leftovers(force).await?;
            show(&listing(&leftovers));
            changed = engine.delete_leftovers(&leftovers).await.map_err(|error| {
                let again = "no file was changed; run `baton init --remove` again";
                Error { hint: error.hint.or(Some(again.to_owned())), ..error }
            })?;
            let going = |all: &[Leftover]| all.iter().filter(|it| it.kept.is_none()).count();
            let (refs, labels) = (going(&leftovers.refs), going(&leftovers.labels));
            if refs + labels > 0 {
                let verb = if dry_run { "would delete" } else { "✓ deleted" };
                deleted =
                    format!("{verb} {} and {}\n", counted(refs, "ref"), counted(labels, "label"));
            }
            let is_held = leftovers.refs.len() > refs;
            let is_in_use = is_held
                || (leftovers.labels.len() > labels && engine.config().await?.tracker.is_github());
            let note =
                "--force also deletes what is in use, which takes those labels off their issues";
            plan.notes.extend(is_in_use.then(|| note.to_owned()));
            // A claim that stays needs its id.
            if let (Some(writer), Some(workspace), false) =
                (context.local_writer(), context.workspace()?, is_held)
            {
                changed |= writer.remove_folder(&workspace.state_dir()).is_ok();
            }
        }
        Err(error) if error.kind == ErrorKind::Usage => {
            plan.notes.push(format!("the refs and labels were not looked at: {error}"));
        }
        Err(error) => return Err(error),
    }
    changed |= apply(&plan, context)?;
    if plan.files.is_empty() {
        plan.next.clear();
        deleted += "No file of baton's is left here.\n";
    }
    let text = deleted + &text(&plan, dry_run, "removes");
    Ok(Output::new(text, InitResult { changed, dry_run, plan, leftovers: Some(leftovers) }))
}

fn listing(Leftovers { refs, labels }: &Leftovers) -> String {
    let line = |Leftover { name, commit, kept }: &Leftover| {
        let at = commit.as_ref().map(|it| format!(" at {}", short_sha(it))).unwrap_or_default();
        let kept = kept.as_ref().map(|why| format!(" (stays: {why})")).unwrap_or_default();
        format!("  {name}{at}{kept}\n")
    };
    let lists = [("Refs", refs), ("Labels", labels)].into_iter().filter(|(_, all)| !all.is_empty());
    lists
        .map(|(title, all)| format!("{title}:\n{}\n", String::from_iter(all.iter().map(line))))
        .collect()
}

/// Says whether it changed a file.
fn apply(plan: &Plan, context: &Context) -> Result<bool> {
    let Some(writer) = context.local_writer() else { return Ok(false) };
    let (root, mut changed) = (context.root()?, false);
    for File { path, action, contents } in &plan.files {
        let file = root.join(path);
        let done = match action {
            Action::Create => writer.write(&file, contents, false),
            Action::Replace | Action::Update => writer.write(&file, contents, true),
            Action::Remove => writer.remove(&file).inspect(|()| {
                let folders = file.ancestors().skip(1).take_while(|folder| *folder != root);
                folders.for_each(|folder| _ = writer.remove_empty_folder(folder));
            }),
            Action::Keep | Action::Unchanged => continue,
        };
        done.map_err(|cause| {
            Error::failed(format!("cannot write {path}: {cause}"))
                .hint("remove the cause and run `baton init` again; it keeps what it has written")
        })?;
        changed = true;
    }
    Ok(changed)
}

/// `forced` is what `--force` does to a file that was kept.
fn text(Plan { files, notes, next }: &Plan, dry_run: bool, forced: &str) -> String {
    let line = |File { path, action, .. }: &File| {
        let verb = match action {
            Action::Create => "create",
            Action::Replace => "replace",
            Action::Update => "update",
            Action::Remove => "remove",
            Action::Keep => {
                let is_shared = path.ends_with(".md") || path.ends_with(".json");
                let what = if is_shared { "baton's part of it" } else { "it" };
                return format!("⚠ kept your {path}; --force {forced} {what}\n");
            }
            Action::Unchanged => return format!("✓ {path} is up to date\n"),
        };
        if dry_run { format!("would {verb} {path}\n") } else { format!("✓ {verb}d {path}\n") }
    };
    let mut text: String = files.iter().map(line).collect();
    text.extend(notes.iter().map(|note| format!("\nNote: {note}.\n")));
    if !dry_run && !next.is_empty() {
        text += "\nNext:\n";
        text.extend((1..).zip(next).map(|(number, step)| format!("  {number}. {step}\n")));
    }
    text
}
