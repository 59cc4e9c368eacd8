//! The parts that several requests have.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::Context;
use super::worktree::current;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::model::{IssueId, IssueRef, Level, QueueFilter, Repo};
use crate::system::text::clip;

const WORKER_CHARS: usize = 64;

#[derive(Debug, Default, clap::Args, Serialize, Deserialize, JsonSchema)]
pub struct IssueArg {
    /// The issue: 12, #12, owner/repo#12, ENG-12 or its URL [default: the one being worked on here]
    #[arg(value_name = "ID")]
    pub issue: Option<IssueRef>,
}

impl IssueArg {
    pub fn open(&self, context: &Context) -> Result<(Engine, IssueId)> {
        let issue =
            self.issue.clone().map_or_else(|| current::issue(context).map(Into::into), Ok)?;
        Ok((context.engine_for(Some(&issue))?, issue.id))
    }
}

#[derive(Debug, Default, clap::Args, Serialize, Deserialize, JsonSchema)]
pub struct HolderArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub issue: IssueArg,
    /// The claim id [default: $BATON_CLAIM, else the one that this worktree remembers]
    #[arg(long, value_name = "ID")]
    #[serde(skip)]
    pub claim: Option<String>,
}

// For every command that takes issues from the queue. A doc comment would replace their help.
#[derive(Debug, Default, PartialEq, clap::Args, Deserialize, JsonSchema)]
#[group(id = "filter")]
#[serde(default)]
pub struct FilterArgs {
    /// Only issues with this label, in which * stands for any text; repeat it to require more
    #[arg(long = "label", value_name = "LABEL")]
    pub labels: Vec<String>,
    /// Only issues in this state; repeat it to allow more
    #[arg(long = "state", value_name = "STATE")]
    pub states: Vec<String>,
    /// Only issues assigned to this login
    #[arg(long, value_name = "LOGIN")]
    pub assignee: Option<String>,
    /// Only issues in the milestone of this name
    #[arg(long, value_name = "NAME")]
    pub milestone: Option<String>,
    /// Also unheld pull requests with conflicts, requested changes or failed checks
    #[arg(long)]
    pub rework: bool,
}

impl From<FilterArgs> for QueueFilter {
    fn from(FilterArgs { labels, states, assignee, milestone, rework }: FilterArgs) -> Self {
        Self { labels, states, assignee, milestone, rework, ..Self::default() }
    }
}

#[derive(Debug, Default, clap::Args, Deserialize, JsonSchema)]
pub struct RemarkArgs {
    /// What was done, or what went wrong
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub risk: Option<String>,
    /// What should happen next
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub next: Option<String>,
    #[command(flatten)]
    #[serde(skip)]
    pub reports: ReportArgs,
}

#[derive(Debug, Default, clap::Args)]
pub struct ReportArgs {
    /// Test, lint or coverage reports to add to the runs that this worktree has recorded
    #[arg(long = "report", value_name = "GLOB")]
    pub patterns: Vec<String>,
    #[command(flatten)]
    pub details: ReportDetails,
}

/// What a report file does not say about itself.
#[derive(Debug, Default, clap::Args)]
pub struct ReportDetails {
    /// The name of the reports; give each matrix job its own [default: $GITHUB_JOB, else reports]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub name: Option<String>,
    /// How much of the product their tests exercise
    #[arg(long)]
    pub level: Option<Level>,
    /// The commit that they are about [default: the one that is checked out]
    #[arg(long, value_name = "SHA", value_parser = commit_id)]
    pub commit: Option<String>,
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

pub fn commit_id(text: &str) -> Result<String, &'static str> {
    let is_whole = matches!(text.len(), 40 | 64) && text.bytes().all(|c| c.is_ascii_hexdigit());
    is_whole.then(|| text.to_lowercase()).ok_or("give the whole id, as `git rev-parse` prints it")
}
