//! The claim record: one per commit on an issue's lock ref. `docs/reference/protocol.md` specifies it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stored::{self, Unreadable};
use super::{Checkpoint, IssueId, Progress, Time};

pub const CLAIM_VERSION: u64 = 1;

/// How the reason of an attempt starts that ended with a question. Every release has stored it so.
pub const QUESTION: &str = "Answer the question in a comment";

/// The secret that a worker holds its claim by. Only its digest is ever stored on GitHub.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct ClaimId(pub String);

impl ClaimId {
    pub fn digest(&self) -> String {
        stored::digest(&self.0)
    }
}

impl std::fmt::Debug for ClaimId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("ClaimId(..)")
    }
}

/// The tip of a lock ref.
#[derive(Debug, Clone, PartialEq)]
pub struct Lock {
    pub commit: String,
    pub parent: Option<String>,
    pub tree: String,
    pub record: ClaimRecord,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClaimRecord {
    pub version: u64,
    pub issue: IssueId,
    /// Grows with each record.
    pub sequence: u64,
    pub action: Action,
    pub at: Time,
    /// The login that wrote the record.
    pub by: String,
    #[serde(flatten)]
    pub claim: Claim,
    /// Absent when another tool wrote the record.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checkpoint: Option<Checkpoint>,
}

/// What each record hands on to the next.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    /// Null when the issue is free. The key itself is required: a record without it is damaged.
    #[serde(deserialize_with = "Option::deserialize")]
    pub holder: Option<Holder>,
    pub branch: Option<String>,
    /// The branch's head when the lease was last set.
    pub head: Option<String>,
    /// Branches of this issue that the work has left behind.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_branches: Vec<String>,
    /// Failures and expiries since a person last made the issue ready.
    #[serde(default)]
    pub failures: u32,
    /// How the latest claims ended, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attempts: Vec<Attempt>,
    /// The latest thing that a worker said of the work.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
    /// The stages of `baton work` that need not run again.
    #[serde(default, skip_serializing_if = "Progress::is_empty")]
    pub progress: Progress,
    /// Stays after the claim has ended, so that the next run can finish a killed one's work.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assignment: Option<Assignment>,
}

/// The account that baton assigned for a worker, under `claim.assign`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    pub login: String,
    /// When that worker's claim began.
    pub since: Time,
    /// Set once the claim has ended. Any later assigning is a person's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Holder {
    /// A worker's name, or a person's login.
    pub worker: String,
    /// The digest of the claim id. A person has none, and holds the claim by login.
    pub claim_sha256: Option<String>,
    pub attempt: u32,
    pub since: Time,
    pub expires_at: Time,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Attempt {
    pub worker: String,
    pub ending: Ending,
    pub at: Time,
    pub reason: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Success,
    Failure,
    Abandoned,
    Expired,
    Revoked,
}

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    clap::ValueEnum,
    JsonSchema,
    Deserialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum FailureCause {
    /// A check kept failing
    Tests,
    /// The issue does not say clearly enough what to do
    Unclear,
    /// A tool, a service or the machine got in the way
    Environment,
    /// The time ran out
    Timeout,
    /// Anything else
    Other,
}

/// An attempt as commands show it, with the cause of a failure taken out of its reason.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct ShownAttempt {
    #[serde(flatten)]
    pub attempt: Attempt,
    pub cause: Option<FailureCause>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    Claim,
    Takeover,
    Renew,
    Release,
    ForceRelease,
    Expire,
    Revoke,
    /// Bookkeeping that leaves the holder as it was.
    #[serde(other)]
    Update,
}

impl FailureCause {
    pub const ALL: [Self; 5] =
        [Self::Tests, Self::Unclear, Self::Environment, Self::Timeout, Self::Other];

    pub fn name(self) -> &'static str {
        match self {
            Self::Tests => "tests",
            Self::Unclear => "unclear",
            Self::Environment => "environment",
            Self::Timeout => "timeout",
            Self::Other => "other",
        }
    }

    /// The reason to store. The cause goes in it, since an older baton would drop a field of its own.
    pub fn tag(self, reason: Option<String>) -> Option<String> {
        if self == Self::Other {
            return reason;
        }
        Some(format!("{} {}", self.prefix(), reason.unwrap_or_default()).trim_end().to_owned())
    }

    fn prefix(self) -> String {
        format!("[cause: {}]", self.name())
    }
}

impl Attempt {
    pub fn is_question(&self) -> bool {
        self.reason
            .as_ref()
            .is_some_and(|it| self.ending == Ending::Abandoned && it.starts_with(QUESTION))
    }

    pub fn shown(&self) -> ShownAttempt {
        let mut attempt = self.clone();
        let cause = (self.ending == Ending::Failure).then(|| {
            let untag =
                |it: FailureCause| Some((it, self.reason.as_ref()?.strip_prefix(&it.prefix())?));
            let Some((cause, reason)) = FailureCause::ALL.into_iter().find_map(untag) else {
                return FailureCause::Other;
            };
            attempt.reason = Some(reason.trim_start().to_owned()).filter(|it| !it.is_empty());
            cause
        });
        ShownAttempt { attempt, cause }
    }
}

impl ShownAttempt {
    /// That of a question only tells a person how to answer.
    pub fn reason(&self) -> Option<&str> {
        self.attempt.reason.as_deref().filter(|_| !self.attempt.is_question())
    }

    /// Such as `failed (tests)`.
    pub fn verb(&self) -> String {
        let verb = if self.attempt.is_question() {
            "asked a question"
        } else {
            self.attempt.ending.verb()
        };
        let cause = self.cause.filter(|cause| *cause != FailureCause::Other);
        cause.map_or_else(|| verb.to_owned(), |cause| format!("{verb} ({})", cause.name()))
    }
}

impl Ending {
    /// Whether it counts towards `claim.max_attempts`.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Failure | Self::Expired)
    }

    pub fn verb(self) -> &'static str {
        match self {
            Self::Success => "finished",
            Self::Failure => "failed",
            Self::Abandoned => "gave up",
            Self::Expired => "let the lease run out",
            Self::Revoked => "lost the claim",
        }
    }
}

impl Action {
    pub fn verb(self) -> &'static str {
        match self {
            Self::Claim => "claim",
            Self::Takeover => "take over",
            Self::Renew => "renew",
            Self::Release => "release",
            Self::ForceRelease => "force the release of",
            Self::Expire => "expire",
            Self::Revoke => "revoke",
            Self::Update => "update",
        }
    }
}

impl Holder {
    pub fn is_person(&self) -> bool {
        self.claim_sha256.is_none()
    }

    pub fn has_id(&self, id: &ClaimId) -> bool {
        self.claim_sha256.as_deref() == Some(&id.digest())
    }

    pub fn is_login(&self, login: &str) -> bool {
        self.is_person() && self.worker.eq_ignore_ascii_case(login)
    }
}

impl ClaimRecord {
    /// A subject for people, then the record.
    pub fn to_message(&self) -> String {
        let record = serde_json::to_string_pretty(self).unwrap_or_default();
        let record = stored::without_references(&record);
        format!("baton: {} issue {}\n\n{record}\n", self.action.verb(), self.issue)
    }

    pub fn from_message(message: &str) -> Result<Self, Unreadable> {
        let (_subject, record) = message.split_once('\n').unwrap_or_default();
        stored::decode(record, CLAIM_VERSION)
    }
}
