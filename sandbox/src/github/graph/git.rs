//! The fields of refs and git objects.

use git2::Oid;
use serde_json::{Value, json};

use super::{Answer, Node, Resolver, issue_ids, text, unmodelled, unresolved};
use crate::clock::stamp;
use crate::github::objects::{Entry, Signature, comparison, parse_oid};
use crate::github::refs::HEADS;
use crate::graphql::Field;

const MOST_TEXT_BYTES: usize = 512_000;

pub fn oid_argument(value: &Value) -> Result<Oid, Value> {
    parse_oid(text(value)).ok_or_else(
        || json!({ "message": format!("Could not coerce value {value} to GitObjectID") }),
    )
}

fn objects(repo: usize, oids: impl IntoIterator<Item = Oid>) -> Value {
    oids.into_iter().map(|oid| Node::object(repo, oid)).collect()
}

fn tree_entry(repo: usize, path: &str, entry: Entry) -> Value {
    json!({
        "name": path.rsplit('/').next(),
        "path": path,
        "type": entry.kind(),
        "mode": entry.mode,
        "oid": entry.oid.to_string(),
        "object": Node::object(repo, entry.oid),
    })
}

fn blob(content: &[u8], field: &Field) -> Answer {
    let is_binary = content.iter().take(8000).any(|&byte| byte == 0);
    let shown = content.get(..MOST_TEXT_BYTES).unwrap_or(content);
    Ok(match field.name {
        "text" => json!((!is_binary).then(|| String::from_utf8_lossy(shown))),
        "isBinary" => json!(is_binary),
        "isTruncated" => json!(shown.len() < content.len()),
        "byteSize" => json!(content.len()),
        _ => return unmodelled(field),
    })
}

impl Resolver<'_> {
    pub(super) fn reference(
        &self,
        repo: usize,
        name: &str,
        short: Option<&str>,
        field: &Field,
    ) -> Answer {
        let git = &self.github.repos[repo].git;
        let short = short.or(name.splitn(3, '/').last()).unwrap_or(name);
        Ok(match field.name {
            "name" => json!(short),
            "prefix" => json!(name.strip_suffix(short)),
            "target" => json!(git.target(name).map(|oid| Node::object(repo, oid))),
            "associatedPullRequests" => {
                return self.pulls(
                    repo,
                    Some(name.strip_prefix(HEADS).unwrap_or(name)),
                    field.args,
                );
            }
            "compare" => {
                let other = text(&field.args["headRef"]);
                let (base, head) = (git.target(name).zip(self.github.revision(repo, other)))
                    .ok_or_else(|| unresolved(format!("head ref '{other}'")))?;
                let (ahead, behind) = (git.ahead(base, head), git.ahead(head, base).len());
                let status = comparison(ahead.len(), behind).to_uppercase();
                json!({
                    "aheadBy": ahead.len(),
                    "behindBy": behind,
                    "status": status,
                    "commits": objects(repo, ahead),
                    "baseTarget": Node::object(repo, base),
                    "headTarget": Node::object(repo, head),
                })
            }
            _ => return unmodelled(field),
        })
    }

    pub(super) fn object(&self, repo: usize, oid: Oid, field: &Field) -> Answer {
        let git = &self.github.repos[repo].git;
        match field.name {
            "oid" => Ok(json!(oid.to_string())),
            "abbreviatedOid" => Ok(json!(oid.to_string().get(..7))),
            "entries" => Ok(self.entries(repo, oid)),
            "text" | "isBinary" | "isTruncated" | "byteSize" => {
                blob(&git.blob(oid).unwrap_or_default(), field)
            }
            _ => self.commit(repo, oid, field),
        }
    }

    /// Paths start at the root for a directory of the default branch, and at the tree otherwise.
    fn entries(&self, repo: usize, tree: Oid) -> Value {
        let git = &self.github.repos[repo].git;
        let root = self.github.revision(repo, "HEAD").and_then(|head| git.commit(head));
        let prefix = root.and_then(|root| git.locate(root.tree, tree)).unwrap_or_default();
        let entries = git.tree(tree).unwrap_or_default().into_iter();
        entries.map(|(name, entry)| tree_entry(repo, &format!("{prefix}{name}"), entry)).collect()
    }

    fn commit(&self, repo: usize, oid: Oid, field: &Field) -> Answer {
        let github = &*self.github;
        let git = &github.repos[repo].git;
        let Some(commit) = git.commit(oid) else { return unmodelled(field) };
        let (headline, body) = commit.message.split_once('\n').unwrap_or((&commit.message, ""));
        let actor = |who: &Signature| json!({ "name": who.name, "email": who.email, "date": stamp(who.at) });
        Ok(match field.name {
            "url" => json!(format!("{}/commit/{oid}", github.repo_url(repo))),
            "message" => json!(commit.message),
            "messageHeadline" if headline.chars().count() > 72 => {
                json!(headline.chars().take(69).chain(['…']).collect::<String>())
            }
            "messageHeadline" => json!(headline),
            "messageBody" => json!(body.trim_start()),
            "committedDate" => json!(stamp(commit.committer.at)),
            "authoredDate" => json!(stamp(commit.author.at)),
            "author" => actor(&commit.author),
            "committer" => actor(&commit.committer),
            "tree" => Node::object(repo, commit.tree),
            "parents" => objects(repo, commit.parents),
            "history" => objects(repo, git.history(oid).into_iter().rev()),
            "file" => {
                let path = text(&field.args["path"]);
                let entry = git
                    .entry(oid, path)
                    .ok_or_else(|| unresolved(format!("a file at '{path}'")))?;
                tree_entry(repo, path, entry)
            }
            "statusCheckRollup" => self.rollup(repo, oid),
            "associatedPullRequests" => {
                let pulls = github.repos[repo].pulls.values().flatten().copied();
                issue_ids(pulls.filter(|&id| {
                    github.issues[id].state() != "CLOSED"
                        && github.pull(id).is_ok_and(|pull| {
                            pull.merged.as_ref().is_some_and(|merged| merged.commit == oid)
                                || git.ahead(pull.base_oid, pull.head_oid).contains(&oid)
                        })
                }))
            }
            _ => return unmodelled(field),
        })
    }
}
