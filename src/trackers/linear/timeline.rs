//! From Linear's history to the events that the rules replay.
//!
//! The history leaves out an issue's first minutes, and merges quick changes so that one taken back
//! vanishes. What fills those gaps is the status comment: it is written after the issue's status,
//! so it says for certain what the issue showed at that moment, by Linear's own clock.

use chrono::TimeDelta;

use super::nodes::{IssueNode, Named, User, automation};
use super::statuses::{StateView, StatusMap, StatusType, Stored};
use crate::config::tracker::linear::NAME;
use crate::model::{Access, Actor, Closure, Edit, Event, EventKind, Machine, Time};

/// How long after its creation an issue's changes leave no history.
const UNRECORDED: TimeDelta = TimeDelta::minutes(3);

/// What the issue showed when the status comment was written.
pub struct Recorded {
    pub at: Time,
    pub shown: StateView,
    /// Tells one writing of the comment from the next.
    pub digest: String,
    /// The latest time in its record, which may be by GitHub's clock.
    pub latest: Time,
    pub approved_at: Option<Time>,
}

impl Recorded {
    /// What followed the comment also followed all that it records, however the clocks differ.
    pub fn adjust(recorded: Option<&Self>, at: Time) -> Time {
        recorded.filter(|recorded| at > recorded.at).map_or(at, |recorded| at.max(recorded.latest))
    }
}

/// An entry of the history, or a stand-in for one that is missing.
struct Step {
    id: String,
    began: Time,
    ended: Time,
    actor: Option<Actor>,
    before: StateView,
    after: StateView,
    /// Changes to the assignee and to other labels.
    others: Vec<EventKind>,
}

pub struct History<'a> {
    /// With its history oldest first.
    pub issue: &'a IssueNode,
    pub machine: &'a Machine,
    pub status_map: &'a StatusMap,
    /// The team's labels that stand for states.
    pub state_labels: &'a [Named],
    pub recorded: Option<&'a Recorded>,
}

