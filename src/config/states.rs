//! The `states` section, and the checks of a machine as a whole.

use std::collections::HashSet;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::problem::Problem;
use crate::model::{Guards, Machine, Role, State, same_label};
use crate::system::text::suggest;

const MAX_STATES: usize = 100;
// GitHub's limits for a label.
const MAX_LABEL: usize = 50;
const MAX_DESCRIPTION: usize = 100;

pub type States = IndexMap<String, StateConfig>;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StateConfig {
    /// The label that shows the state. Only `done` and `cancelled` roles can go without.
    #[schemars(length(max = MAX_LABEL))]
    pub label: Option<String>,
    /// The label's colour, as six hex digits.
    #[schemars(pattern("^#?[0-9A-Fa-f]{6}$"))]
    pub color: String,
    /// The label's description.
    #[schemars(length(max = MAX_DESCRIPTION))]
    pub description: String,
    /// What the state means to baton.
    pub role: Option<Role>,
    /// The states that a label or `baton move` may lead to. Holds need not be listed.
    #[serde(deserialize_with = "super::or_default")]
    pub to: Vec<String>,
    /// The next step, shown in the status comment.
    pub next: Option<String>,
    /// What must be true before an issue enters the state.
    #[serde(deserialize_with = "super::or_default")]
    pub guards: Guards,
}

impl Default for StateConfig {
    fn default() -> Self {
        Self {
            label: None,
            color: "ededed".to_owned(),
            description: String::new(),
            role: None,
            to: Vec::new(),
            next: None,
            guards: Guards::default(),
        }
    }
}

pub(super) fn build(states: &States) -> Result<Machine, Problem> {
    if !(1..=MAX_STATES).contains(&states.len()) {
        return Err(Problem::at(&["states"], format!("expected 1 to {MAX_STATES} states")));
    }
    let machine = assemble(states);
    for (index, state) in machine.states.iter().enumerate() {
        check_values(state)?;
        machine.states.iter().take(index).try_for_each(|earlier| check_distinct(state, earlier))?;
        check_targets(state, &machine)?;
    }
    check_reachable(&machine)?;
    Ok(machine)
}

pub(super) fn assemble(states: &States) -> Machine {
    let states = states.clone().into_iter().map(|(name, state)| State {
        name,
        label: state.label.map(|label| label.trim().to_owned()).filter(|label| !label.is_empty()),
        color: state.color.trim().trim_start_matches('#').to_ascii_lowercase(),
        description: state.description.trim().to_owned(),
        role: state.role,
        to: state.to,
        next: state.next.map(|next| next.trim().to_owned()),
        guards: state.guards,
    });
    Machine { states: states.collect() }
}

pub(super) fn unknown_state(path: &[&str], name: &str, machine: &Machine) -> Problem {
    let names = machine.states.iter().map(|state| state.name.as_str());
    Problem::at(path, format!("there is no state `{name}`")).hint(suggest(name, names))
}

fn problem(state: &State, key: &str, fault: impl AsRef<str>) -> Problem {
    let message = format!("the state `{}` {}", state.name, fault.as_ref());
    Problem::at(&["states", &state.name, key], message)
}

fn check_values(state: &State) -> Result<(), Problem> {
    // A name is typed in commands and printed in outputs and diagrams.
    let is_word = state.name.starts_with(char::is_alphanumeric)
        && state.name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    if !is_word {
        let message = format!("`{}` cannot be the name of a state", state.name);
        return Err(Problem::at(&["states", &state.name], message)
            .hint("use letters, digits, `-` and `_`; its `label` can be any text"));
    }
    if state.label.is_none() && !state.is_final() {
        return Err(problem(state, "label", "has no label")
            .hint("only a state with the role `done` or `cancelled` can go without"));
    }
    let label = state.label.as_deref().unwrap_or_default();
    let texts = [("label", label, MAX_LABEL), ("description", &state.description, MAX_DESCRIPTION)];
    for (key, text, max) in texts {
        let length = text.chars().count();
        if length > max {
            let fault = format!("has a {key} of {length} characters, and GitHub allows {max}");
            return Err(problem(state, key, fault));
        }
        if text.contains(char::is_control) {
            return Err(problem(state, key, format!("has a {key} that is not one line of text")));
        }
    }
    if state.color.len() != 6 || !state.color.chars().all(|c| c.is_ascii_hexdigit()) {
        return Err(problem(state, "color", format!("has the colour `{}`", state.color))
            .hint("write six hex digits, such as `0e8a16`"));
    }
    Ok(())
}

fn check_distinct(state: &State, earlier: &State) -> Result<(), Problem> {
    let labels = state.label.as_deref().zip(earlier.label.as_deref());
    let shared = if same_label(&state.name, &earlier.name) {
        "name"
    } else if labels.is_some_and(|(own, other)| same_label(own, other)) {
        "label"
    } else if state.role.is_some() && state.role == earlier.role {
        "role"
    } else {
        return Ok(());
    };
    Err(problem(state, shared, format!("has the same {shared} as `{}`", earlier.name)))
}

fn check_targets(state: &State, machine: &Machine) -> Result<(), Problem> {
    let mut seen = HashSet::new();
    for (index, target) in state.to.iter().enumerate() {
        let path = ["states", &state.name, "to", &index.to_string()];
        if machine.named(target).is_none() {
            return Err(unknown_state(&path, target, machine));
        }
        if !seen.insert(target) {
            return Err(Problem::at(&path, format!("`{target}` is listed twice")));
        }
    }
    Ok(())
}

/// Issues start in the first state. Facts, such as a merge, lead to some others with no move.
fn check_reachable(machine: &Machine) -> Result<(), Problem> {
    let needs_no_move = |state: &&State| {
        state.is_final()
            || state.is_hold()
            || matches!(state.role, Some(Role::Intake | Role::Review | Role::Released))
    };
    let mut pending: Vec<&State> = machine.states.iter().filter(needs_no_move).collect();
    pending.extend(machine.states.first());
    let mut reached = HashSet::new();
    while let Some(state) = pending.pop() {
        if reached.insert(&state.name) {
            pending.extend(machine.moves_from(state));
        }
    }
    let unreached = machine.states.iter().find(|state| !reached.contains(&state.name));
    let Some(State { name, .. }) = unreached else { return Ok(()) };
    Err(Problem::at(&["states", name], format!("the state `{name}` cannot be reached"))
        .hint("add it to the `to` list of a state that can, or list it first"))
}
