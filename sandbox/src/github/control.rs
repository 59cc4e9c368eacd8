//! `POST /_sandbox/COMMAND`, for acting as a person with curl. The README lists the commands.

use std::collections::HashMap;
use std::time::Duration;

use http::{Method, Request};
use serde_json::{Value, json};

use super::GitHub;
use super::access::Caller;
use super::issues::NewIssue;
use super::merging::Merge;
use super::pulls::NewPull;
use super::refusal::{Outcome, Refusal};
use crate::Sandbox;
use crate::reply::{Reply, json_reply};

/// The fields of a form, as `curl -d` sends them.
struct Form(HashMap<String, String>);

impl Form {
    fn get(&self, name: &str) -> Outcome<&str> {
        let value = self.0.get(name).map(String::as_str);
        value.ok_or_else(|| Refusal::unprocessable(format!("Add -d {name}=…")))
    }

    fn number(&self, name: &str) -> Outcome<u32> {
        self.get(name)?
            .parse()
            .map_err(|_| Refusal::unprocessable(format!("{name} must be a number")))
    }
}

pub fn control(sandbox: &Sandbox, command: &str, request: &Request<Vec<u8>>) -> Reply {
    let form = Form(url::form_urlencoded::parse(request.body()).into_owned().collect());
    let outcome = match request.method() {
        &Method::POST => run(sandbox, command, &form),
        _ => Err(Refusal::unprocessable("Use POST")),
    };
    outcome.map_or_else(|refusal| refusal.rest(), |body| json_reply(200, &body))
}

fn run(sandbox: &Sandbox, command: &str, form: &Form) -> Outcome<Value> {
    let login = form.get("as").unwrap_or("maintainer");
    let person = sandbox.user(login);
    let by = Caller::person(login);
    let number = match command {
        "webhooks" => return Ok(json!(sandbox.drain_webhooks())),
        "token" => return Ok(json!(person.project_token())),
        "advance" => {
            sandbox.advance(Duration::from_secs(form.number("seconds")?.into()));
            return Ok(json!(sandbox.now()));
        }
        "open" => {
            let new =
                NewIssue::titled(form.get("title")?).body(form.get("body").unwrap_or_default());
            let github = &mut sandbox.world().github;
            let id = github.open_issue(&by, sandbox.repo, &new)?;
            github.issues[id].number
        }
        "pull" => {
            let new = NewPull::from(form.get("branch")?).body(form.get("body").unwrap_or_default());
            let github = &mut sandbox.world().github;
            let id = github.open_pull(&by, sandbox.repo, &new, None)?;
            github.issues[id].number
        }
        "card" | "field" => {
            let (board, number) = (sandbox.first_board()?, form.number("number")?.into());
            let issue = sandbox.world().github.numbered(sandbox.repo, number)?;
            if command == "field" {
                let (name, value) = (form.get("name")?, form.get("value").ok());
                sandbox.world().github.set_field(login, (0, issue), name, value)?;
            }
            return Ok(json!(board.card(number).map(|card| card.fields)));
        }
        _ => {
            let number = form.number("number")?.into();
            act(&mut sandbox.world().github, &by, sandbox.repo, number, command, form)?;
            number
        }
    };
    Ok(json!(sandbox.issue(number)))
}

fn act(
    github: &mut GitHub,
    by: &Caller,
    repo: usize,
    number: u64,
    command: &str,
    form: &Form,
) -> Outcome {
    let id = github.numbered(repo, number)?;
    github.refresh_pull(id);
    match command {
        "show" => {}
        "label" | "unlabel" => {
            let label = github.ensure_label(repo, form.get("name")?)?;
            github.set_labels(by, id, &[label], command == "label")?;
        }
        "assign" | "unassign" => github.set_assignee(by, id, &by.login, command == "assign"),
        "comment" => _ = github.add_comment(by, id, form.get("body")?)?,
        "edit" => github.edit(by, id, form.get("title").ok(), form.get("body").ok())?,
        "close" => github.close(by, id, "COMPLETED", None),
        "reopen" => github.reopen(by, id)?,
        "ready" => github.set_draft(by, id, false)?,
        "review" => github.review(by, repo, id, form.get("state")?, form.get("body")?)?,
        "merge" => github.merge(by, id, &Merge::Commit)?,
        _ => return Err(Refusal::NotFound(format!("No command is named {command}"))),
    }
    Ok(())
}
