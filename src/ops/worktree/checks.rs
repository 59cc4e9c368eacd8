//! The checks and the proof of the commit that is checked out, for `baton submit`.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use super::changes::{edited, new_and_edited, require_committed};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::evidence::{Check, Store};
use crate::model::{Run, Verdict};
use crate::proof::{Change, Host, prove};
use crate::rules::evidence::{submission, verdict};
use crate::system::git::Workspace;
use crate::system::process::Command;
use crate::system::text::{counted, one_line};

/// How many failing tests, and how many lines of output, say why a check failed.
const SHOWN: usize = 20;

#[derive(Debug, Serialize, JsonSchema)]
pub struct CheckOutcome {
    pub name: String,
    pub verdict: Verdict,
    pub passed_tests: Option<u64>,
    pub reasons: Vec<String>,
    /// The end of what it printed, unless it passed.
    pub output: Option<String>,
}

/// Runs nothing if all has passed on `head` already.
pub async fn run(
    clone: &Workspace,
    base: &str,
    head: &str,
    config: &Config,
    host: &impl Host,
) -> Result<Vec<Run>> {
    let fork = clone.merge_base(base, head)?;
    let files = fork.map(|fork| clone.files_changed(&fork, head)).transpose()?;
    if files.as_ref().is_some_and(Vec::is_empty) {
        return Err(Error::refused("the branch changes nothing").hint("commit the work first"));
    }
    // In a shallow clone the change may be unknown, and then every check runs.
    let paths = files.map(|all| Vec::from_iter(all.iter().map(|it| it.path.display().to_string())));
    let checks = config.checks.iter().filter(|check| {
        paths.as_ref().is_none_or(|paths| check.applies_to(paths.iter().map(String::as_str)))
    });
    let checks = Vec::from_iter(checks);
    let recorded = Store::new(clone).load().unwrap_or_default();
    if let Some(runs) = submission::reusable(recorded, &checks, head, config) {
        return Ok(runs);
    }
    require_committed(new_and_edited(clone, config)?, "the checks are for a commit")?;
    if submission::needs_proof(config) {
        let proved = prove(clone, &Change::read(clone, base, head, config)?, config, host).await?;
        let record = proved.record();
        return Ok(proved.runs.into_iter().chain([record]).collect());
    }
    let mut runs = Vec::new();
    for check in checks {
        let (name, reports) = (Some(check.name.clone()), check.reports.clone());
        let command = Command::shell(&check.run, clone.root());
        let run =
            host.run(&check.name, Check { name, command, level: check.level, reports }).await?;
        let dirty = !edited(clone)?.is_empty() || clone.head()?.as_deref() != Some(head);
        runs.push(Run { commit: Some(head.to_owned()), dirty, ..run });
    }
    Ok(runs)
}

impl CheckOutcome {
    pub fn of(run: &Run, head: &str) -> Self {
        let verdict::Judgement { verdict, mut reasons } = verdict::of_run_at(run, head);
        if run.dirty {
            reasons = vec!["files changed while it ran: commit them, or undo that".to_owned()];
        }
        let failing = run.results.cases.iter().filter(|it| it.outcome.is_failing()).take(SHOWN);
        reasons.extend(failing.map(|it| format!("failed: {} {}", it.name, one_line(&it.message))));
        let lines = Vec::from_iter(run.tail.lines());
        let output = lines.rchunks(SHOWN).next().filter(|_| verdict != Verdict::Pass);
        let (output, passed_tests) =
            (output.map(|it| it.join("\n")), run.results.tests.map(|it| it.passed));
        Self { name: run.name.clone(), verdict, passed_tests, reasons, output }
    }
}

impl fmt::Display for CheckOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, verdict, passed_tests, reasons, output } = self;
        if *verdict == Verdict::Pass {
            let tests = passed_tests.map(|count| format!(" {}", counted(count, "test")));
            return writeln!(f, "✓ {name} passed{}", tests.unwrap_or_default());
        }
        writeln!(f, "✗ {name}")?;
        output.iter().flat_map(|it| it.lines()).try_for_each(|line| writeln!(f, "  │ {line}"))?;
        reasons.iter().try_for_each(|reason| writeln!(f, "  - {}", reason.trim_end()))
    }
}
