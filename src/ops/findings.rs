use std::path::PathBuf;

use chrono::SubsecRound;
use serde_json::json;

use crate::cli::output::Output;
use crate::engine::{Filing, Filings};
use crate::error::Result;
use crate::evidence::{Masker, Reader};
use crate::model::evidence::Results;
use crate::model::finding::{Finding, FindingCounts};
use crate::model::id::IssueRef;
use crate::model::pull::Pull;
use crate::model::request::Proposal;
use crate::model::section::Review;
use crate::ops::args::pull_ref;
use crate::ops::context::{Context, current_dir};
use crate::ops::results::pull;
use crate::ops::results::verdict as results;
use crate::ops::results::verdict::judged;
use crate::ops::worktree::reports::{commit_id, tested_commit};
use crate::rules::evidence::verdict;
use crate::system::git::Workspace;
use crate::system::text::counted;

const MAX_SHOWN: usize = 50;

/// Score a review or QA result, add it to a pull request, and file its findings
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton findings review.json\n  \
    baton findings review.md --pr 34 --file-issues")]
pub struct Args {
    /// SARIF or a JSON array, which prose may surround; - for standard input
    file: PathBuf,
    /// Score only what is in this pull request's diff, and add it to the section and the gate
    #[arg(long, value_name = "PR", value_parser = pull_ref)]
    pr: Option<IssueRef>,
    /// File each finding as an issue, unless it was filed before
    #[arg(long)]
    file_issues: bool,
    /// The review's name; it replaces the earlier one of that name
    #[arg(long, default_value = "Review", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: String,
    /// The commit that was reviewed [default: the one checked out, if it is the pull request's; else its head]
    #[arg(long, value_name = "SHA", value_parser = commit_id, requires = "pr")]
    commit: Option<String>,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (dir, masker) = (current_dir()?, Masker::from_env());
        let workspace = crate::ops::context::discover(&dir).ok().flatten();
        let root = workspace.as_ref().map_or(dir.as_path(), Workspace::root);
        let found = Reader { masker: &masker, root }.review(&self.file)?;
        let all = found.top_findings.clone();

        let (engine, pull) = match &self.pr {
            Some(named) => {
                pull::open(named, context, false).await.map(|(e, p)| (Some(e), Some(p)))?
            }
            None => (self.file_issues.then(|| context.engine()).transpose()?, None),
        };
        let (scored, unverified) = match pull.as_ref().and_then(|pull| pull.details.as_ref()) {
            Some(details) => crate::rules::evidence::review::place(
                all.clone(),
                details.files.iter().map(|file| file.path.as_str()),
            ),
            None => (all.clone(), Vec::new()),
        };
        let counts = found.findings.map(|whole| FindingCounts {
            suppressed: whole.suppressed,
            ..FindingCounts::of(&scored)
        });
        let found = Results { findings: counts, top_findings: scored, ..found };

        let (mut written, mut issue) = (Output::new("", json!({})), None);
        let url = pull.as_ref().map(|pull| pull.url.clone());
        if let (Some(engine), Some(pull)) = (&engine, pull) {
            let review = Review {
                name: masker.name(&self.name),
                commit: self.reviewed_commit(&pull, workspace.as_ref(), context),
                at: chrono::Utc::now().trunc_subsecs(3),
                scored: found.top_findings.clone().into(),
                unverified: unverified.clone().into(),
                problem: found.problems.first().map(|problem| problem.message.clone()),
            };
            let proposal = Proposal { reviews: vec![review], ..Proposal::default() };
            let gate;
            (written, gate) = pull::amend(engine, pull, proposal, context).await?;
            issue = gate.and_then(|gate| gate.issue).map(IssueRef::from);
        }
        if let Some(engine) = engine.filter(|_| self.file_issues) {
            let filings = engine.file_findings(&all, url.as_deref(), issue.as_ref()).await;
            let filings = filings
                .unwrap_or_else(|error| Filings { error: Some(error), ..Filings::default() });
            add_filings(&mut written, filings, context.options.dry_run);
        }
        Ok(describe(&found, &unverified, written))
    }

    /// A review that took a while must not pass for one of what was pushed meanwhile, nor one of
    /// an unpushed fix for one of the head.
    fn reviewed_commit(
        &self,
        pull: &Pull,
        workspace: Option<&Workspace>,
        context: &Context,
    ) -> String {
        let commits = pull.details.iter().flat_map(|details| &details.commits);
        let here = workspace.and_then(|tree| tree.head().ok()?).or(context.env.github_sha.clone());
        let here = here.map(|commit| tested_commit(commit, context));
        let is_ahead = |id: &str| workspace.is_some_and(|tree| tree.descends_from(id, &pull.head));
        let here =
            here.filter(|here| commits.clone().any(|commit| commit.id == *here) || is_ahead(here));
        self.commit.clone().or(here).unwrap_or_else(|| pull.head.clone())
    }
}

fn describe(found: &Results, unverified: &[Finding], written: Output) -> Output {
    let judgement = verdict::of_results(found);
    let score = found.findings.map(FindingCounts::score);
    let listed = |findings: &[Finding]| {
        let more = findings.len().saturating_sub(MAX_SHOWN);
        let lines = findings.iter().take(MAX_SHOWN).map(results::finding_line);
        let lines = lines.chain((more > 0).then(|| format!("and {more} more")));
        lines.map(|line| line + "\n").collect::<String>()
    };
    let mut text = listed(&found.top_findings);
    if !unverified.is_empty() {
        text += &format!(
            "\nUnverified, since the diff does not touch their files:\n{}",
            listed(unverified)
        );
    }
    text += &score.map(|score| format!("\nScore     {score}/10\n")).unwrap_or_default();
    text += &results::text(&judgement, &Results { top_findings: Vec::new(), ..found.clone() });
    let json = json!({
        "verdict": judgement.verdict,
        "reasons": judgement.reasons,
        "score": score,
        "findings": found.findings.unwrap_or_default(),
        "scored": found.top_findings,
        "unverified": unverified,
    });
    judged(judgement.verdict, text.trim_start(), json, written)
}

fn add_filings(output: &mut Output, Filings { filed, left, error }: Filings, dry_run: bool) {
    for Filing { finding, issue, is_new } in &filed {
        let name = issue.as_ref().map(|issue| format!(" as {}", IssueRef::from(issue.id.clone())));
        let verb = match (is_new, dry_run) {
            (false, _) => "· filed before",
            (true, false) => "✓ filed",
            (true, true) => "would file",
        };
        output.text += &format!("  {verb}{}: {}\n", name.unwrap_or_default(), finding.title);
    }
    if !dry_run && filed.iter().any(|filing| filing.is_new) {
        output.outputs.insert("changed", "true".to_owned());
        output.json["changed"] = json!(true);
    }
    let entry = |Filing { finding, issue, is_new }: &Filing| {
        let (id, url) = issue.as_ref().map(|issue| (&issue.id, &issue.url)).unzip();
        json!({ "fingerprint": finding.fingerprint, "issue": id, "url": url, "new": is_new })
    };
    output.json["filed"] = filed.iter().map(entry).collect();
    if left > 0 {
        let left = counted(left, "finding");
        output.warnings.push(format!("{left} not filed yet: run the command again"));
    }
    output.errors.extend(error);
}
