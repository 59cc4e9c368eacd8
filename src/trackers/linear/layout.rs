//! Where each state lives among a team's statuses, and which states an issue therefore shows.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::model::issue::Closure;
use crate::model::machine::{Machine, Role, State, same_label};

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Status {
    pub id: String,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub position: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Triage,
    Backlog,
    Unstarted,
    Started,
    Completed,
    #[serde(alias = "duplicate")]
    Canceled,
    #[serde(other)]
    Other,
}

/// What an issue has in Linear: the id of its status, and the names of its labels.
#[derive(Debug, Clone, PartialEq)]
pub struct Face {
    pub status: String,
    pub labels: Vec<String>,
}

/// What that stands for.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct View {
    /// By name, in the machine's order.
    pub states: Vec<String>,
    pub closed: Option<Closure>,
}

pub struct Layout {
    /// In the team's order.
    statuses: Vec<Status>,
    places: Vec<Place>,
}

pub struct Place {
    pub state: State,
    pub status: Status,
    /// The status alone stands for this state.
    is_default: bool,
}

impl Kind {
    fn closure(self) -> Option<Closure> {
        match self {
            Self::Completed => Some(Closure::Completed),
            Self::Canceled => Some(Closure::NotPlanned),
            _ => None,
        }
    }
}

impl Place {
    /// A hold always has its label, so that it outlasts an integration's change of status.
    pub fn label(&self) -> Option<&String> {
        self.state.label.as_ref().filter(|_| !self.is_default || self.state.is_hold())
    }
}

impl Layout {
    /// `names` is the config's status for each state.
    pub fn new(
        machine: &Machine,
        mut statuses: Vec<Status>,
        names: &IndexMap<String, String>,
    ) -> Result<Self> {
        statuses.sort_by(|a, b| a.position.total_cmp(&b.position));
        let mut places: Vec<Place> = Vec::new();
        for state in &machine.states {
            let status = match names.get(&state.name) {
                Some(name) => by_name(state, name, &statuses)?,
                None => by_type(state, &places, &statuses)?,
            };
            places.push(Place { state: state.clone(), status: status.clone(), is_default: false });
        }
        for status in &statuses {
            // A hold that merely lodges in the backlog must not make all of it a hold.
            let sharing = places.iter_mut().filter(|place| {
                place.status == *status
                    && (!place.state.is_hold() || names.contains_key(&place.state.name))
            });
            if let Some(place) = sharing.min_by_key(|place| precedence(&place.state)) {
                place.is_default = true;
            }
        }
        Ok(Self { statuses, places })
    }

    pub fn status(&self, id: &str) -> Option<&Status> {
        self.statuses.iter().find(|status| status.id == id)
    }

    pub fn place(&self, state: &str) -> Option<&Place> {
        self.places.iter().find(|place| place.state.name == state)
    }

    /// The status that this one counts as. One that no state lives in is a closed status like its
    /// type's, or a later step of the started status before it.
    pub fn anchor(&self, id: &str) -> Option<&Status> {
        let status = self.status(id)?;
        let homes = || self.places.iter().map(|place| &place.status);
        let has_state =
            |other: &&Status| self.default_of(other).is_some_and(|it| !it.state.is_hold());
        let alike =
            || self.statuses.iter().filter(|other| other.kind == status.kind).filter(has_state);
        homes().find(|home| *home == status).or_else(|| match status.kind {
            Kind::Started | Kind::Completed | Kind::Canceled => {
                alike().rfind(|other| other.position <= status.position).or_else(|| alike().next())
            }
            _ => None,
        })
    }

    fn default_of(&self, status: &Status) -> Option<&Place> {
        self.places.iter().find(|place| place.is_default && place.status == *status)
    }

    /// A label that does not fit the status counts besides it, like a second state label on GitHub.
    pub fn view(&self, face: &Face) -> View {
        let is_on = |place: &Place| {
            let label = place.state.label.as_deref();
            label.is_some_and(|label| face.labels.iter().any(|own| same_label(own, label)))
        };
        let anchor = self.anchor(&face.status);
        let here = |place: &Place| Some(&place.status) == anchor;
        let is_told_apart = self.places.iter().any(|place| here(place) && is_on(place));
        let shown = self
            .places
            .iter()
            .filter(|place| is_on(place) || (here(place) && place.is_default && !is_told_apart));
        View {
            states: shown.filter_map(|place| shown_name(&place.state)).collect(),
            closed: self.status(&face.status).and_then(|status| status.kind.closure()),
        }
    }

