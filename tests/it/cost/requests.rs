//! The requests and round trips of each kind of work.

use std::time::Duration;

use super::cases::{self, CASES, CLAIM, Case, Cost, IDLE, Job, LABEL};
use crate::support::{Call, World};

fn cost(world: &World, job: Job) -> Cost {
    Cost::of(&job.run(world, Duration::ZERO, Call::ok).1)
}

#[test]
fn each_kind_of_work_keeps_to_its_requests_and_round_trips() {
    for Case { name, most_requests, most_round_trips, prepare } in CASES {
        // A busy machine can only pull concurrent requests apart, so a miss gets more latency.
        let is_met = [100, 500, 2500].into_iter().any(|milliseconds| {
            let world = cases::repository();
            let latency = Duration::from_millis(milliseconds);
            let (_, requests) = prepare(&world).run(&world, latency, Call::ok);
            let names = requests.iter().map(|it| it.operation.as_ref().unwrap_or(&it.path));
            assert!(requests.len() <= most_requests, "{name}: {:?}", Vec::from_iter(names));
            sandbox::round_trips(&requests) <= most_round_trips
        });
        assert!(is_met, "{name} takes more than {most_round_trips} round trips");
    }
}

#[test]
fn one_event_or_claim_costs_the_same_in_a_large_repository() {
    let worlds = [cases::backlog(10), cases::backlog(500)];
    for Case { name, prepare, .. } in [IDLE, LABEL, CLAIM] {
        let [small, large] = worlds.each_ref().map(|world| cost(world, prepare(world)));
        assert_eq!(small, large, "{name}");
    }
}

#[test]
fn a_sweep_pays_by_the_page_and_not_by_the_issue() {
    let [small, large] = [10, 500].map(|issues| {
        let world = cases::backlog(issues);
        cost(&world, cases::survey(&world, "sweep"))
    });
    assert_eq!(large.rest, small.rest);
    assert_eq!(large.points - small.points, 10, "one point for each further page");
}

#[test]
fn finished_work_costs_a_sweep_a_page_of_locks_and_a_page_of_branches() {
    let [small, large] = [10, 290].map(|issues| {
        let world = cases::archive(issues);
        cost(&world, cases::survey(&world, "sweep"))
    });
    assert_eq!((large.rest, large.points), (small.rest, small.points + 3));
}
