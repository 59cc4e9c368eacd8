//! What a rule of the gate is, and what it is shown.

use crate::config::GateConfig;
use crate::model::{Details, Evidence, Pull, Reason, SectionRecord, Verdict};
use crate::rules::facts::Facts;
use crate::rules::state::IssueState;

pub struct Rule {
    /// As `gate.rules` and `--json` spell it. It never changes.
    pub name: &'static str,
    pub is_on_by_default: bool,
    /// Its objections to a pull request. It passes with none.
    pub check: fn(&Input) -> Vec<Reason>,
}

/// One open pull request of a managed issue.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// The config, and the issue as it was read.
    pub facts: &'a Facts<'a>,
    /// The issue's state and claim.
    pub issue: &'a IssueState,
    /// Its title, body, author and branch.
    pub pull: &'a Pull,
    /// Its commits, files, checks and reviews.
    pub details: &'a Details,
    /// What workers have reported into its section.
    pub record: &'a SectionRecord,
    /// The checks and those reports, weighed against the head commit.
    pub evidence: &'a Evidence<'a>,
}

impl Rule {
    pub fn applies(&self, config: &GateConfig) -> bool {
        config.rules.get(self.name).copied().unwrap_or(self.is_on_by_default)
    }

    /// The status fails.
    pub fn blocks(&self, message: impl Into<String>) -> Reason {
        Reason {
            rule: self.name,
            verdict: Verdict::Blocked,
            waiting: false,
            message: message.into(),
        }
    }

    /// The status is pending until a person acts.
    pub fn needs_manual(&self, message: impl Into<String>) -> Reason {
        Reason { verdict: Verdict::NeedsManual, ..self.blocks(message) }
    }

    /// The status is pending until a check finishes.
    pub fn waits(&self, message: impl Into<String>) -> Reason {
        Reason { waiting: true, ..self.needs_manual(message) }
    }
}
