//! The states that an issue can be in, and the moves between them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A checked set of states. The config builds it, so names, labels and roles are unique.
#[derive(Debug, Clone, PartialEq)]
pub struct Machine {
    pub states: Vec<State>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct State {
    pub name: String,
    /// Only a final state can go without: the closed issue then stands for it.
    pub label: Option<String>,
    /// Six hex digits, no `#`.
    pub color: String,
    pub description: String,
    pub role: Option<Role>,
    /// The states that a label or `move` may lead to, besides the holds.
    pub to: Vec<String>,
    /// The next step, shown in the status comment.
    pub next: Option<String>,
    pub guards: Guards,
}

/// What must be true before an issue enters a state.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Guards {
    /// Sections of the body that must be filled in.
    #[serde(deserialize_with = "super::or_default")]
    pub sections: Vec<String>,
    /// The body must have a checklist, or have it all ticked.
    pub checklist: Option<ChecklistGuard>,
    /// A check must have passed on the pushed commit.
    pub evidence: bool,
    /// The pull request must pass the gate.
    pub gate: bool,
    /// Only a person may make the move, never a worker or a bot.
    pub people_only: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ChecklistGuard {
    Present,
    Complete,
}

/// What a state means to baton. Rules speak in roles, so they work on any machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Intake,
    Analysis,
    Ready,
    Claimed,
    Working,
    Evidence,
    Review,
    Human,
    Blocked,
    Released,
    Done,
    Cancelled,
}

impl State {
    pub fn is(&self, role: Role) -> bool {
        self.role == Some(role)
    }

    pub fn is_hold(&self) -> bool {
        matches!(self.role, Some(Role::Human | Role::Blocked))
    }

    /// Whether the state lets a worker loose on the text.
    pub fn is_approved(&self) -> bool {
        matches!(self.role, Some(Role::Ready | Role::Analysis))
    }

    /// Whether the state says that somebody is on the issue.
    pub fn needs_holder(&self) -> bool {
        matches!(self.role, Some(Role::Claimed | Role::Working))
    }

    /// Whether a claim may go on in it.
    pub fn allows_holder(&self) -> bool {
        use Role::{Analysis, Claimed, Evidence, Review, Working};
        matches!(self.role, None | Some(Analysis | Claimed | Working | Evidence | Review))
    }

    /// Whether the state belongs to a closed issue.
    pub fn is_final(&self) -> bool {
        matches!(self.role, Some(Role::Done | Role::Cancelled))
    }
}

impl Machine {
    pub fn named(&self, name: &str) -> Option<&State> {
        self.states.iter().find(|state| state.name == name)
    }

    pub fn labelled(&self, label: &str) -> Option<&State> {
        let is_it = |own: &str| same_label(own, label);
        self.states.iter().find(|state| state.label.as_deref().is_some_and(is_it))
    }

    /// By name, by label, or by role, so that one script works on any machine.
    pub fn find(&self, text: &str) -> Result<&State> {
        let by_role =
            || serde_json::from_value(text.into()).ok().and_then(|role| self.with_role(role));
        let by_name = self.states.iter().find(|state| state.name.eq_ignore_ascii_case(text));
        by_name.or_else(|| self.labelled(text)).or_else(by_role).ok_or_else(|| {
            let names: Vec<_> = self.states.iter().map(|state| state.name.as_str()).collect();
            Error::usage(format!("there is no state `{text}`"))
                .hint(format!("the states are: {}", names.join(", ")))
        })
    }

    pub fn with_role(&self, role: Role) -> Option<&State> {
        self.states.iter().find(|state| state.is(role))
    }

    /// The state of the first of these roles that the machine has.
    pub fn first_of(&self, roles: &[Role]) -> Option<&State> {
        roles.iter().find_map(|role| self.with_role(*role))
    }

    /// Where the table lets a label or `move` take an issue. Any open state may go to a hold.
    pub fn moves_from<'a>(&'a self, from: &State) -> impl Iterator<Item = &'a State> {
        let listed = from.to.iter().filter_map(|name| self.named(name));
        let holds = self.states.iter().filter(|state| state.is_hold() && !from.is_final());
        listed.chain(holds.filter(|hold| hold.name != from.name && !from.to.contains(&hold.name)))
    }
}

/// GitHub compares label names without regard to case.
pub fn same_label(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}
