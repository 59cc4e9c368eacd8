//! Fetching and pushing, with the user's own `git` so that their credentials and hooks apply.

use std::path::Path;

use super::context::Context;
use super::job::{EarlyExit, Job};
use super::log::Tail;
use crate::config::tracker::secret_variables;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{FailureCause, Repo};
use crate::system::git::{
    GIT_LOCATIONS, TIMEOUT, TOKENS, TrackedRef, Workspace, Worktree, last_lines,
};
use crate::system::http::backoff;
use crate::system::process::{Command, Ending, Exit, Signal};

const TRIES: u32 = 4;
pub const FETCH: &str = "-c gc.auto=0 -c maintenance.auto=false fetch --quiet --no-tags \
                     --no-write-fetch-head --no-recurse-submodules --refmap=";

/// The remote that is `repo`. In the clone of a fork that is not `origin`.
pub fn choose(clone: &Workspace, repo: &Repo) -> Result<String> {
    let is_repo = |url: &str| Repo::from_remote(url).is_some_and(|(_, named)| named == *repo);
    let chosen =
        clone.remotes()?.into_iter().min_by_key(|(name, url)| (!is_repo(url), name != "origin"));
    chosen.map(|(name, _)| name).ok_or_else(|| {
        Error::usage("this repository has no remote")
            .hint(format!("run baton in a clone of {repo}"))
    })
}

/// Finds out before the first claim whether git is there and can reach the remote.
pub async fn probe(context: &Context<'_>) -> Result<()> {
    let Context { clone, remote, .. } = context;
    let args = ["ls-remote", "--", remote, "HEAD"];
    match git(clone.root(), &args, context.until_interrupted()).await? {
        (Exit { code: 0, .. }, _) => Ok(()),
        (_, said) => Err(failed(&format!("git cannot reach {remote}"), &said)
            .hint("`git fetch` must work with no prompt; `gh auth setup-git` sets that up")),
    }
}

pub async fn fetch(job: &Job<'_>, tree: &Worktree, branch: &str, base_branch: &str) -> Result<()> {
    let (dir, remote) = (job.context.clone.root(), &job.context.remote);
    let (base, fetched) = (tree.ref_name(TrackedRef::Base), tree.ref_name(TrackedRef::Fetched));
    let own = format!("+refs/heads/{branch}:{fetched}");
    let others = format!("+refs/heads/{base_branch}:{base}");
    for depth in [None, Some("--unshallow")] {
        let args = FETCH.split_whitespace().chain(depth).chain(["--", remote, &own, &others]);
        // A branch that the claim has just made may take a moment to show.
        if let (1.., said) = retry(job, dir, &Vec::from_iter(args), 0).await? {
            return Err(failed(&format!("cannot fetch from {remote}"), &said));
        }
        if !tree.lacks_fork_point()? {
            break;
        }
    }

    // A partial clone and Git LFS would get their files during a checkout or a merge, which have
    // no token. If this fails, they still try, and say what is missing.
    if let Some(had) = tree.complete_tree()? {
        // To count a change, git fetches all its files in one request.
        let count = ["-c", "core.bigFileThreshold=1", "diff", "--shortstat", "--no-renames"];
        let sides = [format!("{base}...{fetched}"), format!("{fetched}...{base}")];
        for range in [format!("{had}..{fetched}")].into_iter().chain(sides) {
            download(job, &[&count[..], &[&range, "--"]].concat()).await?;
        }
    }
    if tree.uses_lfs(&fetched)? || tree.uses_lfs(&base)? {
        download(job, &["lfs", "fetch", remote, &fetched, &base]).await?;
    }
    Ok(())
}

/// Gets these commits and their whole history, and moves no ref.
pub async fn fetch_commits(clone: &Workspace, remote: &str, commits: &[&str]) -> Result<()> {
    let is_shallow = clone.is_shallow();
    let missing = commits.iter().copied().filter(|it| is_shallow || clone.commit(it).is_none());
    let missing = Vec::from_iter(missing);
    let options = FETCH.split_whitespace().chain(is_shallow.then_some("--unshallow"));
    let args = Vec::from_iter(options.chain(["--", remote]).chain(missing.iter().copied()));
    if missing.is_empty() {
        return Ok(());
    }
    run(clone.root(), &args, 0, &format!("cannot fetch from {remote}")).await
}

