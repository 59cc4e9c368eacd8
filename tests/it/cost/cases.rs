//! The work whose cost is promised. The tests assert its requests, and the benchmark measures it.

use std::time::Duration;

use sandbox::{FieldKind, Logged, NewIssue};
use serde_json::json;

use crate::support::{BODY, Call, MINUTE, READY, World, write_lock};

pub struct Case {
    pub name: &'static str,
    pub most_requests: usize,
    pub most_round_trips: usize,
    pub prepare: fn(&World) -> Job,
}

pub struct Job {
    pub call: Call,
    /// Cheap work counts only if it was done.
    pub is_done: Box<dyn Fn(&World) -> bool>,
}

pub const BOARD: Case = case("Label change, with Status and one more field", 6, 3, board);
pub const LABEL: Case = case("Label change, no board", 3, 2, label);
pub const IDLE: Case = case("Event that needs nothing", 2, 1, idle);
pub const CLAIM: Case = case("`claim ID`", 8, 5, claim);

pub const CASES: [Case; 9] = [
    BOARD,
    LABEL,
    case("Label change on a claimed issue", 4, 3, label_while_claimed),
    IDLE,
    CLAIM,
    case("`renew ID`", 6, 5, renew),
    case("`pr ID`", 18, 15, pull),
    case("`release ID` after `pr`", 6, 5, release),
    case("Merge of its pull request", 7, 6, merge),
];

const fn case(
    name: &'static str,
    requests: usize,
    trips: usize,
    prepare: fn(&World) -> Job,
) -> Case {
    Case { name, most_requests: requests, most_round_trips: trips, prepare }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub requests: usize,
    pub rest: usize,
    pub points: u64,
    pub writes: usize,
}

impl Cost {
    pub fn of(requests: &[Logged]) -> Self {
        let graphql = || requests.iter().filter(|request| request.query.is_some());
        Self {
            requests: requests.len(),
            rest: requests.len() - graphql().count(),
            points: graphql().map(|request| request.points).sum(),
            writes: requests.iter().filter(|request| request.is_write).count(),
        }
    }
}

impl Job {
    /// Has `run` make the call while the sandbox adds `latency`, and returns the requests too.
    pub fn run<T>(
        self,
        world: &World,
        latency: Duration,
        run: impl FnOnce(Call) -> T,
    ) -> (T, Vec<Logged>) {
        world.set_latency(latency);
        world.take_requests();
        let result = run(self.call);
        world.set_latency(Duration::ZERO);
        assert!((self.is_done)(world), "the work was not done");
        (result, world.take_requests())
    }
}

/// A repository whose labels exist, as they do after the first sweep.
pub fn repository() -> World {
    let world = World::new();
    world.baton("sweep").ok();
    world
}

/// The run for the one webhook that `act` causes.
fn event(world: &World, act: impl FnOnce()) -> Call {
    world.advance(MINUTE);
    world.drain_webhooks();
    act();
    world.event(&world.drain_webhooks()[0])
}

fn ends_at(call: Call, issue: u64, label: &'static str) -> Job {
    Job { call, is_done: Box::new(move |world| world.labels(issue) == [label]) }
}

fn labelling(world: &World, issue: u64, label: &'static str) -> Job {
    let call = event(world, || {
        world.maintainer().label(issue, label);
    });
    ends_at(call, issue, label)
}

fn label(world: &World) -> Job {
    labelling(world, world.issue_labelled("ai:triaged"), READY)
}

fn label_while_claimed(world: &World) -> Job {
    labelling(world, world.claimed().issue, "ai:working")
}

fn board(world: &World) -> Job {
    let issue = world.issue_labelled("ai:triaged");
    let board = world.create_board("acme", &["Backlog", "Ready", "In progress", "Done"]);
    board.add_field("Stage", FieldKind::Text);
    world.set_config(&format!(
        "board:\n  url: {}\n  fields:\n    Stage: '{{{{ state }}}}'\n",
        board.url()
    ));
    let token = world.maintainer().project_token();
    world.baton(&format!("sync {issue}")).env("BATON_PROJECT_TOKEN", &token).ok();
    let before = board.card(issue).expect("a card");

    let Job { call, is_done } = labelling(world, issue, READY);
    let is_done = move |world: &World| {
        let after = board.card(issue).expect("a card");
        is_done(world)
            && ["Status", "Stage"].iter().all(|name| after.fields[*name] != before.fields[*name])
    };
    Job { call: call.env("BATON_PROJECT_TOKEN", token), is_done: Box::new(is_done) }
}

