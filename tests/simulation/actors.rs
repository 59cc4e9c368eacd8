//! Workers, people, the workflow and the sweep, all at once.

use std::sync::Arc;
use std::time::Duration;

use baton::engine::{Hint, Report};
use baton::error::{ErrorKind, Result};
use baton::github::event::{self, Route};
use baton::model::{
    ClaimId, ClaimRequest, FailureCause, Proposal, ReleaseOutcome, Remarks, Request,
};
use futures_util::future::{join_all, join3};
use tokio::time::{Instant, sleep};

use crate::network::{Flaw, Process};
use crate::oracle::{self, Remark};
use crate::world::{HOLDS, LAG, READY, World};

pub async fn storm(world: &Arc<World>) {
    let workers = join_all((0..3).map(|number| worker(world, number)));
    let workflows = join_all([workflow(world, 1), workflow(world, 2)]);
    tokio::select! {
        biased;
        _ = join3(workers, person(world), workflows) => {}
        () = meddler(world) => {}
    }
}

pub async fn ask(
    world: &Arc<World>,
    process: &Process,
    issue: u64,
    request: Request,
) -> Option<Result<Report>> {
    let verb: String =
        format!("{request:?}").chars().take_while(char::is_ascii_alphabetic).collect();
    world.note(&process.name, format_args!("starts {verb} #{issue}"));
    let result = process
        .run(world, async |engine| engine.run(&issue.into(), &request).await?.into_result())
        .await;
    let outcome = result.as_ref().map(|result| {
        result.as_ref().map(|report| &report.status.state).map_err(|error| &error.message)
    });
    world.note(&process.name, format_args!("ends {verb} #{issue}: {outcome:?}"));
    result
}

/// Workers share names and tokens, and one token is also a person's.
async fn worker(world: &Arc<World>, number: u64) {
    let github = &world.github;
    let token = if world.roll(0..2) == 0 { github.user("writer").token() } else { github.token() };
    for pass in 0..2 {
        let (issue, tenure) = (world.roll(world.issues()), number * 10 + pass);
        let process = Process {
            name: format!("worker {tenure}"),
            token: token.clone(),
            tenure: Some((issue, tenure)),
        };
        let name = format!("worker-{}", number % 2);
        let id = ClaimId(if world.flaw == Some(Flaw::FencingByName) {
            name.clone()
        } else {
            format!("secret-{tenure}")
        });
        world.dawdle().await;
        let branch =
            match work(world, &process, Request::Claim(claim_request(id.clone(), name))).await {
                Some(Ok(report)) => report.status.claim.branch,
                // Killed after it won, a worker still has its id.
                None if world.ledger(issue).tenures.contains_key(&tenure) => None,
                _ => continue,
            };
        for _ in 0..world.roll(0..4) {
            world.dawdle().await;
            if let Some(branch) = branch.as_ref().filter(|_| world.roll(0..2) == 0) {
                push(world, issue, branch);
            }
            work(world, &process, any_request(world, id.clone())).await;
        }
    }
}

pub fn claim_request(id: ClaimId, worker: String) -> ClaimRequest {
    ClaimRequest { id, worker: Some(worker), adopt: false, analysis: false, is_from_queue: false }
}

fn any_request(world: &World, id: ClaimId) -> Request {
    let (caller, remarks) = (id.into(), Remarks::default());
    match world.roll(0..6) {
        0 => Request::Renew { caller },
        1 | 2 => Request::Move {
            caller,
            to: world.pick(&["working", "working", "evidence-ready"]).to_owned(),
            remarks,
        },
        3 => Request::Pull {
            caller,
            proposal: Proposal { draft: world.roll(0..3) == 0, ..Proposal::default() },
        },
        _ => {
            let outcome = world.pick(&[
                ReleaseOutcome::Success,
                ReleaseOutcome::Failure(FailureCause::Tests),
                ReleaseOutcome::Abandoned,
            ]);
            Request::Release { caller, outcome, force: false, remarks }
        }
    }
}

/// A worker's command, with what it is told checked against what is so.
async fn work(world: &Arc<World>, process: &Process, request: Request) -> Option<Result<Report>> {
    let ((issue, tenure), who, started) = (process.tenure.unwrap(), &process.name, Instant::now());
    let claim_request = if let Request::Claim(claim_request) = &request {
        Some(claim_request.id.clone())
    } else {
        None
    };
    let result = ask(world, process, issue, request).await?;
    if let (Some(id), Ok(report)) = (&claim_request, &result) {
        world.require(report.status.is_held_by(id), || {
            format!("one holder: {who} was told that it won a claim that it had lost")
        });
    }
    let ledger = world.ledger(issue);
    if result.is_ok() {
        world.require(ledger.tenures.contains_key(&tenure), || {
            format!("one holder: {who} was told that it won")
        });
        world.require(!ledger.had_ended(tenure, started), || {
            format!("a former holder is refused: {who} was obeyed")
        });
        let was_on_hold = ledger.held_since.is_some_and(|since| since + LAG < started);
        world.require(!was_on_hold, || {
            format!("people outrank workers: {who} went on during a hold")
        });
    } else if claim_request.is_some()
        && result.as_ref().is_err_and(|error| error.kind == ErrorKind::NotHolder)
    {
        world.require(ledger.tenures.get(&tenure) != Some(&None), || {
            format!("one holder: {who} won, and was told that it lost")
        });
    }
    Some(result)
}