    /// The ids of the statuses that stand for any of these states by themselves.
    pub fn showing(&self, states: &[String]) -> Vec<&String> {
        let shows = |id: &&String| {
            let view = self.view(&Face { status: (*id).clone(), labels: Vec::new() });
            view.states.iter().any(|name| states.contains(name))
        };
        self.statuses.iter().map(|status| &status.id).filter(shows).collect()
    }

    pub fn closed_as(&self, closure: Closure) -> Option<&Status> {
        let place = self.places.iter().find(|place| closure_of(&place.state) == Some(closure));
        place.map(|place| &place.status).or_else(|| closed_as(closure, &self.statuses))
    }

    /// Where an open issue has no state.
    pub fn nowhere(&self) -> Option<&Status> {
        [Kind::Backlog, Kind::Triage, Kind::Unstarted].into_iter().find_map(|kind| {
            self.statuses.iter().find(|it| it.kind == kind && self.default_of(it).is_none())
        })
    }
}

/// None for a final state without a label, which the closed issue alone stands for.
pub fn shown_name(state: &State) -> Option<String> {
    state.label.as_ref().map(|_| state.name.clone())
}

/// Of the states in one status, the least goes without a label.
fn precedence(state: &State) -> u8 {
    match state.role {
        Some(Role::Ready | Role::Working) => 0,
        Some(Role::Intake | Role::Review) => 1,
        Some(Role::Human | Role::Blocked) => 3,
        _ => 2,
    }
}

fn closure_of(state: &State) -> Option<Closure> {
    let closure = if state.is(Role::Done) { Closure::Completed } else { Closure::NotPlanned };
    state.is_final().then_some(closure)
}

/// In older teams, `Duplicate` is of the same type as `Canceled`.
fn closed_as(closure: Closure, statuses: &[Status]) -> Option<&Status> {
    let fitting = statuses.iter().filter(|status| status.kind.closure() == Some(closure));
    fitting.min_by_key(|status| status.name.eq_ignore_ascii_case("duplicate"))
}

pub fn by_name<'a>(state: &State, name: &str, statuses: &'a [Status]) -> Result<&'a Status> {
    let fitting = || statuses.iter().filter(|status| status.kind.closure() == closure_of(state));
    fitting().find(|status| same_label(&status.name, name.trim())).ok_or_else(|| {
        let fault = if statuses.iter().any(|status| same_label(&status.name, name.trim())) {
            "is of the wrong type"
        } else {
            "does not exist"
        };
        let names: Vec<_> = fitting().map(|status| status.name.as_str()).collect();
        Error::usage(format!("the status `{name}`, given for the state `{}`, {fault}", state.name))
            .hint(format!("under `tracker.linear.states`, choose one of: {}", names.join(", ")))
    })
}

fn by_type<'a>(state: &State, earlier: &[Place], statuses: &'a [Status]) -> Result<&'a Status> {
    let of = |kind| statuses.iter().filter(move |status| status.kind == kind);
    let first = |kinds: &[Kind]| kinds.iter().find_map(|kind| of(*kind).next());
    let called = |kind, word| of(kind).find(|status| status.name.to_lowercase().contains(word));
    let review = || called(Kind::Started, "review").or_else(|| first(&[Kind::Started]));
    let passed = |roles: &[Role]| {
        earlier.iter().any(|place| place.state.role.is_some_and(|role| roles.contains(&role)))
    };
    let status = match state.role {
        Some(Role::Intake) => first(&[Kind::Triage, Kind::Backlog]),
        Some(Role::Ready) => first(&[Kind::Unstarted]),
        Some(Role::Claimed | Role::Working | Role::Evidence) => first(&[Kind::Started]),
        Some(Role::Review | Role::Released) => review(),
        Some(Role::Done) => closed_as(Closure::Completed, statuses),
        Some(Role::Cancelled) => closed_as(Closure::NotPlanned, statuses),
        None if passed(&[Role::Review]) => review(),
        None if passed(&[Role::Ready, Role::Claimed, Role::Working]) => first(&[Kind::Started]),
        None | Some(Role::Analysis | Role::Human | Role::Blocked) => {
            first(&[Kind::Backlog, Kind::Triage])
        }
    };
    status.ok_or_else(|| {
        let names: Vec<_> = statuses.iter().map(|status| status.name.as_str()).collect();
        Error::usage(format!("the team has no status of the type that `{}` needs", state.name))
            .hint(format!("under `tracker.linear.states`, give it one of: {}", names.join(", ")))
    })
}
