//! What only a brief reads: the repository's context files, and what reviewers said.

use serde::Deserialize;
use serde_json::json;

use super::GitHub;
use super::nodes::ActorNode;
use super::reply::Page;
use crate::error::Result;
use crate::model::{ContextFile, Discussion, Feedback, IssueId, is_named_for};

/// As in the `Context` query.
const FILE: &str = ".agent/issue-context.md";
const FOLDERS: [&str; 3] = [".agent/specs", "specs", "docs/specs"];

const MOST_SPECS: usize = 10;

/// A file or a folder. A binary file has no text.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Object {
    id: String,
    text: Option<String>,
    entries: Vec<TreeEntry>,
}

#[derive(Deserialize)]
struct TreeEntry {
    name: String,
    object: Option<Object>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CommentNode {
    id: Option<String>,
    state: Option<String>,
    body: String,
    author_association: String,
    author: Option<ActorNode>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Thread {
    is_resolved: bool,
    path: String,
    is_outdated: bool,
    line: Option<u64>,
    original_line: Option<u64>,
    comments: Page<CommentNode>,
}

impl GitHub {
    /// From the default branch, where no outsider can change them.
    pub async fn context_files(&self, id: &IssueId) -> Result<Vec<ContextFile>> {
        const PERMISSION: &str = "contents: read";
        let reply = self.query("Context", json!({})).await?;
        let object =
            |alias: &str| reply.at::<Option<Object>>(&format!("/repository/{alias}"), PERMISSION);
        let mut files = object("file")?.unwrap_or_default().into_files(FILE.to_owned());
        let mut specs = Vec::new();
        for (n, folder) in FOLDERS.iter().enumerate() {
            let entries = object(&format!("f{n}"))?.unwrap_or_default().entries.into_iter();
            let named = entries.filter(|entry| is_named_for(&entry.name, id));
            let spec = |it: TreeEntry| Some((format!("{folder}/{}", it.name), it.object?.id));
            specs.extend(named.filter_map(spec));
        }
        let (paths, ids): (Vec<_>, Vec<_>) = specs.into_iter().take(MOST_SPECS).unzip();
        if !ids.is_empty() {
            let objects: Vec<Option<Object>> =
                self.query("Specs", json!({ "ids": ids })).await?.at("/nodes", PERMISSION)?;
            for (path, object) in paths.into_iter().zip(objects) {
                files.extend(object.unwrap_or_default().into_files(path));
            }
        }
        Ok(files)
    }

    /// The reviews of a pull request, then the comments of its unresolved threads. The requests
    /// for changes that still stand come last, where no number of remarks can crowd them out.
    pub async fn discussion(&self, pull_key: &str) -> Result<Discussion> {
        const PERMISSION: &str = "pull-requests: read";
        let reply = self.query("Feedback", json!({ "id": pull_key })).await?;
        let reviews: Page<CommentNode> = reply.at("/node/reviews", PERMISSION)?;
        let threads: Page<Thread> = reply.at("/node/reviewThreads", PERMISSION)?;
        let verdicts: Page<CommentNode> = reply.at("/node/latestOpinionatedReviews", PERMISSION)?;
        let is_request =
            |review: &CommentNode| review.state.as_deref() == Some("CHANGES_REQUESTED");
        let requests: Vec<_> = verdicts.into_nodes().filter(is_request).collect();
        let others = reviews.into_nodes().filter(|it| requests.iter().all(|own| own.id != it.id));
        let mut feedback: Vec<_> = others.filter_map(CommentNode::into_review).collect();
        for thread in threads.into_nodes().filter(|thread| !thread.is_resolved) {
            // A thread whose lines have changed since has only its original line.
            let line = thread.line.or(thread.original_line).map(|line| format!(":{line}"));
            let age = if thread.is_outdated { ", outdated" } else { "" };
            let place = Some(format!("{}{}{age}", thread.path, line.unwrap_or_default()));
            feedback.extend(thread.comments.into_nodes().map(|it| it.into_feedback(place.clone())));
        }
        feedback.extend(requests.into_iter().filter_map(CommentNode::into_review));
        let comments: Page<CommentNode> = reply.at("/node/comments", PERMISSION)?;
        let comments = comments.into_nodes().map(|it| it.into_feedback(None)).collect();
        Ok(Discussion { reviews: feedback, comments })
    }
}

impl Object {
    fn into_files(self, path: String) -> Vec<ContextFile> {
        let inside = self.entries.into_iter().filter_map(|entry| {
            Some(ContextFile { path: format!("{path}/{}", entry.name), text: entry.object?.text? })
        });
        let own = self.text.map(|text| ContextFile { path: path.clone(), text });
        inside.chain(own).collect()
    }
}

impl CommentNode {
    fn into_review(self) -> Option<Feedback> {
        let verdict = self.state.as_ref().map(|state| state.to_lowercase().replace('_', " "));
        (!self.body.is_empty()).then(|| self.into_feedback(verdict))
    }

    fn into_feedback(self, about: Option<String>) -> Feedback {
        let author = self.author.map(|author| author.into_author(&self.author_association));
        Feedback { author, about, body: self.body }
    }
}
