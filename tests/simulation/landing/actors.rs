//! The pull requests, the landers, and the people who hold, review and push.

use std::sync::Arc;
use std::time::Duration;

use baton::config::MergeWhen;
use baton::engine::Engine;
use futures_util::future::join_all;
use sandbox::NewPull;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::checks::{Checkout, finish_ci, start_ci};
use super::records::{Report, Work};
use super::{BASE, oracle};
use crate::network::Process;
use crate::world::{HOLDS, World};

const IN_REVIEW: &str = "ai:pr-opened";

pub fn config(dice: &mut fastrand::Rng) -> String {
    let method = dice.choice(["merge", "squash", "rebase"]).unwrap();
    let (when, batch) = (dice.choice(["gate", "approved"]).unwrap(), dice.usize(1..=4));
    let merge = format!("merge: {{ method: {method}, when: {when}, batch: {batch} }}");
    format!("{merge}\nchecks: [{{ name: test, run: test }}]")
}

pub async fn storm(world: &Arc<World>) {
    open_pulls(world);
    sleep(Duration::from_secs(5)).await;
    let landers = join_all((0..world.pick(&[2, 2, 3])).map(|number| lander(world, number)));
    tokio::select! {
        biased;
        _ = landers => {}
        () = people(world) => {}
    }
}

/// `left` and `right` fail together, and two that write `shared` conflict.
fn open_pulls(world: &World) {
    let (github, merge) = (world.github(), world.config.merge.as_ref().unwrap());
    world.note("config", format_args!("{merge:?}"));
    let is_slow = world.roll(0..4) == 0;
    github.configure(|settings| settings.lag.mergeable_reads = is_slow.into());
    world.landing.lock().needs_approval = merge.when == MergeWhen::Approved;
    let mut files = world
        .pick::<&[&str]>(&[
            &["a", "b"],
            &["a", "b"],
            &["a", "b", "c"],
            &["left", "right"],
            &["left", "right", "a"],
            &["shared", "shared"],
            &["shared", "shared", "a"],
        ])
        .to_vec();
    while !files.is_empty() {
        let file = files.remove(world.roll(0..files.len() as u64) as usize);
        let (issue, writer) = (github.maintainer().open_issue("Add it"), github.user("writer"));
        github.maintainer().label(issue, IN_REVIEW);
        let branch = format!("ai/issue-{issue}-add-it");
        let head = writer.commit(&branch, "Add it", &[(file, &branch)]);
        let pull = writer.open_pull(NewPull::from(&*branch).body(&format!("Closes #{issue}")));
        world.note("writer", format_args!("opens #{pull} with `{file}`"));
        finish_ci(world, &head);
        let index = world.landing.lock().works.len();
        let work = Work { issue, pull, branch, has_hold: false, has_objection: false };
        world.landing.lock().works.push(work);
        if merge.when == MergeWhen::Approved && world.roll(0..8) > 0 {
            review(world, index, true);
        }
    }
}

/// Only a person's token can update a branch so that CI starts.
async fn lander(world: &Arc<World>, number: u64) {
    let github = &world.github;
    let token = if world.roll(0..4) > 0 { github.user("writer").token() } else { github.token() };
    let has_tester = world.roll(0..3) > 0;
    // Without a checkout it takes a second pass to merge a branch that the first has updated.
    for pass in 0..if has_tester { 1 } else { world.roll(1..3) } {
        world.dawdle().await;
        land(world, &format!("lander {number}.{pass}"), &token, has_tester).await;
    }
}

