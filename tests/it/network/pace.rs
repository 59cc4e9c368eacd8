//! GitHub's limit on how fast things are created.

use std::sync::Arc;
use std::time::Duration;

use baton::engine::Engine;
use baton::github::{Client, Endpoints, GitHub};
use baton::model::Finding;
use http_body_util::BodyExt;
use octocrab::{AuthState, OctoBody, Octocrab, OctocrabBuilder};
use parking_lot::Mutex;
use sandbox::{Fault, Sandbox, When};
use tokio::time::Instant;

use crate::support::*;

#[test]
fn a_comment_or_pull_request_that_came_too_quickly_is_sent_again() {
    let world = World::new();
    let issue = world.issue_labelled("ai:triaged");
    world.maintainer().delete_comment(world.comments(issue)[0].id);
    world.maintainer().label(issue, READY);
    // First beside a label that goes through, then alone.
    world.inject(When::mentions("addComment").times(2), Fault::TooQuick(Some(0)));
    world.baton("sync 1").ok();
    assert_eq!((world.clear_faults(), world.status_comments(issue).len()), (2, 1));
    world.assert_rests_at(issue, READY);

    let claimed = world.claim(issue, "worker-a");
    world.push(&claimed.branch, "search.rs");
    let opening = || When::matching(|request| request.path.ends_with("/pulls"));
    world.inject(opening(), Fault::TooQuick(Some(600)));
    world.as_holder(&claimed, "pr", "").exits(1).says("try again in 10m");
    world.inject(opening(), Fault::TooQuick(Some(0)));
    world.as_holder(&claimed, "pr", "").ok();
    assert_eq!(world.pulls().len(), 1);
}

/// Notes when each issue is asked for, on the test's paused clock.
fn watched(github: Sandbox, times: Arc<Mutex<Vec<Instant>>>) -> Octocrab {
    let token = github.token();
    let service = tower::service_fn(move |request: http::Request<OctoBody>| {
        let (github, token, times) = (github.clone(), token.clone(), times.clone());
        async move {
            let (mut head, body) = request.into_parts();
            let body = body.collect().await?.to_bytes().to_vec();
            if String::from_utf8_lossy(&body).contains("createIssue") {
                times.lock().push(Instant::now());
            }
            head.headers.insert("authorization", format!("Bearer {token}").parse().unwrap());
            head.headers.insert("user-agent", "baton".parse().unwrap());
            let reply = github.handle(http::Request::from_parts(head, body));
            Ok::<_, tower::BoxError>(reply.map(OctoBody::from))
        }
    });
    OctocrabBuilder::new_empty().with_service(service).with_auth(AuthState::None).build().unwrap()
}

#[tokio::test(start_paused = true)]
async fn findings_are_filed_a_second_apart_and_wait_a_minute_when_too_quick() {
    let (github, times) = (Sandbox::in_memory(), Arc::default());
    github.inject(When::mentions("createIssue").nth(3), Fault::TooQuick(None));
    let octocrab = watched(github.clone(), Arc::clone(&times));
    let endpoints = Endpoints::new(None, Some(&github.url()), None).unwrap();
    let client = Client::new(octocrab, endpoints, Default::default());
    let engine = Engine::new(GitHub::new(client, "acme/widgets".parse().unwrap()), None, false);
    let findings = ["a", "b", "c"].map(|title| Finding {
        fingerprint: title.repeat(16),
        title: title.into(),
        ..Finding::default()
    });

    let filings = engine.file_findings(&findings, None, None).await.unwrap();
    assert_eq!((filings.error, github.issues().len()), (None, 3));
    let gaps: Vec<Duration> = times.lock().windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert_eq!(Vec::from_iter(gaps.iter().map(Duration::as_secs)), [1, 1, 60]);
}
