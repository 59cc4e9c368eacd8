//! Where each state lives among a team's statuses, and which states an issue therefore shows.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::model::{Closure, Machine, Role, State, same_label};

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Status {
    pub id: String,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: StatusType,
    pub position: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StatusType {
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
pub struct Stored {
    pub status: String,
    pub labels: Vec<String>,
}

/// What that stands for.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StateView {
    /// By name, in the machine's order.
    pub states: Vec<String>,
    pub closed: Option<Closure>,
}

pub struct StatusMap {
    /// In the team's order.
    statuses: Vec<Status>,
    mappings: Vec<Mapping>,
}

pub struct Mapping {
    pub state: State,
    pub status: Status,
    /// The status alone stands for this state.
    is_default: bool,
}

impl StatusType {
    fn closure(self) -> Option<Closure> {
        match self {
            Self::Completed => Some(Closure::Completed),
            Self::Canceled => Some(Closure::NotPlanned),
            _ => None,
        }
    }
}

impl Mapping {
    /// A hold always has its label, so that it outlasts an integration's change of status.
    pub fn label(&self) -> Option<&String> {
        self.state.label.as_ref().filter(|_| !self.is_default || self.state.is_hold())
    }
}

impl StatusMap {
    /// `names` is the config's status for each state.
    pub fn new(
        machine: &Machine,
        mut statuses: Vec<Status>,
        names: &IndexMap<String, String>,
    ) -> Result<Self> {
        statuses.sort_by(|a, b| a.position.total_cmp(&b.position));
        let mut mappings: Vec<Mapping> = Vec::new();
        for state in &machine.states {
            let status = match names.get(&state.name) {
                Some(name) => by_name(state, name, &statuses)?,
                None => by_type(state, &mappings, &statuses)?,
            };
            mappings.push(Mapping {
                state: state.clone(),
                status: status.clone(),
                is_default: false,
            });
        }
        for status in &statuses {
            // A hold that merely shares the backlog must not make all of it a hold.
            let sharing = mappings.iter_mut().filter(|mapping| {
                mapping.status == *status
                    && (!mapping.state.is_hold() || names.contains_key(&mapping.state.name))
            });
            if let Some(mapping) = sharing.min_by_key(|mapping| precedence(&mapping.state)) {
                mapping.is_default = true;
            }
        }
        Ok(Self { statuses, mappings })
    }

    pub fn status(&self, id: &str) -> Option<&Status> {
        self.statuses.iter().find(|status| status.id == id)
    }

    pub fn mapping(&self, state: &str) -> Option<&Mapping> {
        self.mappings.iter().find(|mapping| mapping.state.name == state)
    }

    /// The status that this one counts as. One that no state lives in is a closed status like its
    /// type's, or a later step of the started status before it.
    pub fn counts_as(&self, id: &str) -> Option<&Status> {
        let status = self.status(id)?;
        let mapped = || self.mappings.iter().map(|mapping| &mapping.status);
        let has_state =
            |other: &&Status| self.default_of(other).is_some_and(|it| !it.state.is_hold());
        let alike =
            || self.statuses.iter().filter(|other| other.kind == status.kind).filter(has_state);
        mapped().find(|own| *own == status).or_else(|| match status.kind {
            StatusType::Started | StatusType::Completed | StatusType::Canceled => {
                alike().rfind(|other| other.position <= status.position).or_else(|| alike().next())
            }
            _ => None,
        })
    }

    fn default_of(&self, status: &Status) -> Option<&Mapping> {
        self.mappings.iter().find(|mapping| mapping.is_default && mapping.status == *status)
    }

    /// A label that does not fit the status counts besides it, like a second state label on GitHub.
    pub fn shown(&self, stored: &Stored) -> StateView {
        let is_on = |mapping: &Mapping| {
            let label = mapping.state.label.as_deref();
            label.is_some_and(|label| stored.labels.iter().any(|own| same_label(own, label)))
        };
        let counts_as = self.counts_as(&stored.status);
        let here = |mapping: &Mapping| Some(&mapping.status) == counts_as;
        let is_told_apart = self.mappings.iter().any(|mapping| here(mapping) && is_on(mapping));
        let shown = self.mappings.iter().filter(|mapping| {
            is_on(mapping) || (here(mapping) && mapping.is_default && !is_told_apart)
        });
        StateView {
            states: shown.filter_map(|mapping| shown_name(&mapping.state)).collect(),
            closed: self.status(&stored.status).and_then(|status| status.kind.closure()),
        }
    }

    /// The ids of the statuses that stand for any of these states by themselves.
    pub fn showing(&self, states: &[String]) -> Vec<&String> {
        let shows = |id: &&String| {
            let shown = self.shown(&Stored { status: (*id).clone(), labels: Vec::new() });
            shown.states.iter().any(|name| states.contains(name))
        };
        self.statuses.iter().map(|status| &status.id).filter(shows).collect()
    }

    pub fn closed_as(&self, closure: Closure) -> Option<&Status> {
        let mapping =
            self.mappings.iter().find(|mapping| closure_of(&mapping.state) == Some(closure));
        mapping.map(|mapping| &mapping.status).or_else(|| closed_as(closure, &self.statuses))
    }

    /// Where an open issue has no state.
    pub fn stateless_status(&self) -> Option<&Status> {
        [StatusType::Backlog, StatusType::Triage, StatusType::Unstarted].into_iter().find_map(
            |kind| self.statuses.iter().find(|it| it.kind == kind && self.default_of(it).is_none()),
        )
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

fn by_type<'a>(state: &State, earlier: &[Mapping], statuses: &'a [Status]) -> Result<&'a Status> {
    let of = |kind| statuses.iter().filter(move |status| status.kind == kind);
    let first = |kinds: &[StatusType]| kinds.iter().find_map(|kind| of(*kind).next());
    let called = |kind, word| of(kind).find(|status| status.name.to_lowercase().contains(word));
    let review = || called(StatusType::Started, "review").or_else(|| first(&[StatusType::Started]));
    let passed = |roles: &[Role]| {
        earlier.iter().any(|mapping| mapping.state.role.is_some_and(|role| roles.contains(&role)))
    };
    let status = match state.role {
        Some(Role::Intake) => first(&[StatusType::Triage, StatusType::Backlog]),
        Some(Role::Ready) => first(&[StatusType::Unstarted]),
        Some(Role::Claimed | Role::Working | Role::Evidence) => first(&[StatusType::Started]),
        Some(Role::Review | Role::Released) => review(),
        Some(Role::Done) => closed_as(Closure::Completed, statuses),
        Some(Role::Cancelled) => closed_as(Closure::NotPlanned, statuses),
        None if passed(&[Role::Review]) => review(),
        None if passed(&[Role::Ready, Role::Claimed, Role::Working]) => {
            first(&[StatusType::Started])
        }
        None | Some(Role::Analysis | Role::Human | Role::Blocked) => {
            first(&[StatusType::Backlog, StatusType::Triage])
        }
    };
    status.ok_or_else(|| {
        let names: Vec<_> = statuses.iter().map(|status| status.name.as_str()).collect();
        Error::usage(format!("the team has no status of the type that `{}` needs", state.name))
            .hint(format!("under `tracker.linear.states`, give it one of: {}", names.join(", ")))
    })
}
