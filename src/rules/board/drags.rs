//! A card that a person dragged is a requested move.
//!
//! With a person's token, baton's own writes look like that person's drags. So the checkpoint
//! says where baton last sent each card, and only a move away from there is a drag.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use super::columns::{self, Columns};
use crate::config::{BoardConfig, OnIllegal};
use crate::markdown::comment::notes::Note;
use crate::model::actor::{Access, Actor};
use crate::model::board::{BoardView, CardMove};
use crate::model::machine::State;
use crate::rules::course::{Cause, Course};
use crate::rules::moves::Mover;

/// How long after a change of state the write to its card may land.
const IN_FLIGHT: TimeDelta = TimeDelta::minutes(2);

struct Drag<'a> {
    last: &'a CardMove,
    person: &'a Actor,
    /// The states that the column stands for.
    meanings: Vec<&'a State>,
}

impl<'a> Course<'a> {
    /// Runs after the replay, so that a later label has already won.
    pub fn follow_drags(&mut self) {
        let facts = self.facts;
        let drags = self.driving_boards().filter_map(|(config, view)| self.drag(config, view));
        let (drags, outsiders): (Vec<_>, Vec<_>) =
            drags.partition(|drag| facts.has_access(Some(drag.person), Access::Triage));
        // Outsiders get no comment, so they cannot make baton talk.
        self.warnings.extend(outsiders.iter().map(|Drag { last, person, .. }| {
            format!("put the card back from {}: {} lacks triage access", title(last), person.login)
        }));
        if let Some(drag) = drags.into_iter().max_by_key(|drag| drag.last.at) {
            self.take_drag(&drag);
        }
    }

    /// What the checkpoint should say. A board that this run cannot see keeps its entry.
    pub fn card_columns(&self) -> BTreeMap<String, String> {
        let mut all = self.sent_cards().cloned().unwrap_or_default();
        all.extend(self.driving_boards().filter_map(|(config, view)| {
            let columns = Columns::of(&view.board, &config.status, self.facts.machine).ok()?;
            let home = columns.home(self.current()?, &self.history).ok()?;
            Some((config.url.name(), columns::name(home).to_owned()))
        }));
        all
    }

    /// That is worth a status comment, even in a sweep.
    pub fn sends_a_card_anew(&self) -> bool {
        self.card_columns() != self.sent_cards().cloned().unwrap_or_default()
    }

    fn sent_cards(&self) -> Option<&'a BTreeMap<String, String>> {
        self.records.start(self.facts).map(|start| &start.cards)
    }

    fn driving_boards(&self) -> impl Iterator<Item = (&'a BoardConfig, &'a BoardView)> + use<'a> {
        let (views, configs) = (&self.facts.snapshot.boards, &self.facts.config.board);
        views.iter().filter_map(|(index, view)| configs.get(*index).zip(view.as_ref().ok()))
    }

    fn drag(&self, config: &'a BoardConfig, view: &'a BoardView) -> Option<Drag<'a>> {
        let state = self.current()?;
        let columns = Columns::of(&view.board, &config.status, self.facts.machine).ok()?;
        let card = view.card.as_ref().filter(|card| !card.is_archived)?;
        let (last, earlier) = view.moves.split_last()?;
        let person = last.actor.as_ref().filter(|actor| !actor.is_bot)?;
        let home = columns::name(columns.home(state, &self.history).ok()?);

        let changes = self.history.iter().filter(|step| step.from != step.to).map(|step| step.at);
        let since = changes.chain(self.holder().map(|holder| holder.since)).max()?;
        let sent = self.sent_cards().and_then(|cards| cards.get(&config.url.name()));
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
            && !self.is_late_write(&columns, last, earlier)
            && !self.history.iter().any(|it| it.at == last.at && it.why.starts_with(&undone(last)));
        is_drag.then(|| Drag { last, person, meanings: columns.states_in(&last.to) })
    }

    /// The issue has just left a state whose column the card had not reached yet.
    fn is_late_write(&self, columns: &Columns, last: &CardMove, earlier: &[CardMove]) -> bool {
        let changes: Vec<_> = self.history.iter().filter(|step| step.from != step.to).collect();
        changes.iter().zip(changes.iter().skip(1)).any(|(entered, left)| {
            let state = entered.to.as_deref().and_then(|name| self.facts.machine.named(name));
            let column = state.and_then(|state| columns.own(state)?.ok());
            let was_there =
                |it: &CardMove| it.at >= entered.at && (it.from == last.to || it.to == last.to);
            column.is_some_and(|column| columns::name(column) == last.to)
                && last.at - left.at <= IN_FLIGHT
                && !earlier.iter().any(was_there)
        })
    }

    fn take_drag(&mut self, drag: &Drag<'a>) {
        let (at, by, column) = (drag.last.at, drag.person.login.clone(), title(drag.last));
        let cause = Cause { at, by, why: format!("card dragged to {column}") };
        let Err(reason) = self.move_as_dragged(drag, &cause) else { return };
        let why = format!("{}{reason}", undone(drag.last));
        self.log(self.state, &Cause { why, ..cause });
        self.warnings.push(format!("put the card back from {column}: {reason}"));
        let note = Note::IllegalDrag { column: column.to_owned(), reason };
        self.notes.push((drag.last.id.clone(), note));
    }

    fn move_as_dragged(&mut self, drag: &Drag<'a>, cause: &Cause) -> Result<(), String> {
        if self.facts.issue.closed.is_some() {
            return Err("the issue is closed, so reopen it first".to_owned());
        }
        let (legal, mover) = (self.legal_moves(), Mover::Person(Some(drag.person)));
        let meant = drag.meanings.iter().find(|state| legal.contains(state));
        let to = *meant.or(drag.meanings.first()).ok_or("no state has that column")?;
        let Err(reason) = self.try_move(to, mover, cause) else { return Ok(()) };
        if self.facts.config.on_illegal == OnIllegal::Revert {
            return Err(reason);
        }
        self.check_invariants(to, mover)?;
        self.warnings.push(format!("kept the card in {}: {reason}", title(drag.last)));
        self.carry_out(to, mover, cause);
        Ok(())
    }
}

fn title(card_move: &CardMove) -> &str {
    if card_move.to.is_empty() { "No Status" } else { &card_move.to }
}

/// How the history's line for a refused drag starts. It keeps the drag from being judged twice.
fn undone(card_move: &CardMove) -> String {
    format!("drag to {} undone: ", title(card_move))
}
