//! The REST routes.

mod checks;
mod diffs;
mod git;
mod reviewers;
mod settings;

pub use checks::STORAGE;
pub use settings::Administration;

use http::Request;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::GitHub;
use super::access::{Caller, Role, is_bot};
use super::api::header;
use super::checks::{Report, Status};
use super::model::database_id;
use super::objects::parse_oid;
use super::payloads::{merged, user_json};
use super::pulls::NewPull;
use super::refusal::{Outcome, Refusal};
use crate::clock::stamp;
use crate::reply::{Reply, json_reply, reply, set_header};

/// A request to one repository.
struct Call<'a> {
    by: &'a Caller,
    repo: usize,
    request: &'a Request<Vec<u8>>,
    body: &'a Value,
}

impl Call<'_> {
    fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = url::form_urlencoded::parse(self.request.uri().query()?.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    /// The size and the number of the page that was asked for.
    fn paging(&self) -> (usize, usize) {
        let number = |name| self.parameter(name)?.parse().ok().filter(|&number: &usize| number > 0);
        (number("per_page").unwrap_or(30).min(100), number("page").unwrap_or(1))
    }

    fn optional(&self, name: &str) -> Option<&str> {
        self.body[name].as_str()
    }

    fn required(&self, name: &str) -> Outcome<&str> {
        self.optional(name).ok_or_else(|| missing(name))
    }

    fn accepts(&self, word: &str) -> bool {
        header(self.request, "accept").is_some_and(|accept| accept.contains(word))
    }
}

fn missing(name: &str) -> Refusal {
    Refusal::unprocessable(format!("Invalid request.\n\n\"{name}\" wasn't supplied."))
}

fn found(body: Option<Value>) -> Outcome<Reply> {
    body.map(|body| json_reply(200, &body)).ok_or_else(Refusal::not_found)
}

impl GitHub {
    pub(super) fn rest(
        &mut self,
        by: &Caller,
        request: &Request<Vec<u8>>,
        body: &Value,
    ) -> Outcome<Reply> {
        let full = request.uri().path();
        let root = if full.starts_with("/api/v3/") { "/api/v3" } else { "" };
        let raw: Vec<_> = full.trim_start_matches(root).split('/').skip(1).collect();
        let decoded: Vec<_> =
            raw.iter().map(|s| percent_decode_str(s).decode_utf8_lossy()).collect();
        let path: Vec<&str> = decoded.iter().map(AsRef::as_ref).collect();
        let (repo, rest, is_former_name) = match path.as_slice() {
            ["repos", owner, name, rest @ ..] => {
                let name = format!("{owner}/{name}");
                let repo = self.find_repo(&name);
                let renamed =
                    repo.is_some_and(|id| !self.repos[id].name.eq_ignore_ascii_case(&name));
                (repo, rest, renamed)
            }
            ["repositories", id, rest @ ..] => (
                (0..self.repos.len()).find(|&repo| id.parse() == Ok(database_id(repo))),
                rest,
                false,
            ),
            _ => (None, [].as_slice(), false),
        };
        let repo = repo.filter(|&repo| self.can_see(by, repo)).ok_or_else(Refusal::not_found)?;
        if !is_former_name {
            return self.route(&Call { by, repo, request, body }, rest);
        }
        let tail: String = raw.iter().skip(3).map(|segment| format!("/{segment}")).collect();
        let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        let url = format!("{}{root}/repositories/{}{tail}{query}", self.url, database_id(repo));
        let status = if request.method().is_safe() { 301 } else { 307 };
        let mut reply = json_reply(status, &json!({ "message": "Moved Permanently", "url": url }));
        set_header(&mut reply, "location", url);
        Ok(reply)
    }

    fn route(&mut self, call: &Call, path: &[&str]) -> Outcome<Reply> {
        let repo = call.repo;
        match (call.request.method().as_str(), path) {
            ("GET", []) => found(Some(self.get_repo(call))),
            (method, ["git", path @ ..]) => self.route_git(call, method, path),
            ("GET", ["contents", path @ ..]) => self.get_contents(call, &path.join("/")),
            ("GET", ["actions", "jobs", id, "logs"]) => self.get_log_link(call, id),
            ("GET", ["check-runs", id]) => self.get_check_run(call, id),
            ("GET", ["check-runs", id, "annotations"]) => self.get_annotations(call, id),
            ("GET", ["actions", path @ ..]) => self.get_actions(call, path),
            ("GET", ["rules", "branches", name @ ..]) => Ok(self.get_rules(call, &name.join("/"))),
            ("GET", ["labels"]) => {
                let labels = self.repos[repo].labels.values();
                Ok(self.page(call, labels.map(|&label| self.label_json(label)).collect()))
            }
            ("GET", ["labels", name]) => {
                found(self.find_label(repo, name).map(|id| self.label_json(id)))
            }
            ("POST", ["labels"]) => self.post_label(call),
            ("DELETE", ["labels", name]) => self.delete_label(call, name),
            ("GET", ["collaborators", login, "permission"]) => self.get_permission(call, login),
            ("GET", ["compare", range @ ..]) => self.get_comparison(call, &range.join("/")),
            ("GET", ["pulls", number, "files"]) => self.get_pull_files(call, number),
            ("POST", ["pulls"]) => self.post_pull(call),
            ("POST", ["pulls", number, "requested_reviewers"]) => self.post_reviewers(call, number),
            ("POST", ["statuses", sha]) => self.post_status(call, sha),
            _ => Err(Refusal::not_found()),
        }
    }