pub fn push(world: &World, issue: u64, branch: &str) {
    let file = format!("{issue}-{}.txt", world.ledger(issue).pushed.len());
    let commit = world.github().user("writer").commit(branch, "Work", &[(&file, "text")]);
    world.note("push", format_args!("to {branch}"));
    world.ledger(issue).pushed.push(commit);
}

pub fn open_pulls(world: &World, issue: u64) -> Vec<sandbox::PullView> {
    let prefix = format!("ai/issue-{issue}-");
    world
        .github
        .pulls()
        .into_iter()
        .filter(|pull| pull.state == "OPEN" && pull.head.starts_with(&prefix))
        .collect()
}

/// A person puts a line of their own at the top of a pull request's body.
pub fn remark(world: &World, person: &sandbox::Person, pull: &sandbox::PullView) {
    let mut remarks = world.remarks.lock();
    let text = format!("A person's remark, number {}.\r\n", remarks.len());
    person.edit_body(pull.number, &format!("{text}{}", pull.body));
    remarks.push(Remark { pull: pull.number, text, is_forfeit: false });
}

async fn person(world: &Arc<World>) {
    for _ in 0..world.roll(0..6) {
        world.dawdle().await;
        // Nobody clicks twice in a second, and GitHub could not say which came first.
        sleep(Duration::from_secs(1)).await;
        let (github, issue) = (world.github(), world.roll(world.issues()));
        let login = world.pick(&["maintainer", "writer"]);
        let (person, labels) = (github.user(login), github.labels(issue));
        let lacks = |label: &str| !labels.iter().any(|own| own == label);
        let is_open = github.issue(issue).state == "OPEN";
        let pull = open_pulls(world, issue).pop();
        let mut ledger = world.ledger(issue);
        let deed = match (world.roll(0..if pull.is_some() { 15 } else { 10 }), pull) {
            (0..=2, _) if is_open && HOLDS.into_iter().all(lacks) => {
                person.label(issue, world.pick(&HOLDS));
                ledger.held_since.get_or_insert_with(Instant::now);
                "holds"
            }
            (3..=5, _) => {
                let label = world.pick(&[READY, READY, "ai:working", "ai:done"]);
                person.label(issue, label);
                ledger.held_since = ledger.held_since.filter(|_| label == "ai:done");
                label
            }
            (6, _) => {
                if is_open {
                    person.close(issue)
                } else {
                    person.reopen(issue)
                };
                (ledger.may_be_done, ledger.held_since) = (true, None);
                "closes or reopens"
            }
            (7, Some(pull)) if !pull.is_draft => {
                person.merge(pull.number);
                (ledger.may_be_done, ledger.held_since) = (true, None);
                "merges"
            }
            (8, Some(pull)) => {
                person.close(pull.number);
                "closes the pull request of"
            }
            (9, _) => {
                person.assign(issue, login);
                "assigns"
            }
            (10.., Some(pull)) => {
                remark(world, &person, &pull);
                "edits the pull request of"
            }
            _ => continue,
        };
        drop(ledger);
        world.note(login, format_args!("{deed} #{issue}"));
        oracle::after_person(world, issue);
    }
}

/// Edits between two requests of a run, a moment that `person` hits too seldom. Never ends.
async fn meddler(world: &World) {
    loop {
        world.traffic.notified().await;
        if world.roll(0..6) > 0 {
            continue;
        }
        let issue = world.roll(world.issues());
        if let Some(pull) = open_pulls(world, issue).pop() {
            remark(world, &world.github().maintainer(), &pull);
            world.note("maintainer", format_args!("edits the pull request of #{issue}"));
        }
    }
}

/// Handles some of the events and drops the rest. Now and then it sweeps.
async fn workflow(world: &Arc<World>, number: u64) {
    let process =
        Process { name: format!("workflow {number}"), token: world.github.token(), tenure: None };
    for _ in 0..world.roll(1..5) {
        world.dawdle().await;
        let mut webhooks = world.github().drain_webhooks();
        let webhook = match webhooks.len() as u64 {
            0 => world.github.schedule_event(),
            count => webhooks.swap_remove(world.roll(0..count) as usize),
        };
        let route = event::route(&webhook.name, webhook.payload.to_string().as_bytes()).unwrap();
        world.note(&process.name, format_args!("starts {route:?}"));
        let handle = async |engine: &baton::engine::Engine| match route {
            Route::Issue { id, labelled } => {
                drop(engine.follow(&id, &Request::Sync, Hint { labelled, ..Hint::default() }).await)
            }
            Route::Pull { number, ended_on } => {
                drop(engine.follow_pull(number, ended_on.as_deref()).await)
            }
            _ => drop(engine.sweep().await),
        };
        process.run(world, handle).await;
        world.note(&process.name, "ends");
    }
}
