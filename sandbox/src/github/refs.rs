//! Moving refs, and what follows when a branch moves.

use std::collections::BTreeSet;

use git2::{Oid, Reference};
use serde_json::json;

use super::GitHub;
use super::access::Caller;
use super::objects::{ZERO, parse_oid};
use super::refusal::{Outcome, Refusal};
use crate::clock::{Time, has_passed, stamp};

pub const HEADS: &str = "refs/heads/";

/// What a lagging read of a ref still sees.
pub struct Stale {
    target: Option<Oid>,
    since: Time,
    reads_left: u32,
}

/// One entry of `updateRefs`. `None` stands for the zero id.
pub struct RefUpdate {
    pub name: String,
    /// The outer `None` means that no precondition was given.
    pub before: Option<Option<Oid>>,
    pub after: Option<Oid>,
    pub force: bool,
}

/// Whether git could not store both, because one would be the other's directory.
fn nests(outer: &str, inner: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.starts_with('/'))
}

impl GitHub {
    /// An id, `HEAD`, or the full or short name of a branch or tag.
    pub(super) fn revision(&self, repo: usize, revision: &str) -> Option<Oid> {
        let repo = &self.repos[repo];
        if revision == "HEAD" {
            return repo.branch(&repo.default_branch);
        }
        parse_oid(revision).or_else(|| repo.git.target(&repo.qualify(revision)?))
    }

    /// The rules that hold for a write by either API.
    pub(super) fn check_ref(
        &self,
        by: &Caller,
        repo: usize,
        name: &str,
        to: Option<Oid>,
    ) -> Outcome {
        let git = &self.repos[repo].git;
        let branch = name.strip_prefix(HEADS);
        if !name.starts_with("refs/")
            || name.split('/').count() < 3
            || !Reference::is_valid_name(name)
        {
            return Err(Refusal::unprocessable(format!("{name} is not a valid ref name.")));
        }
        if name.starts_with("refs/pull/") {
            return Err(Refusal::unprocessable("refs/pull/* is read-only."));
        }
        let Some(to) = to else {
            if branch == Some(&self.repos[repo].default_branch) {
                return Err(Refusal::unprocessable("Cannot delete the default branch"));
            }
            return Ok(());
        };
        if git.read(to).is_none() || (branch.is_some() && git.commit(to).is_none()) {
            return Err(Refusal::unprocessable("Object does not exist"));
        }
        if git.target(name).is_some() {
            return Ok(());
        }
        let mut directories =
            name.match_indices('/').filter_map(|(end, _)| name.get(..end)).skip(2);
        let collides = directories.any(|directory| git.target(directory).is_some())
            || !git.matching(&format!("{name}/")).is_empty();
        let restricted = &self.settings.restricted_branches;
        let is_restricted =
            branch.is_some_and(|branch| restricted.iter().any(|start| branch.starts_with(start)));
        if collides || is_restricted || name.split('/').any(|part| part.len() > 250) {
            return Err(Refusal::unprocessable("Reference update failed"));
        }
        let workflows = |commit| git.entry(commit, ".github/workflows");
        let current = self.revision(repo, "HEAD").and_then(workflows);
        if workflows(to).is_some_and(|theirs| Some(theirs) != current) {
            by.holds(repo, "workflows", true)?;
        }
        Ok(())
    }

    /// All or nothing.
    pub(super) fn update_refs(
        &mut self,
        by: &Caller,
        repo: usize,
        updates: &[RefUpdate],
    ) -> Outcome {
        let git = &self.repos[repo].git;
        for (position, RefUpdate { name, before, after, force }) in updates.iter().enumerate() {
            self.check_ref(by, repo, name, *after)?;
            if self.settings.unchecked_ref_updates {
                continue;
            }
            let current = git.target(name);
            let clashes = updates.iter().take(position).any(|other| {
                other.name == *name || nests(&other.name, name) || nests(name, &other.name)
            });
            let is_stale = before.map_or(!name.starts_with(HEADS), |before| before != current);
            if clashes || is_stale {
                return Err(Refusal::Opaque);
            }
            if let (Some(current), Some(after), false) = (current, *after, force)
                && !git.descends_from(after, current)
            {
                return Err(Refusal::unprocessable(format!(
                    "{name}: update is not a fast forward"
                )));
            }
        }
        updates.iter().try_for_each(|update| self.move_ref(by, repo, &update.name, update.after))
    }