    /// REST hides from a person what that person may not write.
    fn may_push(&self, call: &Call, scope: &str) -> Outcome {
        self.may_write(call.by, call.repo, scope, Role::Write).map_err(|refusal| match refusal {
            Refusal::Forbidden(_) => Refusal::not_found(),
            refusal => refusal,
        })
    }

    fn page(&self, call: &Call, items: Vec<Value>) -> Reply {
        let (size, page) = call.paging();
        let last = items.len().div_ceil(size);
        let shown = items.into_iter().skip((page - 1).saturating_mul(size)).take(size);
        let mut reply = json_reply(200, &shown.collect());
        if page < last {
            let url = format!("{}{}?per_page={size}", self.url, call.request.uri().path());
            let next = page + 1;
            let link =
                format!(r#"<{url}&page={next}>; rel="next", <{url}&page={last}>; rel="last""#);
            set_header(&mut reply, "link", link);
        }
        reply
    }

    fn get_repo(&self, call: &Call) -> Value {
        let role = self.role(call.repo, &call.by.login);
        let permissions = json!({
            "admin": role >= Role::Admin,
            "maintain": role >= Role::Admin,
            "push": role >= Role::Write,
            "triage": role >= Role::Triage,
            "pull": role >= Role::Read,
        });
        let repo = merged(self.repo_json(call.repo), json!({ "permissions": permissions }));
        // Only a token that may write contents sees the merge settings.
        let allows = |method| self.settings.merge_methods.contains(&method);
        let methods = self.may_push(call, "contents").ok().map(|()| {
            json!({
                "allow_merge_commit": allows("merge"),
                "allow_squash_merge": allows("squash"),
                "allow_rebase_merge": allows("rebase"),
            })
        });
        merged(repo, json!(methods))
    }

    fn post_label(&mut self, call: &Call) -> Outcome<Reply> {
        self.may_push(call, "issues")
            .or_else(|no| self.may_push(call, "pull-requests").or(Err(no)))?;
        let (name, color) = (call.required("name")?, call.optional("color").unwrap_or("ededed"));
        let id = self.create_label(call.repo, name, color, call.optional("description"))?;
        Ok(json_reply(201, &self.label_json(id)))
    }

    /// It goes from every issue too.
    fn delete_label(&mut self, call: &Call, name: &str) -> Outcome<Reply> {
        self.may_push(call, "issues")
            .or_else(|no| self.may_push(call, "pull-requests").or(Err(no)))?;
        let labels = &mut self.repos[call.repo].labels;
        let label = labels.remove(&name.to_lowercase()).ok_or_else(Refusal::not_found)?;
        for id in self.repos[call.repo].numbered.clone() {
            if self.issues[id].labels.contains(&label) {
                self.change(id, |issue| _ = issue.labels.remove(&label));
            }
        }
        Ok(reply(204, "text/plain", Vec::new()))
    }

    fn get_permission(&self, call: &Call, login: &str) -> Outcome<Reply> {
        if call.by.is_user() && self.role(call.repo, &call.by.login) < Role::Write {
            let message = "Must have push access to view collaborator permission.";
            return Err(Refusal::Forbidden(message.into()));
        }
        if !self.knows(login) && !is_bot(login) {
            return Err(Refusal::NotFound(format!("{login} is not a user")));
        }
        let role = self.role(call.repo, login);
        found(Some(json!({
            "permission": if role == Role::Triage { "read" } else { role.name() },
            "role_name": if role == Role::None { "" } else { role.name() },
            "user": user_json(login),
        })))
    }

    fn post_pull(&mut self, call: &Call) -> Outcome<Reply> {
        let new = NewPull {
            head: call.required("head")?.into(),
            base: Some(call.required("base")?.into()),
            title: call.required("title")?.into(),
            body: call.optional("body").unwrap_or_default().into(),
            draft: call.body["draft"] == true,
        };
        let id = self.request_pull(call.by, call.repo, &new)?;
        Ok(json_reply(201, &self.pull_json(id, self.pull(id)?)))
    }

    fn post_status(&mut self, call: &Call, sha: &str) -> Outcome<Reply> {
        self.may_push(call, "statuses")?;
        let commit = parse_oid(sha)
            .ok_or_else(|| Refusal::unprocessable(format!("No commit found for SHA: {sha}")))?;
        let status = Status {
            context: call.optional("context").unwrap_or("default").into(),
            state: call.required("state")?.into(),
            description: call.optional("description").map(Into::into),
            target_url: call.optional("target_url").map(Into::into),
            creator: call.by.login.clone(),
        };
        let id = self.report(call.repo, commit, Report::Status(status.clone()))?;
        let body = json!({
            "id": database_id(id),
            "context": status.context,
            "state": status.state,
            "description": status.description,
            "target_url": status.target_url,
            "creator": user_json(&status.creator),
            "created_at": stamp(self.now),
            "updated_at": stamp(self.now),
        });
        Ok(json_reply(201, &body))
    }
}