impl History<'_> {
    pub fn events(&self) -> Vec<Event> {
        let (mut steps, first) = self.steps();
        let (mut created, mut events) = (self.creation(&first), Vec::new());
        let Some(recorded) = self.recorded else {
            for step in [created].iter().chain(&steps) {
                step.emit(self.machine, None, step.ended, &mut events);
            }
            return events;
        };
        let mut later = steps.split_off(steps.partition_point(|step| step.ended <= recorded.at));
        if later.first().is_none_or(|next| next.began > recorded.at) {
            let shown = steps.last().unwrap_or(&created).after.clone();
            if steps.iter().all(|step| step.before == step.after) && shown != recorded.shown {
                // It was not created like this: that is the change which the history omits.
                created.after = recorded.shown.clone();
            }
            later.insert(0, self.gap(recorded, shown, later.first()));
        }
        // An entry's end moves when more is merged into it, and would make old events look new.
        for step in [created].iter().chain(&steps) {
            step.emit(self.machine, None, step.began, &mut events);
        }
        for (index, step) in later.iter().enumerate() {
            let at = Recorded::adjust(self.recorded, step.ended);
            step.emit(self.machine, (index == 0).then_some(recorded), at, &mut events);
        }
        events
    }

    pub fn edits(&self) -> Vec<Edit> {
        let changes = self.issue.history.nodes.iter();
        let edits = changes.flat_map(|change| {
            let at = Recorded::adjust(self.recorded, change.updated_at);
            change.editors().into_iter().map(move |editor| Edit { at, editor: Some(editor) })
        });
        let mut edits: Vec<_> = edits.collect();
        // An edit at the very time of the approval counts only if the text is no longer the same.
        let approved_at = self.recorded.and_then(|recorded| recorded.approved_at);
        if let Some(at) = approved_at.filter(|at| edits.is_empty() && self.is_unrecorded(*at)) {
            edits.push(Edit { at, editor: Some(self.issue.author()) });
        }
        edits
    }

    fn is_unrecorded(&self, at: Time) -> bool {
        at - self.issue.created_at < UNRECORDED
    }

    /// Undoes the entries one by one, which also gives what the issue had before them all.
    fn steps(&self) -> (Vec<Step>, Stored) {
        let mut stored = self.issue.stored();
        let (mut steps, mut next_began) = (Vec::new(), None);
        for change in self.issue.history.nodes.iter().rev() {
            let after = self.status_map.shown(&stored);
            let (added, removed) =
                (self.names(&change.added_label_ids), self.names(&change.removed_label_ids));
            stored.labels.retain(|label| !added.contains(label));
            stored.labels.extend(removed.iter().cloned());
            // A status of another team, or a deleted one, says nothing.
            let from =
                change.from_state_id.as_ref().filter(|id| self.status_map.status(id).is_some());
            stored.status = from.cloned().unwrap_or(stored.status);

            let is_plain = |name: &String| !self.is_state_label(name);
            let others = (added.into_iter().filter(is_plain).map(EventKind::Labelled))
                .chain(removed.into_iter().filter(is_plain).map(EventKind::Unlabelled))
                .chain(change.from_assignee.as_ref().map(User::actor).map(EventKind::Unassigned))
                .chain(change.to_assignee.as_ref().map(User::actor).map(EventKind::Assigned));
            steps.push(Step {
                id: change.id.clone(),
                began: change.created_at,
                ended: change.updated_at.min(next_began.unwrap_or(change.updated_at)),
                actor: Some(change.actor()),
                before: self.status_map.shown(&stored),
                after,
                others: others.collect(),
            });
            next_began = Some(change.created_at);
        }
        steps.reverse();
        (steps, stored)
    }

    fn is_state_label(&self, name: &str) -> bool {
        self.state_labels.iter().any(|label| label.name == name)
    }

    fn names(&self, ids: &Option<Vec<String>>) -> Vec<String> {
        let known = || self.state_labels.iter().chain(&self.issue.labels.nodes);
        let labels = ids.iter().flatten().filter_map(|id| known().find(|label| label.id == *id));
        labels.map(|label| label.name.clone()).collect()
    }

    fn creation(&self, first: &Stored) -> Step {
        let issue = self.issue;
        let mut changes = issue.history.nodes.iter();
        let reassigned = changes.find(|it| it.from_assignee.is_some() || it.to_assignee.is_some());
        let assignee = reassigned.map_or(&issue.assignee, |change| &change.from_assignee);
        // Landing in the backlog approves nothing, so there is nothing to undo for an outsider.
        let kind = self.status_map.status(&first.status).map(|status| status.kind);
        let is_in_backlog = kind == Some(StatusType::Backlog)
            && !first.labels.iter().any(|it| self.is_state_label(it));
        let author =
            Some(issue.author()).filter(|it| !is_in_backlog || it.access > Some(Access::Outsider));
        Step {
            id: "created".to_owned(),
            began: issue.created_at,
            ended: issue.created_at,
            actor: author.or_else(|| Some(automation(NAME))),
            before: StateView::default(),
            after: self.status_map.shown(first),
            others: Vec::from_iter(assignee.as_ref().map(User::actor).map(EventKind::Assigned)),
        }
    }

    /// Stands for whatever changed after the status comment without a trace. To Linear, an early
    /// change is part of the creation, and so the creator's.
    fn gap(&self, recorded: &Recorded, shown: StateView, next: Option<&Step>) -> Step {
        let latest = next.map_or(self.issue.updated_at, |next| next.began);
        let author = Some(self.issue.author());
        Step {
            id: "unrecorded ".to_owned(),
            began: recorded.at,
            ended: latest.max(crate::model::after(recorded.at, TimeDelta::milliseconds(1))),
            actor: author.filter(|author| !author.is_bot && self.is_unrecorded(recorded.at)),
            before: shown.clone(),
            after: shown,
            others: Vec::new(),
        }
    }
}

