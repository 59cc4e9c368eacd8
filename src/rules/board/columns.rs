//! Which column stands for which state.

use super::names;
use crate::config::StatusConfig;
use crate::error::{Error, Result};
use crate::model::{Board, Choice, Field, FieldKind, Machine, Role, State, Transition};

/// An option of the status field, or none for No Status.
pub type Column<'a> = Option<&'a Choice>;

pub struct Columns<'a> {
    pub field: &'a Field,
    config: &'a StatusConfig,
    machine: &'a Machine,
}

pub fn name(column: Column<'_>) -> &str {
    column.map_or("", |choice| &choice.name)
}

/// What boards call a role, and the roles whose column it shares if the board has none of these.
fn usual_names(role: Role) -> (&'static [&'static str], &'static [Role]) {
    match role {
        Role::Intake => (&["Triage", "Inbox", "New", "Backlog", "Todo", "To do"], &[]),
        Role::Analysis => (&["Analysis"], &[Role::Intake]),
        Role::Ready => (&["Ready", "Todo", "To do", "Up next", "Backlog"], &[]),
        Role::Claimed | Role::Evidence => (&[], &[Role::Working]),
        Role::Working => (&["In progress", "Doing", "Started"], &[]),
        Role::Review => (&["In review", "Review"], &[Role::Working]),
        Role::Human | Role::Blocked => (&["On hold", "Waiting", "Blocked"], &[]),
        Role::Released => (&["Released", "Merged"], &[Role::Review, Role::Working]),
        Role::Done => (&["Done", "Completed", "Closed"], &[]),
        Role::Cancelled => (&["Cancelled", "Canceled", "Not planned", "Closed"], &[Role::Done]),
    }
}

impl<'a> Columns<'a> {
    pub fn of(board: &'a Board, config: &'a StatusConfig, machine: &'a Machine) -> Result<Self> {
        let field = names::field(board, &config.field)?;
        if field.kind != FieldKind::SingleSelect {
            return Err(Error::failed(format!("{} is not a single-select field", field.name))
                .hint("name one in `board.status.field`"));
        }
        Ok(Self { field, config, machine })
    }

    /// Where a card belongs. A hold with no column leaves it where the state before had it.
    pub fn home(&self, state: &State, history: &[Transition]) -> Result<Column<'a>> {
        match self.own(state) {
            Some(column) => column,
            None if state.is_hold() => {
                let before = history.iter().rev().filter_map(|step| step.from.as_deref());
                let mut before = before.filter_map(|name| self.machine.named(name));
                let column = before.find_map(|state| self.own(state));
                column.or_else(|| self.of_role(Role::Intake)).unwrap_or(Ok(None))
            }
            None => Err(names::no_choice(self.field, &format!("for the state `{}`", state.name))
                .hint(format!(
                    "name one in the config: `board: {{ status: {{ options: {{ {}: OPTION }} }} }}`",
                    state.name
                ))),
        }
    }

    /// The column that the config, the state's name or its role gives it.
    pub fn own(&self, state: &State) -> Option<Result<Column<'a>>> {
        self.named_for(state).or_else(|| self.of_role(state.role.unwrap_or(self.stage_of(state))))
    }

    pub fn of_role(&self, role: Role) -> Option<Result<Column<'a>>> {
        [role].iter().chain(usual_names(role).1).find_map(|role| {
            let named = self.machine.with_role(*role).and_then(|state| self.named_for(state));
            named.or_else(|| self.first_of(usual_names(*role).0.iter().copied()))
        })
    }

    /// The states that a drag to this column may mean, likeliest first.
    pub fn states_in(&self, column: &str) -> Vec<&'a State> {
        let is_it =
            |own: Option<Result<Column>>| matches!(own, Some(Ok(own)) if name(own) == column);
        let mut states: Vec<_> =
            self.machine.states.iter().filter(|state| is_it(self.own(state))).collect();
        // A drag to Done must not cancel the issue just because that move is the legal one.
        if states.iter().any(|state| state.is(Role::Done)) {
            states.retain(|state| state.is(Role::Done));
        }
        let likeliest = [Role::Ready, Role::Working, Role::Review, Role::Intake];
        states.sort_by_key(|state| {
            let rank = likeliest.iter().position(|role| state.is(*role));
            (!is_it(self.named_for(state)), rank.unwrap_or(likeliest.len()))
        });
        states
    }

    fn named_for(&self, state: &State) -> Option<Result<Column<'a>>> {
        match self.config.options.get(&state.name).map(|option| option.trim()) {
            Some("") => Some(Ok(None)),
            Some(option) => self
                .first_of([option])
                .or_else(|| Some(Err(names::no_choice(self.field, &format!("`{option}`"))))),
            None => self.first_of([state.name.as_str()].into_iter().chain(state.label.as_deref())),
        }
    }

    fn first_of<'n>(&self, all: impl IntoIterator<Item = &'n str>) -> Option<Result<Column<'a>>> {
        all.into_iter().find_map(|name| names::choice(self.field, name)).map(|own| Ok(Some(own)))
    }

    /// A state with no role goes with the last open one before it that has a role.
    fn stage_of(&self, state: &State) -> Role {
        let before = self.machine.states.iter().take_while(|other| other.name != state.name);
        let open = before.filter(|other| !other.is_hold() && !other.is_final());
        open.filter_map(|other| other.role).last().unwrap_or(Role::Intake)
    }
}
