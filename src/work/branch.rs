//! An issue's branch in the user's own clone, for work that is done by hand.

use std::path::Path;

use super::remote::{self, FETCH};
use crate::error::{Error, Result};
use crate::model::Repo;
use crate::system::git::Workspace;

pub struct LocalBranch<'a> {
    clone: &'a Workspace,
    remote: String,
    pub name: String,
}

impl<'a> LocalBranch<'a> {
    pub fn new(clone: &'a Workspace, repo: &Repo, name: &str) -> Result<Self> {
        Ok(Self { clone, remote: remote::choose(clone, repo)?, name: name.to_owned() })
    }

    /// Fetches the branch and its base, also in a clone that follows one branch only.
    pub async fn fetch(&self, base: &str) -> Result<()> {
        let [own, base] =
            [&self.name, base].map(|it| format!("+refs/heads/{it}:{}", self.tracking(it)));
        let args = FETCH.split_whitespace().chain(["--", &self.remote, &own, &base]);
        let what = format!("cannot fetch from {}", self.remote);
        remote::run(self.clone.root(), &Vec::from_iter(args), 0, &what).await
    }

    /// Where the remote's branch of this name was at the last fetch.
    pub fn fetched(&self, name: &str) -> Result<String> {
        let commit = self.clone.commit(&self.tracking(name));
        commit.ok_or_else(|| Error::failed(format!("{} has no branch {name}", self.remote)))
    }

    /// Whether it is checked out here, or a branch that follows it or was made from it.
    pub fn is_checked_out(&self) -> Result<bool> {
        let is_it = |local: String| {
            local == self.name
                || self.clone.upstream(&local).as_ref() == Some(&self.name)
                || self.clone.is_made_from(&local, &self.name)
        };
        Ok(self.clone.branch()?.is_some_and(is_it))
    }

    /// The last local commit of the work.
    pub fn tip(&self) -> Result<Option<String>> {
        match self.is_checked_out()? {
            true => self.clone.head(),
            false => Ok(self.clone.commit(&format!("refs/heads/{}", self.name))),
        }
    }

    /// Checks it out, here or in a new worktree, with what was fetched. Says whether it has all of
    /// that, which it lacks if both sides have commits of their own.
    pub async fn check_out(&self, worktree: Option<&Path>) -> Result<bool> {
        let (name, fetched) = (self.name.as_str(), self.fetched(&self.name)?);
        let git = async |dir: &Path, args: &[&str]| {
            remote::run(dir, args, u8::MAX, &format!("cannot check out {name}")).await
        };
        let root = self.clone.root();
        let tip = self.tip()?;
        if tip.is_none() {
            git(root, &["branch", "--no-track", "--", name, &fetched]).await?;
            // `--track` refuses a branch that the remote's refspec does not cover.
            git(root, &["config", &format!("branch.{name}.remote"), &self.remote]).await?;
            git(root, &["config", &format!("branch.{name}.merge"), &format!("refs/heads/{name}")])
                .await?;
        }
        match worktree.map(Path::to_string_lossy) {
            Some(path) => git(root, &["worktree", "add", "--quiet", "--", &path, name]).await?,
            None if self.is_checked_out()? => {}
            None => git(root, &["switch", "--quiet", "--", name]).await?,
        }
        let Some(tip) = tip.filter(|tip| !self.has(tip, &fetched)) else { return Ok(true) };
        if !self.has(&fetched, &tip) {
            return Ok(false);
        }
        git(worktree.unwrap_or(root), &["merge", "--quiet", "--ff-only", &fetched]).await?;
        Ok(true)
    }

    /// Refuses a commit that a push could only force over what was fetched.
    pub fn require_up_to_date(&self, commit: &str) -> Result<()> {
        if self.has(commit, &self.fetched(&self.name)?) {
            return Ok(());
        }
        let Self { remote, name, .. } = self;
        Err(Error::refused(format!(
            "{name} has commits on {remote} that this clone's branch lacks"
        ))
        .hint(format!("take them in first: git pull --no-rebase {remote} {name}")))
    }

    pub fn is_pushed(&self, commit: &str) -> Result<bool> {
        Ok(self.has(&self.fetched(&self.name)?, commit))
    }

    /// Never forced, and nothing but this commit goes, whatever the user's config says.
    pub async fn push(&self, commit: &str) -> Result<()> {
        let refspec = format!("{commit}:refs/heads/{}", self.name);
        let args = ["push", "--quiet", "--no-follow-tags", "--", &self.remote, &refspec];
        remote::run(self.clone.root(), &args, 1, &format!("cannot push to {}", self.remote)).await
    }

    fn has(&self, tip: &str, commit: &str) -> bool {
        tip == commit || self.clone.descends_from(tip, commit)
    }

    fn tracking(&self, name: &str) -> String {
        format!("refs/remotes/{}/{name}", self.remote)
    }
}
