//! An issue as boards see it, once a plan has been carried out.

use crate::config::BoardConfig;
use crate::config::card_template::CardFacts;
use crate::model::{
    Ending, EventKind, Issue, IssueEffect, IssueStatus, Machine, Plan, Role, Snapshot, State, Time,
    Transition, same_label,
};

pub struct Subject<'a> {
    pub machine: &'a Machine,
    /// None for an issue that was closed as not planned, if the machine has no state for that.
    pub state: Option<&'a State>,
    pub history: &'a [Transition],
    pub facts: CardFacts,
    /// The open pull request was read without its checks, as in a sweep.
    pub is_unjudged: bool,
    pub now: Time,
}

impl<'a> Subject<'a> {
    /// None for an issue that baton does not manage.
    pub fn of(snapshot: &Snapshot, plan: &'a Plan, machine: &'a Machine) -> Option<Self> {
        let (issue, status) = (&snapshot.issue, &plan.status);
        let state = status.state.as_deref().and_then(|name| machine.named(name));
        let was_dropped =
            issue.closed.is_some() && status.history.last().is_some_and(|last| last.to.is_none());
        if state.is_none() && !was_dropped {
            return None;
        }
        let holder = status.holder();
        let worker = holder.map(|holder| &holder.worker).or_else(|| finisher(status, state));
        let since = holder.map(|holder| holder.since);
        let claimed = since.or_else(|| worker.and(started(issue, status, machine)));
        let finished = state.is_none_or(State::is_final).then(|| finished(issue, status));
        let pull = status.pull_request.as_ref().map(|pull| pull.number);
        let gate = plan.gates.iter().find(|gate| Some(gate.pull) == pull);
        let is_unjudged = gate.is_none()
            && snapshot.pulls.iter().any(|it| Some(it.number) == pull && it.phase.is_open());
        let facts = CardFacts {
            issue: status.id.to_string(),
            title: status.title.clone(),
            issue_type: issue.issue_type.clone(),
            author: issue.author.as_ref().map(|author| author.login.clone()),
            all_labels: labels_after(issue, plan),
            state: status.state.clone(),
            holder: holder.map(|holder| holder.worker.clone()),
            worker: worker.cloned(),
            attempt: holder.map(|holder| holder.attempt),
            branch: status.claim.branch.clone(),
            pull_request: pull,
            verdict: gate.map(|gate| gate.verdict().to_string()),
            criteria_done: status.criteria.done,
            criteria_total: status.criteria.total,
            created: Some(issue.created_at.date_naive()),
            claimed: claimed.map(|at| at.date_naive()),
            finished: finished.flatten().map(|at| at.date_naive()),
        };
        let (history, now) = (&status.history, snapshot.now);
        Some(Self { machine, state, history, facts, is_unjudged, now })
    }

    pub fn belongs_on(&self, board: &BoardConfig) -> bool {
        board.takes(&self.facts.all_labels)
    }
}

fn labels_after(issue: &Issue, plan: &Plan) -> Vec<String> {
    let mut labels = issue.labels.clone();
    for effect in &plan.issue {
        match effect {
            IssueEffect::SetState { label, .. } => labels.push(label.name.clone()),
            IssueEffect::ClearState { label: name, .. } | IssueEffect::RemoveLabel { name } => {
                labels.retain(|label| !same_label(label, name))
            }
            _ => {}
        }
    }
    labels.sort_by_key(|label| label.to_lowercase());
    labels
}

/// Whose work is in review or merged, although the claim has ended.
fn finisher<'s>(status: &'s IssueStatus, state: Option<&State>) -> Option<&'s String> {
    let is_past_work = status.pull_request.is_some()
        || matches!(state?.role, Some(Role::Evidence | Role::Review | Role::Released | Role::Done));
    let last = status.claim.attempts.last()?;
    (is_past_work && last.ending == Ending::Success).then_some(&last.worker)
}

/// When the last claim began. The history is short, so the timeline stands in for its lost part.
fn started(issue: &Issue, status: &IssueStatus, machine: &Machine) -> Option<Time> {
    let state = |name: &Option<String>| name.as_deref().and_then(|name| machine.named(name));
    let is_start = |step: &&Transition| {
        state(&step.to).is_some_and(State::needs_holder)
            && state(&step.from).is_none_or(|from| from.is(Role::Ready) || from.is_hold())
    };
    status.history.iter().rfind(is_start).map(|step| step.at).or_else(|| {
        let first = machine.first_of(&[Role::Claimed, Role::Working])?;
        issue.timeline.iter().rfind(|event| event.sets(first)).map(|event| event.at)
    })
}

fn finished(issue: &Issue, status: &IssueStatus) -> Option<Time> {
    let closing = issue.last_closing().filter(|event| event.kind != EventKind::Reopened);
    closing.map(|event| event.at).or(status.history.last().map(|step| step.at))
}
