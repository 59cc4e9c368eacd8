//! What an issue's card should show, and the writes that get it there.

pub(super) mod columns;
mod names;
mod subject;
#[cfg(test)]
mod tests;
mod values;

use chrono::NaiveDate;

pub use subject::Subject;

use crate::config::BoardConfig;
use crate::config::card_template::CardTemplate;
use crate::error::{Error, Result};
use crate::model::{Board, BoardEffect, Card, Closure, Field, FieldChange, Machine, Role, Value};
use columns::Columns;
use values::Wanted;

#[derive(Debug, Default, PartialEq)]
pub struct CardPlan {
    pub effects: Vec<BoardEffect>,
    /// Where the config does not fit the board. One field's problem does not stop the others.
    pub problems: Vec<Error>,
}

/// A field, and the value that it should have.
type Target<'a> = (&'a Field, Option<Value>);

pub fn plan(
    subject: &Subject,
    config: &BoardConfig,
    board: &Board,
    card: Option<&Card>,
) -> CardPlan {
    let mut plan = CardPlan::default();
    // An archived card cannot be changed, and a dropped issue is not worth a new one.
    if card.map_or(subject.state.is_none(), |card| card.is_archived) {
        return plan;
    }
    let mut targets = match status(subject, config, board) {
        Ok(status) => Vec::from_iter(status),
        Err(problem) => return CardPlan { problems: vec![problem], ..plan },
    };
    for (name, template) in &config.fields {
        match field(subject, board, name, template) {
            Ok(Some((field, _))) if targets.iter().any(|(other, _)| other.key == field.key) => {
                let problem = Error::failed(format!("the config sets {} twice", field.name));
                plan.problems.push(problem.hint(format!("remove `{name}` from `board.fields`")));
            }
            Ok(target) => targets.extend(target),
            Err(problem) => plan.problems.push(problem),
        }
    }
    plan.effects.extend(card.is_none().then(|| BoardEffect::AddCard { board: config.url.name() }));
    targets.retain(|(field, to)| card.and_then(|card| card.values.get(&field.key)) != to.as_ref());
    plan.effects.extend(targets.into_iter().map(|(field, to)| {
        let shown = to.as_ref().map(|value| field.show(value));
        let (board, target) = (config.url.name(), field.clone());
        BoardEffect::SetField(FieldChange { board, target, to, shown })
    }));
    plan
}

fn status<'a>(
    subject: &Subject<'a>,
    config: &'a BoardConfig,
    board: &'a Board,
) -> Result<Option<Target<'a>>> {
    let columns = Columns::of(board, &config.status, subject.machine)?;
    let column = match subject.state {
        Some(state) => Some(columns.home(state, subject.history)),
        None => columns.of_role(Role::Cancelled),
    };
    Ok(column.transpose()?.map(|column| (columns.field, column.map(Value::from))))
}

fn field<'a>(
    subject: &Subject,
    board: &'a Board,
    name: &str,
    template: &CardTemplate,
) -> Result<Option<Target<'a>>> {
    let field = names::field(board, name)?;
    if subject.is_unjudged && template.uses("verdict") {
        return Ok(None);
    }
    let text = template.render(&subject.facts).map_err(|cause| {
        Error::failed(format!("{}: {cause}", field.name)).hint("correct it in `board.fields`")
    })?;
    let wanted = text.map(|text| values::read(field, &text, subject.now.date_naive()));
    Ok(match wanted.transpose()? {
        Some(Wanted::Set(value)) => Some((field, Some(value))),
        Some(Wanted::Clear) => Some((field, None)),
        Some(Wanted::Unavailable) | None => None,
    })
}

/// Whether the card of a closed issue is outside the column for that.
pub fn is_left_behind(
    closure: Closure,
    card: &Card,
    (config, board): (&BoardConfig, &Board),
    machine: &Machine,
) -> bool {
    let role = if closure == Closure::Completed { Role::Done } else { Role::Cancelled };
    Columns::of(board, &config.status, machine).is_ok_and(|columns| {
        let home = columns.of_role(role).and_then(Result::ok);
        !card.is_archived
            && home.is_some_and(|home| columns::name(home) != card.shown(columns.field))
    })
}

/// Every way in which the config does not fit the board, as far as that shows without an issue.
pub fn check(
    config: &BoardConfig,
    board: &Board,
    machine: &Machine,
    today: NaiveDate,
) -> Vec<Error> {
    let mut problems = match Columns::of(board, &config.status, machine) {
        Ok(columns) => machine.states.iter().filter_map(|it| columns.home(it, &[]).err()).collect(),
        Err(problem) => vec![problem],
    };
    let fits = |name: &str, template: &CardTemplate| {
        let field = names::field(board, name)?;
        let Some(text) = template.constant() else { return values::check_writable(field) };
        match values::read(field, text, today)? {
            Wanted::Unavailable => Err(Error::failed(format!("{name} has no {text} iteration"))
                .hint("add iterations in the board's settings")),
            Wanted::Set(_) | Wanted::Clear => Ok(()),
        }
    };
    problems.extend(config.fields.iter().filter_map(|(name, template)| fits(name, template).err()));
    problems
}
