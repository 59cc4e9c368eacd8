//! The fields that only `PullRequest` has, and the rollup of checks.

use git2::Oid;
use serde_json::{Value, json};

use super::{Answer, Node, Resolver, admits, issue_ids, unmodelled};
use crate::clock::stamp;
use crate::github::access::Role;
use crate::github::checks::Report;
use crate::github::model::{Pull, Review, database_id};
use crate::github::objects::Change;
use crate::github::refs::HEADS;
use crate::graphql::{Field, failed_item};

fn file(change: Change) -> Value {
    let kind = match (change.before, change.after) {
        _ if change.former_path.is_some() => "RENAMED",
        (None, _) => "ADDED",
        (_, None) => "DELETED",
        _ => "MODIFIED",
    };
    let Change { path, additions, deletions, .. } = change;
    json!({ "path": path, "changeType": kind, "additions": additions, "deletions": deletions })
}

impl Resolver<'_> {
    pub(super) fn pull_request(&mut self, id: usize, field: &Field) -> Answer {
        self.github.refresh_pull(id);
        if matches!(field.name, "mergeable" | "mergeStateStatus") {
            return self.mergeability(id, field);
        }
        let github = &*self.github;
        let (issue, pull) = (&github.issues[id], github.pull(id)?);
        let (repo, merge) = (issue.repo, pull.merged.as_ref());
        let git = &github.repos[repo].git;
        let changes = || git.changes_with_renames(pull.base_oid, pull.head_oid).into_iter();
        Ok(match field.name {
            "isDraft" => json!(pull.is_draft),
            "merged" => json!(merge.is_some()),
            "mergedAt" => json!(merge.and(issue.closed_at).map(stamp)),
            "mergedBy" => json!(merge.map(|merge| Node::account(&merge.by))),
            "mergeCommit" => json!(merge.map(|merge| Node::object(repo, merge.commit))),
            "isMergeQueueEnabled" => json!(github.rules_for(repo, &pull.base).merge_queue),
            "isInMergeQueue" => json!(github.repos[repo].merge_queue.contains(&id)),
            "reviewDecision" => json!(github.review_decision(repo, pull)),
            "headRefName" => json!(pull.head),
            "headRefOid" => json!(pull.head_oid.to_string()),
            "headRef" => Node::Ref(pull.head_repo, format!("{HEADS}{}", pull.head)).id(),
            "baseRefName" => json!(pull.base),
            "baseRefOid" => json!(pull.base_oid.to_string()),
            "baseRef" => Node::Ref(repo, format!("{HEADS}{}", pull.base)).id(),
            "isCrossRepository" => json!(pull.head_repo != repo),
            "headRepository" => Node::Repo(pull.head_repo).id(),
            "headRepositoryOwner" => Node::account(github.repos[pull.head_repo].owner()),
            "commits" => {
                let commits = git.ahead(pull.base_oid, pull.head_oid).into_iter();
                commits.map(|oid| json!({ "commit": Node::object(repo, oid) })).collect()
            }
            "files" => changes().take(3000).map(file).collect(),
            "changedFiles" => json!(changes().count()),
            "additions" => json!(changes().map(|change| change.additions).sum::<usize>()),
            "deletions" => json!(changes().map(|change| change.deletions).sum::<usize>()),
            "closingIssuesReferences" => {
                issue_ids(github.visible_links(id).filter(|&issue| !github.issues[issue].is_gone))
            }
            "statusCheckRollup" => self.rollup(repo, pull.head_oid),
            "reviewThreads" => self.threads(id, pull),
            _ => return self.reviews(id, pull, field),
        })
    }

    fn mergeability(&mut self, id: usize, field: &Field) -> Answer {
        let test = *self.test_merges.entry(id).or_insert_with(|| self.github.read_test_merge(id));
        let github = &*self.github;
        Ok(json!(match test {
            None => "UNKNOWN",
            Some(test) if field.name == "mergeable" =>
                test.tree.map_or("CONFLICTING", |_| "MERGEABLE"),
            Some(test) => github.merge_state(github.issues[id].repo, github.pull(id)?, test),
        }))
    }

    fn reviews(&self, id: usize, pull: &Pull, field: &Field) -> Answer {
        let github = &*self.github;
        let repo = github.issues[id].repo;
        let can_push = |review: &Review| github.role(repo, &review.author) >= Role::Write;
        let opinions = |writers_only: bool| {
            pull.latest_reviews(|review| {
                review.state != "COMMENTED" && (!writers_only || can_push(review))
            })
        };
        let reviews = match field.name {
            "reviews" => {
                let all = pull.reviews.iter().enumerate();
                all.filter(|(_, review)| admits(&field.args["states"], &review.state)).collect()
            }
            "latestReviews" => pull.latest_reviews(|_| true),
            "latestOpinionatedReviews" => opinions(field.args["writersOnly"] == true),
            _ => return unmodelled(field),
        };
        let reviews = reviews.into_iter().map(|(position, review)| {
            json!({
                "id": format!("PRR_{id}_{position}"),
                "url": format!("{}#pullrequestreview-{}", github.issue_url(id), database_id(position)),
                "state": review.state,
                "body": review.body,
                "author": Node::account(&review.author),
                "authorAssociation": github.association(repo, &review.author),
                "authorCanPushToRepository": can_push(review),
                "createdAt": stamp(review.at),
                "submittedAt": stamp(review.at),
                "commit": Node::object(repo, review.commit),
            })
        });
        Ok(reviews.collect())
    }

    fn threads(&self, id: usize, pull: &Pull) -> Value {
        let github = &*self.github;
        let repo = github.issues[id].repo;
        let threads = pull.threads.iter().enumerate().map(|(position, thread)| {
            let file_at = |commit| github.repos[repo].git.entry(commit, &thread.path);
            let is_outdated = file_at(thread.commit) != file_at(pull.head_oid);
            let line = (!is_outdated).then_some(thread.line);
            json!({
                "id": format!("PRRT_{id}_{position}"),
                "path": thread.path,
                "line": line,
                "originalLine": thread.line,
                "isResolved": thread.is_resolved,
                "isOutdated": is_outdated,
                "comments": [{
                    "id": format!("PRRC_{id}_{position}"),
                    "url": format!("{}#discussion_r{}", github.issue_url(id), database_id(position)),
                    "body": thread.text.body,
                    "path": thread.path,
                    "line": line,
                    "author": Node::account(&thread.text.author),
                    "authorAssociation": github.association(repo, &thread.text.author),
                    "createdAt": stamp(thread.text.created_at),
                }],
            })
        });
        threads.collect()
    }

    pub(super) fn rollup(&self, repo: usize, commit: Oid) -> Value {
        let Some(ids) = self.github.repos[repo].checks.get(&commit) else { return Value::Null };
        let any =
            |state: &&str| ids.iter().any(|&id| self.github.checks[id].report.state() == *state);
        let state = ["FAILURE", "PENDING"].into_iter().find(any).unwrap_or("SUCCESS");
        json!({
            "state": state,
            "contexts": ids.iter().map(|&id| self.context(id).unwrap_or_else(failed_item)).collect::<Value>(),
        })
    }

    fn context(&self, id: usize) -> Answer {
        let check = &self.github.checks[id];
        let run = match &check.report {
            Report::Run(run) => run,
            Report::Status(status) => {
                self.by.holds(check.repo, "statuses", false)?;
                return Ok(json!({
                    "__typename": "StatusContext",
                    "id": format!("SC_{id}"),
                    "context": status.context,
                    "state": status.state.to_uppercase(),
                    "description": status.description,
                    "targetUrl": status.target_url,
                    "createdAt": stamp(check.updated_at),
                    "creator": Node::account(&status.creator),
                }));
            }
        };
        self.by.holds(check.repo, "checks", false)?;
        let home = self.github.repo_url(check.repo);
        let run_url = run.workflow.as_ref().map(|(_, run)| format!("{home}/actions/runs/{run}"));
        let job_url = run_url.as_ref().map(|url| format!("{url}/job/{}", database_id(id)));
        let suite = format!("CS_{}_{}", run.app, run.workflow.as_ref().map_or(0, |(_, run)| *run));
        let workflow_run = run.workflow.as_ref().map(|(name, run)| {
            match self.github.may_read(self.by, check.repo, "actions") {
                Ok(()) => {
                    json!({ "databaseId": run, "event": "pull_request", "url": run_url, "workflow": { "name": name } })
                }
                Err(refusal) => failed_item(refusal.into()),
            }
        });
        Ok(json!({
            "__typename": "CheckRun",
            "id": format!("CR_{id}"),
            "databaseId": database_id(id),
            "name": run.name,
            "status": run.status,
            "conclusion": run.conclusion,
            "url": format!("{home}/runs/{}", database_id(id)),
            "detailsUrl": run.details_url.clone().or(job_url),
            "startedAt": stamp(check.started_at),
            "completedAt": run.conclusion.as_ref().map(|_| stamp(check.updated_at)),
            "checkSuite": { "id": suite, "app": { "slug": run.app, "name": run.app }, "workflowRun": workflow_run },
        }))
    }
}