pub async fn land(world: &Arc<World>, name: &str, token: &str, has_tester: bool) {
    world.note(name, if has_tester { "starts in a checkout" } else { "starts" });
    world.landing.lock().run(name).has_tester = has_tester;
    let process = Process { name: name.to_owned(), token: token.to_owned(), tenure: None };
    let suspend = &Notify::new();
    let mut checkout = Checkout { world, name, suspend, merges: Default::default() };
    let command = async |engine: &Engine| {
        let mut landing = Box::pin(engine.land(None, has_tester.then_some(&mut checkout)));
        loop {
            tokio::select! {
                biased;
                () = suspend.notified() => {
                    world.note(name, "is suspended");
                    world.count("suspensions");
                    sleep(Duration::from_secs(world.roll(200..900))).await;
                }
                landing = &mut landing => return landing.unwrap(),
            }
        }
    };
    let Some(landing) = process.run(world, command).await else {
        world.note(name, "is killed");
        return world.count("killed landers");
    };
    let (landed, error) = (landing.landed, landing.error.map(|error| error.message));
    world.note(name, format_args!("ends: {landed:?} {:?} {error:?}", landing.waiting));
    let report =
        Report { landed, has_red_base: landing.red_base.is_some(), has_error: error.is_some() };
    oracle::after_landing(world, name, report);
}

/// They act between two requests of a landing, where it is hardest to notice. Never ends.
async fn people(world: &Arc<World>) {
    for deed in 0..world.roll(0..6) {
        let (signal, most) = world.pick(&[(&world.traffic, 30), (&world.last_moment, 4)]);
        for _ in 0..=world.roll(0..most) {
            signal.notified().await;
        }
        act(world, deed);
        // Nobody clicks twice in a second, and GitHub could not say which came first.
        sleep(Duration::from_secs(1)).await;
    }
    std::future::pending().await
}

fn act(world: &Arc<World>, deed: u64) {
    let (github, works) = (world.github(), world.landing.lock().works.clone());
    let index = world.roll(0..works.len() as u64) as usize;
    let (work, own) = (&works[index], format!("file-{deed}"));
    let is_open = github.pull(work.pull).state == "OPEN";
    match world.roll(0..10) {
        0 | 1 => {
            let file = world.pick(&[&own, &own, &own, &own, "left", "shared"]);
            let commit = github.maintainer().commit(BASE, "Push", &[(file, &own)]);
            world.note("maintainer", format_args!("pushes `{file}` to the base"));
            world.count("pushes to the base");
            world.landing.lock().pushed.insert(commit);
        }
        _ if !is_open => {}
        2..=4 if work.has_hold => lift_hold(world, index),
        2..=4 => {
            let hold = world.pick(&HOLDS);
            github.maintainer().label(work.issue, hold);
            world.note("maintainer", format_args!("holds #{}", work.issue));
            world.count("holds");
            world.landing.lock().works[index].has_hold = true;
        }
        5..=7 => {
            let file = world.pick(&[&own, &own, "broken"]);
            let head = github.user("writer").commit(&work.branch, "More", &[(file, &own)]);
            world.note("writer", format_args!("pushes `{file}` to #{}: {head:.7}", work.pull));
            world.count("pushes to a head");
            start_ci(world, head);
        }
        8 => review(world, index, false),
        _ => review(world, index, true),
    }
}

pub fn lift_hold(world: &World, index: usize) {
    let work = &mut world.landing.lock().works[index];
    let (maintainer, labels) = (world.github().maintainer(), world.github.labels(work.issue));
    work.has_hold = false;
    // The labels say, since baton may put back one that was removed while it wrote.
    for hold in labels.iter().filter(|label| HOLDS.contains(&label.as_str())) {
        maintainer.unlabel(work.issue, hold).label(work.issue, IN_REVIEW);
        world.note("maintainer", format_args!("lifts the hold of #{}", work.issue));
    }
}

pub fn review(world: &World, index: usize, approves: bool) {
    let (github, mut records) = (world.github(), world.landing.lock());
    let state = if approves { "APPROVED" } else { "CHANGES_REQUESTED" };
    let pull = records.works[index].pull;
    github.maintainer().review(pull, state, "");
    world.note("maintainer", format_args!("reviews #{pull}: {state}"));
    records.works[index].has_objection = !approves;
    if approves {
        records.approved.insert(github.pull(pull).head_sha);
    } else {
        world.count("requests for changes");
    }
}