impl Step {
    /// If the status comment was written during the step, only what differs from its record is new.
    fn emit(
        &self,
        machine: &Machine,
        recorded: Option<&Recorded>,
        at: Time,
        events: &mut Vec<Event>,
    ) {
        let (before, after) = (&self.before, &self.after);
        let midway = recorded.map_or(before, |recorded| &recorded.shown);
        let mut push = |is_new: bool, kind: EventKind| {
            let what = id_suffix(&kind, machine);
            let at = if is_new { at } else { self.began };
            // One entry can bring the same news twice.
            let since = recorded.filter(|_| is_new).map_or("", |recorded| &recorded.digest);
            let id = format!("{}{since} {what}", self.id);
            events.push(Event { id, at, actor: self.actor.clone(), kind });
        };
        let is_new = after.closed != midway.closed;
        if is_new || after.closed != before.closed {
            push(is_new, after.closed.map_or(EventKind::Reopened, EventKind::Closed));
        }
        for state in &after.states {
            let is_new = !midway.states.contains(state);
            if is_new || !before.states.contains(state) {
                push(is_new, EventKind::StateSet(state.clone()));
            }
        }
        let only_midway = midway.states.iter().filter(|state| !before.states.contains(state));
        for state in before.states.iter().chain(only_midway) {
            if !after.states.contains(state) {
                push(midway.states.contains(state), EventKind::StateCleared(state.clone()));
            }
        }
        self.others.iter().for_each(|kind| push(true, kind.clone()));
    }
}

/// Cursors store event ids, so these bytes must never change.
fn id_suffix(kind: &EventKind, machine: &Machine) -> String {
    let label_of = |name| machine.named(name).and_then(|it| it.label.clone()).unwrap_or_default();
    match kind {
        EventKind::StateSet(name) => format!("+{}", label_of(name)),
        EventKind::StateCleared(name) => format!("-{}", label_of(name)),
        EventKind::Labelled(label) => format!("+{label}"),
        EventKind::Unlabelled(label) => format!("-{label}"),
        EventKind::Assigned(who) => format!("+@{}", who.login),
        EventKind::Unassigned(who) => format!("-@{}", who.login),
        EventKind::Closed(Closure::Completed) => "Closed(Completed)".to_owned(),
        EventKind::Closed(Closure::NotPlanned) => "Closed(NotPlanned)".to_owned(),
        EventKind::Reopened => "Reopened".to_owned(),
        // A command is a comment, and never in the history.
        EventKind::Commanded(_) => String::new(),
    }
}

impl IssueNode {
    pub fn stored(&self) -> Stored {
        let labels = self.labels.nodes.iter().map(|label| label.name.clone());
        Stored { status: self.state.id.clone(), labels: labels.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    fn ids(
        before: StateView,
        after: StateView,
        others: Vec<EventKind>,
        recorded: Option<&Recorded>,
    ) -> Vec<String> {
        let (at, mut events) = (Time::default(), Vec::new());
        let step =
            Step { id: "e".to_owned(), began: at, ended: at, actor: None, before, after, others };
        step.emit(&Config::default().machine, recorded, at, &mut events);
        events.into_iter().map(|event| event.id).collect()
    }

    fn shown(state: &str, closed: Option<Closure>) -> StateView {
        StateView { states: vec![state.to_owned()], closed }
    }

    /// Cursors hold these, and releases share cursors.
    #[test]
    fn event_ids_keep_their_bytes() {
        let (working, done) = (|| shown("working", None), |closure| shown("done", Some(closure)));
        assert_eq!(
            ids(working(), done(Closure::Completed), Vec::new(), None),
            ["e Closed(Completed)", "e +ai:done", "e -ai:working"]
        );
        assert_eq!(
            ids(working(), done(Closure::NotPlanned), Vec::new(), None)[0],
            "e Closed(NotPlanned)"
        );
        assert_eq!(ids(done(Closure::Completed), working(), Vec::new(), None)[0], "e Reopened");

        let others = vec![
            EventKind::Labelled("Bug".to_owned()),
            EventKind::Unlabelled("Wip".to_owned()),
            EventKind::Assigned(Actor::person("ann")),
            EventKind::Unassigned(Actor::person("bob")),
        ];
        assert_eq!(
            ids(working(), working(), others, None),
            ["e +Bug", "e -Wip", "e +@ann", "e -@bob"]
        );

        let (at, digest) = (Time::default(), "1a".to_owned());
        let recorded =
            Recorded { at, shown: shown("claimed", None), digest, latest: at, approved_at: None };
        assert_eq!(
            ids(working(), working(), Vec::new(), Some(&recorded)),
            ["e1a +ai:working", "e1a -ai:claimed"]
        );
    }
}
