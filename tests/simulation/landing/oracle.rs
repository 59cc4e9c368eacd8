//! Judges each merge as GitHub makes it, and shares no code with baton's rules.
//!
//! The merge call can guard only the head. So whatever else changes between the lander's last reading
//! and that call is excused and counted, and the reading itself must come after the last test.

use std::sync::Arc;

use baton::model::Time;
use baton::system::http::Response;
use chrono::TimeDelta;
use sandbox::PullView;
use serde_json::Value;

use super::BASE;
use super::checks::start_ci;
use super::records::{Merge, PullReading, Reading, Report, Work};
use crate::network::{Line, Request};
use crate::world::{HOLDS, SKEW, World};

const LOCK: &str = "refs/baton/land/main";

pub fn note_unanswered(world: &World, line: &Line) {
    let mut records = world.landing.lock();
    let pull = records.work(line.reading.lock().issue).map(|work| work.pull);
    records.run(&line.process.name).unanswered.extend(pull);
    world.count("merge calls without an answer");
}

/// Has GitHub handle the request.
pub fn watch(world: &Arc<World>, line: &Line, request: Request) -> Response {
    let github = &world.github;
    let body: Value = serde_json::from_slice(request.body()).unwrap_or_default();
    let query = body["query"].as_str().unwrap_or_default();
    world.count("requests");
    if !query.starts_with("mutation") {
        note_read(world, line, query, &body["variables"]);
        return github.handle(request);
    }
    let (base, before) = (github.commit(BASE).sha, github.pulls());
    let works = world.landing.lock().works.clone();
    let holds = Vec::from_iter(works.iter().map(|work| is_on_hold(world, work)));
    let labels = Vec::from_iter(works.iter().map(|work| github.labels(work.issue)));
    let reply = github.handle(request);
    for (Work { issue, .. }, before) in works.iter().zip(labels) {
        let labels = github.labels(*issue);
        if labels != before {
            world.note(&line.process.name, format_args!("leaves #{issue} with {labels:?}"));
        }
    }
    watch_lock(world, &line.process.name);
    for ((work, before), is_on_hold) in works.iter().zip(before).zip(holds) {
        let pull = github.pull(work.pull);
        if pull.merge_commit != before.merge_commit {
            judge_merge(world, line, work, &pull, &base, is_on_hold);
        } else if pull.head_sha != before.head_sha {
            world.note(&line.process.name, format_args!("updates #{}", work.pull));
            let approved = &mut world.landing.lock().approved;
            if approved.contains(&before.head_sha) {
                approved.insert(pull.head_sha.clone());
            }
            start_ci(world, pull.head_sha);
        }
    }
    reply
}

fn is_on_hold(world: &World, work: &Work) -> bool {
    work.has_hold || world.github.labels(work.issue).iter().any(|it| HOLDS.contains(&&**it))
}

fn note_read(world: &World, line: &Line, query: &str, variables: &Value) {
    let (github, mut records) = (&world.github, world.landing.lock());
    let mut reading = line.reading.lock();
    if query.starts_with("query Issue(") {
        let issue = variables["number"].as_u64().unwrap();
        let was_on_hold = records.work(issue).is_some_and(|work| is_on_hold(world, work));
        let run = records.run(&line.process.name);
        let had_lease = run.lease.is_some_and(|end| github.now() < end + TimeDelta::seconds(SKEW));
        let (said_untested, tests) = (run.says_untested, run.tests);
        *reading = Reading { issue, was_on_hold, had_lease, said_untested, tests, pull: None };
    } else if query.starts_with("query Work(")
        && let Some(work) =
            records.work(reading.issue).filter(|it| variables["branch"] == it.branch)
    {
        let (base, head) = (github.commit(BASE).sha, github.pull(work.pull).head_sha);
        reading.pull = Some(PullReading { was_ready: records.is_ready(work, &head), base, head });
        if reading.had_lease {
            world.last_moment.notify_waiters();
        }
    }
}

