//! The checks of a commit, and baton's own status among them.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::json;

use crate::error::Result;
use crate::github::GitHub;
use crate::github::job::Job;
use crate::github::nodes::Name;
use crate::github::reply::Page;
use crate::model::{Check, CheckResult, GATE_CONTEXT, Pull, Status, StatusState, Time};

#[derive(Deserialize)]
#[serde(tag = "__typename", rename_all_fields = "camelCase")]
pub enum CheckNode {
    CheckRun {
        name: String,
        conclusion: Option<String>,
        details_url: Option<String>,
        started_at: Option<Time>,
        check_suite: Option<Suite>,
    },
    StatusContext {
        context: String,
        state: String,
        description: Option<String>,
        target_url: Option<String>,
        created_at: Option<Time>,
    },
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Suite {
    id: Option<String>,
    app: Option<App>,
    workflow_run: Option<WorkflowRun>,
}

#[derive(Deserialize)]
struct App {
    slug: String,
}

#[derive(Deserialize)]
struct WorkflowRun {
    event: String,
    workflow: Name,
}

fn result(outcome: Option<&str>) -> CheckResult {
    match outcome {
        Some("SUCCESS") => CheckResult::Passed,
        Some("FAILURE" | "ERROR" | "TIMED_OUT" | "STARTUP_FAILURE") => CheckResult::Failed,
        None | Some("PENDING" | "EXPECTED") => CheckResult::Running,
        Some("SKIPPED" | "NEUTRAL") => CheckResult::Skipped,
        Some(_) => CheckResult::Stopped,
    }
}

pub fn status_state(state: &str) -> StatusState {
    match result(Some(state)) {
        CheckResult::Passed => StatusState::Success,
        CheckResult::Running => StatusState::Pending,
        _ => StatusState::Failure,
    }
}

/// When baton's own status was last set.
pub fn judged_at(nodes: &[CheckNode]) -> Option<Time> {
    nodes.iter().find_map(|node| match node {
        CheckNode::StatusContext { context, created_at, .. } => {
            created_at.filter(|_| context.eq_ignore_ascii_case(GATE_CONTEXT))
        }
        CheckNode::CheckRun { .. } => None,
    })
}

/// Takes baton's status out, and keeps the latest run of each check.
///
/// Two runs are one check only if they surely come from the same place, so that a job cannot
/// hide the failure of another of its name.
pub fn latest_checks(nodes: Vec<CheckNode>, job: Option<&Job>) -> (Vec<Check>, Option<Status>) {
    let (mut latest, mut status) = (IndexMap::new(), None);
    for (position, node) in nodes.into_iter().enumerate() {
        let (name, outcome, url, started_at, Suite { id, app, workflow_run }) = match node {
            CheckNode::StatusContext { context, state, description, target_url, .. }
                if context.eq_ignore_ascii_case(GATE_CONTEXT) =>
            {
                let state = status_state(&state);
                let [description, target_url] =
                    [description, target_url].map(Option::unwrap_or_default);
                status = Some(Status { state, description, target_url });
                continue;
            }
            CheckNode::StatusContext { context, state, target_url, .. } => {
                (context, Some(state), target_url, None, Suite::default())
            }
            CheckNode::CheckRun { name, conclusion, details_url, started_at, check_suite } => {
                (name, conclusion, details_url, started_at, check_suite.unwrap_or_default())
            }
        };
        let source = match (&workflow_run, app) {
            (Some(run), _) => format!("workflow {} {}", run.event, run.workflow.name),
            (None, Some(App { slug })) if slug != "github-actions" => format!("app {slug}"),
            // A private App has no name here, but it has one suite on a commit.
            (None, None) if let Some(id) = id => format!("suite {id}"),
            _ => format!("unknown {position}"),
        };
        let (workflow, result) =
            (workflow_run.map(|run| run.workflow.name), result(outcome.as_deref()));
        // One that has not started is the newest. One that was skipped does not undo a result.
        let rank = (result != CheckResult::Skipped, started_at.unwrap_or(Time::MAX_UTC));
        let key = (source, name.clone());
        if latest.get(&key).is_none_or(|(known, _)| rank >= *known) {
            latest.insert(key, (rank, Check { name, workflow, result, url, is_this_job: false }));
        }
    }
    let mut checks: Vec<_> = latest.into_values().map(|(_, check)| check).collect();
    job.into_iter().for_each(|job| job.mark(&mut checks));
    (checks, status)
}

impl GitHub {
    /// The other pull request that the status speaks for, if it is open at the same commit.
    pub(super) async fn status_holder(
        &self,
        pull: &Pull,
        status: Option<&Status>,
    ) -> Result<Option<u64>> {
        let pulls = pull.url.trim_end_matches(|c: char| c.is_ascii_digit());
        let other = status
            .filter(|status| status.state != StatusState::Success)
            .and_then(|status| status.target_url.strip_prefix(pulls)?.parse::<u64>().ok())
            .filter(|number| *number != pull.number && i32::try_from(*number).is_ok());
        let Some(number) = other else { return Ok(None) };
        let mut reply = self.query("PullHead", json!({ "number": number })).await?;
        reply.ignore_errors(|error| error.is("NOT_FOUND"));
        let found: serde_json::Value =
            reply.at("/repository/pullRequest", "pull-requests: read")?;
        Ok((found == json!({ "state": "OPEN", "headRefOid": pull.head })).then_some(number))
    }

    /// `baton/gate` on a commit that is no pull request's head.
    pub async fn gate_status(&self, commit: &str) -> Result<Option<Status>> {
        let checks = Page::all(async |after| {
            let mut reply =
                self.query("CommitChecks", json!({ "commit": commit, "after": after })).await?;
            reply.ignore_hidden_checks();
            reply.page_at("/repository/object/statusCheckRollup/contexts", "contents: read")
        });
        Ok(latest_checks(checks.await?, None).1)
    }
}
