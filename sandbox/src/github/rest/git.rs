//! The REST routes for refs, objects and file contents.

use base64::prelude::{BASE64_STANDARD, Engine};
use git2::{ObjectType, Oid};
use serde_json::{Value, json};

use super::{Call, found, missing};
use crate::clock::{self, stamp};
use crate::github::GitHub;
use crate::github::graph::Node;
use crate::github::objects::{Commit, DIRECTORY, Entries, Entry, Signature, parse_oid};
use crate::github::payloads::merged;
use crate::github::refs::HEADS;
use crate::github::refusal::{Outcome, Refusal};
use crate::reply::{Reply, json_reply, reply};

fn oid(value: &Value, name: &str) -> Outcome<Oid> {
    parse_oid(value.as_str().ok_or_else(|| missing(name))?).ok_or_else(|| {
        let message = format!("The {name} parameter must be exactly 40 characters of [0-9a-f].");
        Refusal::unprocessable(message)
    })
}

/// GitHub wraps base64 at 60 columns.
fn encoded(content: &[u8]) -> Value {
    let lines: String =
        content.chunks(45).map(|line| BASE64_STANDARD.encode(line) + "\n").collect();
    json!({ "size": content.len(), "encoding": "base64", "content": lines })
}

impl GitHub {
    pub(super) fn route_git(&mut self, call: &Call, method: &str, path: &[&str]) -> Outcome<Reply> {
        let repo = call.repo;
        match method {
            "GET" => self.may_read(call.by, repo, "contents")?,
            _ => self.may_push(call, "contents")?,
        }
        let full = |name: &[&str]| format!("refs/{}", name.join("/"));
        match (method, path) {
            ("GET", ["ref", name @ ..]) => {
                let name = full(name);
                found(self.read_ref(repo, &name, self.repos[repo].git.target(&name)))
            }
            ("GET", ["matching-refs", prefix @ ..]) => {
                let refs = self.repos[repo].git.matching(&full(prefix)).into_iter();
                found(Some(
                    refs.filter_map(|(name, to)| self.read_ref(repo, &name, Some(to))).collect(),
                ))
            }
            ("POST", ["refs"]) => self.post_ref(call),
            ("PATCH", ["refs", name @ ..]) => self.patch_ref(call, &full(name)),
            ("DELETE", ["refs", name @ ..]) => {
                self.existing(repo, &full(name))?;
                self.write_ref(call, &full(name), None)?;
                Ok(reply(204, "text/plain", Vec::new()))
            }
            ("POST", ["trees"]) => self.post_tree(call),
            ("GET", ["trees", sha]) => found(self.revision(repo, sha).and_then(|oid| {
                let commit = self.repos[repo].git.commit(oid);
                let is_recursive = call.parameter("recursive").is_some();
                self.tree_json(repo, commit.map_or(oid, |commit| commit.tree), is_recursive)
            })),
            ("POST", ["commits"]) => self.post_commit(call),
            ("GET", ["commits", sha]) => {
                found(parse_oid(sha).and_then(|id| self.commit_json(repo, id)))
            }
            ("GET", ["blobs", sha]) => {
                let blob = parse_oid(sha).and_then(|oid| self.repos[repo].git.blob(oid));
                found(blob.map(|blob| merged(json!({ "sha": sha }), encoded(&blob))))
            }
            _ => Err(Refusal::not_found()),
        }
    }

    fn read_ref(&mut self, repo: usize, name: &str, actual: Option<Oid>) -> Option<Value> {
        self.lagging(repo, name, actual).map(|target| self.ref_json(repo, name, target))
    }

    fn ref_json(&self, repo: usize, name: &str, target: Oid) -> Value {
        json!({
            "ref": name,
            "node_id": Node::Ref(repo, name.to_owned()).id(),
            "url": self.api_url(repo, &format!("/git/{name}")),
            "object": merged(self.pointer(repo, "commits", target), json!({ "type": "commit" })),
        })
    }

