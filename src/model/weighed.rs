//! The evidence for a pull request's head, weighed. The gate and the section both rest on it.

use super::{
    Check, Decisions, Details, Gate, Level, Proof, Review, Run, SectionRecord, TestCounts,
};

#[derive(Debug, Clone, PartialEq)]
pub struct Evidence<'a> {
    /// Without baton's own job.
    pub observed: Vec<Observed<'a>>,
    pub reported: Vec<Reported<'a>>,
    /// The reported proof, or why there is none that counts.
    pub proof: Result<&'a Proof, &'static str>,
    pub reviews: Vec<&'a Review>,
    pub criteria: Vec<(&'a str, MetBy<'a>)>,
    /// The highest level of what passed.
    pub level: Option<Level>,
    /// What was not verified, in plain text.
    pub gaps: Vec<String>,
    pub decisions: Decisions,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Observed<'a> {
    pub check: &'a Check,
    /// With its workflow, if another check has the same name.
    pub label: String,
    pub weight: Weight,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Reported<'a> {
    pub run: &'a Run,
    pub status: RunStatus,
    /// Why it is no pass.
    pub reason: String,
    pub weight: Weight,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// `gate.require` names it.
    Required,
    Counted,
    /// Shown, but no part of the verdict.
    Optional,
}

/// What a run shows about the head. Ordered as a reviewer wants to see them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RunStatus {
    Failed,
    /// It could not be run, or its reports are missing or empty.
    Unproven,
    Stale,
    /// It has the name of a check, and not its command.
    OtherCommand,
    Passed,
    /// Coverage alone, which neither passes nor fails.
    Measured,
}

/// Who says that an acceptance criterion is met.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MetBy<'a> {
    Nobody,
    Issue,
    Worker,
    /// They passed on the head.
    Tests(&'a [String]),
}

/// All that a pull request's section shows.
#[derive(Debug, Clone, PartialEq)]
pub struct Section<'a> {
    pub record: &'a SectionRecord,
    pub gate: &'a Gate,
    pub evidence: &'a Evidence<'a>,
    pub details: &'a Details,
    /// The names of the gate's rules.
    pub rules: &'a [&'static str],
    /// False when a merge must leave the issue open.
    pub closes: bool,
}

impl Evidence<'_> {
    /// The runs that speak for the head.
    pub fn current_runs(&self) -> impl Iterator<Item = &Run> {
        let is_current =
            |one: &&Reported| !matches!(one.status, RunStatus::Stale | RunStatus::OtherCommand);
        self.reported.iter().filter(is_current).map(|one| one.run)
    }

    pub fn tests(&self) -> Option<TestCounts> {
        self.current_runs().filter_map(|run| run.results.tests).reduce(TestCounts::plus)
    }

    pub fn unmet_criteria(&self) -> usize {
        self.criteria.iter().filter(|(_, tick)| *tick == MetBy::Nobody).count()
    }
}
