//! Once the faults stop and the leases have run out, one landing and one sweep must finish the job.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::BASE;
use super::actors::{land, lift_hold, review};
use super::checks::passes;
use super::records::{Records, Run, Work};
use crate::ending::sweep;
use crate::world::World;

pub async fn calm(world: &Arc<World>) {
    *world.is_stormy.lock() = false;
    sleep(Duration::from_secs(400)).await;
    let works = world.landing.lock().works.clone();
    for (index, work) in works.iter().enumerate() {
        let pull = world.github.pull(work.pull);
        if pull.state == "OPEN" {
            lift_hold(world, index);
            if !world.landing.lock().is_ready(work, &pull.head_sha) {
                review(world, index, true);
            }
        }
    }
    sleep(Duration::from_secs(5)).await;
    land(world, "last lander", &world.github.token(), true).await;
    sweep(world).await;

    let records = world.landing.lock();
    world.require(world.github.pulls().len() == works.len(), || {
        "once: another pull request was opened".to_owned()
    });
    records.works.iter().for_each(|work| check_work(world, work));
    check_history(world, &records);
    check_base(world, &records);
}

fn check_work(world: &World, Work { issue, pull, branch, .. }: &Work) {
    let (github, view) = (world.github(), world.github.pull(*pull));
    let (labels, has_branch) = (github.labels(*issue), github.branches().contains(branch));
    let is_closed = github.issue(*issue).state == "CLOSED";
    if view.state == "MERGED" {
        world.require(labels == ["ai:done"] && is_closed && !has_branch, || {
            format!("progress: merged #{pull} leaves {labels:?}, and a branch: {has_branch}")
        });
        return;
    }
    world.require(view.state == "OPEN" && has_branch && !is_closed, || {
        format!("no work is lost: #{pull}")
    });
    let merge = github.merge_locally(BASE, &view.head_sha);
    world.require(merge.is_none_or(|merge| !passes(world, &merge.sha)), || {
        format!("progress: #{pull} is good, and did not land")
    });
}

/// The base is the merges and people's pushes. Only a rebase makes more than one commit.
fn check_history(world: &World, records: &Records) {
    let github = &world.github;
    let parent = |it: &sandbox::CommitView| it.parents.first().map(|it| github.commit(it));
    let mut commits = Vec::from_iter(std::iter::successors(Some(github.commit(BASE)), parent));
    commits.retain(|it| !it.parents.is_empty() && !records.pushed.contains(&it.sha));
    let merges = Vec::from_iter(records.merges.iter().rev().map(|merge| &merge.commit));
    if world.config.merge.as_ref().unwrap().method == baton::model::MergeMethod::Rebase {
        commits.retain(|it| it.message == "Add it" || merges.contains(&&it.sha));
        let firsts = commits.iter().filter(|it| it.message == "Add it").count();
        world.require(firsts <= merges.len(), || "once: a commit was rebased twice".to_owned());
        commits.retain(|it| merges.contains(&&it.sha));
    }
    let merged = github.pulls().into_iter().filter(|pull| pull.state == "MERGED").count();
    let is_same = commits.iter().map(|it| &it.sha).eq(merges.iter().copied());
    world.require(is_same && merged == merges.len(), || {
        format!("once: {merged} pull requests are merged, and the base has {commits:?}")
    });
}

fn check_base(world: &World, records: &Records) {
    let tip = world.github.commit(BASE);
    let Some(last) = records.merges.last().filter(|merge| merge.commit == tip.sha) else {
        return world.count("final base: not baton's commit");
    };
    // One that was killed after the test has only printed the failure.
    let tells = |run: &Run| run.report.as_ref().is_none_or(|it| it.has_red_base);
    if records.green.contains(&tip.tree) {
        return world.count("final base: passed");
    } else if records.runs.values().any(|run| run.red.contains(&tip.tree) && tells(run)) {
        return world.count("final base: reported as red");
    }
    // Only the lander that was overtaken can know it, and it needs a checkout and its lock.
    let run = &records.runs[&last.by];
    let could_test = run.has_tester && run.report.as_ref().is_some_and(|it| !it.has_error);
    world.count("final base: untested, after a merge in the window");
    world.require(last.was_overtaken && !could_test, || {
        format!("judged: nobody tested the base as {} left it", last.by)
    });
}