/// Outside a job. It tries again as [`retry`] does, and `what` starts the error.
pub async fn run(dir: &Path, args: &[&str], highest_final: u8, what: &str) -> Result<()> {
    match retry_until(std::future::pending, dir, args, highest_final).await? {
        (0, _) => Ok(()),
        (_, said) => Err(failed(what, &said)),
    }
}

async fn download(job: &Job<'_>, args: &[&str]) -> Result<()> {
    if let (1.., said) = retry(job, job.context.clone.root(), args, u8::MAX).await? {
        job.log.text(&said);
    }
    Ok(())
}

/// Never forced, and nothing but the head commit goes, whatever the user's config says.
pub async fn push(job: &Job<'_>, tree: &Worktree, branch: &str) -> Result<(), EarlyExit> {
    let (dir, remote, head) = (tree.path(), &job.context.remote, tree.head()?);
    // Its pre-push hook would do this, but a worktree may lack the hook, as under Husky.
    if tree.uses_lfs(&head)?
        && let (1.., said) = retry(job, dir, &["lfs", "push", remote, &head], 0).await?
    {
        return Err(failed("cannot upload to Git LFS", &said).into());
    }
    let args = ["push", "--no-follow-tags", "--", remote, &format!("{head}:refs/heads/{branch}")];
    // Git exits 1 when GitHub or a hook refuses it, and 128 when it gets no answer.
    let (code, said) = retry(job, dir, &args, 1).await?;
    job.log.text(&said);
    match code {
        0 => Ok(tree.record_push(&head)?),
        1 => Err(EarlyExit::Failed(
            FailureCause::Environment,
            failed("the push was refused", &said).message,
        )),
        _ => Err(failed(&format!("cannot push to {remote}"), &said).into()),
    }
}

/// GitHub may take a moment to see the commits that were just pushed, and until then it refuses.
pub async fn after_push<T, F: Future<Output = Result<T>>>(send: impl Fn() -> F) -> Result<T> {
    for tries in 1..TRIES {
        match send().await {
            Err(error) if error.kind == ErrorKind::Refused => {}
            result => return result,
        }
        tokio::time::sleep(backoff(tries + 1)).await;
    }
    send().await
}

fn failed(what: &str, said: &str) -> Error {
    Error::failed(format!("{what}: {}", last_lines(said)))
}

/// Tries again while git's exit code is over `highest_final`. Only the loss of the claim cuts git
/// short: after Ctrl-C it still has the work to save.
async fn retry(
    job: &Job<'_>,
    dir: &Path,
    args: &[&str],
    highest_final: u8,
) -> Result<(u8, String)> {
    retry_until(|| job.lease.until_lost(), dir, args, highest_final).await
}

async fn retry_until<F: Future<Output = Signal>>(
    cancel: impl Fn() -> F,
    dir: &Path,
    args: &[&str],
    highest_final: u8,
) -> Result<(u8, String)> {
    let mut tries = 1;
    loop {
        let (exit, said) = git(dir, args, cancel()).await?;
        if exit.code <= highest_final || exit.ending != Ending::Finished || tries == TRIES {
            return Ok((exit.code, said));
        }
        tries += 1;
        tokio::time::sleep(backoff(tries)).await;
    }
}

async fn git(
    dir: &Path,
    args: &[&str],
    cancel: impl Future<Output = Signal>,
) -> Result<(Exit, String)> {
    // A credential helper may need GitHub's token. Hooks run the worktree's code, so git gets no other.
    let tokens =
        TOKENS.split_whitespace().filter(|it| !it.starts_with("GITHUB_") && !it.starts_with("GH_"));
    let withheld = tokens.chain(secret_variables()).chain(GIT_LOCATIONS);
    let command = Command {
        env: vec![("GIT_TERMINAL_PROMPT".into(), "0".into())],
        withhold: withheld.map(str::to_owned).collect(),
        timeout: Some(TIMEOUT),
        ..Command::new("git", args, dir)
    };
    let mut said = Tail::default();
    let exit = command.run(|_, chunk| said.push(chunk), cancel).await?;
    match exit.ending {
        Ending::NotStarted if dir.exists() => {
            Err(Error::usage("git is not installed, or not on the PATH")
                .hint("baton fetches and pushes with your own git, so install it"))
        }
        Ending::TimedOut => Ok((exit, "git did not finish in time".to_owned())),
        _ => Ok((exit, said.text())),
    }
}
