//! Merging pull requests, and sending them back.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stored::{self, Unreadable};
use super::{IssueId, Pull, Reason, Time, short_sha};

const LOCK_VERSION: u64 = 1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MergeMethod {
    #[default]
    Squash,
    Merge,
    Rebase,
}

/// One reason why a pull request needs more work.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct SentBack {
    pub cause: ReworkCause,
    pub text: String,
    /// What a check printed. It is untrusted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ReworkCause {
    /// It does not merge with the base.
    Conflict,
    /// It failed a check once it was combined with the base.
    Landing,
    /// A person asked for changes.
    Review,
    /// A check failed in CI.
    Checks,
}

/// Why `baton land` turned a head back. It is stored in the section.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LandingFailure {
    pub commit: String,
    /// The commit of the base that it was combined with.
    pub base: String,
    pub at: Time,
    /// With neither this nor a refusal, the two conflict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<FailedCheck>,
    /// What GitHub answered to the merge call. No worker can put that right.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refusal: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailedCheck {
    pub name: String,
    /// The failing tests and the end of the output, with secrets masked.
    pub output: String,
}

impl LandingFailure {
    pub fn message(&self, base: &str) -> String {
        let base = format!("`{base}` at {}", short_sha(&self.base));
        match (&self.check, &self.refusal) {
            (_, Some(refusal)) => format!("it did not merge: {refusal}"),
            (Some(check), _) => format!("`{}` fails once it is combined with {base}", check.name),
            (None, None) => format!("it conflicts with {base}"),
        }
    }
}

/// An open pull request of a managed issue, as `baton land` sees it.
#[derive(Debug, Clone, PartialEq)]
pub struct Candidate {
    pub issue: IssueId,
    pub pull: Pull,
    /// Why it cannot land. None if it is ready.
    pub obstacle: Option<Reason>,
    /// CI has passed a check on the head.
    pub is_observed: bool,
    /// The landing must make the proof itself, if there is this.
    pub proof: Option<ProofNeeded>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ProofNeeded {
    /// The proof's rules that are neither switched off nor waived.
    pub rules: Vec<&'static str>,
    /// A label of the issue spares it a test that goes from red to green.
    pub is_exempt: bool,
}

/// One write towards a merge. It is refused unless everything is still as it was judged.
#[derive(Debug, Clone, PartialEq)]
pub struct LandRequest {
    pub step: LandStep,
    pub pull: u64,
    pub head: String,
    pub base: String,
    /// When the lock of the base runs out.
    pub until: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LandStep {
    Merge,
    UpdateBranch,
    Enqueue,
}

/// What GitHub's branch rules say of a pull request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MergeState {
    Allowed,
    /// The branch must contain the base first.
    Behind,
    Blocked,
    /// The base has a merge queue, which the pull request has yet to enter.
    Queue,
    Queued,
    Unknown,
}

/// A commit, with the tree by which two that hold the same files are known.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tip {
    pub commit: String,
    pub tree: String,
}

/// The record on `refs/baton/land/<base>`. `docs/reference/protocol.md` specifies it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LandLock {
    #[serde(deserialize_with = "Option::deserialize")]
    pub holder: Option<LandHolder>,
    /// A batch is partly merged, so no check has run on the base as it is.
    #[serde(default)]
    pub untested: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LandHolder {
    pub by: String,
    /// Random, so that two runs with one token never write the same commit.
    pub run: String,
    pub expires_at: Time,
}

impl LandLock {
    pub fn holder_at(&self, now: Time) -> Option<&LandHolder> {
        self.holder.as_ref().filter(|holder| now < holder.expires_at)
    }

    pub fn to_message(&self) -> String {
        let Self { holder, untested } = self;
        let record =
            serde_json::json!({ "version": LOCK_VERSION, "holder": holder, "untested": untested });
        let verb = if holder.is_some() { "hold" } else { "release" };
        format!("baton: {verb} the base\n\n{record}\n")
    }

    pub fn from_message(message: &str) -> Result<Self, Unreadable> {
        let (_subject, record) = message.split_once('\n').unwrap_or_default();
        stored::decode(record, LOCK_VERSION)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_of_the_lock_stays_readable() {
        let message = "baton: hold the base\n\n{\"version\":1,\"holder\":{\"by\":\"ada\",\
            \"run\":\"5f\",\"expires_at\":\"2026-01-02T03:04:05Z\"},\"untested\":true}\n";
        let lock = LandLock::from_message(message).unwrap();
        assert!(lock.untested && lock.holder.as_ref().is_some_and(|holder| holder.by == "ada"));
        assert_eq!(lock.to_message(), message);
        assert!(LandLock::from_message("baton\n\n{\"version\":1}").is_err());
    }
}
