//! One engine that serves several tasks at once, as it does in a server.

use std::sync::Arc;

use baton::engine::Engine;
use baton::error::ErrorKind;
use baton::github::{Client, Endpoints, GitHub};
use baton::model::{ClaimId, ClaimRequest, IssueId, QueueFilter, Request};
use baton::rules::flow::Scope;

use crate::support::*;

fn engine(world: &World) -> Arc<Engine> {
    let endpoints = Endpoints::new(None, Some(&world.url()), None).unwrap();
    let octocrab = endpoints.connect(&world.token(), MINUTE).unwrap();
    let client = Client::new(octocrab, endpoints, Default::default());
    Arc::new(Engine::new(GitHub::new(client, "acme/widgets".parse().unwrap()), None, false))
}

#[tokio::test]
async fn tasks_that_share_an_engine_leave_each_issue_with_one_holder() {
    let world = World::new();
    let (issues, engine) = ([(); 3].map(|()| world.ready_issue()), engine(&world));
    let claim = |issue: u64, worker: &str| {
        let (engine, id) = (engine.clone(), ClaimId(format!("{worker}-{issue}")));
        let worker = Some(worker.to_owned());
        let request = Request::Claim(ClaimRequest {
            id,
            worker,
            adopt: false,
            analysis: false,
            is_from_queue: false,
        });
        tokio::spawn(async move { engine.run(&issue.into(), &request).await?.into_result() })
    };
    let races = issues.map(|issue| (issue, claim(issue, "a"), claim(issue, "b")));

    let mut winners = Vec::new();
    for (issue, a, b) in races {
        let (winner, refusal) = match (a.await.unwrap(), b.await.unwrap()) {
            (Ok(_), Err(refusal)) => ("a", refusal),
            (Err(refusal), Ok(_)) => ("b", refusal),
            both => panic!("issue {issue}: {both:?}"),
        };
        assert_eq!(refusal.kind, ErrorKind::NotHolder, "{refusal}");
        winners.push((issue, winner));
    }
    for (issue, winner) in winners {
        assert_eq!(world.claim_record(issue)["holder"]["worker"], winner);
        assert_eq!(world.labels(issue), ["ai:claimed"]);
    }
}

/// This only has to compile.
fn _every_operation_can_be_spawned(
    engine: &Engine,
    (id, claim, filter, scope): (&IssueId, &ClaimRequest, &QueueFilter, Scope),
) -> impl Send {
    (
        (engine.claim_next(filter, claim), engine.queue(filter), engine.sweep()),
        (engine.follow_queue(1, ""), engine.follow_checks("", ""), engine.flow(scope)),
        (engine.status(id), engine.brief(id), engine.attach(id, &[])),
        (engine.file_findings(&[], None, None), engine.settings(), engine.probe_lock()),
        (engine.check_boards(), engine.check_tracker()),
    )
}
