use serde_json::json;

use crate::cli::output::Output;
use crate::error::{Error, Result};
use crate::evidence::Store;
use crate::model::evidence::Run;
use crate::model::id::IssueRef;
use crate::model::request::Proposal;
use crate::ops::args::pull_ref;
use crate::ops::context::Context;
use crate::ops::results::pull;
use crate::ops::results::verdict as results;
use crate::ops::results::verdict::judged;
use crate::ops::worktree::checkout;
use crate::ops::worktree::reports as gather;
use crate::ops::worktree::reports::Origin;
use crate::rules::evidence::verdict;
use crate::rules::evidence::verdict::Judgement;
use crate::system::git::Workspace;

/// Read test, lint and coverage reports, and give a verdict
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton evidence junit.xml lcov.info\n  baton evidence --recorded\n  \
    baton evidence junit.xml --pr 34 --name 'test (linux)'"
)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["files", "recorded", "forget"]))]
pub struct Args {
    /// JUnit XML, TAP, SARIF, LCOV or Cobertura: files, globs, or - for standard input
    #[arg(value_name = "FILE")]
    files: Vec<String>,
    /// Judge the runs that this worktree has recorded
    #[arg(long)]
    recorded: bool,
    /// Remove the record of this name
    #[arg(long, value_name = "NAME")]
    forget: Option<String>,
    /// Also add the results to this pull request's section; that takes no claim
    #[arg(long, value_name = "PR", value_parser = pull_ref, conflicts_with = "forget")]
    pr: Option<IssueRef>,
    #[command(flatten)]
    origin: Origin,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        if !self.files.is_empty() {
            return self.read(context).await;
        }
        let workspace = context.workspace()?.ok_or_else(|| {
            Error::usage("this is not a git worktree").hint("records are kept in a worktree")
        })?;
        if let Some(name) = &self.forget {
            return forget(name, &workspace, context.options.dry_run);
        }
        let recorded = checkout::current_runs(&workspace)?;
        let runs = judge(recorded.clone(), &workspace)?;
        let shared = || Ok(gather::as_tested(recorded, context));
        let written = share(self.pr.as_ref(), shared, context).await?;
        let (text, json) = (results::runs_text(&runs), results::runs_json(&runs));
        Ok(judged(verdict::of_all(&runs).verdict, &text, json, written))
    }

    async fn read(self, context: &Context) -> Result<Output> {
        let found = gather::read(&self.files)?;
        let judgement = verdict::of_results(&found);
        let (text, json) = (results::text(&judgement, &found), results::json(&judgement, &found));
        let runs = || Ok(vec![self.origin.run_of(found, context)?]);
        let written = share(self.pr.as_ref(), runs, context).await?;
        Ok(judged(judgement.verdict, &text, json, written))
    }
}

async fn share(
    pull: Option<&IssueRef>,
    runs: impl FnOnce() -> Result<Vec<Run>>,
    context: &Context,
) -> Result<Output> {
    let Some(named) = pull else { return Ok(Output::default()) };
    let proposal = Proposal { runs: runs()?, ..Proposal::default() };
    let (engine, pull) = pull::open(named, context, false).await?;
    Ok(pull::amend(&engine, pull, proposal, context).await?.0)
}

fn judge(runs: Vec<Run>, workspace: &Workspace) -> Result<Vec<(Run, Judgement)>> {
    let head = workspace.head()?.unwrap_or_default();
    let judged = runs.into_iter().map(|run| {
        let judgement = verdict::of_run_at(&run, &head);
        (run, judgement)
    });
    Ok(judged.collect())
}

fn forget(name: &str, workspace: &Workspace, dry_run: bool) -> Result<Output> {
    let store = Store::new(workspace);
    // A damaged record can be forgotten too.
    let current = checkout::current_records(workspace).unwrap_or_default().into_iter();
    let tasks = Vec::from_iter(current.filter(|(run, _)| run.name == name).map(|(_, task)| task));
    let (known, verb) = match dry_run {
        true => (store.load()?.iter().any(|run| run.name == name), "Would forget"),
        false => (store.forget(name, &tasks)?, "Forgot"),
    };
    if !known {
        return Err(Error::usage(format!("there is no record named {name:?}"))
            .hint("`baton evidence --recorded` lists them"));
    }
    Ok(Output::new(format!("{verb} {name:?}."), json!({ "forgotten": name })))
}
