//! A card that a person dragged is a requested move.
//!
//! With a person's token, baton's own writes look like that person's drags. So the checkpoint
//! says where baton last sent each card, and only a move away from there is a drag.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use crate::config::{BoardConfig, OnIllegal};
use crate::markdown::comment::notes::Note;
use crate::model::{Access, Actor, BoardView, CardMove, Machine, State, Transition};
use crate::rules::board::columns::{self, Columns};
use crate::rules::facts::Facts;
use crate::rules::moves::{self, Move, Mover};
use crate::rules::state::{Cause, IssueState};

/// How long after a change of state the write to its card may land.
const IN_FLIGHT: TimeDelta = TimeDelta::minutes(2);

struct Drag<'a> {
    last: &'a CardMove,
    person: &'a Actor,
    /// The states that the column stands for.
    meanings: Vec<&'a State>,
}

/// Runs after the replay, so that a later label has already won.
pub fn follow(facts: &Facts, mut issue: IssueState) -> IssueState {
    let drags =
        driving_boards(facts).filter_map(|(config, view)| find(facts, &issue, config, view));
    let (drags, outsiders): (Vec<_>, Vec<_>) =
        drags.partition(|drag| facts.has_access(Some(drag.person), Access::Triage));
    // Outsiders get no comment, so they cannot make baton talk.
    issue.warnings.extend(outsiders.iter().map(|Drag { last, person, .. }| {
        format!("put the card back from {}: {} lacks triage access", title(last), person.login)
    }));
    let Some(drag) = drags.into_iter().max_by_key(|drag| drag.last.at) else { return issue };
    let column = title(drag.last);
    let cause = Cause::new(drag.last.at, &drag.person.login, format!("card dragged to {column}"));
    match judge(facts, &issue, &drag) {
        Ok((asked, objection)) => {
            issue.warnings.extend(objection.map(|it| format!("kept the card in {column}: {it}")));
            moves::make(facts, issue, asked, &cause)
        }
        Err(reason) => {
            let cause = cause.with_why(undone(drag.last) + &reason);
            issue.warnings.push(format!("put the card back from {column}: {reason}"));
            let note = Note::IllegalDrag { column: column.to_owned(), reason };
            issue.notes.push((drag.last.id.clone(), note));
            issue.unmoved(cause)
        }
    }
}

/// Where each card is sent, for the checkpoint. A board that this run cannot see keeps its entry.
pub fn card_columns(facts: &Facts, issue: &IssueState) -> BTreeMap<String, String> {
    let mut all = facts.records.start.as_ref().map(|it| it.cards.clone()).unwrap_or_default();
    all.extend(driving_boards(facts).filter_map(|(config, view)| {
        let columns = Columns::of(&view.board, &config.status, facts.machine).ok()?;
        let home = columns.home(issue.current()?, issue.history()).ok()?;
        Some((config.url.name(), columns::name(home).to_owned()))
    }));
    all
}

fn driving_boards<'a>(facts: &Facts<'a>) -> impl Iterator<Item = (&'a BoardConfig, &'a BoardView)> {
    let (views, configs) = (&facts.snapshot.boards, &facts.config.board);
    views.iter().filter_map(|(index, view)| configs.get(*index).zip(view.as_ref().ok()))
}

fn find<'a>(
    facts: &Facts<'a>,
    issue: &IssueState,
    config: &'a BoardConfig,
    view: &'a BoardView,
) -> Option<Drag<'a>> {
    let (state, history) = (issue.current()?, issue.history());
    let columns = Columns::of(&view.board, &config.status, facts.machine).ok()?;
    let card = view.card.as_ref().filter(|card| !card.is_archived)?;
    let (last, earlier) = view.moves.split_last()?;
    let person = last.actor.as_ref().filter(|actor| !actor.is_bot)?;
    let home = columns::name(columns.home(state, history).ok()?);

    let changes = Vec::from_iter(history.iter().filter(|step| step.from != step.to));
    let since = changes.iter().map(|it| it.at).chain(issue.holder().map(|it| it.since)).max()?;
    let sent = facts.records.start.as_ref().and_then(|it| it.cards.get(&config.url.name()));
    let is_batons = |column: &String| column == home || Some(column) == sent;
    // With no record, as when `drives` is new, the write may have followed an older mapping.
    let is_unrecorded_write = sent.is_none()
        && person.is(&view.board.viewer.login)
        && last.at - since <= IN_FLIGHT
        && !earlier.iter().any(|it| it.at >= since);
    let is_drag = last.to == card.shown(columns.field)
        && !is_batons(&last.to)
        && view.moves.iter().any(|it| {
            // A hold wins a tie. Otherwise the column that the card left shows which came first.
            let is_tie_won = it.at == since && it.from == home && !state.is_hold();
            is_tie_won || (it.at > since && is_batons(&it.from))
        })
        && !is_unrecorded_write
        && !is_late_write(facts.machine, &changes, &columns, last, earlier)
        && !history.iter().any(|it| it.at == last.at && it.why.starts_with(&undone(last)));
    is_drag.then(|| Drag { last, person, meanings: columns.states_in(&last.to) })
}

/// The issue has just left a state whose column the card had not reached yet.
fn is_late_write(
    machine: &Machine,
    changes: &[&Transition],
    columns: &Columns,
    last: &CardMove,
    earlier: &[CardMove],
) -> bool {
    changes.iter().zip(changes.iter().skip(1)).any(|(entered, left)| {
        let state = entered.to.as_deref().and_then(|name| machine.named(name));
        let column = state.and_then(|state| columns.own(state)?.ok());
        let was_there =
            |it: &CardMove| it.at >= entered.at && (it.from == last.to || it.to == last.to);
        column.is_some_and(|column| columns::name(column) == last.to)
            && last.at - left.at <= IN_FLIGHT
            && !earlier.iter().any(was_there)
    })
}

/// The move that the drag stands for, with any objection that the config lets pass.
fn judge<'a>(
    facts: &Facts<'a>,
    issue: &IssueState,
    drag: &Drag<'a>,
) -> Result<(Move<'a>, Option<String>), String> {
    if facts.issue.closed.is_some() {
        return Err("the issue is closed, so reopen it first".to_owned());
    }
    let legal = moves::legal(facts, issue);
    let meant = drag.meanings.iter().find(|state| legal.contains(state));
    let to = *meant.or(drag.meanings.first()).ok_or("no state has that column")?;
    let asked = Move { to, by: Mover::Person(Some(drag.person)) };
    moves::check_invariants(facts, issue, asked)?;
    match moves::check_machine(facts, issue, asked) {
        Err(reason) if facts.config.on_illegal == OnIllegal::Revert => Err(reason),
        checked => Ok((asked, checked.err())),
    }
}

fn title(card_move: &CardMove) -> &str {
    if card_move.to.is_empty() { "No Status" } else { &card_move.to }
}

/// How the history's line for a refused drag starts. It keeps the drag from being judged twice.
fn undone(card_move: &CardMove) -> String {
    format!("drag to {} undone: ", title(card_move))
}
