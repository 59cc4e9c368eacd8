//! One world with any tracker, so that a scenario is written once.

/// Makes a test of each function for each tracker.
macro_rules! on_every_tracker {
    ($($scenario:ident),* $(,)?) => {
        $(mod $scenario {
            #[test]
            fn on_github() {
                super::$scenario(super::Tracker::GitHub);
            }

            #[test]
            fn on_linear() {
                super::$scenario(super::Tracker::Linear);
            }
        })*
    };
}

mod assign;
mod import;
mod inbox;
mod issues;
mod linear;
mod new_pull;
mod port;
mod scenarios;
mod shown;

use std::fmt::Display;
use std::ops::Deref;
use std::time::Duration;

use sandbox::NewIssue;

use crate::support::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Tracker {
    GitHub,
    Linear,
}

impl Tracker {
    pub fn config(self) -> &'static str {
        if self == Self::Linear { "tracker:\n  linear:\n    team: ENG\n" } else { "" }
    }
}

/// Issues are named by id, and states by name.
pub struct Stage {
    world: World,
    tracker: Tracker,
}

/// How each state of the default preset looks in a new Linear team, with its label if it has one.
const PLACES: [(&str, &str, bool); 9] = [
    ("needs-triage", "Triage", false),
    ("triaged", "Backlog", false),
    ("ready-for-worker", "Todo", false),
    ("claimed", "In Progress", true),
    ("working", "In Progress", false),
    ("evidence-ready", "In Progress", true),
    ("pr-opened", "In Review", false),
    ("needs-human", "Backlog", true),
    ("done", "Done", false),
];

impl Deref for Stage {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Stage {
    pub fn new(tracker: Tracker) -> Self {
        Self::configured(tracker, "")
    }

    pub fn configured(tracker: Tracker, yaml: &str) -> Self {
        Self { world: World::with_config(&format!("{}{yaml}", tracker.config())), tracker }
    }

    /// An issue that was opened just now, and that no run has seen.
    pub fn open(&self, title: &str) -> String {
        self.open_with(title, BODY)
    }

    pub fn open_with(&self, title: &str, body: &str) -> String {
        let issue = match self.tracker {
            Tracker::GitHub => {
                let new = NewIssue::titled(title).body(body).label(READY);
                self.maintainer().open_issue(new).to_string()
            }
            Tracker::Linear => self.linear().maintainer().open_issue("ENG", "Todo", title, body),
        };
        self.drain_webhooks();
        issue
    }

    /// A ready issue that is old enough to have a history.
    pub fn ready(&self, title: &str) -> String {
        let issue = self.open(title);
        self.advance(10 * MINUTE);
        issue
    }

    /// A maintainer does what the tracker takes for a move. No run follows.
    pub fn person_moves(&self, issue: &str, state: &str) {
        self.advance(Duration::from_secs(5));
        let (label, (_, status, is_labelled)) = (format!("ai:{state}"), place(state));
        match self.tracker {
            Tracker::GitHub if state == "done" => _ = self.maintainer().close(number(issue)),
            Tracker::GitHub => _ = self.maintainer().label(number(issue), &label),
            Tracker::Linear if is_labelled => _ = self.linear().maintainer().label(issue, &label),
            Tracker::Linear => _ = self.linear().maintainer().move_to(issue, status),
        }
        self.drain_webhooks();
        self.advance(Duration::from_secs(5));
    }

    /// A maintainer adds a label that stores no state.
    pub fn person_labels(&self, issue: &str, label: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().label(number(issue), label),
            Tracker::Linear => _ = self.linear().maintainer().label(issue, label),
        }
    }

    pub fn person_comments(&self, issue: &str, body: &str) {
        self.advance(Duration::from_secs(5));
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().comment(number(issue), body),
            Tracker::Linear => _ = self.linear().maintainer().comment(issue, body),
        }
    }

    /// The labels that the tracker itself shows.
    pub fn labels_on(&self, issue: &str) -> Vec<String> {
        match self.tracker {
            Tracker::GitHub => self.labels(number(issue)),
            Tracker::Linear => self.linear().issue(issue).labels,
        }
    }

    pub fn block(&self, issue: &str, by: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().add_blocker(number(issue), number(by)),
            Tracker::Linear => _ = self.linear().maintainer().relate(by, "blocks", issue),
        }
    }

    pub fn add_child(&self, parent: &str, child: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().add_sub_issue(number(parent), number(child)),
            Tracker::Linear => _ = self.linear().maintainer().add_sub_issue(parent, child),
        }
    }

    /// A command of the holder's, a few seconds after the last.
    pub fn holder(&self, held: &Claimed<impl Display>, command: &str, rest: &str) -> Call {
        self.advance(Duration::from_secs(5));
        self.as_holder(held, command, rest)
    }

    pub fn queued(&self) -> Vec<String> {
        let queue = self.baton("queue --json").ok().json();
        let entries = queue.as_array().unwrap().iter();
        entries.map(|entry| entry["id"].as_str().unwrap().to_owned()).collect()
    }

    /// The issue as a pull request names it.
    pub fn reference(&self, issue: &str) -> String {
        format!("{}{issue}", if self.tracker == Tracker::GitHub { "#" } else { "" })
    }

    pub fn titles(&self) -> Vec<String> {
        match self.tracker {
            Tracker::GitHub => self.issues().into_iter().map(|issue| issue.title).collect(),
            Tracker::Linear => self.linear().issues().into_iter().map(|it| it.title).collect(),
        }
    }

    /// The comments whose marker is of this kind.
    pub fn marked(&self, issue: &str, kind: &str) -> Vec<String> {
        let (bodies, start): (Vec<_>, _) = match self.tracker {
            Tracker::GitHub => {
                let comments = self.comments(number(issue)).into_iter();
                (comments.map(|comment| comment.body).collect(), "<!-- ")
            }
            Tracker::Linear => (self.linear().issue(issue).comments, "`"),
        };
        bodies
            .into_iter()
            .filter(|body| body.starts_with(&format!("{start}baton:{kind}")))
            .collect()
    }

    /// What `baton attach` has published.
    pub fn published(&self, issue: &str) -> Vec<String> {
        match self.tracker {
            Tracker::GitHub => self.marked(issue, "attachment"),
            Tracker::Linear => {
                self.linear().issue(issue).documents.into_iter().map(|(_, text)| text).collect()
            }
        }
    }

    /// The tracker itself shows this state and no other, and a further sync has nothing to do.
    #[track_caller]
    pub fn rests_at(&self, issue: &str, state: &str) {
        let (label, (_, status, is_labelled)) = (format!("ai:{state}"), place(state));
        match self.tracker {
            Tracker::GitHub => assert_eq!(self.labels(number(issue)), [label]),
            Tracker::Linear => {
                let mut shown = self.linear().issue(issue);
                shown.labels.retain(|label| label.starts_with("ai:"));
                let labels = Vec::from_iter(is_labelled.then_some(label));
                assert_eq!((shown.status.as_str(), shown.labels), (status, labels));
            }
        }
        let sync = self.without_writes(|| self.baton(&format!("sync {issue} --json")).ok());
        assert_eq!(sync.json()["state"], state);
    }
}

fn place(state: &str) -> (&'static str, &'static str, bool) {
    PLACES.into_iter().find(|(name, ..)| *name == state).unwrap()
}

fn number(issue: &str) -> u64 {
    issue.parse().unwrap()
}
