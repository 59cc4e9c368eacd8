use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::TimeDelta;
use serde::Serialize;

use super::land::{self, LandResult};
use super::tools::OnBehalf;
use super::worktree::claims::new_claim_id;
use super::{Context, FilterArgs, IssueResult, Output, worker_name};
use crate::config::budget::parse_amount;
use crate::config::duration;
use crate::error::{Error, Result};
use crate::model::stored::short_digest;
use crate::model::usage::Usage;
use crate::model::{IssueRef, QueueFilter, Repo};
use crate::rules::agents::Asked;
use crate::rules::budget::Budget;
use crate::system::git::Workspace;
use crate::system::text::counted;
use crate::work::{Display, Options, Outcome, OutcomeKind, Summary, Worker, table};

/// Run an agent on issue after issue, each in its own worktree, and open the pull requests
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton work --agent claude --budget 20\n  \
    baton work --agent codex --jobs 3 --watch --land --token-budget 5000000\n  \
    baton work --agent claude --model opus -- --max-turns 100\n  \
    baton work --issue 12 -- ./agent.sh")]
pub struct Args {
    /// The agent: claude, codex, gemini, opencode or a preset of the config [default: work.preset]
    #[arg(long = "agent", value_name = "NAME")]
    pub preset: Option<String>,
    /// The model that the agent uses [default: work.model, else the agent's own]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub model: Option<String>,
    /// Start nothing more once the agents have cost this many US dollars
    #[arg(long, value_name = "USD", value_parser = parse_amount)]
    pub budget: Option<f64>,
    /// The same in input and output tokens, of which cached input is no part
    #[arg(long, value_name = "N")]
    pub token_budget: Option<u64>,
    /// Work on this issue alone
    #[arg(long, value_name = "ID", conflicts_with_all = ["filter", "max", "watch"])]
    pub issue: Option<IssueRef>,
    /// Stop after this many issues
    #[arg(long, value_name = "N")]
    pub max: Option<NonZeroUsize>,
    /// Work on this many issues at once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=64))]
    pub jobs: u8,
    /// How long one run of the agent, the setup or a check may take [default: work.timeout, else 1h]
    #[arg(long, value_name = "DURATION", value_parser = duration::parse)]
    pub timeout: Option<TimeDelta>,
    /// Claim nothing more once an issue has failed
    #[arg(long)]
    pub stop_on_error: bool,
    /// When the queue is empty, wait for more
    #[arg(long)]
    pub watch: bool,
    /// Merge what is ready, as `baton land` does, and rework what is turned back
    #[arg(long)]
    pub land: bool,
    /// The name to show as the holder [default: $BATON_WORKER, else the token's login]
    #[arg(long, value_name = "NAME")]
    pub worker: Option<String>,
    /// Where worktrees and logs go [default: a folder in ~/.local/state/baton]
    #[arg(long, value_name = "PATH")]
    pub dir: Option<PathBuf>,
    /// Arguments for the named agent, or else the command of any other [default: work.agent]
    #[arg(last = true)]
    pub agent: Vec<OsString>,
    #[command(flatten, next_help_heading = "Which issues")]
    pub filter: FilterArgs,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum WorkResult {
    DryRun {
        #[serde(flatten)]
        claim: Box<IssueResult>,
        stages: Vec<String>,
    },
    Worked {
        issues: Vec<Outcome>,
        kept: Vec<String>,
        usage: Option<Usage>,
        #[serde(flatten)]
        landing: Option<LandResult>,
    },
}

/// At the end, the table of issues is cut to `width` columns.
pub async fn run(
    args: Args,
    context: &Context,
    display: Display,
    width: impl FnOnce() -> Option<usize>,
) -> Result<Output<WorkResult>> {
    let clone = context.clone_for("work")?;
    let engine = context.engine_for(args.issue.as_ref())?;
    let mut agent = Asked { preset: args.preset, model: args.model, words: args.agent };
    // The agent runs in a worktree, but `./agent.sh` means the one that the user is looking at.
    if agent.has_command()
        && let Some(program) =
            agent.words.first_mut().filter(|it| it.as_encoded_bytes().contains(&b'/'))
    {
        *program = std::path::absolute(&program).map_or_else(|_| program.clone(), Into::into);
    }
    let dir = args.dir.map_or_else(|| default_dir(&clone, engine.github().repo()), Ok)?;
    let mut responder = OnBehalf(context.clone());
    responder.0.options.repo =
        args.issue.iter().flat_map(|it| &it.repo).chain(&context.options.repo).next().cloned();
    let writer = context.local_writer();
    let filter = QueueFilter::from(args.filter);
    let options = Options {
        agent,
        budget: Budget { usd: args.budget, tokens: args.token_budget },
        issue: args.issue.map(|issue| issue.id),
        filter: QueueFilter { rework: filter.rework || args.land, ..filter },
        land: args.land,
        worker: worker_name(args.worker, context)?,
        new_claim_id,
        max: args.max.map(NonZeroUsize::get),
        jobs: args.jobs.into(),
        timeout: args.timeout,
        stop_on_error: args.stop_on_error,
        watch: args.watch,
        dir: match writer {
            Some(writer) => writer.create_private_dir(&dir).map_err(|cause| {
                Error::failed(format!("cannot make {}: {cause}", dir.display()))
                    .hint("pass another --dir")
            })?,
            None => dir,
        },
    };
    let worker = Worker::new(&engine, clone, options, display, &responder).await?;
    if writer.is_none() {
        let (report, stages) = worker.dry_run().await?;
        let mut output = IssueResult::output(report, context);
        output.text += &format!("  would run {}\n", stages.join(", "));
        return Ok(output.map(|claim| WorkResult::DryRun { claim: claim.into(), stages }));
    }
    Ok(output(worker.run().await?, args.land, width()))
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

fn output(summary: Summary, has_landing: bool, width: Option<usize>) -> Output<WorkResult> {
    let Summary { outcomes, kept, landed, waiting, budget_spent, error, signal } = summary;
    let kept = Vec::from_iter(kept.iter().map(|path| path.display().to_string()));
    let mut text = format!("\n{}\n", table(&outcomes, width));
    if !landed.is_empty() {
        let numbers = Vec::from_iter(landed.iter().map(|number| format!("#{number}")));
        text += &format!("Landed: {}\n", numbers.join(", "));
    }
    text.extend(waiting.iter().map(|it| land::waiting_line(it, false)));
    let landing = has_landing.then_some(LandResult { landed, waiting, ready: None });
    let usage = Usage::sum(outcomes.iter().filter_map(|it| it.usage));
    text.extend(usage.map(|usage| format!("Used: {usage}\n")));
    if let Some(logs) = outcomes.first().and_then(|first| Path::new(&first.log).parent()) {
        text += &format!("Logs: {}\n", logs.display());
    }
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
        notices: Vec::from_iter(
            budget_spent.map(|figures| format!("the budget is spent: {figures}")),
        ),
        errors: errors.into_iter().flatten().collect(),
        exit_code: signal.and_then(|signal| u8::try_from(128 + signal.as_raw()).ok()),
        ..Output::new(text, WorkResult::Worked { issues: outcomes, kept, usage, landing })
    }
}
