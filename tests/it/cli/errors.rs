//! Bad input and refusals: a clear error, the right exit code and no write.

use sandbox::Webhook;

use crate::support::*;

#[test]
fn token_trouble() {
    let world = World::new();
    world.ready_issue();
    world.without_writes(|| {
        world.baton("claim 1").token("").exits(2).says("no GitHub token").says("GITHUB_TOKEN");
        world.baton("claim 1").token("two words").exits(2).says("holds a space");
        let rejected = world
            .baton("claim 1 --verbose --json")
            .token("ghp_notAValidToken")
            .exits(1)
            .says("401");
        assert!(!format!("{rejected:?}").contains("notAValidToken"));
        assert_eq!(rejected.json()["error"]["kind"], "failed");
    });
    world.make_private();
    for (granted, missing) in
        [("contents: write", "`issues: write`"), ("issues: write", "`contents: ")]
    {
        let token = world.actions_token(granted);
        world.without_writes(|| {
            world.baton("claim 1").token(&token).exits(1).says(missing).says("permissions:")
        });
    }
}

#[test]
fn the_wrong_issue_or_repository() {
    let world = World::new();
    let (_, pull) = world.in_review();
    world.without_writes(|| {
        world.baton("claim 99").exits(2).says("acme/widgets has no issue 99");
        world.baton("sync 99999999999").exits(2).says("does not name an issue");
        world
            .baton(&format!("move {pull} working"))
            .exits(2)
            .says("is a pull request, not an issue");
        world.baton("status twelve").exits(2).says("twelve");
        world.baton("move 1 wroking").exits(2).says("no state `wroking`").says("working");
        world.baton("sync 1 --repo acme/nothing").exits(1).says("no repository acme/nothing");
        world.baton("sync 1").env("GITHUB_REPOSITORY", "").exits(2).says("--repo");
    });
}

#[test]
fn a_manual_run_takes_only_an_issue_of_its_own_repository() {
    let world = World::new();
    let issue = world.issue_labelled("ai:triaged");
    world.maintainer().label(issue, READY);
    let run =
        |issue: &str| world.event(&world.dispatch_event(serde_json::json!({ "issue": issue })));
    world.without_writes(|| run("other/repo#1").exits(2).says("is not in acme/widgets"));
    run("1").ok();
    world.assert_rests_at(issue, READY);
}

#[test]
fn a_bad_payload() {
    let world = World::new();
    world.maintainer().open_issue("Add search");
    let whole = world.drain_webhooks().remove(0).payload.to_string();
    let event = |contents: &[u8]| {
        world
            .baton("event")
            .env("GITHUB_EVENT_NAME", "issues")
            .env("GITHUB_EVENT_PATH", world.write_file("event.json", contents))
    };
    event(&whole.as_bytes()[..whole.len() / 2])
        .exits(2)
        .says("event.json: not a whole `issues` payload: EOF");
    event(b"{}").exits(2).says("missing field `issue`");
    event(&vec![b' '; (25 << 20) + 1]).exits(2).says("size limit of 25");
    world.baton("event").exits(2).says("GITHUB_EVENT_NAME");
    assert!(world.requests().is_empty());
}

#[test]
fn a_broken_config() {
    let world = World::new();
    let issue = world.issue_labelled("ai:triaged");
    world.maintainer().label(issue, READY);
    world.set_config("claim:\n  leese: 2h\n");
    let local = world.write_file("local.yml", "intake: al\n");
    world.without_writes(|| {
        world.baton("sync 1").exits(2).says(".github/baton.yml:2").says("`lease`");
        world.baton("sweep").exits(2).says("leese");
        world.baton("claim 1 --config").arg(&local).exits(2).says("local.yml:1").says("`all`");
        world.baton("claim 1 --config missing.yml").exits(2).says("cannot read missing.yml");
    });
}

#[test]
fn other_events_and_unmanaged_issues_are_a_quiet_success() {
    let world = World::new();
    let star = world
        .event(&Webhook { name: "star".to_owned(), payload: serde_json::json!({}) })
        .token("")
        .ok();
    assert_eq!((star.stdout + &star.stderr, world.requests().len()), (String::new(), 0));
    world.maintainer().label(world.maintainer().open_issue("Unmanaged"), "bug");
    for webhook in world.drain_webhooks() {
        let step = world.without_writes(|| world.event(&webhook).as_step(0));
        assert_eq!(step.outputs["changed"], "false");
        assert!(!step.ran.stderr.contains("::"), "{}", step.ran.stderr);
    }
}
