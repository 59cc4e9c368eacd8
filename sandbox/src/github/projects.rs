//! Projects: boards, their fields and cards, and organizations' issue fields.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde_json::json;

use super::GitHub;
use super::refusal::{Outcome, Refusal};
use crate::clock::Time;

#[derive(Clone, Debug)]
pub enum FieldKind {
    /// The one that every board starts with. It cannot be set.
    Title,
    Text,
    Number,
    Date,
    SingleSelect(Vec<String>),
    /// A value is shown as its options' names, joined by `, `.
    MultiSelect(Vec<String>),
    /// Each iteration's title, first day and length in days.
    Iteration(Vec<(String, NaiveDate, u32)>),
}

impl FieldKind {
    pub fn select(options: &[&str]) -> Self {
        Self::SingleSelect(options.iter().map(|&option| option.to_owned()).collect())
    }

    pub fn multi_select(options: &[&str]) -> Self {
        Self::MultiSelect(options.iter().map(|&option| option.to_owned()).collect())
    }

    /// Panics on a first day that is not `YYYY-MM-DD`.
    pub fn iterations(iterations: &[(&str, &str, u32)]) -> Self {
        let parsed = iterations.iter().map(|&(title, start, days)| {
            (title.to_owned(), start.parse().expect("a date such as 2026-01-31"), days)
        });
        Self::Iteration(parsed.collect())
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Self::SingleSelect(_) => "ProjectV2SingleSelectField",
            Self::MultiSelect(_) => "ProjectV2MultiSelectField",
            Self::Iteration(_) => "ProjectV2IterationField",
            _ => "ProjectV2Field",
        }
    }

    /// Its `dataType`, and the word for it in the names of types.
    pub(super) fn names(&self) -> (&'static str, &'static str) {
        match self {
            Self::Title => ("TITLE", "Text"),
            Self::Text => ("TEXT", "Text"),
            Self::Number => ("NUMBER", "Number"),
            Self::Date => ("DATE", "Date"),
            Self::SingleSelect(_) => ("SINGLE_SELECT", "SingleSelect"),
            Self::MultiSelect(_) => ("MULTI_SELECT", "MultiSelect"),
            Self::Iteration(_) => ("ITERATION", "Iteration"),
        }
    }

    /// The names of its options or iterations.
    pub(super) fn choices(&self) -> Vec<&str> {
        match self {
            Self::SingleSelect(options) | Self::MultiSelect(options) => {
                options.iter().map(String::as_str).collect()
            }
            Self::Iteration(iterations) => {
                iterations.iter().map(|(title, ..)| title.as_str()).collect()
            }
            _ => Vec::new(),
        }
    }

    fn accepts(&self, value: &str) -> bool {
        match self {
            Self::Title => false,
            Self::Text => value.len() <= 1024,
            Self::Number => value.parse::<f64>().is_ok(),
            Self::Date => value.parse::<NaiveDate>().is_ok(),
            Self::MultiSelect(_) => value.split(", ").all(|name| self.choices().contains(&name)),
            Self::SingleSelect(_) | Self::Iteration(_) => self.choices().contains(&value),
        }
    }
}

