//! Merging a pull request, queueing it, and merging its base into it.

use git2::Oid;
use serde_json::json;

use super::GitHub;
use super::access::Caller;
use super::graph::Node;
use super::model::{Merged, TestMerge};
use super::objects::{Commit, Signature};
use super::refs::HEADS;
use super::refusal::{Outcome, Refusal};

pub const METHODS: [&str; 3] = ["merge", "squash", "rebase"];
const NOT_MERGEABLE: &str = "Pull Request is not mergeable";

#[derive(Clone, Debug)]
pub enum Merge {
    Commit,
    /// The message is the title, then the messages of the commits.
    Squash,
    /// The message is the title, then the pull request's body.
    SquashWithBody,
    Rebase,
}

impl Merge {
    pub(super) fn named(method: &str) -> Self {
        match method {
            "squash" => Self::Squash,
            "rebase" => Self::Rebase,
            _ => Self::Commit,
        }
    }
}

/// The parts of the commit's message that the merger chose.
#[derive(Clone, Copy, Default)]
pub struct Message<'a> {
    pub headline: Option<&'a str>,
    pub body: Option<&'a str>,
}

fn refuse_if(condition: bool, message: &str) -> Outcome {
    if condition { Err(Refusal::unprocessable(message)) } else { Ok(()) }
}

impl GitHub {
    /// The tip of the base branch, and the head.
    fn tips(&self, id: usize) -> Outcome<(Oid, Oid)> {
        let pull = self.pull(id)?;
        let base = self.repos[self.issues[id].repo].branch(&pull.base);
        Ok((base.ok_or_else(|| Refusal::unprocessable(NOT_MERGEABLE))?, pull.head_oid))
    }

    fn test_merge(&mut self, id: usize) -> Outcome<TestMerge> {
        let (base, head) = self.tips(id)?;
        let repo = &mut self.repos[self.issues[id].repo];
        if let Some(known) = repo.test_merges.get(&(base, head)) {
            return Ok(*known);
        }
        let ancestor = repo.git.merge_base(base, head);
        let tree = ancestor.map(|from| repo.git.merge(from, base, head)).transpose()?.flatten();
        let test = TestMerge { tree, is_behind: ancestor != Some(base) };
        repo.test_merges.insert((base, head), test);
        Ok(test)
    }

    /// What a query learns: nothing while it lags, or once the pull request is closed.
    pub(super) fn read_test_merge(&mut self, id: usize) -> Option<TestMerge> {
        let tips = self.tips(id).ok().filter(|_| self.issues[id].is_open())?;
        let asked = &mut self.pull_mut(id).ok()?.asked;
        let reads = asked.filter(|(of, _)| *of == tips).map_or(0, |(_, reads)| reads);
        *asked = Some((tips, reads.saturating_add(1)));
        (reads >= self.settings.lag.mergeable_reads).then(|| self.test_merge(id).ok())?
    }

    /// Writes the commit that merging would put on the base, and moves nothing.
    pub(super) fn merge_commit(
        &mut self,
        by: &Caller,
        id: usize,
        how: &Merge,
        message: Message,
    ) -> Outcome<Oid> {
        let tree =
            self.test_merge(id)?.tree.ok_or_else(|| Refusal::unprocessable(NOT_MERGEABLE))?;
        let (issue, pull, (base, head)) = (&self.issues[id], self.pull(id)?, self.tips(id)?);
        let (repo, number, title) = (issue.repo, issue.number, &issue.title);
        let git = &self.repos[repo].git;
        let titled = format!("{title} (#{number})");
        let (parents, headline, body) = match how {
            Merge::Commit => {
                let from = format!("{}/{}", self.repos[pull.head_repo].owner(), pull.head);
                (
                    vec![base, head],
                    format!("Merge pull request #{number} from {from}"),
                    title.clone(),
                )
            }
            Merge::Squash => {
                let commits = git.ahead(base, head).into_iter().filter_map(|oid| git.commit(oid));
                let list: Vec<_> = commits.map(|commit| format!("* {}", commit.message)).collect();
                (vec![base], titled, list.join("\n\n"))
            }
            Merge::SquashWithBody => (vec![base], titled, issue.text.body.clone()),
            Merge::Rebase => return self.rebase(by, repo, base, head),
        };
        let (headline, body) =
            (message.headline.unwrap_or(&headline), message.body.unwrap_or(&body));
        let author = Signature::of(&by.login, self.now);
        let commit = Commit::new(tree, parents, author, &format!("{headline}\n\n{body}"));
        Ok(self.repos[repo].git.write_commit(&commit)?)
    }

    /// Always makes new commits, and drops merges and those that change nothing.
    fn rebase(&mut self, by: &Caller, repo: usize, base: Oid, head: Oid) -> Outcome<Oid> {
        let (git, mut tip) = (&mut self.repos[repo].git, base);
        for oid in git.ahead(base, head) {
            let Some(commit) = git.commit(oid) else { continue };
            let [parent] = commit.parents[..] else { continue };
            let tree = git.merge(parent, tip, oid)?;
            let tree =
                tree.ok_or_else(|| Refusal::unprocessable("This branch can't be rebased"))?;
            if git.commit(tip).is_some_and(|last| last.tree != tree) {
                let committer = Signature::of(&by.login, self.now);
                tip =
                    git.write_commit(&Commit { tree, parents: vec![tip], committer, ..commit })?;
            }
        }
        Ok(tip)
    }

    fn check_open_and_ready(&self, id: usize) -> Outcome {
        refuse_if(!self.issues[id].is_open(), NOT_MERGEABLE)?;
        refuse_if(self.pull(id)?.is_draft, "Pull Request is still a draft")
    }

