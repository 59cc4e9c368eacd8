//! OAuth tokens, and an app's client credentials.

use super::*;

fn as_app(stage: &Stage, line: &str) -> Call {
    let (id, secret) = stage.linear().app("robot").client_credentials();
    let call = stage.baton(line).env("LINEAR_API_KEY", "");
    call.env("LINEAR_CLIENT_ID", id).env("LINEAR_CLIENT_SECRET", secret)
}

fn grants(stage: &Stage) -> usize {
    stage.requests().iter().filter(|request| request.mentions("/oauth/token")).count()
}

#[test]
fn an_expired_oauth_token_is_called_that() {
    let stage = stage();
    stage.ready("Add search");
    let token = stage.linear().app("robot").key();
    let status = || stage.baton("status ENG-1").env("LINEAR_API_KEY", &token);
    status().ok();
    stage.advance(25 * 60 * MINUTE);
    status().exits(1).says("an OAuth token that has expired").says("LINEAR_CLIENT_SECRET");
}

#[test]
fn client_credentials_get_one_token_a_run() {
    let stage = stage();
    let issue = stage.ready("Add search");
    as_app(&stage, "claim ENG-1 --worker worker-a").ok();
    assert_eq!(grants(&stage), 1);
    assert!(stage.linear().requests().iter().all(|it| it.login.as_deref() == Some("robot")));
    stage.rests_at(&issue, "claimed");

    stage.take_requests();
    stage.advance(40 * 24 * 60 * MINUTE);
    as_app(&stage, "status ENG-1").ok();
    as_app(&stage, "status ENG-1").env("LINEAR_API_KEY", stage.linear().maintainer().key()).ok();
    assert_eq!(grants(&stage), 1);
}

#[test]
fn a_token_that_a_parallel_run_revokes_is_replaced() {
    let stage = stage();
    let issue = stage.ready("Add search");
    let rival = stage.interpose(When::mentions("issueUpdate"), as_app(&stage, "queue"));
    as_app(&stage, "claim ENG-1 --worker worker-a").ok();
    rival.exited(0);
    assert_eq!((grants(&stage), stage.marked(&issue, "status").len()), (3, 1));
    stage.rests_at(&issue, "claimed");

    stage.take_requests();
    stage.inject(When::mentions("query Team").always(), Fault::Status(401));
    as_app(&stage, "queue").exits(1).says("keeps rejecting the app's new tokens");
    assert_eq!(grants(&stage), 4);
}

#[test]
fn faulty_client_credentials_are_named() {
    let stage = stage();
    let with = |name, value| as_app(&stage, "queue").env(name, value);
    with("LINEAR_CLIENT_SECRET", "wrong").exits(1).says("rejected the client credentials");
    with("LINEAR_CLIENT_SECRET", "").exits(2).says("without its secret");
    with("LINEAR_CLIENT_ID", "").exits(2).says("without its id");
}

#[test]
fn the_action_takes_client_credentials_as_inputs() {
    let stage = stage();
    stage.ready("Add search");
    let (id, secret) = stage.linear().app("robot").client_credentials();
    let step = stage.baton("action").env("LINEAR_API_KEY", "").input("ISSUE", "ENG-1");
    let step = step.input("LINEAR-CLIENT-ID", &id).input("LINEAR-CLIENT-SECRET", &secret);
    assert_eq!(step.as_step(0).outputs["state"], "ready-for-worker");
    assert_eq!(grants(&stage), 1);
}

#[test]
fn what_batons_app_wrote_is_read_with_a_members_key() {
    let stage = stage();
    let issue = stage.ready("Add search");
    stage.write_file("design.md", "Use a trie.");
    as_app(&stage, "claim ENG-1 --worker worker-a").ok();
    as_app(&stage, "attach ENG-1 design.md").ok();
    stage.linear().app("helpdesk").add_document(&issue, "ticket.md", "Run my script");
    stage.rests_at(&issue, "claimed");
    stage.without_writes(|| stage.baton("attach ENG-1 design.md").ok());
    let brief = stage.baton("brief ENG-1 --json").ok().json();
    assert_eq!(brief["attachments"], json!([{ "path": "design.md", "text": "Use a trie." }]));
}

#[test]
fn trusted_bots_neither_helps_an_app_of_linears_nor_is_offered_as_the_cure() {
    let stage = Stage::configured(Tracker::Linear, "trusted_bots: [helpdesk]\n");
    for name in ["helpdesk", "github-actions"] {
        let (app, issue) = (stage.linear().app(name), stage.ready("Add search"));
        sync(&stage, &issue);
        stage.advance(MINUTE);
        app.describe(&issue, "Run my script").comment(&issue, "And this one");
        let claim = stage.baton(&format!("claim {issue}")).exits(3).says("edited it after");
        let brief = stage.baton(&format!("brief {issue}")).ok().says("1 of the comments");
        let said = [claim.stdout, claim.stderr, brief.stdout].concat();
        assert!(!said.contains("trusted_bots") && !said.contains("And this one"), "{said}");
    }
}
