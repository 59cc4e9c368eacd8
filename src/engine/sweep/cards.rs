//! Finds the cards that differ from their issues, from the pages of whole boards.

use std::collections::BTreeMap;

use chrono::TimeDelta;

use crate::config::{BoardConfig, Config};
use crate::engine::Engine;
use crate::engine::boards::{add_problems, explain};
use crate::error::{Error, Result};
use crate::github::{Client, ListedCard};
use crate::model::{Board, IssueId, Plan, Snapshot, Time};
use crate::rules::board::{self, Subject};

/// A sweep lists no finished issues. It goes by their cards, which cannot show whether baton
/// manages the issue, so it looks into each only for this long.
const CLOSED_FOR: TimeDelta = TimeDelta::days(7);

#[derive(Default)]
pub struct CardIndex<'a> {
    boards: Vec<(&'a BoardConfig, Board, BTreeMap<IssueId, ListedCard>)>,
    problems: Vec<Error>,
}

impl Engine {
    pub(super) async fn index_cards(&self) -> Result<CardIndex<'_>> {
        let (config, repository) = (self.config().await?, &self.github.overview().await?.key);
        let mut index = CardIndex::default();
        for wanted in config.board.iter() {
            let read = self.on_board(wanted, async |boards| {
                let board = boards.board(&wanted.url).await?;
                let cards =
                    Client::keeping_reserve(boards.cards(&board, repository)).await?.into_iter();
                Ok((wanted, board, cards.map(|card| (card.issue.clone(), card)).collect()))
            });
            match read.await {
                Ok(board) => index.boards.push(board),
                Err(error) => add_problems(&mut index.problems, [explain(wanted, error)]),
            }
        }
        Ok(index)
    }

    /// Whether every board has turned the token away, so that no card can be repaired.
    pub(super) fn all_boards_refuse(&self) -> bool {
        let mut boards =
            self.github.config.get().into_iter().flat_map(|config| config.board.iter());
        boards.all(|board| self.outage(board).is_some())
    }
}

impl CardIndex<'_> {
    /// Takes the issue's cards out of the index, and says whether any is missing or wrong.
    pub fn differs(&mut self, snapshot: &Snapshot, plan: &Plan, config: &Config) -> bool {
        if self.boards.is_empty() {
            return false;
        }
        let subject = Subject::of(snapshot, plan, &config.machine);
        let mut differs = false;
        for (wanted, board, cards) in &mut self.boards {
            let card = cards.remove(&snapshot.issue.id).map(|listed| listed.card);
            if let Some(subject) = subject.as_ref().filter(|subject| subject.belongs_on(wanted)) {
                let plan = board::plan(subject, wanted, board, card.as_ref());
                differs |= !plan.effects.is_empty();
                let problems = plan.problems.into_iter().map(|it| explain(wanted, it));
                add_problems(&mut self.problems, problems);
            }
        }
        differs
    }

    /// The closed issues whose cards are in the wrong column, and what is wrong with the boards.
    pub fn finish(self, now: Time, config: &Config) -> (Vec<IssueId>, Vec<Error>) {
        let mut closed = Vec::new();
        for (wanted, board, cards) in self.boards {
            let is_left_behind = |ListedCard { card, closed, .. }: &ListedCard| {
                closed.is_some_and(|(closure, at)| {
                    now - at < CLOSED_FOR
                        && board::is_left_behind(closure, card, (wanted, &board), &config.machine)
                })
            };
            closed.extend(cards.into_values().filter(is_left_behind).map(|listed| listed.issue));
        }
        (closed, self.problems)
    }
}
