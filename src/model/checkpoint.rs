//! How far baton has got with an issue. The status comment and the claim record each hold one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Event, Machine, Phase, Time};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Checkpoint {
    /// The last accepted state.
    pub state: Option<String>,
    #[serde(skip_serializing_if = "Placement::is_active")]
    pub placement: Placement,
    /// The phase in which each pull request was last acted on.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub pulls: BTreeMap<u64, Phase>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub approval: Option<Approval>,
    /// The column to which baton last sent the card, on each board that drives.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub cards: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen: Option<Cursor>,
    #[serde(rename = "echoes", skip_serializing_if = "Vec::is_empty")]
    pub own_writes: Vec<OwnWrite>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Placement {
    #[default]
    Active,
    /// Someone removed the only state label. It may be the first half of a swap.
    Unlabelled,
    Closed,
}

/// When the issue was last made ready, and a digest of its text at that time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Approval {
    pub at: Time,
    pub text: String,
}

/// A place in the timeline. Times tie and events have no sequence number, so the events of the
/// last second are named.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub at: Time,
    pub ids: Vec<String>,
}

/// A write of baton's own, whose event will turn up after the cursor and is accounted for already.
///
/// With a personal token, baton's own writes look like that person's. This tells them apart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OwnWrite {
    /// Names the state, on any tracker.
    pub label: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub removed: bool,
    /// Anyone, when absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    pub until: Time,
}

impl Placement {
    fn is_active(&self) -> bool {
        *self == Self::Active
    }
}

impl Checkpoint {
    /// This holds for an event that is not listed yet, too: one from before the cursor means that
    /// the issue was read long before the lock, and shows states that have changed since.
    pub fn has_seen(&self, event: &Event) -> bool {
        self.seen.as_ref().is_some_and(|seen| event.at < seen.at || seen.ids.contains(&event.id))
    }

    /// Equal but for the place in the timeline, which alone is not worth a write.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let Self { state, placement, pulls, approval, cards, seen: _, own_writes: _ } = self;
        (state, placement, pulls, approval, cards)
            == (&other.state, &other.placement, &other.pulls, &other.approval, &other.cards)
    }
}

impl Cursor {
    pub fn after(events: &[Event]) -> Option<Self> {
        let listed = || events.iter().filter(|event| !event.id.is_empty());
        let at = listed().map(|event| event.at).max()?;
        let ids = listed().filter(|event| event.at == at).map(|event| event.id.clone());
        Some(Self { at, ids: ids.collect() })
    }
}

impl OwnWrite {
    pub fn matches(&self, event: &Event, machine: &Machine) -> bool {
        let same_actor = match (&self.by, &event.actor) {
            (Some(login), Some(actor)) => actor.is(login),
            _ => true,
        };
        let same_change = machine.labelled(&self.label).is_some_and(|state| {
            if self.removed { event.clears(state) } else { event.sets(state) }
        });
        same_change && same_actor && event.at <= self.until
    }
}