    fn pointer(&self, repo: usize, kind: &str, oid: Oid) -> Value {
        json!({ "sha": oid.to_string(), "url": self.api_url(repo, &format!("/git/{kind}/{oid}")) })
    }

    fn existing(&self, repo: usize, name: &str) -> Outcome<Oid> {
        let target = self.repos[repo].git.target(name);
        target.ok_or_else(|| Refusal::unprocessable("Reference does not exist"))
    }

    fn write_ref(&mut self, call: &Call, name: &str, to: Option<Oid>) -> Outcome {
        self.check_ref(call.by, call.repo, name, to)?;
        self.move_ref(call.by, call.repo, name, to)
    }

    fn post_ref(&mut self, call: &Call) -> Outcome<Reply> {
        let (name, to) = (call.required("ref")?, oid(&call.body["sha"], "sha")?);
        if self.repos[call.repo].git.target(name).is_some() {
            return Err(Refusal::unprocessable("Reference already exists"));
        }
        self.write_ref(call, name, Some(to))?;
        Ok(json_reply(201, &self.ref_json(call.repo, name, to)))
    }

    /// `force: false` protects branches only.
    fn patch_ref(&mut self, call: &Call, name: &str) -> Outcome<Reply> {
        let (from, to) = (self.existing(call.repo, name)?, oid(&call.body["sha"], "sha")?);
        let is_protected = name.starts_with(HEADS) && call.body["force"] != true;
        if is_protected && !self.repos[call.repo].git.descends_from(to, from) {
            return Err(Refusal::unprocessable("Update is not a fast forward"));
        }
        self.write_ref(call, name, Some(to))?;
        Ok(json_reply(200, &self.ref_json(call.repo, name, to)))
    }

    fn post_tree(&mut self, call: &Call) -> Outcome<Reply> {
        let invalid = || Refusal::unprocessable("Invalid tree info");
        let entries =
            call.body["tree"].as_array().filter(|list| !list.is_empty()).ok_or_else(invalid)?;
        let git = &mut self.repos[call.repo].git;
        let mut files = match &call.body["base_tree"] {
            Value::Null => Entries::new(),
            base => git.files(oid(base, "base_tree")?),
        };
        for entry in entries {
            let is_sound = |path: &&str| {
                path.split('/')
                    .all(|name| !["", ".", "..", ".git"].contains(&name) && !name.contains('\0'))
            };
            let path = entry["path"].as_str().filter(is_sound).ok_or_else(invalid)?;
            let mode =
                entry["mode"].as_str().filter(|m| ["100644", "100755", "120000"].contains(m));
            let mode = mode
                .and_then(|mode| u32::from_str_radix(mode, 8).ok())
                .ok_or_else(|| Refusal::unprocessable("Must supply a valid tree.mode"))?;
            let blob = match (entry["content"].as_str(), entry.get("sha")) {
                (Some(content), None) => Some(git.write(ObjectType::Blob, content.as_bytes())?),
                (None, Some(Value::Null)) => None,
                (None, Some(sha)) => {
                    let blob = oid(sha, "tree.sha")?;
                    Some(git.blob(blob).and(Some(blob)).ok_or_else(invalid)?)
                }
                _ => {
                    return Err(Refusal::unprocessable(
                        "Must supply either tree.sha or tree.content",
                    ));
                }
            };
            files.remove(path);
            files.extend(blob.map(|oid| (path.to_owned(), Entry { mode, oid })));
        }
        let tree = git.write_tree(&files)?;
        Ok(json_reply(201, &json!(self.tree_json(call.repo, tree, false))))
    }

