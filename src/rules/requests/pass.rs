//! The comment in which a worker reports on its pass.

use crate::markdown::comment::notes::Note;
use crate::model::{Attempt, Ending, Remarks, Role, Run, RunStatus, short_sha};
use crate::rules::branches;
use crate::rules::evidence::pushed::has_evidence;
use crate::rules::evidence::weigh;
use crate::rules::facts::Facts;
use crate::rules::state::IssueState;
use crate::system::text::{clip, counted};

const MOST_RUNS: usize = 10;

pub fn report(facts: &Facts, mut issue: IssueState, worker: &str, remarks: &Remarks) -> IssueState {
    issue.notes.push(note(facts, &issue, worker, remarks));
    issue
}

pub fn note(facts: &Facts, issue: &IssueState, worker: &str, remarks: &Remarks) -> (String, Note) {
    let evidence = evidence_line(facts, issue, &remarks.runs);
    (key(issue, remarks), Note::Pass { worker: worker.into(), remarks: remarks.clone(), evidence })
}

/// Its digest is stored in the comment, and keeps a repeated command from posting twice, so these
/// bytes must never change. Runs are left out, since a report is timed anew whenever it is read.
fn key(issue: &IssueState, Remarks { summary, risk, next, runs: _ }: &Remarks) -> String {
    let attempts = issue.claim().attempts.iter().map(|Attempt { worker, ending, at, reason }| {
        let ending = match ending {
            Ending::Success => "Success",
            Ending::Failure => "Failure",
            Ending::Abandoned => "Abandoned",
            Ending::Expired => "Expired",
            Ending::Revoked => "Revoked",
        };
        format!(
            "Attempt {{ worker: {worker:?}, ending: {ending}, at: {at:?}, reason: {reason:?} }}"
        )
    });
    format!(
        "{:?} [{}] {:?} {:?} Remarks {{ summary: {summary:?}, risk: {risk:?}, next: {next:?}, runs: [] }}",
        issue.holder().map(|holder| &holder.claim_sha256),
        Vec::from_iter(attempts).join(", "),
        issue.history().last().map(|last| last.at),
        issue.state().map(|state| &state.name),
    )
}

fn evidence_line(facts: &Facts, issue: &IssueState, runs: &[Run]) -> Option<String> {
    let branch = branches::recorded(facts, issue.claim())?;
    let pushed = branch.ahead.filter(|_| branches::has_commits(facts, issue.claim()));
    let pushed = pushed.map(|commits| {
        format!("{} pushed, up to {}", counted(commits, "commit"), short_sha(&branch.head))
    });
    let shown = runs.iter().take(MOST_RUNS).map(|run| {
        let name = clip(&run.name, 80);
        match (weigh::weigh(run, &branch.head), run.results.tests) {
            ((RunStatus::Passed, _), None) => format!("`{name}` passed"),
            ((RunStatus::Passed, _), Some(tests)) => {
                format!("`{name}` passed {}", counted(tests.passed, "test"))
            }
            ((_, reason), _) => format!("`{name}`: {}", clip(&reason, 120)),
        }
    });
    let more = (runs.len() > MOST_RUNS).then(|| counted(runs.len() - MOST_RUNS, "more run"));
    let none = (issue.is(Role::Evidence) && !has_evidence(facts, issue.claim()))
        .then(|| "no check has passed".to_owned());
    let parts: Vec<_> = pushed.into_iter().chain(shown).chain(more).chain(none).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}
