use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use chrono::TimeDelta;
use serde_json::json;

use crate::cli::logging;
use crate::cli::output::Output;
use crate::config::duration;
use crate::error::{Error, Result};
use crate::model::id::{IssueRef, Repo};
use crate::model::stored::short_digest;
use crate::ops::args::{FilterArgs, worker_name};
use crate::ops::context::{Context, variables};
use crate::ops::results::issue as show;
use crate::ops::worktree::claims::new_claim_id;
use crate::system::git::Workspace;
use crate::system::text::counted;
use crate::work::{Display, Mode, Options, OutcomeKind, Summary, Worker, table};

/// Run an agent on issue after issue, each in its own worktree, and open the pull requests
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton work -- claude -p \"Follow the brief\" --allowedTools Edit,Write\n  \
    baton work --jobs 3 --watch --rework -- codex exec --sandbox workspace-write \"Follow the brief\"\n  \
    baton work --issue 12 -- ./agent.sh"
)]
pub struct Args {
    /// Work on this issue alone
    #[arg(long, value_name = "ID", conflicts_with_all = ["filter", "max", "watch"])]
    issue: Option<IssueRef>,
    /// Stop after this many issues
    #[arg(long, value_name = "N")]
    max: Option<NonZeroUsize>,
    /// Work on this many issues at once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=64))]
    jobs: u8,
    /// How long one run of the agent, the setup or a check may take [default: work.timeout, else 1h]
    #[arg(long, value_name = "DURATION", value_parser = duration::parse)]
    timeout: Option<TimeDelta>,
    /// Claim nothing more once an issue has failed
    #[arg(long)]
    stop_on_error: bool,
    /// When the queue is empty, wait for more
    #[arg(long)]
    watch: bool,
    /// The name to show as the holder [default: $BATON_WORKER, else the token's login]
    #[arg(long, value_name = "NAME")]
    worker: Option<String>,
    /// Where worktrees and logs go [default: a folder in ~/.local/state/baton]
    #[arg(long, value_name = "PATH")]
    dir: Option<PathBuf>,
    /// The agent and its arguments [default: work.agent]
    #[arg(last = true)]
    agent: Vec<OsString>,
    #[command(flatten, next_help_heading = "Which issues")]
    filter: FilterArgs,
}

impl Args {
    pub async fn run(mut self, context: &Context) -> Result<Output> {
        let clone = context.workspace()?.ok_or_else(|| {
            Error::usage("this is not a git repository").hint("run `baton work` in a clone")
        })?;
        let (engine, issue) = match &self.issue {
            Some(issue) => context.engine_for(issue).map(|(engine, id)| (engine, Some(id)))?,
            None => (context.engine()?, None),
        };
        // The agent runs in a worktree, but `./agent.sh` means the one that the user is looking at.
        if let Some(program) =
            self.agent.first_mut().filter(|it| it.as_encoded_bytes().contains(&b'/'))
        {
            *program = std::path::absolute(&program).map_or_else(|_| program.clone(), Into::into);
        }
        let dir = self.dir.map_or_else(|| default_dir(&clone, engine.github().repo()), Ok)?;
        let options = Options {
            agent: self.agent,
            issue,
            filter: self.filter.into(),
            worker: worker_name(self.worker, context)?,
            new_claim_id,
            max: self.max.map(NonZeroUsize::get),
            jobs: self.jobs.into(),
            timeout: self.timeout,
            stop_on_error: self.stop_on_error,
            watch: self.watch,
            dir: if context.options.dry_run { dir } else { make_dir(&dir)? },
        };
        let mode = match (logging::is_json(), variables().any(|(name, _)| name == "CI")) {
            (true, _) => Mode::Log,
            (_, true) => Mode::Plain,
            _ => Mode::Live,
        };
        let secrets = context.secrets();
        let display = Display::new(mode, move |text| secrets.scrub(text));
        let worker = Worker::new(&engine, clone, options, display).await?;
        if !context.options.dry_run {
            return Ok(closing(worker.run().await?));
        }
        let (report, stages) = worker.dry_run().await?;
        let mut output = show::report(report, true);
        output.text += &format!("  would run {}\n", stages.join(", "));
        output.json["stages"] = json!(stages);
        Ok(output)
    }
}

/// Outside the clone, where no tool takes a worktree for a part of the project above it.
fn default_dir(clone: &Workspace, repo: &Repo) -> Result<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    let state =
        state.ok_or_else(|| Error::usage("there is no home directory").hint("pass --dir"))?;
    let digest = short_digest(&clone.common_dir().to_string_lossy());
    let name = format!("{repo}-{digest:.6}").replace('/', "-");
    Ok(state.join("baton").join(name))
}

fn make_dir(dir: &Path) -> Result<PathBuf> {
    let made = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(dir);
    made.and_then(|()| dir.canonicalize()).map_err(|cause| {
        Error::failed(format!("cannot make {}: {cause}", dir.display())).hint("pass another --dir")
    })
}

fn closing(Summary { outcomes, kept, error, signal }: Summary) -> Output {
    let width = console::Term::stdout().size_checked().map(|(_, width)| width.into());
    let mut text = format!("\n{}\n", table(&outcomes, width));
    if let Some(logs) = outcomes.first().and_then(|first| Path::new(&first.log).parent()) {
        text += &format!("Logs: {}\n", logs.display());
    }
    let kept: Vec<_> = kept.iter().map(|path| path.to_string_lossy()).collect();
    text.extend(kept.iter().map(|path| format!("Kept: {path}\n")));

    let count = |kind| outcomes.iter().filter(|outcome| outcome.kind == kind).count();
    let of_all = |some| format!("{some} of {}", counted(outcomes.len(), "issue"));
    let (failed, lost) = (count(OutcomeKind::Failed), count(OutcomeKind::Lost));
    let errors = [
        error,
        (failed > 0).then(|| Error::failed(format!("{} failed", of_all(failed)))),
        (lost > 0).then(|| Error::not_holder(format!("the claim was lost on {}", of_all(lost)))),
    ];
    Output {
        errors: errors.into_iter().flatten().collect(),
        exit_code: signal.and_then(|signal| u8::try_from(128 + signal.as_raw()).ok()),
        ..Output::new(text, json!({ "issues": outcomes, "kept": kept }))
    }
}
