//! The fields of `Repository`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::git::oid_argument;
use super::{Answer, Node, Resolver, admits, list, text, unmodelled, unresolved};
use crate::clock;
use crate::github::model::database_id;
use crate::github::refs::{HEADS, is_visible};
use crate::graphql::{Field, paging};

/// The only ids that can matter to a forward page in order of creation: the page, and one on
/// either side of it. `None` for any other page.
fn around_page(ids: &BTreeSet<usize>, args: &Value) -> Option<Vec<usize>> {
    let order = &args["orderBy"];
    if !admits(&order["field"], "CREATED_AT") || !args["before"].is_null() {
        return None;
    }
    let size = usize::try_from(args["first"].as_u64()?).ok()? + 1;
    let cursor = paging::decode(&args["after"]).ok()?.map(|(_, id)| id.unsigned_abs() as usize);
    let near: Vec<_> = if order["direction"] == "DESC" {
        let cursor = cursor.unwrap_or(usize::MAX);
        ids.range(..cursor).rev().take(size).chain(ids.range(cursor..).next()).collect()
    } else {
        let start = cursor.map_or(0, |id| id.saturating_add(1));
        ids.range(start..).take(size).chain(ids.range(..start).next_back()).collect()
    };
    Some(near.into_iter().copied().collect())
}