fn watch_lock(world: &World, who: &str) {
    let (github, mut records) = (&world.github, world.landing.lock());
    let (known, holder) = records.lock.clone().unzip();
    let Some(tip) = github.refs(LOCK).remove(LOCK).filter(|tip| Some(tip) != known.as_ref()) else {
        return;
    };
    let commit = github.commit(&tip);
    let record: Value = serde_json::from_str(commit.message.split_once('\n').unwrap().1).unwrap();
    world.note(who, format_args!("writes the lock: {record}"));
    world.require(commit.parents.first() == known.as_ref(), || {
        format!("one lander: a record was overwritten by {who}")
    });
    if let Some((holder, end)) = holder.flatten().filter(|(holder, _)| holder != who) {
        world.count("locks taken over");
        world.require(github.now() + TimeDelta::seconds(SKEW) >= end, || {
            format!("one lander: {who} ended the live lease of {holder}")
        });
    }
    let lease = record["holder"]["expires_at"].as_str().map(|end| end.parse::<Time>().unwrap());
    let run = records.run(who);
    (run.lease, run.says_untested) = (lease, record["untested"] == true);
    records.lock = Some((tip, lease.map(|end| (who.to_owned(), end))));
}

/// `base` and `is_on_hold` are as the call found them.
fn judge_merge(
    world: &World,
    line: &Line,
    work: &Work,
    pull: &PullView,
    base: &str,
    is_on_hold: bool,
) {
    let (github, who, number) = (&world.github, &line.process.name, work.pull);
    let (mut records, reading) = (world.landing.lock(), line.reading.lock().clone());
    world.note(who, format_args!("merges #{number} at {:.7}", pull.head_sha));
    world.count(if *world.is_stormy.lock() { "merges amid faults" } else { "merges afterwards" });
    let require = |holds, rule: &str, how: &str| {
        world.require(holds, || format!("{rule}: {who} merged #{number} {how}"));
    };
    require(records.merges.iter().all(|merge| merge.pull != number), "once", "again");

    let run = records.run(who);
    let is_fresh = reading.issue == work.issue && reading.tests == run.tests;
    let Some(seen) = reading.pull.filter(|_| is_fresh) else {
        return require(false, "judged", "without a last reading");
    };
    require(!reading.was_on_hold, "not on hold", "during a hold");
    require(reading.had_lease, "one lander", "without the lock");
    require(seen.head == pull.head_sha, "judged", "at a head that it had not read");
    require(seen.was_ready, "judged", "though it was not ready");
    let is_tested = if run.has_tester {
        run.tested.contains(&(github.commit(&seen.base).tree, seen.head))
    } else {
        world.count("merges on CI's word");
        github.history(&seen.head).iter().any(|commit| commit.sha == seen.base)
    };
    require(is_tested, "judged", "though it had not passed with the base");

    let was_overtaken = seen.base != base;
    let is_known = records.green.contains(&github.commit(BASE).tree) || reading.said_untested;
    require(is_known || was_overtaken, "judged", "into a tree that is untested, and not marked so");
    let is_pushed = records.pushed.contains(base);
    let windows = [
        (is_on_hold, "in the window: a hold"),
        (work.has_objection, "in the window: a request for changes"),
        (was_overtaken && is_pushed, "in the window: a push to the base"),
        (was_overtaken && !is_pushed, "in the window: another merge"),
    ];
    for (_, window) in windows.iter().filter(|(is_hit, _)| *is_hit) {
        world.note(who, window);
        world.count(window);
    }
    if windows.iter().any(|(is_hit, _)| *is_hit) {
        world.count("in the window: anything");
    }
    let commit = pull.merge_commit.clone().unwrap();
    records.merges.push(Merge { pull: number, by: who.clone(), commit, was_overtaken });
}

/// A lander that had no answer to its call cannot tell another's merge of that head from its own.
pub fn after_landing(world: &World, who: &str, report: Report) {
    let mut records = world.landing.lock();
    let unanswered = records.run(who).unanswered.clone();
    for Work { pull, .. } in &records.works {
        let by = records.merges.iter().find(|merge| merge.pull == *pull).map(|merge| &*merge.by);
        let (is_own, is_unsure) = (by == Some(who), unanswered.contains(pull));
        let times = report.landed.iter().filter(|landed| *landed == pull).count();
        let most = usize::from(is_own || is_unsure && by.is_some());
        let least = usize::from(is_own && !is_unsure && !report.has_error);
        world.require((least..=most).contains(&times), || {
            format!("once: {who} reports #{pull} {times} times, and {by:?} merged it")
        });
        if times > 0 && !is_own {
            world.count("another's merge reported, after a call without an answer");
        }
    }
    records.run(who).report = Some(report);
}
