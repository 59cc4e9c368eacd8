use std::path::PathBuf;

use chrono::SubsecRound;
use serde::Serialize;

use super::context::{Context, discover};
use super::pull::{self, Amended};
use super::worktree::reports::{tested_commit, with_reader};
use super::{Assessment, Output, commit_id, finding_line, pull_ref};
use crate::engine::{Filing, Filings};
use crate::error::Result;
use crate::evidence::Masker;
use crate::model::{Finding, FindingCounts, IssueId, IssueRef, Proposal, Pull, Review, Verdict};
use crate::rules::evidence::{review, verdict};
use crate::system::text::counted;

const MAX_SHOWN: usize = 50;

/// Score a review or QA result, add it to a pull request, and file its findings
#[derive(Debug, Default, clap::Args)]
#[command(after_help = "Examples:\n  baton findings review.json\n  \
    baton findings review.md --pr 34 --file-issues")]
pub struct Args {
    /// SARIF or a JSON array, which prose may surround; - for standard input
    pub file: PathBuf,
    /// Score only what is in the diff of this pull request, or of the branch's, and add it to the section and the gate
    #[arg(long, value_name = "PR", value_parser = pull_ref)]
    pub pr: Option<Option<IssueRef>>,
    /// File each finding as an issue, unless it was filed before
    #[arg(long)]
    pub file_issues: bool,
    /// The review's name; it replaces the earlier one of that name
    #[arg(long, default_value = "Review", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub name: String,
    /// The commit that was reviewed [default: the one checked out, if it is the pull request's; else its head]
    #[arg(long, value_name = "SHA", value_parser = commit_id, requires = "pr")]
    pub commit: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct FindingsResult {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    pub score: Option<u64>,
    pub findings: FindingCounts,
    pub scored: Vec<Finding>,
    pub unverified: Vec<Finding>,
    #[serde(flatten)]
    pub pull: Option<Amended>,
    #[serde(flatten)]
    pub filed: Option<Filed>,
}

#[derive(Debug, Serialize)]
pub struct Filed {
    /// With a pull request, its own `changed` says this instead.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub changed: bool,
    pub filed: Vec<FiledFinding>,
}

#[derive(Debug, Serialize)]
pub struct FiledFinding {
    pub fingerprint: String,
    pub issue: Option<IssueId>,
    pub url: Option<String>,
    pub new: bool,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<FindingsResult>> {
    let mut found = with_reader(|reader, _| reader.review(&args.file))?;
    let all = found.top_findings.clone();
    let needs_server = args.pr.is_some() || args.file_issues;
    let engine =
        needs_server.then(|| context.engine_for(args.pr.iter().flatten().next())).transpose()?;
    let pull = match (&engine, &args.pr) {
        (Some(engine), Some(named)) => {
            Some(pull::find_open(engine, named.as_ref(), context).await?)
        }
        _ => None,
    };
    let mut unverified = Vec::new();
    if let Some(details) = pull.as_ref().and_then(|pull| pull.details.as_ref()) {
        let paths = details.files.iter().map(|file| file.path.as_str());
        (found.top_findings, unverified) = review::place(all.clone(), paths);
    }
    if let Some(counts) = &mut found.findings {
        *counts = FindingCounts {
            suppressed: counts.suppressed,
            ..FindingCounts::of(&found.top_findings)
        };
    }

    let url = pull.as_ref().map(|pull| pull.url.clone());
    let (mut output, mut filed) = (Output::default(), None);
    if let (Some(engine), Some(pull)) = (&engine, pull) {
        let review = Review {
            name: Masker::from_env().name(&args.name),
            commit: args.commit.unwrap_or_else(|| reviewed_commit(&pull, context)),
            at: chrono::Utc::now().trunc_subsecs(3),
            scored: found.top_findings.clone().into(),
            unverified: unverified.clone().into(),
            problem: found.problems.first().map(|problem| problem.message.clone()),
        };
        let proposal = Proposal { reviews: vec![review], ..Proposal::default() };
        output = pull::amend(engine, pull, proposal, context).await?.map(Some);
    }
    if let Some(engine) = engine.filter(|_| args.file_issues) {
        let issue = output.result.as_ref().and_then(|it| it.gate.as_ref()?.issue.clone());
        let issue = issue.map(IssueRef::from);
        let filings = engine.file_findings(&all, url.as_deref(), issue.as_ref()).await;
        filed = Some(add_filings(&mut output, filings, context.options.dry_run));
    }
    let (judgement, scored) =
        (verdict::of_results(&found), std::mem::take(&mut found.top_findings));
    let totals = Assessment::new(judgement, found);
    let score = totals.findings.map(FindingCounts::score);

    let mut text = listed(&scored);
    if !unverified.is_empty() {
        text += "\nUnverified, since the diff does not touch their files:\n";
        text += &listed(&unverified);
    }
    text.extend(score.map(|score| format!("\nScore     {score}/10\n")));
    text += &format!("{totals}\n");
    let (verdict, reasons, findings) =
        (totals.verdict, totals.reasons, totals.findings.unwrap_or_default());
    let result = |pull| FindingsResult {
        verdict,
        reasons,
        score,
        findings,
        scored,
        unverified,
        pull,
        filed,
    };
    Ok(output.after_verdict(verdict, text.trim_start()).map(result))
}

/// A review that took a while must not pass for one of what was pushed meanwhile, nor one of an
/// unpushed fix for one of the head.
fn reviewed_commit(pull: &Pull, context: &Context) -> String {
    let workspace = discover().ok().flatten();
    let workspace = workspace.as_ref();
    let commits = pull.details.iter().flat_map(|details| &details.commits);
    let here = workspace.and_then(|tree| tree.head().ok()?).or(context.env.github_sha.clone());
    let here = here.map(|commit| tested_commit(commit, context));
    let is_ahead = |id: &str| workspace.is_some_and(|tree| tree.descends_from(id, &pull.head));
    let here =
        here.filter(|here| commits.clone().any(|commit| commit.id == *here) || is_ahead(here));
    here.unwrap_or_else(|| pull.head.clone())
}

fn add_filings(
    output: &mut Output<Option<Amended>>,
    filings: Result<Filings>,
    dry_run: bool,
) -> Filed {
    let Filings { filed: filings, left, error } =
        filings.unwrap_or_else(|error| Filings { error: Some(error), ..Filings::default() });
    let mut filed = Vec::new();
    for Filing { finding, issue, is_new } in filings {
        let (issue, url) = issue.map(|issue| (issue.id, issue.url)).unzip();
        let name = issue.clone().map(|id| format!(" as {}", IssueRef::from(id)));
        let verb = match (is_new, dry_run) {
            (false, _) => "· filed before",
            (true, true) => "would file",
            (true, false) => "✓ filed",
        };
        output.text += &format!("  {verb}{}: {}\n", name.unwrap_or_default(), finding.title);
        let fingerprint = finding.fingerprint.clone();
        filed.push(FiledFinding { fingerprint, issue, url, new: is_new });
    }
    let again = format!("{} not filed yet: run the command again", counted(left, "finding"));
    output.warnings.extend((left > 0).then_some(again));
    output.errors.extend(error);
    let changed = !dry_run && filed.iter().any(|it| it.new);
    output.outputs.extend(changed.then(|| ("changed", "true".to_owned())));
    if let Some(amended) = &mut output.result {
        amended.written.changed |= changed;
    }
    Filed { changed: changed && output.result.is_none(), filed }
}

fn listed(findings: &[Finding]) -> String {
    let more = findings.len().saturating_sub(MAX_SHOWN);
    let lines = findings.iter().take(MAX_SHOWN).map(finding_line);
    lines.chain((more > 0).then(|| format!("and {more} more"))).map(|line| line + "\n").collect()
}