    fn has_moved(&self, id: usize, expected: Option<Oid>) -> Outcome<bool> {
        let head = self.pull(id)?.head_oid;
        Ok(expected.is_some_and(|expected| expected != head))
    }

    /// An App needs `workflows` to write a workflow file that neither side already has.
    fn check_workflows(&self, by: &Caller, id: usize, commit: Oid) -> Outcome {
        let (repo, (base, head)) = (self.issues[id].repo, self.tips(id)?);
        let git = &self.repos[repo].git;
        let folder = git.entry(commit, ".github/workflows").and_then(|folder| git.tree(folder.oid));
        for (name, entry) in folder.unwrap_or_default() {
            let path = format!(".github/workflows/{name}");
            let is_new = [base, head].iter().all(|&side| git.entry(side, &path) != Some(entry));
            if is_new && by.holds(repo, "workflows", true).is_err() {
                return Err(Refusal::Forbidden(format!(
                    "refusing to allow a GitHub App to create or update workflow `{path}` without `workflows` permission"
                )));
            }
        }
        Ok(())
    }

    /// Merges whatever the rules say.
    pub(super) fn merge(&mut self, by: &Caller, id: usize, how: &Merge) -> Outcome {
        self.check_open_and_ready(id)?;
        let commit = self.merge_commit(by, id, how, Message::default())?;
        self.finish_merge(by, id, commit)
    }

    /// Merges for a token, if the rules allow it.
    pub(super) fn request_merge(
        &mut self,
        by: &Caller,
        id: usize,
        method: &str,
        head: Option<Oid>,
        message: Message,
    ) -> Outcome {
        self.check_open_and_ready(id)?;
        let moved = |side| format!("{side} branch was modified. Review and try the merge again.");
        refuse_if(self.has_moved(id, head)?, &moved("Head"))?;
        let commit = self.merge_commit(by, id, &Merge::named(method), message)?;
        let test = self.test_merge(id)?;
        self.check_rules(by, id, method, test)?;
        self.check_workflows(by, id, commit)?;
        if let Some(left) = self.settings.base_modified_errors.checked_sub(1) {
            self.settings.base_modified_errors = left;
            return Err(Refusal::unprocessable(moved("Base")));
        }
        self.finish_merge(by, id, commit)
    }

    fn finish_merge(&mut self, by: &Caller, id: usize, commit: Oid) -> Outcome {
        let repo = self.issues[id].repo;
        let pull = self.pull_mut(id)?;
        pull.merged = Some(Merged { by: by.login.clone(), commit });
        let base = pull.base.clone();
        let node = Node::object(repo, commit);
        self.record(by, id, "MergedEvent", json!({ "commit": node, "mergeRefName": base }));
        self.close(by, id, "COMPLETED", None);
        if self.settings.auto_close_issues && base == self.repos[repo].default_branch {
            for link in self.issues[id].relations.links.clone() {
                self.close_as_fixed(by, link.other, Node::Issue(id));
            }
        }
        self.move_ref(by, repo, &format!("{HEADS}{base}"), Some(commit))
    }

    /// Merges the base into the head branch.
    pub(super) fn update_branch(&mut self, by: &Caller, id: usize, head: Option<Oid>) -> Outcome {
        let (repo, pull) = (self.issues[id].repo, self.pull(id)?);
        let (branch, base_name) = (pull.head.clone(), pull.base.clone());
        refuse_if(!self.issues[id].is_open(), NOT_MERGEABLE)?;
        refuse_if(
            pull.head_repo != repo,
            "user doesn't have permission to update head repository",
        )?;
        refuse_if(self.has_moved(id, head)?, "head sha didn't match the current head ref.")?;
        let (test, (base, head)) = (self.test_merge(id)?, self.tips(id)?);
        refuse_if(!test.is_behind, "There are no new commits on the base branch.")?;
        let tree = test
            .tree
            .ok_or_else(|| Refusal::unprocessable("merge conflict between base and head"))?;
        let message = format!("Merge branch '{base_name}' into {branch}");
        let commit =
            Commit::new(tree, vec![head, base], Signature::of(&by.login, self.now), &message);
        let commit = self.repos[repo].git.write_commit(&commit)?;
        self.check_workflows(by, id, commit)?;
        self.move_ref(by, repo, &format!("{HEADS}{branch}"), Some(commit))
    }

    /// Returns its position, from 1.
    pub(super) fn enqueue(&mut self, by: &Caller, id: usize, head: Option<Oid>) -> Outcome<usize> {
        self.check_open_and_ready(id)?;
        let test = self.test_merge(id)?;
        let (repo, pull) = (self.issues[id].repo, self.pull(id)?);
        let has_queue = self.rules_for(repo, &pull.base).merge_queue;
        refuse_if(!has_queue, "Base branch does not have a merge queue enabled")?;
        refuse_if(
            self.has_moved(id, head)?,
            "expected head oid does not match the current head oid",
        )?;
        refuse_if(
            self.repos[repo].merge_queue.contains(&id),
            "Pull request is already in the queue",
        )?;
        refuse_if(test.tree.is_none(), NOT_MERGEABLE)?;
        let unmet = self.unmet_rules(repo, pull, test);
        refuse_if(!unmet.is_empty(), &format!("Pull request {}", unmet.join(" ")))?;
        self.repos[repo].merge_queue.push(id);
        self.announce_issue(by, id, "enqueued", |_| json!({}));
        Ok(self.repos[repo].merge_queue.len())
    }
}
