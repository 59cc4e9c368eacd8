//! What has happened to an issue since the checkpoint, less baton's own writes.

use chrono::TimeDelta;

use crate::markdown;
use crate::model::{Checkpoint, Cursor, Event, EventKind, Need, OwnWrite, after};
use crate::rules::facts::Facts;
use crate::rules::records::Records;

/// How long a change of state may take to reach the timeline, retries and rate limits included.
const WRITE_WINDOW: TimeDelta = TimeDelta::minutes(5);

/// A timeline that still disagrees with the issue after this long is not about to catch up.
const LAG: TimeDelta = TimeDelta::minutes(1);

/// An older command was answered or has been given up on, even if the record of that is gone.
const COMMAND_LIFE: TimeDelta = TimeDelta::days(1);

pub struct Pending {
    /// Oldest first.
    pub events: Vec<Event>,
    /// The place after these events.
    pub cursor: Option<Cursor>,
    /// Events that are still to turn up.
    pub own_writes: Vec<OwnWrite>,
}

pub fn pending(facts: &Facts) -> Pending {
    let mut events: Vec<Event> =
        facts.issue.timeline.iter().cloned().chain(commands(facts)).collect();
    events.sort_by_key(|event| event.at);
    let start = facts.records.start.as_ref();
    let cursor = Cursor::after(&events).or_else(|| start.and_then(|start| start.seen.clone()));
    events.extend(unlisted(facts));

    let may_be_own = |event: &Event| facts.issue.own_writes_end.is_none_or(|end| event.at <= end);
    let mut is_own = vec![false; events.len()];
    let mut own_writes: Vec<OwnWrite> = Vec::new();
    for (checkpoint, write) in expected(&facts.records) {
        let found = events.iter().zip(&mut is_own).find(|(event, _)| {
            !checkpoint.has_seen(event) && may_be_own(event) && write.matches(event, facts.machine)
        });
        let listed = found.is_some_and(|(event, is_own)| {
            *is_own = true;
            !event.id.is_empty()
        });
        if !listed && facts.now <= write.until && !own_writes.contains(write) {
            own_writes.push(write.clone());
        }
    }

    let mut is_own = is_own.into_iter();
    events.retain(|event| {
        is_own.next() == Some(false) && start.is_none_or(|start| !start.has_seen(event))
    });
    for event in events.iter().filter(|event| event.id.is_empty()) {
        let Some(label) = facts.state_set_by(event).and_then(|it| it.label.as_ref()) else {
            continue;
        };
        own_writes.push(OwnWrite { by: None, ..own_write(facts, label, false) });
        if event.actor.is_none() && facts.now - facts.issue.updated_at < LAG {
            facts.need(Need::Reread);
        }
    }
    Pending { events, cursor, own_writes }
}

/// What is older than the claim record cannot overrule it.
pub fn predates_lock(facts: &Facts, event: &Event) -> bool {
    facts.claim_record().is_some_and(|record| event.at < record.at)
}

/// Notes a change of state that this run is about to make.
pub fn own_write(facts: &Facts, label: &str, removed: bool) -> OwnWrite {
    let by = Some(facts.snapshot.writer().login.clone());
    OwnWrite { label: label.to_owned(), removed, by, until: after(facts.now, WRITE_WINDOW) }
}

/// A state set by a run that the lock knows nothing of is a move to judge, not baton's own write.
fn expected<'a>(records: &'a Records) -> impl Iterator<Item = (&'a Checkpoint, &'a OwnWrite)> {
    let of = |checkpoint: &'a Checkpoint| {
        checkpoint.own_writes.iter().map(move |write| (checkpoint, write))
    };
    let overtaken = records.lock_is_ahead && records.locked.is_some();
    let cached = records.cached().into_iter().flat_map(of);
    let cached = cached.filter(move |(_, write)| write.removed || !overtaken);
    records.locked.into_iter().flat_map(of).chain(cached)
}

fn commands<'a>(facts: &'a Facts) -> impl Iterator<Item = Event> + 'a {
    facts.issue.comments.iter().filter_map(|comment| {
        let author = comment.author.as_ref().filter(|author| !author.is_bot)?;
        if facts.now - comment.at > COMMAND_LIFE || markdown::record::is_batons(&comment.body) {
            return None;
        }
        let kind = EventKind::Commanded(markdown::commands::parse(&comment.body)?);
        Some(Event { id: comment.key.clone(), at: comment.at, actor: Some(author.clone()), kind })
    })
}

/// Stands in for the changes that the issue shows and its lagging timeline does not.
fn unlisted(facts: &Facts) -> Vec<Event> {
    let issue = facts.issue;
    let at = issue.timeline.last().map_or(issue.updated_at, |last| last.at.max(issue.updated_at));
    let event = |kind, actor| Event { id: String::new(), at, actor, kind };

    let mut events = Vec::new();
    if issue.closed.is_none()
        && issue.last_closing().is_some_and(|event| event.kind != EventKind::Reopened)
    {
        events.push(event(EventKind::Reopened, None));
    }
    for state in &facts.machine.states {
        let last = issue.timeline.iter().rfind(|event| event.sets(state) || event.clears(state));
        let listed = last.is_some_and(|event| event.sets(state));
        match (facts.shows(state), listed) {
            (true, false) => {
                let witnessed = facts.snapshot.witnessed.clone();
                let witnessed =
                    witnessed.filter(|(label, _)| facts.machine.labelled(label) == Some(state));
                let actor = witnessed.map(|(_, actor)| actor);
                events.push(event(EventKind::StateSet(state.name.clone()), actor));
            }
            (false, true) => events.push(event(EventKind::StateCleared(state.name.clone()), None)),
            _ => {}
        }
    }
    events
}
