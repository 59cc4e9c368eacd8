//! An issue as its tracker shows it now.

use super::{
    Actor, Closed, Closure, Command, IssueId, Links, Priority, Related, Relation, State, Time,
    same_label,
};

#[derive(Debug, Clone, PartialEq)]
pub struct Issue {
    pub id: IssueId,
    /// The tracker's own handle, for writing.
    pub key: String,
    /// The last part of the lock ref's name.
    pub lock_name: String,
    pub url: String,
    pub title: String,
    pub body: String,
    pub issue_type: Option<String>,
    pub author: Option<Actor>,
    pub created_at: Time,
    pub updated_at: Time,
    pub closed: Option<Closure>,
    /// Only people with write access may comment.
    pub is_locked: bool,
    /// The names of the states that the tracker shows it in. Several disagree until baton has run.
    /// A final state without a label shows only in `closed`.
    pub states: Vec<String>,
    /// The tracker's handle for the issue's status, where it has such a field.
    pub status: Option<String>,
    /// Those that are really on it, which may include one that stores a state.
    pub labels: Vec<String>,
    /// Oldest first.
    pub timeline: Vec<Event>,
    /// Oldest first.
    pub comments: Vec<Comment>,
    /// Changes to the title and the body.
    pub edits: Vec<Edit>,
    /// Logins.
    pub assignees: Vec<String>,
    /// A new assignee would replace the one that it has.
    pub has_single_assignee: bool,
    /// From the tracker's own field, where it has one. It outranks labels.
    pub priority: Option<Priority>,
    pub estimate: Option<f64>,
    pub milestone: Option<Milestone>,
    pub links: Links,
    /// Whom the tracker credits with this run's writes, if not the owner of the GitHub token.
    pub writer: Option<Actor>,
    /// Where the tracker can tell: when the last of baton's recorded writes had landed.
    pub own_writes_end: Option<Time>,
    /// What is attached to the issue. None where pull requests link themselves.
    pub attached_urls: Option<Vec<String>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Milestone {
    pub name: String,
    pub due: Option<chrono::NaiveDate>,
}

/// Enough of an issue to know it again.
#[derive(Debug, Clone, PartialEq)]
pub struct IssueSummary {
    pub id: IssueId,
    pub url: String,
    pub body: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Event {
    /// Empty for a change that the issue shows and the timeline does not yet.
    pub id: String,
    pub at: Time,
    pub actor: Option<Actor>,
    pub kind: EventKind,
}

#[derive(Debug, Clone, PartialEq)]
pub enum EventKind {
    /// With the state's name.
    StateSet(String),
    StateCleared(String),
    /// A label that stores no state.
    Labelled(String),
    Unlabelled(String),
    Assigned(Actor),
    Unassigned(Actor),
    Closed(Closure),
    Reopened,
    Commanded(Command),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Comment {
    pub key: String,
    pub at: Time,
    pub author: Option<Actor>,
    pub body: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Edit {
    pub at: Time,
    pub editor: Option<Actor>,
}

impl Issue {
    pub fn lacks_attached(&self, url: &str) -> bool {
        self.attached_urls.as_ref().is_some_and(|urls| !urls.iter().any(|own| own == url))
    }

    /// Everyone who opened, changed or was assigned the issue, or commented on it.
    pub fn actors(&self) -> impl Iterator<Item = &Actor> {
        let assignees = self.timeline.iter().filter_map(|event| match &event.kind {
            EventKind::Assigned(assignee) => Some(assignee),
            _ => None,
        });
        let movers = self.timeline.iter().map(|event| &event.actor);
        let authors = self.comments.iter().map(|comment| &comment.author).chain([&self.author]);
        movers.chain(authors).flatten().chain(assignees)
    }

    /// The last time that it was closed or reopened.
    pub fn last_closing(&self) -> Option<&Event> {
        let mut events = self.timeline.iter();
        events.rfind(|it| matches!(it.kind, EventKind::Closed(_) | EventKind::Reopened))
    }

    pub fn is_assigned_to(&self, login: &str) -> bool {
        self.assignees.iter().any(|own| own.eq_ignore_ascii_case(login))
    }

    pub fn has_state(&self, name: &str) -> bool {
        self.states.iter().any(|own| own == name)
    }

    pub fn has_label(&self, label: &str) -> bool {
        self.labels.iter().any(|own| same_label(own, label))
    }
}

impl Related {
    /// An issue of the repository at hand, whose body states these relations.
    pub fn of(issue: &Issue, stated: Vec<Relation>) -> Self {
        let closing = issue.timeline.iter().rfind(|it| matches!(it.kind, EventKind::Closed(_)));
        let last_edit = issue.edits.iter().max_by_key(|edit| edit.at);
        Self {
            at: issue.id.clone().into(),
            title: issue.title.clone(),
            states: issue.states.clone(),
            stated,
            author: issue.author.clone(),
            editor: last_edit.and_then(|edit| edit.editor.clone()),
            closed: issue.closed.map(|closure| Closed {
                closure,
                at: closing.map_or(issue.updated_at, |event| event.at),
                by: closing.and_then(|event| event.actor.clone()),
            }),
            links: issue.links.clone(),
        }
    }
}

impl Event {
    pub fn sets(&self, state: &State) -> bool {
        matches!(&self.kind, EventKind::StateSet(name) if *name == state.name)
    }

    pub fn clears(&self, state: &State) -> bool {
        matches!(&self.kind, EventKind::StateCleared(name) if *name == state.name)
    }

    pub fn adds(&self, label: &str) -> bool {
        matches!(&self.kind, EventKind::Labelled(own) if same_label(own, label))
    }

    pub fn removes(&self, label: &str) -> bool {
        matches!(&self.kind, EventKind::Unlabelled(own) if same_label(own, label))
    }
}
