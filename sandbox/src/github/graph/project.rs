//! Projects and issue fields in GraphQL.

use chrono::Days;
use serde_json::{Value, json};

use super::{Answer, Node, Resolver, admits, list, text, unknown_id, unmodelled, unresolved};
use crate::clock::stamp;
use crate::github::access::{Grant, Role};
use crate::github::payloads::merged;
use crate::github::projects::FieldKind;
use crate::github::refusal::{Outcome, Refusal};
use crate::graphql::{Field, paging};

/// The id of an option or an iteration.
fn choice_id(field: usize, position: usize) -> String {
    format!("{field:04x}{position:04x}")
}

impl Resolver<'_> {
    pub(super) fn may_use(&self, board: usize, write: bool) -> Outcome {
        let github = &*self.github;
        let board = &github.projects.boards[board];
        match self.by.grant {
            Grant::User { project_scope: false } => Err(Refusal::lacks_project_scope()),
            Grant::User { .. } if write => github.may_write(self.by, board.repo, "", Role::Write),
            Grant::User { .. } => Ok(()),
            Grant::App { .. } if github.is_organization(&board.owner) => {
                self.by.holds(board.repo, "organization-projects", write)
            }
            _ => Err(Refusal::Permission("organization_projects=write".into())),
        }
    }

    pub(super) fn project_of(&self, owner: &str, number: &Value) -> Answer {
        let mut boards = self.github.projects.boards.iter();
        let board = boards
            .position(|board| board.owner.eq_ignore_ascii_case(owner) && *number == board.number)
            .filter(|&board| self.may_use(board, false).is_ok())
            .ok_or_else(|| unresolved(format!("a ProjectV2 with the number {number}")))?;
        Ok(Node::Project(board).id())
    }

    pub(super) fn items_of(&self, issue: usize, args: &Value) -> Answer {
        let projects = &self.github.projects;
        if self.by.is_actions() {
            Err(Refusal::Permission("organization_projects=read".into()))?;
        }
        let owner = self.github.repos[self.github.issues[issue].repo].owner();
        let items = projects.cards_of(issue).filter(|&item| {
            let item = &projects.items[item];
            // Another owner's board is left out, with no error.
            projects.boards[item.board].owner.eq_ignore_ascii_case(owner)
                && self.may_use(item.board, false).is_ok()
                && (!item.is_archived || args["includeArchived"] != false)
        });
        Ok(items.map(|item| Node::Item(item).id()).collect())
    }

    pub(super) fn project(&self, id: usize, field: &Field) -> Answer {
        let projects = &self.github.projects;
        let board = &projects.boards[id];
        Ok(match field.name {
            "number" => json!(board.number),
            "title" => json!(format!("Board {}", board.number)),
            "url" => json!(self.github.board_url(id)),
            "closed" => json!(false),
            "owner" => Node::account(&board.owner),
            "viewerCanUpdate" => json!(self.may_use(id, true).is_ok()),
            "fields" => board.fields.iter().map(|&field| Node::Field(field).id()).collect(),
            "field" => {
                let name = text(&field.args["name"]);
                let what = || format!("a Unions::ProjectV2FieldConfiguration with the name {name}");
                Node::Field(projects.field_named(id, name).ok_or_else(|| unresolved(what()))?).id()
            }
            "items" => {
                let items = board.items.iter().copied().filter(|&item| {
                    let state =
                        if projects.items[item].is_archived { "ARCHIVED" } else { "NOT_ARCHIVED" };
                    admits(&field.args["archivedStates"], state)
                });
                let keyed = items.map(|item| ((item as i64, 0), item)).collect();
                return paging::by_key(keyed, field.args, |item| Node::Item(item).id());
            }
            _ => return unmodelled(field),
        })
    }

    pub(super) fn project_field(&self, id: usize, field: &Field) -> Answer {
        let definition = &self.github.projects.fields[id];
        Ok(match (field.name, &definition.kind) {
            ("name", _) => json!(definition.name),
            ("dataType", kind) => json!(kind.names().0),
            ("project", _) => Node::Project(definition.board).id(),
            ("isIssueField", _) => json!(definition.is_issue_field),
            ("issueField", _) => json!(definition.is_issue_field.then(|| self.issue_field(id))),
            ("options" | "multiSelectOptions", _) if definition.is_issue_field => json!([]),
            ("options" | "multiSelectOptions", _) => self.options(id),
            ("configuration", FieldKind::Iteration(all)) => {
                let today = self.github.now.date_naive();
                let those = |ended: bool| {
                    let matching = all.iter().enumerate().filter(|(_, (_, start, days))| {
                        (*start + Days::new(u64::from(*days)) <= today) == ended
                    });
                    matching.map(|(position, _)| self.iteration(id, position)).collect::<Value>()
                };
                json!({ "iterations": those(false), "completedIterations": those(true) })
            }
            _ => return unmodelled(field),
        })
    }

    fn options(&self, field: usize) -> Value {
        let names = self.github.projects.fields[field].kind.choices().into_iter().enumerate();
        names
            .map(|(position, name)| json!({ "id": choice_id(field, position), "name": name }))
            .collect()
    }

    fn iteration(&self, field: usize, position: usize) -> Value {
        let FieldKind::Iteration(all) = &self.github.projects.fields[field].kind else {
            return Value::Null;
        };
        json!(all.get(position).map(|(title, start, days)| {
            json!({ "id": choice_id(field, position), "title": title, "startDate": start, "duration": days })
        }))
    }

    pub(super) fn item(&self, id: usize, field: &Field) -> Answer {
        let projects = &self.github.projects;
        let item = &projects.items[id];
        Ok(match field.name {
            "type" if self.github.issues[item.issue].pull.is_some() => json!("PULL_REQUEST"),
            "type" => json!("ISSUE"),
            "isArchived" => json!(item.is_archived),
            "createdAt" => json!(stamp(item.created_at)),
            "updatedAt" => json!(stamp(item.updated_at)),
            "project" => Node::Project(item.board).id(),
            "content" => Node::Issue(item.issue).id(),
            "fieldValues" => {
                let fields = projects.boards[item.board].fields.iter();
                fields.filter_map(|&field| self.value(id, field)).collect()
            }
            "fieldValueByName" => {
                let field = projects.field_named(item.board, text(&field.args["name"]));
                json!(field.and_then(|field| self.value(id, field)))
            }
            _ => return unmodelled(field),
        })
    }

    fn value(&self, item: usize, field: usize) -> Option<Value> {
        let projects = &self.github.projects;
        if projects.fields[field].is_issue_field {
            let value = self.issue_field_value(projects.items[item].issue, field)?;
            return (!self.github.settings.older_schema).then(|| {
                json!({
                    "__typename": "ProjectV2ItemIssueFieldValue",
                    "field": Node::Field(field).id(),
                    "issueFieldValue": value,
                })
            });
        }
        let value = projects.items[item].values.get(&field)?;
        let word = self.github.projects.fields[field].kind.names().1;
        let common = json!({
            "__typename": format!("ProjectV2ItemField{word}Value"),
            "id": format!("PVTFV_{item}_{field}"),
            "createdAt": stamp(value.created_at),
            "updatedAt": stamp(value.updated_at),
            "creator": Node::account(&value.creator),
            "field": Node::Field(field).id(),
            "item": Node::Item(item).id(),
        });
        Some(merged(self.typed(field, &value.shown), common))
    }

    /// A value under the names that a card and an issue give it.
    fn typed(&self, field: usize, shown: &str) -> Value {
        let kind = &self.github.projects.fields[field].kind;
        let position = kind.choices().iter().position(|name| *name == shown).unwrap_or_default();
        let choice = choice_id(field, position);
        match kind {
            FieldKind::Title | FieldKind::Text => json!({ "text": shown, "value": shown }),
            FieldKind::Date => json!({ "date": shown, "value": shown }),
            FieldKind::Number => {
                let number = shown.parse::<f64>().ok();
                json!({ "number": number, "value": number })
            }
            FieldKind::SingleSelect(_) => {
                json!({ "name": shown, "value": shown, "optionId": choice })
            }
            FieldKind::MultiSelect(_) => {
                let is_chosen =
                    |option: &&Value| shown.split(", ").any(|name| option["name"] == name);
                let options = self.options(field);
                json!({ "value": shown, "options": Vec::from_iter(list(&options).iter().filter(is_chosen)) })
            }
            FieldKind::Iteration(_) => {
                merged(self.iteration(field, position), json!({ "iterationId": choice }))
            }
        }
    }

    fn issue_field(&self, id: usize) -> Value {
        let field = &self.github.projects.fields[id];
        let (data_type, word) = field.kind.names();
        json!({
            "__typename": format!("IssueField{word}"),
            "id": format!("IF_{id}"),
            "name": field.name,
            "dataType": data_type,
            "options": self.options(id),
        })
    }

    pub(super) fn issue_field_values(&self, issue: usize) -> Value {
        let values = self.github.projects.issue_values.get(&issue).into_iter().flatten();
        values.filter_map(|(&field, _)| self.issue_field_value(issue, field)).collect()
    }

    fn issue_field_value(&self, issue: usize, field: usize) -> Option<Value> {
        let projects = &self.github.projects;
        let value = projects.issue_values.get(&issue)?.get(&field)?;
        let common = json!({
            "__typename": format!("IssueField{}Value", projects.fields[field].kind.names().1),
            "id": format!("IFV_{issue}_{field}"),
            "field": self.issue_field(field),
        });
        Some(merged(self.typed(field, &value.shown), common))
    }

    pub(super) fn project_mutation(&mut self, field: &Field) -> Answer {
        let input = &field.args["input"];
        if field.name == "setIssueFieldValue" {
            return self.set_issue_fields(input);
        }
        let Node::Project(board) = self.lookup(&input["projectId"])? else {
            return Err(unknown_id(&input["projectId"]).into());
        };
        self.may_use(board, true)?;
        if field.name == "addProjectV2ItemById" {
            let Node::Issue(issue) = self.lookup(&input["contentId"])? else {
                return Err(unknown_id(&input["contentId"]).into());
            };
            if self.github.settings.racing_card_adds
                && self.github.projects.card(board, issue).is_some()
            {
                Err(Refusal::unprocessable("Content already exists in this project"))?;
            }
            return Ok(json!({ "item": Node::Item(self.github.add_item(board, issue)).id() }));
        }
        let projects = &self.github.projects;
        let (item, target) = match (self.lookup(&input["itemId"])?, self.lookup(&input["fieldId"])?)
        {
            (Node::Item(item), Node::Field(field))
                if projects.items[item].board == board && projects.fields[field].board == board =>
            {
                (item, field)
            }
            _ => {
                Err(Refusal::unprocessable("The item or the field does not exist in the project"))?
            }
        };
        if projects.fields[target].is_issue_field {
            Err(Refusal::unprocessable("Issue field values cannot be updated on a project item"))?;
        }
        let value = match &input["value"] {
            Value::Null => None,
            value
                if value
                    .as_object()
                    .is_some_and(|v| v.values().filter(|v| !v.is_null()).count() == 1) =>
            {
                Some(self.shown(target, value, "")?)
            }
            _ => Err(Refusal::unprocessable("You must provide exactly one value"))?,
        };
        self.github.set_value(&self.by.login, item, target, value.as_deref())?;
        Ok(json!({ "projectV2Item": input["itemId"] }))
    }

    fn set_issue_fields(&mut self, input: &Value) -> Answer {
        let issue = self.writable(&input["issueId"], Role::Triage)?;
        for change in list(&input["issueFields"]) {
            let fields = &self.github.projects.fields;
            let field =
                (text(&change["fieldId"]).strip_prefix("IF_").and_then(|id| id.parse().ok()))
                    .filter(|&id: &usize| fields.get(id).is_some_and(|field| field.is_issue_field))
                    .ok_or_else(|| unknown_id(&change["fieldId"]))?;
            let value = (change["delete"] != true).then(|| self.shown(field, change, "Value"));
            self.github.set_issue_value(
                &self.by.login,
                issue,
                field,
                value.transpose()?.as_deref(),
            )?;
        }
        Ok(json!({ "issue": input["issueId"] }))
    }

    /// Reads the one input that suits the field. Issue fields add a `suffix` to the plain ones.
    fn shown(&self, field: usize, input: &Value, suffix: &str) -> Outcome<String> {
        let kind = &self.github.projects.fields[field].kind;
        let plain = |name| &input[format!("{name}{suffix}")];
        let chosen = |id: &Value| -> Option<String> {
            let mut choices = kind.choices().into_iter().enumerate();
            choices.find(|(position, _)| *id == choice_id(field, *position)).map(|(_, c)| c.into())
        };
        let shown = match kind {
            FieldKind::Title | FieldKind::Text => plain("text").as_str().map(Into::into),
            FieldKind::Number => plain("number").as_f64().map(|number| number.to_string()),
            FieldKind::Date => {
                plain("date").as_str().and_then(|date| date.get(..10)).map(Into::into)
            }
            FieldKind::SingleSelect(_) => chosen(&input["singleSelectOptionId"]),
            FieldKind::MultiSelect(_) => {
                let names: Option<Vec<_>> =
                    list(&input["multiSelectOptionIds"]).iter().map(chosen).collect();
                names.filter(|names| !names.is_empty()).map(|names| names.join(", "))
            }
            FieldKind::Iteration(_) => chosen(&input["iterationId"]),
        };
        shown.ok_or_else(|| {
            let kind = kind.names().0.to_lowercase();
            Refusal::unprocessable(format!(
                "Did not receive a valid value for a field of type {kind}"
            ))
        })
    }
}
