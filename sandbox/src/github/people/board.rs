//! Boards, as people set them up, use them and see them.

use std::collections::BTreeMap;

use super::{Person, absent};
use crate::Sandbox;
use crate::github::GitHub;
use crate::github::projects::{Automation, FieldKind, Project, ProjectField};
use crate::github::refusal::Outcome;

#[derive(Clone)]
pub struct Board {
    sandbox: Sandbox,
    id: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Card {
    pub is_archived: bool,
    /// Values as the board shows them, by the field's name.
    pub fields: BTreeMap<String, String>,
}

impl GitHub {
    pub(in crate::github) fn set_field(
        &mut self,
        by: &str,
        (board, issue): (usize, usize),
        name: &str,
        value: Option<&str>,
    ) -> Outcome {
        let field = self.projects.field_named(board, name).ok_or_else(|| absent(name))?;
        let item = self.add_item(board, issue);
        if self.projects.fields[field].is_issue_field {
            self.set_issue_value(by, issue, field, value)
        } else {
            self.set_value(by, item, field, value)
        }
    }

    pub(in crate::github) fn board_url(&self, id: usize) -> String {
        let Project { owner, number, .. } = &self.projects.boards[id];
        let kind = if self.is_organization(owner) { "orgs" } else { "users" };
        format!("{}/{kind}/{owner}/projects/{number}", self.url)
    }
}

impl Sandbox {
    pub(in crate::github) fn first_board(&self) -> Outcome<Board> {
        let has_one = !self.world().github.projects.boards.is_empty();
        has_one.then(|| Board { sandbox: self.clone(), id: 0 }).ok_or_else(|| absent("a board"))
    }

    /// A board of an organization (`acme`) or a person, with these options for Status.
    pub fn create_board(&self, owner: &str, statuses: &[&str]) -> Board {
        let id = self.with(|github, repo| {
            let boards = &mut github.projects.boards;
            let number = boards.iter().filter(|board| board.owner == owner).count() + 1;
            let (fields, items, automations) = Default::default();
            boards.push(Project { owner: owner.into(), number, repo, fields, items, automations });
            Ok(boards.len() - 1)
        });
        let board = Board { sandbox: self.clone(), id };
        board.add_field("Title", FieldKind::Title).add_field("Status", FieldKind::select(statuses));
        board
    }
}

impl Board {
    pub fn url(&self) -> String {
        self.sandbox.world().github.board_url(self.id)
    }

    pub fn add_field(&self, name: &str, kind: FieldKind) -> &Self {
        self.define(name, kind, false)
    }

    /// Shows one of the organization's issue fields on the board.
    pub fn add_issue_field(&self, name: &str, kind: FieldKind) -> &Self {
        self.define(name, kind, true)
    }

    fn define(&self, name: &str, kind: FieldKind, is_issue_field: bool) -> &Self {
        let projects = &mut self.sandbox.world().github.projects;
        projects.boards[self.id].fields.push(projects.fields.len());
        projects.fields.push(ProjectField {
            board: self.id,
            name: name.into(),
            kind,
            is_issue_field,
        });
        self
    }

    pub fn automate(&self, automation: Automation) -> &Self {
        self.sandbox.world().github.projects.boards[self.id].automations.push(automation);
        self
    }

    #[track_caller]
    pub fn add(&self, number: u64) -> &Self {
        self.sandbox.with_issue(number, |github, issue| Ok(github.add_item(self.id, issue)));
        self
    }

    #[track_caller]
    pub fn archive(&self, number: u64) -> &Self {
        self.sandbox.with_issue(number, |github, issue| {
            self.item(github, issue).map(|item| github.projects.items[item].is_archived = true)
        });
        self
    }

    #[track_caller]
    pub fn remove(&self, number: u64) -> &Self {
        self.sandbox.with_issue(number, |github, issue| {
            let item = self.item(github, issue)?;
            let projects = &mut github.projects;
            projects.items[item].is_deleted = true;
            projects.boards[self.id].items.retain(|&other| other != item);
            projects.cards.entry(issue).or_default().retain(|&other| other != item);
            Ok(())
        });
        self
    }

    fn item(&self, github: &GitHub, issue: usize) -> Outcome<usize> {
        github.projects.card(self.id, issue).ok_or_else(|| absent("the card"))
    }

    #[track_caller]
    pub fn card(&self, number: u64) -> Option<Card> {
        self.sandbox.with_issue(number, |github, issue| {
            let projects = &github.projects;
            Ok(projects.card(self.id, issue).map(|item| {
                let item = &projects.items[item];
                let values = item
                    .values
                    .iter()
                    .chain(projects.issue_values.get(&issue).into_iter().flatten());
                let fields = values
                    .map(|(&id, value)| (projects.fields[id].name.clone(), value.shown.clone()));
                Card { is_archived: item.is_archived, fields: fields.collect() }
            }))
        })
    }

    #[track_caller]
    pub fn status(&self, number: u64) -> Option<String> {
        self.card(number)?.fields.remove("Status")
    }
}

impl Person {
    /// Moves a card to a column, and adds the card first if need be.
    #[track_caller]
    pub fn drag(&self, board: &Board, number: u64, status: &str) -> &Self {
        self.set_field(board, number, "Status", Some(status))
    }

    /// Sets a field to a value as the board shows it. `None` clears it.
    #[track_caller]
    pub fn set_field(&self, board: &Board, number: u64, name: &str, value: Option<&str>) -> &Self {
        self.act(number, |github, issue| {
            github.set_field(&self.by.login, (board.id, issue), name, value)
        })
    }
}