    pub(super) fn move_ref(
        &mut self,
        by: &Caller,
        repo: usize,
        name: &str,
        to: Option<Oid>,
    ) -> Outcome {
        let branch = name.strip_prefix(HEADS);
        if let Some(branch) = branch {
            self.notice_push(repo, branch);
        }
        let (lag, state) = (self.settings.lag, &mut self.repos[repo]);
        let target = state.git.target(name);
        if target == to {
            return Ok(());
        }
        state.git.point(name, to)?;
        state.stale.remove(name);
        if lag.ref_reads > 0 || !lag.refs.is_zero() {
            let stale = Stale { target, since: self.now, reads_left: lag.ref_reads };
            state.stale.insert(name.to_owned(), stale);
        }
        if let Some(branch) = branch {
            self.branch_moved(by, repo, branch, to);
        }
        Ok(())
    }

    /// What a REST read sees of a ref that is really at `actual`.
    pub(super) fn lagging(&mut self, repo: usize, name: &str, actual: Option<Oid>) -> Option<Oid> {
        let lag = self.settings.lag;
        let Some(stale) = self.repos[repo].stale.get_mut(name) else { return actual };
        if stale.reads_left.min(lag.ref_reads) == 0 && has_passed(lag.refs, stale.since, self.now) {
            return actual;
        }
        stale.reads_left = stale.reads_left.saturating_sub(1);
        stale.target
    }

    /// Catches up with a `git push` to the bare repository. The pusher is taken to be `writer`.
    pub(super) fn notice_push(&mut self, repo: usize, branch: &str) {
        let state = &self.repos[repo];
        let target = state.branch(branch);
        if state.announced.get(branch).copied() != target {
            self.branch_moved(&Caller::person("writer"), repo, branch, target);
        }
    }

    pub(super) fn notice_pushes(&mut self, repo: usize) {
        let state = &self.repos[repo];
        if state.git.path().is_none() {
            return;
        }
        let present = state.git.matching(HEADS);
        let present = present.keys().filter_map(|name| name.strip_prefix(HEADS)).map(str::to_owned);
        for branch in present.chain(state.announced.keys().cloned()).collect::<BTreeSet<_>>() {
            self.notice_push(repo, &branch);
        }
    }

    fn branch_moved(&mut self, by: &Caller, repo: usize, branch: &str, after: Option<Oid>) {
        let announced = &mut self.repos[repo].announced;
        let before = match after {
            Some(after) => announced.insert(branch.to_owned(), after),
            None => announced.remove(branch),
        };
        self.announce(by, repo, "push", |github| {
            let git = &github.repos[repo].git;
            let text = |oid: Option<Oid>| oid.map_or(ZERO.to_owned(), |oid| oid.to_string());
            let commit = |oid: Oid| {
                let commit = git.commit(oid)?;
                let (message, at) = (commit.message, stamp(commit.committer.at));
                Some(json!({ "id": oid.to_string(), "message": message, "timestamp": at }))
            };
            let range = before.or_else(|| github.revision(repo, "HEAD")).zip(after);
            let commits = range.map(|(from, to)| git.ahead(from, to)).unwrap_or_default();
            json!({
                "ref": format!("{HEADS}{branch}"),
                "before": text(before),
                "after": text(after),
                "created": before.is_none(),
                "deleted": after.is_none(),
                "forced": before.zip(after).is_some_and(|(from, to)| !git.descends_from(to, from)),
                "commits": commits.into_iter().map(commit).collect::<Vec<_>>(),
                "head_commit": after.and_then(commit),
                "pusher": { "name": by.login },
            })
        });
        for id in self.open_pulls_from(repo, repo, branch) {
            match after {
                Some(after) => self.synchronize(by, id, after),
                None => self.close(by, id, "COMPLETED", None),
            }
        }
        if after.is_none() {
            for id in self.open_pulls_into(repo, branch) {
                self.close(by, id, "COMPLETED", None);
            }
        }
        if let (Some(before), Some(after)) = (before, after)
            && branch == self.repos[repo].default_branch
        {
            self.close_by_commits(by, repo, before, after);
        }
    }
}

impl super::model::Repo {
    /// The full name of an existing branch or tag. GraphQL sees no other refs.
    pub fn qualify(&self, name: &str) -> Option<String> {
        let candidates = ["", "refs/", HEADS, "refs/tags/"].map(|prefix| format!("{prefix}{name}"));
        candidates.into_iter().find(|name| is_visible(name) && self.git.target(name).is_some())
    }
}

pub fn is_visible(name: &str) -> bool {
    [HEADS, "refs/tags/", "refs/pull/"].iter().any(|prefix| name.starts_with(prefix))
}
