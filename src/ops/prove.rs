use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::{Context, variable};
use super::worktree::base::{self, Base};
use super::worktree::changes::{new_and_edited, require_committed};
use super::worktree::host::LocalHost;
use super::{Output, exit_code};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::{Names, Proof, Ratio, Reason, Verdict, short_sha};
use crate::proof::{Change, prove};
use crate::rules::proof::verdict;
use crate::system::git::Workspace;
use crate::system::process::Stream;
use crate::system::text::counted;
use crate::work::Environment;

/// How many names of each kind the text has. The JSON has them all.
const SHOWN: usize = 10;

/// Show which tests fail without this branch's change, and whether any was weakened
#[derive(Debug, clap::Args, Deserialize, JsonSchema)]
#[command(after_help = "Examples:\n  baton prove\n  baton prove --base origin/release --json")]
pub struct Args {
    /// What the change would be merged into; the checks come from there [default: the base branch]
    #[arg(long, value_name = "REV")]
    #[serde(skip)]
    pub base: Option<String>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum ProveResult {
    DryRun {
        base: String,
        head: String,
        source: Vec<String>,
        tests: Vec<String>,
        checks: Vec<String>,
    },
    Proved(Box<ProofResult>),
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct ProofResult {
    pub verdict: Verdict,
    pub reasons: Vec<Reason>,
    pub base: String,
    pub head: String,
    pub tests: IndexMap<&'static str, Vec<String>>,
    pub patch_coverage: Option<Ratio>,
    pub uncovered: Vec<String>,
    /// The checks that named no tests.
    pub coarse: Vec<String>,
}

/// `announce` is told of each command as it starts, and `sink` gets their output.
pub async fn run(
    args: Args,
    context: &Context,
    announce: impl Fn(&str),
    sink: impl Fn(Stream, &[u8]),
) -> Result<Output<ProveResult>> {
    let workspace = context.clone_for("prove")?;
    let Base { name, commit, config } = base::find(args.base, &workspace, context)?;
    if config.checks.is_empty() {
        return Err(Error::usage(format!("the config on {name} has no checks")).hint(
            "a change does not judge itself: merge `checks` into .github/baton.yml first, or pass --config",
        ));
    }
    let environment = Environment::new(&config);
    let workspace = workspace.withholding(&environment.withheld);
    require_committed(new_and_edited(&workspace, &config)?, "a proof is for a commit")?;
    let change =
        Change::read(&workspace, &commit, &workspace.head()?.unwrap_or_default(), &config)?;
    let Some(writer) = context.local_writer() else { return Ok(dry_run(change, &config)) };

    let host = LocalHost::new(environment, &config, announce, sink)?;
    let proved = prove(&workspace, &change, &config, &host).await?;
    writer.save_runs(&workspace, proved.runs.iter().chain([&proved.record()]))?;

    let mut is_exempt = Ok(false);
    if verdict::reasons(&proved.proof, false) != verdict::reasons(&proved.proof, true) {
        is_exempt = has_exempt_label(&workspace, &config, context).await;
    }
    let mut output = ProofResult::output(proved.proof, change.head, is_exempt == Ok(true));
    output.warnings.extend(is_exempt.err().map(|it| format!("no label can exempt it: {it}")));
    Ok(output.map(|result| ProveResult::Proved(result.into())))
}

impl ProofResult {
    pub(super) fn output(proof: Proof, head: String, is_exempt: bool) -> Output<Self> {
        let reasons = verdict::reasons(&proof, is_exempt);
        let verdict = reasons.iter().map(|reason| reason.verdict).max().unwrap_or(Verdict::Pass);
        let text = text(&proof, &head, verdict, &reasons);
        let Proof { base, mut tests, patch_coverage, uncovered, coarse, .. } = proof;
        let tests = tests.lists().into_iter().map(|(key, it)| (key, it.listed.clone())).collect();
        let uncovered = uncovered.listed;
        let result =
            Self { verdict, reasons, base, head, tests, patch_coverage, uncovered, coarse };
        Output { exit_code: exit_code(verdict), ..Output::new(text, result) }
    }
}

/// The one thing for which `prove` asks the tracker, and only if the config has such labels.
async fn has_exempt_label(
    workspace: &Workspace,
    config: &Config,
    context: &Context,
) -> Result<bool> {
    let branch = variable("GITHUB_HEAD_REF").or(workspace.branch()?);
    let issue = branch.and_then(|branch| config.branch.issue_of(&branch));
    let Some(issue) = issue.filter(|_| !config.proof.exempt.labels.is_empty()) else {
        return Ok(false);
    };
    let (snapshot, _) = context.engine()?.inspect(&issue).await?;
    Ok(config.proof.exempts(snapshot.issue.labels.iter()))
}

fn dry_run(Change { base, head, split, .. }: Change, config: &Config) -> Output<ProveResult> {
    let source = Vec::from_iter(split.paths(|file| file.changes_source).map(str::to_owned));
    let tests = Vec::from_iter(split.paths(|file| file.changes_tests).map(str::to_owned));
    let checks = Vec::from_iter(split.checks(config).iter().map(|check| check.name.clone()));
    let mut text = format!("Would prove {} against {}\n", short_sha(&head), short_sha(&base));
    for (title, names) in [("Source", &source), ("Tests", &tests), ("Checks", &checks)] {
        text.extend(names.iter().map(|name| format!("  {title:<7} {name}\n")));
    }
    Output::new(text, ProveResult::DryRun { base, head, source, tests, checks })
}

/// The verdict comes last, so that it is what stays on the screen.
fn text(proof: &Proof, head: &str, verdict: Verdict, reasons: &[Reason]) -> String {
    let list = |(verdict, title, names): (_, &str, &Names)| {
        let mark = match verdict {
            Some(Verdict::Pass) => "✓",
            Some(Verdict::NeedsManual) => "⚠",
            Some(Verdict::Blocked) => "✗",
            None => "-",
        };
        let shown = names.listed.iter().take(SHOWN).map(|name| format!("    {name}\n"));
        let more =
            (names.count() > SHOWN).then(|| format!("    and {} more\n", names.count() - SHOWN));
        format!("{mark} {title}\n{}", shown.chain(more).collect::<String>())
    };
    let mut text: String = proof.findings().map(list).collect();
    text += if text.is_empty() { "" } else { "\n" };
    if let Some(Ratio { covered, total }) = proof.patch_coverage.filter(|it| it.total > 0) {
        text += &format!("Coverage  {covered} of {}\n", counted(total, "changed line"));
    }
    text.extend(proof.coarse.iter().map(|check| {
        format!("Coarse    {check} names no tests, so only its counts or exit code were compared\n")
    }));
    text +=
        &format!("Verdict   {verdict}: {} against {}\n", short_sha(head), short_sha(&proof.base));
    text.extend(reasons.iter().map(|it| format!("  - {}  {}\n", it.rule, it.message)));
    text
}
