//! The shapes of a board's replies.

use serde::Deserialize;

use crate::github::nodes::{ActorNode, Id};
use crate::github::reply::Page;
use crate::model::{CardMove, Choice, Field, FieldKind, Time, Value};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BoardNode {
    pub id: String,
    pub viewer_can_update: bool,
    pub fields: Page<FieldNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FieldNode {
    id: String,
    name: String,
    data_type: String,
    #[serde(default, alias = "multiSelectOptions")]
    options: Vec<ChoiceNode>,
    configuration: Option<Iterations>,
    issue_field: Option<IssueFieldNode>,
}

#[derive(Deserialize)]
struct IssueFieldNode {
    id: String,
    #[serde(default)]
    options: Vec<ChoiceNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Iterations {
    iterations: Vec<ChoiceNode>,
    completed_iterations: Vec<ChoiceNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChoiceNode {
    id: String,
    #[serde(alias = "title")]
    name: String,
    start_date: Option<chrono::NaiveDate>,
    duration: Option<u32>,
}

impl From<FieldNode> for Field {
    fn from(node: FieldNode) -> Self {
        let kind = match node.data_type.as_str() {
            "TEXT" => FieldKind::Text,
            "NUMBER" => FieldKind::Number,
            "DATE" => FieldKind::Date,
            "SINGLE_SELECT" => FieldKind::SingleSelect,
            "MULTI_SELECT" => FieldKind::MultiSelect,
            "ITERATION" => FieldKind::Iteration,
            _ => FieldKind::BuiltIn,
        };
        // The board's own list of an issue field's options is empty.
        let (issue_field, options) = match node.issue_field {
            Some(IssueFieldNode { id, options }) => (Some(id), options),
            None => (None, node.options),
        };
        let iterations = node.configuration.into_iter();
        let iterations = iterations.flat_map(|all| [all.iterations, all.completed_iterations]);
        let choices = options.into_iter().chain(iterations.flatten()).map(|choice| Choice {
            key: choice.id,
            name: choice.name,
            span: choice.start_date.zip(choice.duration),
        });
        Self { key: node.id, name: node.name, kind, choices: choices.collect(), issue_field }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CardNode {
    pub id: String,
    pub is_archived: bool,
    pub project: Id,
    pub field_values: Page<ValueNode>,
    pub updated_at: Option<Time>,
    pub content: Option<Content>,
}

/// Empty for a draft or a pull request.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Content {
    pub id: Option<String>,
    pub number: Option<u64>,
    pub closed_at: Option<Time>,
    pub state_reason: Option<String>,
    pub repository: Option<Id>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ValueNode {
    field: Option<Id>,
    text: Option<String>,
    number: Option<f64>,
    date: Option<String>,
    #[serde(alias = "iterationId")]
    option_id: Option<String>,
    /// Stands for an issue field's option, whose `optionId` is not said to be the option's `id`.
    name: Option<String>,
    options: Option<Vec<Id>>,
    issue_field_value: Option<Box<ValueNode>>,
}

impl ValueNode {
    /// The field's key and its value.
    pub fn read(mut self, fields: &[Field]) -> Option<(String, Value)> {
        let key = self.field.take()?.id;
        let node = self.issue_field_value.take().map_or(self, |inner| *inner);
        let named = node.name.and_then(|name| {
            let field = fields.iter().find(|field| field.key == key)?;
            field.choices.iter().find(|choice| choice.name == name).map(Value::from)
        });
        let options = node.options.into_iter().flatten().map(|option| option.id);
        let chosen = Some(options.chain(node.option_id).collect::<std::collections::BTreeSet<_>>());
        let value = (node.text.filter(|text| !text.is_empty()).map(Value::Text))
            .or(node.number.map(Value::Number))
            .or(node.date.and_then(|date| date.get(..10)?.parse().ok()).map(Value::Date))
            .or(chosen.filter(|keys| !keys.is_empty()).map(Value::Choices))
            .or(named)?;
        Some((key, value))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MoveNode {
    id: String,
    created_at: Time,
    actor: Option<ActorNode>,
    was_automated: bool,
    previous_status: String,
    status: String,
    project: Option<Id>,
}

impl MoveNode {
    pub fn on(self, board: &str) -> Option<CardMove> {
        self.project.filter(|project| project.id == board)?;
        Some(CardMove {
            id: self.id,
            at: self.created_at,
            actor: self.actor.filter(|_| !self.was_automated).map(ActorNode::into_actor),
            from: self.previous_status,
            to: self.status,
        })
    }
}
