//! Writes to a card. Each has the same result when it is sent twice.

use serde_json::{Value as Json, json};

use super::{BoardClient, PERMISSION};
use crate::config::BoardConfig;
use crate::error::{Error, Result};
use crate::github::documents::{self, Mutation};
use crate::model::{Board, Card, FieldChange, FieldKind, Value};
use crate::system::Writer;
use crate::system::http::Repeat;

impl BoardClient<'_> {
    /// Returns the card, on which the board's workflows or another run may have set values.
    pub async fn add_card(
        &self,
        writer: &Writer,
        config: &BoardConfig,
        board: &Board,
        issue: &str,
    ) -> Result<Card> {
        let document = documents::add_card(&self.client.schema.lock());
        let variables = json!({ "board": board.key, "issue": issue });
        let mut reply = self.client.mutate(writer, &document, &variables, Repeat::Safe).await?;
        if reply.ignore_errors(|error| error.message.contains("already exists")) {
            return self.view(config, issue).await?.card.ok_or_else(|| {
                Error::failed("GitHub says that the card exists, but does not list it yet")
                    .hint("the next run or sweep sets its fields")
            });
        }
        self.card(reply.at("/addProjectV2ItemById/item", PERMISSION)?, board).await
    }

    /// Makes all the changes in one request, and gives the outcome of each.
    pub async fn set_fields(
        &self,
        writer: &Writer,
        board: &Board,
        (issue, card): (&str, &Card),
        changes: &[&FieldChange],
    ) -> Result<Vec<Result<()>>> {
        let calls = changes.iter().map(|change| match &change.target.issue_field {
            Some(field) => issue_field_call(issue, field, change),
            None => card_call(board, card, change),
        });
        let (document, variables) = documents::mutation(calls.collect());
        let reply = self.client.mutate(writer, &document, &variables, Repeat::Safe).await?;
        if !reply.data.is_object() || reply.errors.iter().any(|error| error.path.is_none()) {
            reply.check(PERMISSION)?;
        }
        let outcome = |n| {
            let error = reply.errors.iter().find(|error| error.is_under(&format!("m{n}")));
            error.map_or(Ok(()), |error| Err(error.clone().into_error(PERMISSION)))
        };
        Ok((0..changes.len()).map(outcome).collect())
    }
}

fn card_call(board: &Board, card: &Card, change: &FieldChange) -> (Mutation, Json) {
    let mut input =
        json!({ "projectId": board.key, "itemId": card.key, "fieldId": change.target.key });
    let Some(value) = &change.to else { return (Mutation::ClearProjectV2ItemFieldValue, input) };
    let (name, value) = field_input(change.target.kind, value, "");
    input["value"] = json!({ name: value });
    (Mutation::UpdateProjectV2ItemFieldValue, input)
}

fn issue_field_call(issue: &str, field: &str, change: &FieldChange) -> (Mutation, Json) {
    let (name, value) = match &change.to {
        Some(value) => field_input(change.target.kind, value, "Value"),
        None => ("delete".to_owned(), json!(true)),
    };
    let fields = json!([{ "fieldId": field, name: value }]);
    (Mutation::SetIssueFieldValue, json!({ "issueId": issue, "issueFields": fields }))
}

/// The input's name and content. An issue field's plain inputs have a suffix.
fn field_input(kind: FieldKind, value: &Value, suffix: &str) -> (String, Json) {
    match (value, kind) {
        (Value::Text(text), _) => (format!("text{suffix}"), json!(text)),
        (Value::Number(number), _) => (format!("number{suffix}"), json!(number)),
        (Value::Date(date), _) => (format!("date{suffix}"), json!(date)),
        (Value::Choices(all), FieldKind::MultiSelect) => {
            ("multiSelectOptionIds".into(), json!(all))
        }
        (Value::Choices(one), FieldKind::Iteration) => ("iterationId".into(), json!(one.first())),
        (Value::Choices(one), _) => ("singleSelectOptionId".into(), json!(one.first())),
    }
}
