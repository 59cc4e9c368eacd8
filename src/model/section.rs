//! The part of a pull request's body that baton owns.

use serde::{Deserialize, Serialize};

use super::stored::is_default;
use super::usage::UsageTotal;
use super::{CriterionTests, Finding, FindingCounts, IssueId, LandingFailure, Run, SeenHead, Time};

pub const SECTION_VERSION: u64 = 1;

/// What workers reported. It is stored in the section, since a refresh cannot read it anywhere else.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SectionRecord {
    pub version: u64,
    pub issue: IssueId,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub questions: Vec<String>,
    /// Digests of the criteria that a worker said are met, so that a reworded one is open again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub met: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub met_tests: Vec<CriterionTests<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub runs: Vec<Run>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub reviews: Vec<Review>,
    /// The jobs that have run baton itself on this pull request.
    #[serde(default, skip_serializing_if = "is_default")]
    pub own_jobs: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cut: Truncation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seen: Option<SeenHead>,
    /// Requests for rework up to this time were in the brief of a worker that has reported since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answered: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub landing: Option<LandingFailure>,
    /// Only for show. The issue's own record is what counts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<UsageTotal>,
}

/// How much was dropped to fit GitHub's size limit. Each step includes those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Truncation {
    #[default]
    Nothing,
    Output,
    Messages,
    Lists,
    /// Only the verdict shows, and only what it rests on is stored.
    Prose,
    /// The results themselves are gone, so the gate cannot pass.
    Results,
}

impl Truncation {
    pub const ALL: [Self; 6] =
        [Self::Nothing, Self::Output, Self::Messages, Self::Lists, Self::Prose, Self::Results];

    /// How many entries a list may have.
    pub fn entries(self) -> usize {
        match self {
            Self::Nothing => 30,
            Self::Output => 15,
            Self::Messages => 8,
            Self::Lists | Self::Prose | Self::Results => 0,
        }
    }
}

/// What a reviewer or a tester found in one commit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Review {
    pub name: String,
    pub commit: String,
    pub at: Time,
    /// The findings that count.
    pub scored: Findings,
    /// Those in files that the pull request does not change.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unverified: Findings,
    /// Why the review cannot be taken for whole.
    #[serde(default, skip_serializing_if = "is_default")]
    pub problem: Option<String>,
}

/// The counts stay whole when the list is cut.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    pub counts: FindingCounts,
    #[serde(default, skip_serializing_if = "is_default")]
    pub listed: Vec<Finding>,
}

impl From<Vec<Finding>> for Findings {
    fn from(listed: Vec<Finding>) -> Self {
        Self { counts: FindingCounts::of(&listed), listed }
    }
}

impl SectionRecord {
    pub fn blank(issue: IssueId) -> Self {
        Self { version: SECTION_VERSION, issue, ..Self::default() }
    }
}
