//! A project board, an issue's card on it, and the writes that a card can need.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use chrono::NaiveDate;
use serde::Serialize;

use super::{Actor, Time};

#[derive(Debug, Clone, PartialEq)]
pub struct Board {
    pub key: String,
    pub fields: Vec<Field>,
    /// Whose token read it.
    pub viewer: Actor,
    pub viewer_can_write: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pub key: String,
    pub name: String,
    pub kind: FieldKind,
    /// The options of a select, or the iterations.
    pub choices: Vec<Choice>,
    /// The key of the organisation's issue field that this one shows. Its value is the issue's.
    pub issue_field: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldKind {
    Text,
    Number,
    Date,
    SingleSelect,
    MultiSelect,
    Iteration,
    /// Title, Labels and the like, which GitHub fills in.
    BuiltIn,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub key: String,
    pub name: String,
    /// An iteration's first day, and its length in days.
    pub span: Option<(NaiveDate, u32)>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Card {
    pub key: String,
    pub is_archived: bool,
    /// By the field's key.
    pub values: BTreeMap<String, Value>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Text(String),
    Number(f64),
    Date(NaiveDate),
    /// The keys of the chosen options, or of the iteration.
    Choices(BTreeSet<String>),
}

/// A change of a card's Status, from the issue's timeline. A column's name is empty for No Status.
#[derive(Debug, Clone, PartialEq)]
pub struct CardMove {
    pub id: String,
    pub at: Time,
    /// None for one of the board's own workflows.
    pub actor: Option<Actor>,
    pub from: String,
    pub to: String,
}

/// A board as it concerns one issue.
#[derive(Debug, Clone, PartialEq)]
pub struct BoardView {
    pub board: Board,
    pub card: Option<Card>,
    /// Oldest first. Read only for a board that drives.
    pub moves: Vec<CardMove>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "effect", rename_all = "kebab-case")]
pub enum BoardEffect {
    AddCard { board: String },
    SetField(FieldChange),
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct FieldChange {
    /// The board's owner and number, as in `acme/3`.
    pub board: String,
    #[serde(rename = "field", serialize_with = "name_of")]
    pub target: Field,
    /// None clears the field.
    #[serde(skip)]
    pub to: Option<Value>,
    /// The value as the board will show it.
    #[serde(rename = "value")]
    pub shown: Option<String>,
}

fn name_of<S: serde::Serializer>(field: &Field, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&field.name)
}

impl Field {
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::Text(text) => text.clone(),
            Value::Number(number) => number.to_string(),
            Value::Date(date) => date.to_string(),
            Value::Choices(keys) => {
                let chosen = self.choices.iter().filter(|choice| keys.contains(&choice.key));
                chosen.map(|choice| choice.name.as_str()).collect::<Vec<_>>().join(", ")
            }
        }
    }
}

impl Card {
    /// What the board shows in a field. Empty when it has no value.
    pub fn shown(&self, field: &Field) -> String {
        self.values.get(&field.key).map(|value| field.show(value)).unwrap_or_default()
    }
}

impl From<&Choice> for Value {
    fn from(choice: &Choice) -> Self {
        Self::Choices([choice.key.clone()].into())
    }
}

impl fmt::Display for BoardEffect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AddCard { board } => write!(f, "add a card to board {board}"),
            Self::SetField(FieldChange { board, target, shown: Some(shown), .. }) => {
                write!(f, "set {} to {shown} on board {board}", target.name)
            }
            Self::SetField(FieldChange { board, target, .. }) => {
                write!(f, "clear {} on board {board}", target.name)
            }
        }
    }
}
