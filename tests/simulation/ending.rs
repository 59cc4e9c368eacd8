//! Once the faults stop: one sweep must heal everything, and every issue must reach done.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use baton::engine::Batch;
use baton::model::{ClaimId, ReleaseOutcome, Remarks, Request};
use tokio::time::sleep;

use crate::actors::{ask, claim_request, open_pulls, push, remark};
use crate::network::Process;
use crate::oracle;
use crate::world::{HOLDS, READY, World};

/// Longer than a person's lease.
const LONG_ENOUGH: Duration = Duration::from_secs(8 * 24 * 3600);

pub async fn calm(world: &Arc<World>) {
    *world.is_stormy.lock() = false;
    sleep(Duration::from_secs(15)).await;
    sweep(world).await;
    world.issues().for_each(|issue| check_consistent(world, issue));
    for issue in world.issues() {
        if let Some(pull) = open_pulls(world, issue).pop() {
            remark(world, &world.github().maintainer(), &pull);
        }
    }
    for report in sweep(world).await.reports {
        let steps: Vec<_> = report.steps.iter().map(|step| &step.description).collect();
        // A lease may run out between any two sweeps.
        let is_excused = steps
            .first()
            .is_none_or(|step| step.starts_with("expire") || step.starts_with("renew"));
        world.require(is_excused, || format!("a second run writes nothing: {steps:?}"));
    }

    for issue in world.issues() {
        finish(world, issue).await;
    }
    sweep(world).await;
    for issue in world.issues() {
        let labels = world.github.labels(issue);
        world.require(labels.iter().any(|label| label == "ai:done"), || {
            format!("progress: issue {issue} ends with {labels:?}")
        });
        check_consistent(world, issue);
    }
    check_remarks(world);
}

/// Each is still there, and the newest of a pull request is still at the top.
fn check_remarks(world: &World) {
    let mut pulls = BTreeSet::new();
    for remark in world.remarks.lock().iter().rev() {
        let (body, is_newest) = (world.github.body(remark.pull), pulls.insert(remark.pull));
        let is_intact = body.find(&remark.text).is_some_and(|place| place == 0 || !is_newest);
        world.require(is_intact || remark.is_forfeit, || {
            format!("no work is lost: {:?} in pull request {}", remark.text, remark.pull)
        });
    }
}

pub async fn sweep(world: &Arc<World>) -> Batch {
    sleep(Duration::from_secs(3)).await;
    world.note("sweep", "starts");
    let process = Process { name: "sweep".to_owned(), token: world.github.token(), tenure: None };
    let batch = process.run(world, async |engine| engine.sweep().await).await.unwrap().unwrap();
    world.require(batch.problems.is_empty(), || {
        format!("progress: the sweep failed: {:?}", batch.problems)
    });
    batch
}

fn check_consistent(world: &World, issue: u64) {
    let (github, ledger) = (world.github(), world.ledger(issue));
    let labels: Vec<_> =
        github.labels(issue).into_iter().filter(|label| label.starts_with("ai:")).collect();
    world.require(labels.len() == 1, || format!("one state: issue {issue} has {labels:?}"));
    let label = labels.first().map_or("", String::as_str);

    let is_on_hold = HOLDS.contains(&label);
    world.require(ledger.held_since.is_none() || is_on_hold, || {
        format!("people outrank workers: the hold on issue {issue} became {label}")
    });
    let has_pull = !open_pulls(world, issue).is_empty();
    let agrees = match label {
        "ai:claimed" | "ai:working" => ledger.is_held() || has_pull,
        "ai:evidence-ready" | "ai:pr-opened" => true,
        _ => !ledger.is_held(),
    };
    world.require(agrees, || {
        format!("one holder: the label {label} and the lock of issue {issue} disagree")
    });
    let is_closed = github.issue(issue).state == "CLOSED";
    world.require((label == "ai:done") == is_closed, || {
        format!("done needs a merge: issue {issue} is {label}")
    });

    let statuses = github
        .comments(issue)
        .iter()
        .filter(|comment| comment.body.starts_with("<!-- baton:status"))
        .count();
    world.require(statuses <= 1, || {
        format!("one state: issue {issue} has {statuses} status comments")
    });
    world.require(open_pulls(world, issue).len() <= 1, || {
        format!("one holder: issue {issue} has two pull requests")
    });

    let kept: Vec<_> = github
        .branches()
        .iter()
        .flat_map(|branch| github.history(branch))
        .map(|commit| commit.sha)
        .collect();
    world.require(ledger.pushed.iter().all(|commit| kept.contains(commit)), || {
        format!("no work is lost: issue {issue}")
    });
}

/// Does only what a person and a healthy worker would do.
async fn finish(world: &Arc<World>, issue: u64) {
    for _ in 0..6 {
        let (github, labels) = (world.github(), world.github.labels(issue));
        if github.issue(issue).state == "CLOSED" {
            return;
        }
        if let Some(pull) = open_pulls(world, issue).pop() {
            if pull.is_draft {
                github.maintainer().mark_ready(pull.number);
            }
            github.maintainer().merge(pull.number);
            let mut ledger = world.ledger(issue);
            (ledger.may_be_done, ledger.held_since) = (true, None);
            return;
        }
        if world.ledger(issue).is_held() {
            sleep(LONG_ENOUGH).await;
            sweep(world).await;
        } else if labels.iter().any(|label| label == READY) {
            work_it_through(world, issue).await;
        } else {
            world.note("maintainer", format_args!("makes #{issue} ready"));
            github.maintainer().label(issue, READY);
            world.ledger(issue).held_since = None;
            oracle::after_person(world, issue);
            sweep(world).await;
        }
    }
}

async fn work_it_through(world: &Arc<World>, issue: u64) {
    let process = Process {
        name: "last worker".to_owned(),
        token: world.github.token(),
        tenure: Some((issue, 99)),
    };
    let id = ClaimId(format!("last-{issue}"));
    let claimed =
        ask(world, &process, issue, Request::Claim(claim_request(id.clone(), "last".to_owned())))
            .await
            .unwrap();
    let Ok(report) =
        claimed.inspect_err(|error| world.require(false, || format!("progress: {error}")))
    else {
        return;
    };
    push(world, issue, &report.status.claim.branch.unwrap());
    sleep(Duration::from_secs(3)).await;
    let release = Request::Release {
        caller: id.into(),
        outcome: ReleaseOutcome::Success,
        force: false,
        remarks: Remarks::default(),
    };
    let released = ask(world, &process, issue, release).await.unwrap();
    world.require(released.is_ok(), || format!("progress: {:?}", released.err()));
}
