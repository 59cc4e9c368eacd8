//! How a worktree's commits relate to those on GitHub.

use super::worktree::{TrackedRef, Worktree};
use super::{PushProblem, SecretFilter};
use crate::error::Result;

/// It overrides whatever the user's config would have a merge ask, sign, refuse or leave undone.
pub(super) const MERGE: &str = "merge --quiet --ff --commit --no-squash --no-edit --no-log --no-autostash \
    --no-gpg-sign --no-verify-signatures --message";

impl Worktree {
    pub fn is_pushed(&self) -> Result<bool> {
        self.clone.contains(&self.ref_name(TrackedRef::Fetched), &self.head()?)
    }

    /// The commit of the base branch that the work builds on.
    pub fn fork_point(&self) -> Result<String> {
        // A shallow clone may not reach back to it.
        self.fork_of("HEAD")?.map_or_else(|| self.read_ref(TrackedRef::Base), Ok)
    }

    /// Whether the clone is too shallow to show where the fetched branch left the base.
    pub fn lacks_fork_point(&self) -> Result<bool> {
        let [base, fetched, _] = self.ref_names();
        Ok(self.clone.call("rev-parse --is-shallow-repository").text()? == "true"
            && self.clone.call(&format!("merge-base {base} {fetched}")).answer()?.is_none())
    }

    /// Files count and commits do not, for those can be empty or undo each other.
    pub fn differs_from(&self, commit: &str) -> Result<bool> {
        let tree = |name| self.git("rev-parse --verify").arg(format!("{name}^{{tree}}")).text();
        Ok(tree("HEAD")? != tree(commit)?)
    }

    /// Whether any file has changed since `commit`, other than by a merge of the base.
    pub fn has_work_since(&self, commit: &str) -> Result<bool> {
        let base = self.ref_name(TrackedRef::Base);
        let own = self.git(&format!("rev-list -1 --no-merges HEAD --not {commit} {base} --"));
        Ok(!own.text()?.is_empty() && self.differs_from(commit)?)
    }

    /// The files that a pull request would show.
    pub fn changed_files(&self) -> Result<Vec<String>> {
        let diffs = self.clone.diff(&self.fork_point()?, &self.head()?)?;
        Ok(diffs.iter().map(|diff| diff.path.to_string_lossy().into_owned()).collect())
    }

    /// In a partial clone, a tree of which no file is missing. Other clones miss none anyway.
    pub fn complete_tree(&self) -> Result<Option<String>> {
        let keys = r"config --get-regexp ^(remote\..*\.promisor|extensions\.partialclone)$";
        match self.clone.call(keys).answer()? {
            None => Ok(None),
            Some(_) if self.exists() => self.read_ref(TrackedRef::Shared).map(Some),
            Some(_) => self.clone.empty_tree().map(Some),
        }
    }

    /// Whether Git LFS is set up, and the commit's attributes give it files.
    pub fn uses_lfs(&self, commit: &str) -> Result<bool> {
        let is_set_up = self.clone.call(r"config --get-regexp ^filter\.lfs\. git.lfs").answer()?;
        let search = format!("grep --quiet filter=lfs {commit} -- :(glob)**/.gitattributes");
        Ok(is_set_up.is_some() && self.clone.call(&search).answer()?.is_some())
    }

    /// Makes the head a descendant of what was fetched.
    pub(super) fn merge_fetched(&self) -> Result<Option<PushProblem>> {
        let (shared, fetched) =
            (self.read_ref(TrackedRef::Shared)?, self.read_ref(TrackedRef::Fetched)?);
        let head = self.head()?;
        match (self.clone.contains(&head, &shared)?, self.clone.contains(&fetched, &shared)?) {
            (true, true) if shared == fetched => return Ok(None),
            (true, false) => return Ok(Some(PushProblem::ForcePushed)),
            (false, true) if self.replaces(&head, &shared)? => {
                let message = "Merge the earlier commits with their new version";
                self.commit(&format!("{head}^{{tree}}"), &[&shared, &head], message)?;
            }
            _ => {}
        }
        let problem = self.merge(&fetched)?;
        if problem.is_none() {
            self.set_ref(TrackedRef::Shared, &fetched)?;
        }
        Ok(problem)
    }

    /// Looks through every commit that a push would send, since a later one may only delete the file.
    pub(super) fn find_secret(&self, filter: &SecretFilter) -> Result<Option<PushProblem>> {
        let refs = self.ref_names().join(" ");
        let unpushed = self.git(&format!("rev-list --parents HEAD --not --remotes {refs} --"));
        for line in unpushed.text()?.lines() {
            if let [commit, parents @ ..] = &Vec::from_iter(line.split(' '))[..]
                && let Some(problem) = filter.search(&self.clone, commit, parents)?
            {
                return Ok(Some(problem));
            }
        }
        Ok(None)
    }

    /// Commits on the current branch.
    pub(super) fn commit(&self, tree: &str, parents: &[&str], message: &str) -> Result<()> {
        let parents: String = parents.iter().map(|parent| format!(" -p {parent}")).collect();
        let line = format!("{} commit-tree --no-gpg-sign{parents} {tree}", self.identity());
        let commit = self.git(&line).input(format!("{message}\n")).text()?;
        self.git(&format!("update-ref -m baton HEAD {commit}")).run()
    }

    /// The options for committing as the user or, on a machine that knows no user, as baton.
    pub(super) fn identity(&self) -> &'static str {
        let is_known = |role| self.git("-c user.useConfigOnly=true var").arg(role).run().is_ok();
        match is_known("GIT_AUTHOR_IDENT") && is_known("GIT_COMMITTER_IDENT") {
            true => "",
            false => "-c user.name=baton -c user.email=baton@localhost",
        }
    }

    pub(super) fn fork_of(&self, commit: &str) -> Result<Option<String>> {
        self.git(&format!("merge-base {commit} {}", self.ref_name(TrackedRef::Base))).answer()
    }

    /// Whether `head` is an amended or rebased `shared`. If it starts from an older base than that
    /// did, taking its files as they are would undo other people's work.
    fn replaces(&self, head: &str, shared: &str) -> Result<bool> {
        let Some(fork) = self.fork_of(shared)? else { return Ok(false) };
        Ok(fork != shared && self.clone.contains(head, &fork)?)
    }

    fn merge(&self, theirs: &str) -> Result<Option<PushProblem>> {
        let merge = self.git(&format!("{} {MERGE}", self.identity()));
        let Err(error) = merge.arg("Merge what was pushed meanwhile").arg(theirs).run() else {
            return Ok(None);
        };
        if self.git_dir.join("MERGE_HEAD").exists() {
            self.git("merge --abort").run()?;
        } else if !["before you merge", "unrelated"].iter().any(|it| error.message.contains(it)) {
            // Neither an untracked file in the way nor a new history, which the agent could fix.
            return Err(error);
        }
        Ok(Some(PushProblem::Conflict { commit: theirs.to_owned() }))
    }
}
