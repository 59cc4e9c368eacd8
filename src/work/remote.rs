//! Fetching and pushing, with the user's own `git` so that their credentials and hooks apply.

use std::path::{Path, PathBuf};

use super::job::Job;
use super::lease::Lease;
use super::log::Tail;
use crate::config::tracker::secret_variables;
use crate::error::{Error, Result};
use crate::model::id::Repo;
use crate::system::git::{
    GIT_LOCATIONS, TIMEOUT, TOKENS, TrackedRef, Workspace, Worktree, last_lines,
};
use crate::system::http::backoff;
use crate::system::process::{Command, Ending, Exit, Signal};

const TRIES: u32 = 4;

pub struct Remote {
    name: String,
    clone: PathBuf,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Push {
    Done,
    /// By GitHub or by a hook, with git's words.
    Refused(String),
}

impl Remote {
    /// The remote that is `repo`. In the clone of a fork that is not `origin`.
    pub fn of(clone: &Workspace, repo: &Repo) -> Result<Self> {
        let remotes = clone.remotes()?;
        let is_repo = |url: &str| Repo::from_remote(url).is_some_and(|(_, named)| named == *repo);
        let chosen = remotes.iter().min_by_key(|(name, url)| (!is_repo(url), name != "origin"));
        let (name, _) = chosen.ok_or_else(|| {
            Error::usage("this repository has no remote")
                .hint(format!("run baton in a clone of {repo}"))
        })?;
        Ok(Self { name: name.clone(), clone: clone.root().to_owned() })
    }

    /// Finds out before the first claim whether git is there and can reach the remote.
    pub async fn probe(&self, cancel: impl Future<Output = Signal>) -> Result<()> {
        match git(&self.clone, &["ls-remote", "--", &self.name, "HEAD"], cancel).await? {
            (Exit { code: 0, .. }, _) => Ok(()),
            (_, said) => {
                Err(Error::failed(format!("git cannot reach {}: {}", self.name, last_lines(&said)))
                    .hint("`git fetch` must work with no prompt; `gh auth setup-git` sets that up"))
            }
        }
    }

    /// A branch that the claim has just made may take a moment to show.
    pub async fn fetch(&self, refspecs: &[String; 2], lease: &Lease<'_>) -> Result<()> {
        let options = "-c gc.auto=0 -c maintenance.auto=false fetch --quiet --no-tags \
                       --no-write-fetch-head --no-recurse-submodules --refmap= --";
        let mut args: Vec<_> = options.split_whitespace().chain([self.name.as_str()]).collect();
        args.extend(refspecs.iter().map(String::as_str));
        let (exit, said) = retry(&self.clone, &args, lease, |exit| exit.code == 0).await?;
        match exit.code {
            0 => Ok(()),
            _ => Err(Error::failed(format!(
                "cannot fetch from {}: {}",
                self.name,
                last_lines(&said)
            ))),
        }
    }

    /// Gets the files that a partial clone or Git LFS would get during a checkout or a merge,
    /// which have no token. If that fails, they still try, and say what is missing.
    pub async fn download(&self, tree: &Worktree, job: &Job<'_>) -> Result<()> {
        let (base, fetched) = (tree.ref_name(TrackedRef::Base), tree.ref_name(TrackedRef::Fetched));
        let run = async |args: &[&str]| {
            let (exit, said) = retry(&self.clone, args, &job.lease, |_| true).await?;
            if exit.code != 0 {
                job.log.text(&said);
            }
            Ok::<_, Error>(())
        };
        if let Some(had) = tree.complete_tree()? {
            // To count a change, git fetches all its files in one request.
            let count = ["-c", "core.bigFileThreshold=1", "diff", "--shortstat", "--no-renames"];
            for range in [format!("{had}..{fetched}"), format!("{base}...{fetched}")] {
                run(&[&count[..], &[&range, "--"]].concat()).await?;
            }
        }
        if tree.uses_lfs(&fetched)? {
            run(&["lfs", "fetch", &self.name, &fetched]).await?;
        }
        Ok(())
    }

    /// Never forced, and nothing but this commit goes, whatever the user's config says.
    pub async fn push(
        &self,
        tree: &Worktree,
        commit: &str,
        branch: &str,
        job: &Job<'_>,
    ) -> Result<Push> {
        let from = tree.path();
        // Its pre-push hook would do this, but a worktree may lack the hook, as under Husky.
        if tree.uses_lfs(commit)? {
            let args = ["lfs", "push", &self.name, commit];
            let (exit, said) = retry(from, &args, &job.lease, |exit| exit.code == 0).await?;
            if exit.code != 0 {
                return Err(Error::failed(format!(
                    "cannot upload to Git LFS: {}",
                    last_lines(&said)
                )));
            }
        }
        let refspec = format!("{commit}:refs/heads/{branch}");
        let args = ["push", "--no-follow-tags", "--", &self.name, &refspec];
        // Git exits 1 when it is refused, and 128 when it gets no answer.
        let (exit, said) = retry(from, &args, &job.lease, |exit| exit.code <= 1).await?;
        job.log.text(&said);
        match exit.code {
            0 => Ok(Push::Done),
            1 => Ok(Push::Refused(last_lines(&said))),
            _ => Err(Error::failed(format!("cannot push to {}: {}", self.name, last_lines(&said)))),
        }
    }
}

/// Only the loss of the claim cuts git short. After Ctrl-C it still has the work to save.
async fn retry(
    dir: &Path,
    args: &[&str],
    lease: &Lease<'_>,
    is_answer: impl Fn(Exit) -> bool,
) -> Result<(Exit, String)> {
    let mut tries = 0;
    loop {
        tries += 1;
        let lost = async {
            lease.until_lost().await;
            Signal::TERM
        };
        let (exit, said) = git(dir, args, lost).await?;
        if is_answer(exit) || exit.ending != Ending::Finished || tries == TRIES {
            return Ok((exit, said));
        }
        tokio::time::sleep(backoff(tries + 1)).await;
    }
}

async fn git(
    dir: &Path,
    args: &[&str],
    cancel: impl Future<Output = Signal>,
) -> Result<(Exit, String)> {
    let command = Command {
        env: vec![("GIT_TERMINAL_PROMPT".to_owned(), "0".into())],
        // A credential helper may need GitHub's token. Hooks run the worktree's code, so git gets no other.
        withhold: (GIT_LOCATIONS.into_iter())
            .chain(
                TOKENS
                    .split_whitespace()
                    .filter(|name| !name.starts_with("GITHUB_") && !name.starts_with("GH_")),
            )
            .chain(secret_variables())
            .map(str::to_owned)
            .collect(),
        timeout: Some(TIMEOUT),
        ..Command::new("git", args, dir)
    };
    let mut said = Tail::default();
    let exit = command.run(|_, chunk| said.push(chunk), cancel).await?;
    match exit.ending {
        Ending::NotStarted if dir.exists() => {
            Err(Error::usage("git is not installed, or not on the PATH")
                .hint("`baton work` fetches and pushes with your own git, so install it"))
        }
        Ending::TimedOut => Ok((exit, "git did not finish in time".to_owned())),
        _ => Ok((exit, said.text())),
    }
}