/// A built-in workflow. Each sets Status to the option it names.
#[derive(Clone, Copy, Debug)]
pub enum Automation {
    ItemAdded(&'static str),
    PullRequestLinked(&'static str),
}

#[derive(Clone, Copy)]
pub enum Trigger {
    Added,
    PullRequestLinked,
}

const AUTOMATION: &str = "github-project-automation[bot]";

#[derive(Default)]
pub struct Projects {
    pub boards: Vec<Project>,
    pub fields: Vec<ProjectField>,
    pub items: Vec<Item>,
    /// By issue.
    pub cards: BTreeMap<usize, Vec<usize>>,
    /// By issue, then by field.
    pub issue_values: BTreeMap<usize, BTreeMap<usize, FieldValue>>,
}

pub struct Project {
    pub owner: String,
    pub number: usize,
    /// People may use the board as they may use this repository.
    pub repo: usize,
    pub fields: Vec<usize>,
    pub items: Vec<usize>,
    pub automations: Vec<Automation>,
}

pub struct ProjectField {
    pub board: usize,
    pub name: String,
    pub kind: FieldKind,
    /// Its values belong to the issue, not to the card.
    pub is_issue_field: bool,
}

pub struct Item {
    pub board: usize,
    pub issue: usize,
    pub is_archived: bool,
    pub is_deleted: bool,
    pub created_at: Time,
    pub updated_at: Time,
    pub values: BTreeMap<usize, FieldValue>,
}

pub struct FieldValue {
    /// As the board shows it: an option's name, an iteration's title, a number, a date or text.
    pub shown: String,
    pub creator: String,
    pub created_at: Time,
    pub updated_at: Time,
}

impl Projects {
    pub fn field_named(&self, board: usize, name: &str) -> Option<usize> {
        self.boards[board].fields.iter().copied().find(|&field| self.fields[field].name == name)
    }

    pub fn cards_of(&self, issue: usize) -> impl Iterator<Item = usize> {
        self.cards.get(&issue).into_iter().flatten().copied()
    }

    pub fn card(&self, board: usize, issue: usize) -> Option<usize> {
        self.cards_of(issue).find(|&item| self.items[item].board == board)
    }
}

impl GitHub {
    /// Returns the existing card, if there is one.
    pub(super) fn add_item(&mut self, board: usize, issue: usize) -> usize {
        let projects = &mut self.projects;
        if let Some(item) = projects.card(board, issue) {
            return item;
        }
        let id = projects.items.len();
        projects.items.push(Item {
            board,
            issue,
            is_archived: false,
            is_deleted: false,
            created_at: self.now,
            updated_at: self.now,
            values: BTreeMap::new(),
        });
        projects.boards[board].items.push(id);
        projects.cards.entry(issue).or_default().push(id);
        self.automate_item(id, Trigger::Added);
        id
    }

    /// Sets a field of a card. `None` clears it.
    pub(super) fn set_value(
        &mut self,
        login: &str,
        item: usize,
        field: usize,
        to: Option<&str>,
    ) -> Outcome {
        let Item { board, issue, is_archived, .. } = self.projects.items[item];
        if is_archived {
            return Err(Refusal::unprocessable("The item is archived and cannot be updated"));
        }
        let definition = &self.projects.fields[field];
        let before = self.projects.items[item].values.get(&field).map(|value| value.shown.clone());
        store(&mut self.projects.items[item].values, (field, definition), to, login, self.now)?;
        self.projects.items[item].updated_at = self.now;
        if definition.name == "Status" && before.as_deref() != to {
            let event = json!({
                "project": super::graph::Node::Project(board).id(),
                "previousStatus": before.unwrap_or_default(),
                "status": to.unwrap_or_default(),
                "wasAutomated": login == AUTOMATION,
            });
            let by = super::access::Caller::person(login);
            self.record(&by, issue, "ProjectV2ItemStatusChangedEvent", event);
        }
        Ok(())
    }

    pub(super) fn set_issue_value(
        &mut self,
        login: &str,
        issue: usize,
        field: usize,
        to: Option<&str>,
    ) -> Outcome {
        let values = self.projects.issue_values.entry(issue).or_default();
        store(values, (field, &self.projects.fields[field]), to, login, self.now)
    }

    pub(super) fn automate(&mut self, issue: usize, trigger: Trigger) {
        for item in self.projects.cards_of(issue).collect::<Vec<_>>() {
            self.automate_item(item, trigger);
        }
    }

    fn automate_item(&mut self, item: usize, trigger: Trigger) {
        let board = self.projects.items[item].board;
        let mut automations = self.projects.boards[board].automations.iter();
        let option = automations.find_map(|automation| match (*automation, trigger) {
            (Automation::ItemAdded(option), Trigger::Added)
            | (Automation::PullRequestLinked(option), Trigger::PullRequestLinked) => Some(option),
            _ => None,
        });
        if let Some((option, status)) = option.zip(self.projects.field_named(board, "Status")) {
            // A workflow that cannot apply fails without telling anyone.
            let _ = self.set_value(AUTOMATION, item, status, Some(option));
        }
    }
}

fn store(
    values: &mut BTreeMap<usize, FieldValue>,
    (id, field): (usize, &ProjectField),
    to: Option<&str>,
    login: &str,
    now: Time,
) -> Outcome {
    if to.is_some_and(|value| !field.kind.accepts(value)) {
        return Err(Refusal::unprocessable(format!("The value is not valid for {}", field.name)));
    }
    // The creator is whoever first set it, not whoever last changed it.
    let first = values.remove(&id).map(|former| (former.creator, former.created_at));
    let (creator, created_at) = first.unwrap_or_else(|| (login.to_owned(), now));
    let value =
        to.map(|shown| FieldValue { shown: shown.into(), creator, created_at, updated_at: now });
    values.extend(value.map(|value| (id, value)));
    Ok(())
}