impl Resolver<'_> {
    pub(super) fn repository(&mut self, id: usize, field: &Field) -> Answer {
        if matches!(field.name, "object" | "ref" | "refs" | "defaultBranchRef") {
            self.github.may_read(self.by, id, "contents")?;
        }
        let (github, args) = (&*self.github, field.args);
        let repo = &github.repos[id];
        let contains_query =
            |name: &str| name.to_lowercase().contains(&text(&args["query"]).to_lowercase());
        Ok(match field.name {
            "databaseId" => json!(database_id(id)),
            "name" => json!(repo.short_name()),
            "nameWithOwner" => json!(repo.name),
            "owner" => Node::account(repo.owner()),
            "url" => json!(github.repo_url(id)),
            "isPrivate" => json!(repo.is_private),
            "isFork" => json!(repo.is_fork),
            "isArchived" => json!(github.settings.administration.archived),
            "isEmpty" => json!(repo.branch(&repo.default_branch).is_none()),
            "hasIssuesEnabled" => json!(!github.settings.administration.issues_disabled),
            "mergeCommitAllowed" => json!(github.settings.merge_methods.contains(&"merge")),
            "squashMergeAllowed" => json!(github.settings.merge_methods.contains(&"squash")),
            "rebaseMergeAllowed" => json!(github.settings.merge_methods.contains(&"rebase")),
            "viewerPermission" => {
                let role = github.role(id, &self.by.login);
                json!(self.by.is_user().then(|| role.name().to_uppercase()))
            }
            "defaultBranchRef" => Node::Ref(id, format!("{HEADS}{}", repo.default_branch)).id(),
            "ref" => Node::Ref(id, text(&args["qualifiedName"]).to_owned()).id(),
            "refs" => {
                let prefix = text(&args["refPrefix"]);
                if !prefix.ends_with('/') {
                    let message = "refPrefix must end with a /";
                    return Err(json!({ "type": "VALIDATION", "message": message }));
                }
                let names = repo.git.matching(prefix).into_keys().filter(|name| {
                    is_visible(name) && contains_query(name.strip_prefix(prefix).unwrap_or(name))
                });
                names.map(|name| Node::Listed(id, name, prefix.len()).id()).collect()
            }
            "object" => {
                let oid = match args["expression"].as_str().map(|all| (all, all.split_once(':'))) {
                    None => Some(oid_argument(&args["oid"])?),
                    Some((revision, None)) => github.revision(id, revision),
                    Some((_, Some((revision, path)))) => github
                        .revision(id, revision)
                        .and_then(|commit| Some(repo.git.entry(commit, path)?.oid)),
                };
                json!(oid.map(|oid| Node::object(id, oid)))
            }
            "label" => {
                json!(github.find_label(id, text(&args["name"])).map(|l| Node::Label(l).id()))
            }
            "labels" => {
                let labels = repo.labels.values().copied().filter(|&label| {
                    let label = &github.labels[label];
                    contains_query(&label.name)
                        || label.description.as_deref().is_some_and(contains_query)
                });
                labels.collect::<BTreeSet<_>>().into_iter().map(|l| Node::Label(l).id()).collect()
            }
            "issue" | "pullRequest" | "issueOrPullRequest" => return self.numbered(id, field),
            "issues" => return self.issues(id, field),
            "pullRequests" => return self.pulls(id, args["headRefName"].as_str(), args),
            _ => return unmodelled(field),
        })
    }

    fn numbered(&self, repo: usize, field: &Field) -> Answer {
        let (github, number) = (&*self.github, &field.args["number"]);
        let (what, is_pull) = match field.name {
            "issue" => ("an Issue", Some(false)),
            "pullRequest" => ("a PullRequest", Some(true)),
            _ => ("an issue or pull request", None),
        };
        let id = (number.as_u64().and_then(|number| github.find_issue(repo, number)))
            .filter(|&id| is_pull.is_none_or(|is_pull| is_pull == github.issues[id].pull.is_some()))
            .ok_or_else(|| unresolved(format!("{what} with the number of {number}")))?;
        github.may_read(self.by, repo, github.issues[id].scope())?;
        Ok(Node::Issue(id).id())
    }

    /// The labels that a filter names, or a lone `None` when there is no filter.
    fn wanted_labels(&self, repo: usize, names: &Value) -> Vec<Option<usize>> {
        if names.is_null() {
            return vec![None];
        }
        list(names)
            .iter()
            .filter_map(|name| self.github.find_label(repo, text(name)))
            .map(Some)
            .collect()
    }

    fn issues(&self, repo: usize, field: &Field) -> Answer {
        let (github, args, filter) = (&*self.github, field.args, &field.args["filterBy"]);
        github.may_read(self.by, repo, "issues")?;
        let either = |name| if filter[name].is_null() { &args[name] } else { &filter[name] };
        let mut sets = Vec::new();
        for label in self.wanted_labels(repo, either("labels")) {
            for (state, is_open) in [("OPEN", true), ("CLOSED", false)] {
                if admits(either("states"), state) {
                    sets.extend(github.repos[repo].index.get(&(is_open, label)));
                }
            }
        }

        let since = filter["since"].as_str().and_then(clock::parse);
        let (author, assignee) = (filter["createdBy"].as_str(), filter["assignee"].as_str());
        let reads_all = !github.settings.lag.listings.is_zero()
            || since.is_some()
            || author.or(assignee).is_some()
            || field.may_select("totalCount");
        let mut ids = Vec::new();
        for set in sets {
            match around_page(set, args).filter(|_| !reads_all) {
                Some(near) => ids.extend(near),
                None => ids.extend(set),
            }
        }
        ids.sort();
        ids.dedup();
        ids.retain(|&id: &usize| {
            let issue = &github.issues[id];
            clock::has_passed(github.settings.lag.listings, issue.text.created_at, github.now)
                && since.is_none_or(|since| issue.text.updated_at >= since)
                && author.is_none_or(|login| issue.text.author == login)
                && assignee
                    .is_none_or(|login| issue.assignees.iter().any(|a| a == login || login == "*"))
        });
        self.ordered(ids, args)
    }

    pub(super) fn pulls(&self, repo: usize, head: Option<&str>, args: &Value) -> Answer {
        let github = &*self.github;
        github.may_read(self.by, repo, "pull-requests")?;
        let by_head = &github.repos[repo].pulls;
        let mut ids = match head {
            Some(head) => by_head.get(head).cloned().unwrap_or_default(),
            None => by_head.values().flatten().copied().collect(),
        };
        let labels = self.wanted_labels(repo, &args["labels"]);
        ids.retain(|&id| {
            let issue = &github.issues[id];
            admits(&args["states"], issue.state())
                && github.pull(id).is_ok_and(|pull| admits(&args["baseRefName"], &pull.base))
                && labels
                    .iter()
                    .any(|label| label.is_none_or(|label| issue.labels.contains(&label)))
        });
        self.ordered(ids, args)
    }

    fn ordered(&self, ids: Vec<usize>, args: &Value) -> Answer {
        let by = text(&args["orderBy"]["field"]);
        let sign = if args["orderBy"]["direction"] == "DESC" { -1 } else { 1 };
        let keyed = ids.into_iter().map(|id| {
            let issue = &self.github.issues[id];
            let value = match by {
                "UPDATED_AT" => issue.text.updated_at.timestamp(),
                "COMMENTS" => issue.comments.len() as i64,
                _ => 0,
            };
            ((sign * value, sign * id as i64), id)
        });
        paging::by_key(keyed.collect(), args, |id| Node::Issue(id).id())
    }
}
