//! Finds out whether a failure is the base's, and then holds the run back until the base has moved.

use super::context::Context;
use super::job::{Job, is_transient};
use super::landing::Landings;
use super::lease;
use super::proof::JobHost;
use super::worktree::JobWorktree;
use crate::error::{Error, Result};
use crate::model::{Run, Verdict};
use crate::proof::{Cache, Checkout};
use crate::rules::evidence::verdict;
use crate::rules::proof::rerun::Selection;
use crate::rules::red_base;
use crate::system::git::Worktree;

/// How many runs on a base are remembered. The oldest go first.
const KEPT_RUNS: usize = 32;

/// If every one of the `runs` that failed does so on the base too, stops the claiming and says why.
pub async fn blame(job: &Job<'_>, worktree: &JobWorktree, runs: &[Run]) -> Result<Option<String>> {
    let (context, commit) = (job.context, worktree.blocking(Worktree::fork_point).await?);
    let mut names = Vec::new();
    for run in runs.iter().filter(|run| verdict::of_run(run).verdict != Verdict::Pass) {
        match run_once(job, worktree, &commit, &run.name).await? {
            Some(base) if red_base::fails_alike(run, &base) => names.push(run.name.as_str()),
            _ => return Ok(None),
        }
    }
    if names.is_empty() {
        return Ok(None);
    }
    let reason = red_base::reason(&commit, &names);
    if context.options.watch {
        context.state.send_modify(|state| state.red_base = Some(commit));
    } else {
        let hint = format!(
            "fix {}; no attempt was counted, and `baton work --issue ID` takes an issue that waits",
            worktree.base
        );
        context.stop_claiming(Some(Error::failed(&reason).hint(hint)));
    }
    Ok(Some(reason))
}

/// The first job to ask runs the check, and the others wait for its result.
async fn run_once(
    job: &Job<'_>,
    worktree: &JobWorktree,
    commit: &str,
    name: &str,
) -> Result<Option<Run>> {
    let Context { config, base_runs, .. } = job.context;
    let Some(check) = config.checks.iter().find(|check| check.name == name) else {
        return Ok(None);
    };
    let mut known = base_runs.lock().await;
    let is_it = |run: &&Run| run.name == name && run.commit.as_deref() == Some(commit);
    if let Some(run) = known.iter().find(is_it) {
        return Ok(Some(run.clone()));
    }
    let (workspace, host) =
        (worktree.workspace(job).await?, JobHost { job, worktree, purpose: "check" });
    let dir = Cache::open(&workspace)?.dir;
    let mut checkout = Checkout::open(&workspace, &dir, config, &host).await?;
    let run = checkout.run(commit, "on the base", check, Selection::all(&check.run)).await?;
    known.insert(0, Run { commit: Some(commit.to_owned()), ..run.clone() });
    known.truncate(KEPT_RUNS);
    Ok(Some(run))
}

/// Says whether there was a red base to wait for. It ends early if the run stops.
pub async fn wait_until_moved(context: &Context<'_>, landings: Option<&Landings>) -> bool {
    let Context { engine, config, display, state, .. } = context;
    let Some(red) = state.borrow().red_base.clone() else { return false };
    let _waiting = display.waiting("waiting for the base to move");
    while !state.borrow().is_stopping {
        // The fix may be a pull request that is ready.
        if let Some(landings) = landings {
            landings.when_idle(context).await;
        }
        match engine.base_head().await {
            Ok(head) if head.as_ref() != Some(&red) => break,
            Ok(_) => {}
            Err(error) if is_transient(&error) => display.warn(&error.message),
            Err(error) => context.stop_claiming(Some(error)),
        }
        let pause = lease::duration(config.work.poll);
        let _ = tokio::time::timeout(pause, state.subscribe().wait_for(|it| it.is_stopping)).await;
    }
    // Meanwhile a job may have found a newer base red too.
    state.send_modify(|state| drop(state.red_base.take_if(|commit| *commit == red)));
    true
}
