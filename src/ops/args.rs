//! Arguments that several commands take.

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::id::{IssueId, IssueRef, Repo};
use crate::model::queue::QueueFilter;
use crate::model::request::Remarks;
use crate::ops::context::Context;
use crate::ops::worktree::reports::Reports;
use crate::system::text::clip;

const WORKER_CHARS: usize = 64;

#[derive(Debug, clap::Args)]
pub struct IssueArg {
    /// The issue: 12, #12, owner/repo#12, ENG-12 or its URL
    #[arg(value_name = "ID")]
    issue: IssueRef,
}

impl IssueArg {
    pub fn open(&self, context: &Context) -> Result<(Engine, IssueId)> {
        context.engine_for(&self.issue)
    }
}

// For every command that takes issues from the queue. A doc comment would replace their help.
#[derive(Debug, Clone, Default, clap::Args)]
#[group(id = "filter")]
pub struct FilterArgs {
    /// Only issues with this label, in which * stands for any text; repeat it to require more
    #[arg(long = "label", value_name = "LABEL")]
    labels: Vec<String>,
    /// Only issues in this state; repeat it to allow more
    #[arg(long = "state", value_name = "STATE")]
    states: Vec<String>,
    /// Only issues assigned to this login
    #[arg(long, value_name = "LOGIN")]
    assignee: Option<String>,
    /// Also unheld pull requests with requested changes or failed checks
    #[arg(long)]
    rework: bool,
}

impl From<FilterArgs> for QueueFilter {
    fn from(FilterArgs { labels, states, assignee, rework }: FilterArgs) -> Self {
        Self { labels, states, assignee, rework, ..Self::default() }
    }
}

#[derive(Debug, clap::Args)]
pub struct RemarkArgs {
    /// What was done, or what went wrong
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    risk: Option<String>,
    /// What should happen next
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    next: Option<String>,
    #[command(flatten)]
    reports: Reports,
}

impl RemarkArgs {
    /// With this worktree's evidence. What cannot be read is an error only if `needs_runs`, so
    /// that a worker can always hand its issue back.
    pub fn gather(self, context: &Context, needs_runs: bool) -> Result<Remarks> {
        let Self { summary, risk, next, reports } = self;
        let runs = match reports.with_recorded(context) {
            Err(_) if !needs_runs => Vec::new(),
            runs => runs?,
        };
        Ok(Remarks { summary, risk, next, runs })
    }
}

pub fn worker_name(given: Option<String>, context: &Context) -> Result<Option<String>> {
    let name = given.or_else(|| context.env.baton_worker.clone());
    match name.as_deref().map(str::trim) {
        Some(name)
            if name.is_empty()
                || name.chars().count() > WORKER_CHARS
                || name.contains(char::is_control) =>
        {
            Err(Error::usage(format!("{:?} is no name for a worker", clip(name, WORKER_CHARS)))
                .hint(format!("use one line of at most {WORKER_CHARS} characters")))
        }
        name => Ok(name.map(str::to_owned)),
    }
}

/// Also takes a pull request's URL, which names no issue.
pub fn pull_ref(text: &str) -> Result<IssueRef, &'static str> {
    let from_url = || {
        let (repo, rest) = text.split_once("://")?.1.split_once('/')?.1.split_once("/pull/")?;
        let number: u64 = rest.split(['/', '#', '?']).next()?.parse().ok()?;
        Some(IssueRef { repo: Some(repo.parse::<Repo>().ok()?), id: number.into() })
    };
    let named = from_url().or_else(|| IssueRef::read(text.trim()));
    named
        .filter(|pull| pull.id.number().is_some())
        .ok_or("write it as 34, owner/repo#34 or its URL")
}
