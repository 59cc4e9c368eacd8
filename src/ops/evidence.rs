use serde::Serialize;

use super::pull::{self, Amended};
use super::worktree::{checkout, reports};
use super::{Assessment, Context, Output, ReportDetails, pull_ref};
use crate::error::{Error, Result};
use crate::evidence::{Store, latest};
use crate::model::{IssueRef, Proposal};
use crate::rules::evidence::verdict;
use crate::system::git::Workspace;

/// Read test, lint and coverage reports, and give a verdict
#[derive(Debug, Default, clap::Args)]
#[command(
    after_help = "Examples:\n  baton evidence junit.xml lcov.info\n  baton evidence --recorded\n  \
    baton evidence junit.xml --pr 34 --name 'test (linux)'"
)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["files", "recorded", "forget"]))]
pub struct Args {
    /// Reports such as JUnit XML, TAP, TRX, CTRF, SARIF or LCOV: files, globs, or - for standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<String>,
    /// Judge the runs that this worktree has recorded
    #[arg(long)]
    pub recorded: bool,
    /// Remove the record of this name
    #[arg(long, value_name = "NAME")]
    pub forget: Option<String>,
    /// Also add the results to the section of this pull request, or of the branch's; that takes no claim
    #[arg(long, value_name = "PR", value_parser = pull_ref, conflicts_with = "forget")]
    pub pr: Option<Option<IssueRef>>,
    #[command(flatten)]
    pub details: ReportDetails,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum EvidenceResult {
    Judged {
        #[serde(flatten)]
        assessment: Box<Assessment>,
        #[serde(flatten)]
        pull: Option<Box<Amended>>,
    },
    Forgotten {
        forgotten: String,
    },
}

pub async fn run(args: Args, context: &Context) -> Result<Output<EvidenceResult>> {
    let worktree = || {
        context.workspace()?.ok_or_else(|| {
            Error::usage("this is not a git worktree").hint("records are kept in a worktree")
        })
    };
    let (assessment, runs) = match (&args.files[..], args.recorded, args.forget, &args.pr) {
        (files @ [_, ..], false, None, pull) => {
            let found = reports::read(files, false)?;
            let run = pull.as_ref().map(|_| args.details.run_of(found.clone(), context));
            (Assessment::new(verdict::of_results(&found), found), Vec::from_iter(run.transpose()?))
        }
        ([], true, None, _) => {
            let workspace = worktree()?;
            let runs =
                latest(checkout::current_records(&workspace)?.into_iter().map(|(run, _)| run));
            let head = workspace.head()?.unwrap_or_default();
            let judged = runs.iter().map(|run| (run.clone(), verdict::of_run_at(run, &head)));
            (Assessment::of_runs(judged.collect()), reports::as_tested(runs, context))
        }
        ([], false, Some(name), None) => return forget(name, &worktree()?, context),
        _ => {
            return Err(Error::usage(
                "give one of: reports, --recorded, or --forget without a pull request",
            ));
        }
    };
    let mut output = Output::default();
    if let Some(named) = &args.pr {
        let engine = context.engine_for(named.as_ref())?;
        let pull = pull::find_open(&engine, named.as_ref(), context).await?;
        let proposal = Proposal { runs, ..Proposal::default() };
        output = pull::amend(&engine, pull, proposal, context).await?.map(|it| Some(it.into()));
    }
    let output = output.after_verdict(assessment.verdict, &format!("{assessment}\n"));
    Ok(output.map(|pull| EvidenceResult::Judged { assessment: assessment.into(), pull }))
}

fn forget(
    name: String,
    workspace: &Workspace,
    context: &Context,
) -> Result<Output<EvidenceResult>> {
    let store = Store::new(workspace);
    // A damaged record can be forgotten too.
    let current = checkout::current_records(workspace).unwrap_or_default().into_iter();
    let tasks = Vec::from_iter(current.filter(|(run, _)| run.name == name).map(|(_, task)| task));
    let is_known = match context.local_writer() {
        Some(writer) => writer.forget_run(&store, &name, &tasks)?,
        None => store.load()?.iter().any(|run| run.name == name),
    };
    if !is_known {
        return Err(Error::usage(format!("there is no record named {name:?}"))
            .hint("`baton evidence --recorded` lists them"));
    }
    let verb = if context.options.dry_run { "Would forget" } else { "Forgot" };
    Ok(Output::new(format!("{verb} {name:?}."), EvidenceResult::Forgotten { forgotten: name }))
}
