//! Retries, limits, pages, and the ways to reach a server.

use std::io::{BufRead, BufReader};

use sandbox::{Fault, NewIssue, When};
use wiremock::matchers::{any, method};
use wiremock::{Mock, MockServer, ResponseTemplate};

use crate::support::*;

#[test]
fn a_read_is_retried_a_bounded_number_of_times() {
    let world = World::new();
    world.ready_issue();
    world.inject(When::mentions("query Issue"), Fault::Drop);
    world.inject(When::mentions("query Issue").nth(2), Fault::Hang);
    world.baton("status 1").env("BATON_HTTP_TIMEOUT", "3s").ok();
    assert_eq!(world.clear_faults(), 2);
    world.inject(When::mentions("query Issue").always(), Fault::Status(503));
    world.baton("status 1").exits(1).says("503");
    assert_eq!(world.clear_faults(), 4);
}

#[test]
fn a_write_whose_reply_is_lost_is_not_repeated() {
    let world = World::new();
    let issue = world.ready_issue();
    world.inject(When::mentions("updateRefs"), Fault::DropAfter);
    world.take_requests();
    let claimed = world.claim(issue, "worker-a");
    assert_eq!(world.writes().iter().filter(|write| write.mentions("updateRefs")).count(), 1);

    world.inject(When::mentions("addComment"), Fault::DropAfter);
    world.inject(When::mentions("updateRefs"), Fault::DropAfter);
    world.take_requests();
    world.as_holder(&claimed, "release", "--outcome abandoned").ok();
    let count = |text| world.writes().iter().filter(|write| write.mentions(text)).count();
    assert_eq!((count("addComment"), count("updateRefs"), world.notes(issue).len()), (1, 1, 1));
}

#[test]
fn a_short_rate_limit_is_waited_out_and_a_long_one_is_named() {
    let world = World::new();
    world.ready_issue();
    world.inject(When::mentions("addLabels"), Fault::SecondaryRateLimit(Some(1)));
    world.inject(When::mentions("query Issue"), Fault::RateLimit(0));
    world
        .baton("claim 1")
        .ok()
        .says("secondary rate limit was hit; waiting 1s")
        .says("hourly rate limit");
    assert_eq!(world.clear_faults(), 2);
    for path in ["graphql", "git/ref"] {
        world.inject(
            When::matching(move |request| request.path.contains(path)).always(),
            Fault::RateLimit(1800),
        );
        world.baton("sync 1").exits(1).says("rate limit is used up").says("try again in 30m");
        assert_eq!(world.clear_faults(), 1);
    }
}

#[test]
fn everything_is_read_past_its_first_page() {
    let world = World::new();
    let issue = world.new_issue("Add search");
    let maintainer = world.maintainer();
    for n in 0..130 {
        world.create_label(&format!("area-{n}"), "ffffff", "");
        maintainer.comment(issue, "Any news?");
        maintainer.label(issue, "noise").unlabel(issue, "noise");
        maintainer.set_ref(&format!("refs/heads/a-1-{n}"), "main");
        maintainer.label(maintainer.open_issue("More"), "ai:triaged");
    }
    maintainer.label(issue, "ai:triaged").label(issue, READY).label(131, READY);
    maintainer.set_ref("refs/heads/ai/issue-1-earlier", "main");
    world.drain_webhooks();
    world.baton("sweep").ok().says("131 issues checked, 2 mended");
    world.assert_rests_at(issue, READY);
    world.assert_rests_at(131, READY);
    world.baton("claim 1").exits(4).says("ai/issue-1-earlier");
}

#[test]
fn an_older_enterprise_server_works_from_its_api_url_alone() {
    let world = World::new();
    world.configure(|settings| settings.older_schema = true);
    world.ready_issue();
    world.take_requests();
    let api = format!("{}/api/v3", world.url());
    world.baton("claim 1").env("GITHUB_API_URL", api).env("GITHUB_GRAPHQL_URL", "").ok();
    assert!(
        world
            .requests()
            .iter()
            .all(|request| request.path == "/api/graphql" || request.path.starts_with("/api/v3/"))
    );
}

#[test]
fn a_renamed_repository_is_followed() {
    let world = World::new();
    let claimed = world.claimed();
    world.rename_repository("acme/gizmos");
    world.as_holder(&claimed, "move", "working --repo acme/widgets").ok();
    assert_eq!(world.labels(claimed.issue), ["ai:working"]);
}

#[test]
fn https_goes_through_the_proxy() {
    let world = World::new();
    let proxy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = world.url().replace("http:", "https:");
    let call = world.baton("status 1").env("GITHUB_API_URL", &server).env("GITHUB_GRAPHQL_URL", "");
    let running =
        call.env("HTTPS_PROXY", format!("http://{}", proxy.local_addr().unwrap())).spawn();
    let request = BufReader::new(proxy.accept().unwrap().0).lines().next().unwrap().unwrap();
    assert_eq!(request, format!("CONNECT {} HTTP/1.1", server.trim_start_matches("https://")));
    drop(proxy);
    assert_eq!(running.wait().says("no answer from GitHub").code, 1);
}

#[tokio::test]
async fn odd_replies_are_errors_and_never_panics() {
    let world = World::new();
    let elsewhere = MockServer::start().await;
    let body = |text: &str| ResponseTemplate::new(200).set_body_string(text);
    let replies = [
        (body("<html>Sign in</html>"), "not what its API describes"),
        (body("{}"), "neither data nor errors"),
        (
            body(r#"{"data":{"repository":{"issueOrPullRequest":{"__typename":"Issue"}}}}"#),
            "missing field",
        ),
        (
            body(r#"{"data":null,"errors":[{"message":"::error::boom"}]}"#),
            "GitHub answered: ::error::boom",
        ),
        (
            ResponseTemplate::new(410).set_body_string(r#"{"message":"API version retired"}"#),
            "API version retired",
        ),
        (
            ResponseTemplate::new(307).insert_header("location", elsewhere.uri()),
            "sends its token to no other host",
        ),
    ];
    for (reply, message) in replies {
        let server = MockServer::start().await;
        Mock::given(method("POST")).respond_with(reply).mount(&server).await;
        Mock::given(any()).respond_with(ResponseTemplate::new(404)).mount(&server).await;
        world
            .baton("claim 1")
            .env("GITHUB_API_URL", server.uri())
            .env("GITHUB_GRAPHQL_URL", "")
            .exits(1)
            .says(message);
    }
    assert!(elsewhere.received_requests().await.unwrap().is_empty());
}

#[test]
fn a_hidden_mention_on_a_later_page_of_the_timeline_is_passed_over() {
    let world = World::new();
    let (issue, maintainer) = (world.issue_labelled("ai:triaged"), world.maintainer());
    for _ in 0..55 {
        maintainer.label(issue, "noise").unlabel(issue, "noise");
    }
    let secret = world.create_repository("acme/secret");
    secret.make_private();
    secret.maintainer().open_issue(NewIssue::titled("Plan").body("See acme/widgets#1"));
    maintainer.label(issue, READY);
    world.take_requests();
    world.baton("sync 1").ok().says("triaged → ready-for-worker");
    assert!(world.requests().iter().any(|request| request.mentions("query MoreTimeline")));
    world.assert_rests_at(issue, READY);
}
