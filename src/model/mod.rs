//! Plain data: what baton reads, what it stores and what it plans to do.

mod actor;
mod attachment;
mod board;
mod body;
mod bookmark;
mod branch;
mod brief;
mod change;
mod checkpoint;
mod claim;
mod coverage;
mod decision;
mod evidence;
mod finding;
pub mod flow;
mod gate;
mod id;
mod import;
pub mod inbox;
mod inventory;
mod issue;
mod landing;
pub mod leftover;
mod level;
mod machine;
pub mod memory;
mod plan;
mod proof;
mod pull;
mod queue;
mod relation;
mod request;
mod section;
mod settings;
mod snapshot;
mod status;
pub mod stored;
pub mod usage;
mod verdict;
mod weighed;
mod work;

pub use actor::{Access, Actor};
pub use attachment::{Attachment, Upload};
pub use board::{
    Board, BoardEffect, BoardView, Card, CardMove, Choice, Field, FieldChange, FieldKind, Value,
};
pub use body::{
    Body, Checklist, Command, Content, Criterion, Heading, ImpliedBlocker, Relation, RelationKind,
    Sections, heading_key,
};
pub use bookmark::Bookmark;
pub use branch::{BranchFacts, BranchPattern, is_branch_name, typed_title};
pub use brief::{
    Answer, Brief, BriefRelation, CheckOutput, CheckToRun, ContextFile, Discussion, FailingCheck,
    Feedback, Remark, Untrusted, WorkerPass, is_named_for,
};
pub use change::{Change, IssueDraft, Link};
pub use checkpoint::{Approval, Checkpoint, Cursor, OwnWrite, Placement};
pub use claim::{
    Action, Assignment, Attempt, CLAIM_VERSION, Claim, ClaimId, ClaimRecord, Ending, FailureCause,
    Holder, Lock, QUESTION, ShownAttempt,
};
pub use coverage::{Coverage, Ratio};
pub use decision::{
    ChangeRequest, CommandComment, Decisions, PullCommand, ReviewVerdict, SeenHead, Waiver,
};
pub use evidence::{
    Case, MAX_LISTED, OUTPUT_FORMAT, Problem, ProblemKind, Results, Run, Source, TestCounts,
};
pub use finding::{Finding, FindingCounts, Severity, fingerprint};
pub use gate::{GATE_CONTEXT, Gate, Reason};
pub use id::{IssueId, IssueRef, Repo, segments};
pub use import::{ImportRecord, Imported, ImportedText, PlanFile};
pub use inventory::{Inventory, Outcome, SCOPE, TestResult};
pub use issue::{Comment, Edit, Event, EventKind, Issue, IssueSummary, Milestone};
pub use landing::{
    Candidate, FailedCheck, LandHolder, LandLock, LandRequest, LandStep, LandingFailure,
    MergeMethod, MergeState, ProofNeeded, ReworkCause, SentBack, Tip,
};
pub use level::Level;
pub use machine::{ChecklistGuard, Guards, Machine, Role, State, same_label};
pub use plan::{BranchChange, IssueEffect, Label, LockSwap, Plan, PullEffect, Step};
pub use proof::{CriterionTests, Names, PROOF, PROOF_COMMAND, Proof, ProofTests};
pub use pull::{
    ChangedFile, Check, CheckResult, Commit, Details, Phase, Pull, Status, StatusState, short_sha,
};
pub use queue::{ActiveClaim, Cycle, Entry, Priority, Queue, QueueFilter};
pub use relation::{Closed, Closure, Links, Related};
pub use request::{Caller, ClaimRequest, Proposal, ReleaseOutcome, Remarks, Request};
pub use section::{Findings, Review, SECTION_VERSION, SectionRecord, Truncation};
pub use settings::{
    ActionsPolicy, BranchRule, Features, Probe, RuleParameters, SCRATCH_LOCK, Settings,
};
pub use snapshot::{Base, Branch, Need, Snapshot, Target};
pub use status::{
    IssueStatus, KEPT_TRANSITIONS, PullLink, STATUS_VERSION, StatusRecord, Transition,
};
pub use verdict::Verdict;
pub use weighed::{Evidence, MetBy, Observed, Reported, RunStatus, Section, Weight};
pub use work::{Finished, Progress, StageReport, StageResult};

pub type Time = chrono::DateTime<chrono::Utc>;

/// Stops at the end of time, where `+` would panic.
pub fn after(time: Time, delay: chrono::TimeDelta) -> Time {
    time.checked_add_signed(delay).unwrap_or(Time::MAX_UTC)
}

/// In the config, a list or a section whose items are all commented out is null to YAML.
pub fn or_default<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: serde::Deserializer<'de>,
    T: serde::Deserialize<'de> + Default,
{
    Ok(<Option<T> as serde::Deserialize>::deserialize(deserializer)?.unwrap_or_default())
}