fn idle(world: &World) -> Job {
    let issue = world.issue_labelled("ai:triaged");
    let call = event(world, || {
        world.maintainer().retitle(issue, "Add a search box");
    });
    Job { call, is_done: Box::new(|world| world.writes().is_empty()) }
}

fn claim(world: &World) -> Job {
    let issue = world.ready_issue();
    ends_at(world.baton(&format!("claim {issue} --worker worker-a")), issue, "ai:claimed")
}

fn renew(world: &World) -> Job {
    let claimed = world.claimed();
    world.advance(MINUTE);
    let call = world.as_holder(&claimed, "renew", "");
    Job {
        call,
        is_done: Box::new(move |world| world.claim_record(claimed.issue)["action"] == "renew"),
    }
}

fn pull(world: &World) -> Job {
    let claimed = world.claimed();
    world.push(&claimed.branch, "search.rs");
    ends_at(world.as_holder(&claimed, "pr", ""), claimed.issue, "ai:pr-opened")
}

fn release(world: &World) -> Job {
    let (claimed, _) = world.in_review();
    let call = world.as_holder(&claimed, "release", "--outcome success");
    Job {
        call,
        is_done: Box::new(move |world| world.claim_record(claimed.issue)["holder"].is_null()),
    }
}

fn merge(world: &World) -> Job {
    let (claimed, pull) = world.in_review();
    let call = event(world, || {
        world.maintainer().merge(pull);
    });
    ends_at(call, claimed.issue, "ai:done")
}

/// So many ready issues, each with a status comment, and one in a hundred of them claimed.
pub fn backlog(issues: u64) -> World {
    let world = repository();
    let first = world.ready_issue();
    let status = world.status_comments(first).remove(0);
    world.configure(|settings| settings.webhooks = false);
    let (maintainer, bot) = (world.maintainer(), world.user("github-actions[bot]"));
    // Copies of what baton left on the first issue, as of that time.
    let now = world.now();
    world.set_time(now - Duration::from_secs(5));
    for _ in 1..issues {
        let issue = maintainer.open_issue(NewIssue::titled("Add search").body(BODY).label(READY));
        bot.comment(issue, &status);
    }
    world.set_time(now + MINUTE);
    for issue in (1..=issues).step_by(100) {
        world.claim(issue, "worker-a");
    }
    world.configure(|settings| settings.webhooks = true);
    world
}

/// So many done issues, each with its lock ref and a branch that a squash merge left behind.
pub fn archive(issues: u64) -> World {
    let world = repository();
    let (claimed, pull) = world.in_review();
    let head = world.pull(pull).head_sha;
    world.maintainer().merge_by(pull, sandbox::Merge::Squash);
    world.deliver();
    let mut record = world.claim_record(claimed.issue);
    world.baton("sweep").ok();

    world.configure(|settings| settings.webhooks = false);
    let maintainer = world.maintainer();
    for _ in 1..issues {
        let issue =
            maintainer.open_issue(NewIssue::titled("Add search").body(BODY).label("ai:done"));
        maintainer.close(issue);
        let branch = format!("ai/issue-{issue}-add-search");
        maintainer.set_ref(&format!("refs/heads/{branch}"), &head);
        (record["issue"], record["branch"]) = (json!(issue.to_string()), json!(branch));
        write_lock(&world, issue, &format!("baton\n\n{record}"));
    }
    world.advance(MINUTE);
    world
}

/// A command that reads the whole repository, and finds nothing to write.
pub fn survey(world: &World, command: &str) -> Job {
    // The setup and the earlier runs have drawn on the same token.
    world.configure(|settings| settings.rate_limit = Some(15_000));
    let call = world.baton(command);
    Job { call, is_done: Box::new(|world| world.writes().is_empty()) }
}