    fn tree_json(&self, repo: usize, oid: Oid, is_recursive: bool) -> Option<Value> {
        let git = &self.repos[repo].git;
        let mut pending: Vec<_> = git.tree(oid)?.into_iter().rev().collect();
        let (mut entries, most) = (Vec::new(), self.settings.most_tree_entries);
        while let Some((path, entry)) = pending.pop() {
            if is_recursive && entry.mode == DIRECTORY {
                let below = git.tree(entry.oid)?.into_iter().rev();
                pending.extend(below.map(|(name, entry)| (format!("{path}/{name}"), entry)));
            }
            let (mode, sha) = (format!("{:06o}", entry.mode), entry.oid.to_string());
            let size = git.blob(entry.oid).map(|blob| json!({ "size": blob.len() }));
            let listed = json!({ "path": path, "mode": mode, "type": entry.kind(), "sha": sha });
            entries.push(merged(listed, json!(size)));
        }
        let is_truncated = is_recursive && entries.len() > most;
        if is_truncated {
            entries.truncate(most);
        }
        let tree = json!({ "tree": entries, "truncated": is_truncated });
        Some(merged(self.pointer(repo, "trees", oid), tree))
    }

    fn post_commit(&mut self, call: &Call) -> Outcome<Reply> {
        let (message, tree) = (call.required("message")?, oid(&call.body["tree"], "tree")?);
        let parents = call.body["parents"].as_array().into_iter().flatten();
        let parents = parents.map(|parent| oid(parent, "parents")).collect::<Outcome<Vec<_>>>()?;
        let signature = |given: &Value, otherwise: Signature| {
            if given.is_null() {
                return Ok(otherwise);
            }
            let part = |name| given[name].as_str().map(str::to_owned).ok_or_else(|| missing(name));
            let at = given["date"].as_str().and_then(clock::parse).unwrap_or(self.now);
            Outcome::Ok(Signature { name: part("name")?, email: part("email")?, at })
        };
        let author = signature(&call.body["author"], Signature::of(&call.by.login, self.now))?;
        let committer = signature(&call.body["committer"], author.clone())?;
        let git = &mut self.repos[call.repo].git;
        if git.tree(tree).is_none() {
            return Err(Refusal::unprocessable("Tree SHA does not exist"));
        }
        if parents.iter().any(|&parent| git.commit(parent).is_none()) {
            return Err(Refusal::unprocessable(
                "Parent SHA does not exist or is not a commit object",
            ));
        }
        let oid =
            git.write_commit(&Commit { committer, ..Commit::new(tree, parents, author, message) })?;
        Ok(json_reply(201, &json!(self.commit_json(call.repo, oid))))
    }

    pub(super) fn commit_json(&self, repo: usize, oid: Oid) -> Option<Value> {
        let commit = self.repos[repo].git.commit(oid)?;
        let who =
            |by: Signature| json!({ "name": by.name, "email": by.email, "date": stamp(by.at) });
        let parents = commit.parents.iter().map(|&parent| self.pointer(repo, "commits", parent));
        let details = json!({
            "node_id": Node::object(repo, oid),
            "author": who(commit.author),
            "committer": who(commit.committer),
            "message": commit.message,
            "tree": self.pointer(repo, "trees", commit.tree),
            "parents": parents.collect::<Value>(),
        });
        Some(merged(self.pointer(repo, "commits", oid), details))
    }

    pub(super) fn get_contents(&self, call: &Call, path: &str) -> Outcome<Reply> {
        self.may_read(call.by, call.repo, "contents")?;
        let git = &self.repos[call.repo].git;
        let commit = self.revision(call.repo, call.parameter("ref").as_deref().unwrap_or("HEAD"));
        let entry =
            commit.and_then(|commit| git.entry(commit, path)).ok_or_else(Refusal::not_found)?;
        let describe = |path: &str, entry: Entry| {
            let kind = if entry.mode == DIRECTORY { "dir" } else { "file" };
            let (name, sha) = (path.rsplit('/').next(), entry.oid.to_string());
            json!({ "type": kind, "name": name, "path": path.trim_start_matches('/'), "sha": sha })
        };
        match git.blob(entry.oid) {
            Some(blob) if call.accepts("raw") => Ok(reply(200, "application/vnd.github.raw", blob)),
            Some(blob) => found(Some(merged(describe(path, entry), encoded(&blob)))),
            None => found(git.tree(entry.oid).map(|entries| {
                entries
                    .iter()
                    .map(|(name, entry)| describe(&format!("{path}/{name}"), *entry))
                    .collect()
            })),
        }
    }
}
