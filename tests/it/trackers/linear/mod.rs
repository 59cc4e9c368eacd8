//! What is Linear's alone.

mod credentials;
mod labels;
mod moves;
mod pulls;
mod setup;

use sandbox::{Fault, When};
use serde_json::json;

use super::{Stage, Tracker};
use crate::support::*;

const OPS: [(&str, &str); 4] =
    [("Later", "backlog"), ("Next", "unstarted"), ("Doing", "started"), ("Shipped", "completed")];

fn stage() -> Stage {
    Stage::new(Tracker::Linear)
}

/// `yaml` is more lines of `tracker.linear`.
fn stage_with(yaml: &str) -> Stage {
    let lines: String = yaml.lines().map(|line| format!("    {line}\n")).collect();
    Stage::configured(Tracker::Linear, &lines)
}

fn sync(stage: &Stage, issue: &str) -> Ran {
    stage.advance(MINUTE / 12);
    stage.baton(&format!("sync {issue} -v")).ok()
}

#[test]
fn an_issue_is_named_in_any_case_or_by_url() {
    let stage = stage();
    stage.ready("Add search");
    for name in ["ENG-1", "eng-1", "https://linear.app/acme/issue/ENG-1/add-search"] {
        assert_eq!(stage.status(name)["id"], "ENG-1");
    }
    stage.baton("status ENG-2").exits(2).says("Linear has no issue ENG-2");
    stage.baton("status 1").exits(2).says("such as ENG-1");
}

#[test]
fn an_event_of_a_github_issue_is_left_alone() {
    let stage = stage();
    let issue = stage.maintainer().open_issue("Elsewhere");
    stage.maintainer().label(issue, READY);
    stage.without_writes(|| stage.deliver());
}

#[test]
fn the_issue_shows_the_pull_request_and_no_html() {
    let stage = stage();
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "-v").ok().says("attach pull request #1");
    let issue = stage.linear().issue("ENG-1");
    assert_eq!(issue.attachments, [format!("{}/acme/widgets/pull/1", stage.url())]);
    assert!(!["<!--", "<details"].iter().any(|html| issue.comments.concat().contains(html)));
    stage.commit(&format!("refs/baton/claims/{}", issue.uuid));
}

#[test]
fn states_go_where_the_config_says() {
    let stage = stage_with(
        "states: { ready-for-worker: Agent queue, claimed: picked up, needs-human: Waiting }",
    );
    let linear = stage.linear();
    for (name, kind) in
        [("Agent queue", "unstarted"), ("Picked up", "started"), ("Waiting", "started")]
    {
        linear.add_status("ENG", name, kind);
    }
    let issue = stage.ready("Add search");
    assert!(stage.queued().is_empty() && stage.status(&issue)["state"].is_null());
    linear.maintainer().move_to(&issue, "Agent queue");
    stage.claim(&issue, "worker-a");
    let shown = || (linear.issue(&issue).status, linear.issue(&issue).labels.join(" "));
    assert_eq!(shown(), ("Picked up".into(), String::new()));

    linear.maintainer().move_to(&issue, "Waiting");
    sync(&stage, &issue).says("claimed → needs-human");
    linear.integration("GitHub").move_to(&issue, "In Progress");
    sync(&stage, &issue).says("only a person can lift");
    assert_eq!(shown(), ("Waiting".into(), "ai:needs-human".into()));
}

#[test]
fn a_machine_without_intake_leaves_the_backlog_alone() {
    let stage = Stage::configured(Tracker::Linear, "preset: simple\nclaim: { max_attempts: 1 }\n");
    let issue = stage.ready("Add search");
    let held = stage.claim(&issue, "worker-a");
    assert_eq!(stage.linear().issue(&issue).status, "In Progress");
    stage.holder(&held, "release", "--outcome failure").ok();
    assert_eq!(stage.linear().issue(&issue).status, "Backlog");
    stage.without_writes(|| sync(&stage, &issue));

    stage.linear().maintainer().move_to(&issue, "Todo");
    let held = stage.claim(&issue, "worker-a");
    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "").ok();
    stage.maintainer().merge(1);
    stage.deliver();
    assert_eq!(stage.linear().issue(&issue).status, "Done");
    stage.without_writes(|| sync(&stage, &issue));
}

#[test]
fn an_unknown_name_lists_the_valid_ones() {
    for (yaml, says) in [
        ("team: OPS", "choose one of: ENG"),
        ("team: ENG, project: Cart", "choose one of: Checkout"),
        (
            "team: ENG, states: { working: Doing }",
            "Triage, Backlog, Todo, In Progress, In Review\n",
        ),
        ("team: ENG, states: { working: Done }", "is of the wrong type"),
        ("team: ENG, states: { wroking: Todo }", "did you mean `working`?"),
        ("team: Platform team", "is not a team's key"),
    ] {
        let world = World::with_config(&format!("tracker: {{ linear: {{ {yaml} }} }}"));
        world.linear().create_project("ENG", "Checkout");
        world.baton("queue").exits(2).says(says);
    }
}

#[test]
fn the_key_may_be_an_oauth_token_or_an_input_and_goes_nowhere_else() {
    let stage = stage();
    let issue = stage.ready("Add search");
    let status = |key: &str| stage.baton("status ENG-1").env("LINEAR_API_KEY", key);
    status("").exits(2).says("no Linear key").says("LINEAR_API_KEY");
    status("lin_api_wrong_one").exits(1).says("Linear rejected the key");
    status("lin_api_a b").exits(2).says("holds a space");

    let token = stage.linear().app("robot").key();
    stage.take_requests();
    let step = stage.action(&[("COMMAND", "claim"), ("ISSUE", &issue), ("LINEAR-KEY", &token)]);
    let step = step.arg("--verbose").env("LINEAR_API_KEY", "").as_step(0);
    assert_eq!(step.outputs["state"], "claimed");
    assert!(stage.linear().requests().iter().all(|it| it.login.as_deref() == Some("robot")));
    let everything = format!("{:?} {} {:?}", step.ran, step.summary, stage.requests());
    assert!(!everything.contains(&token));
    stage.rests_at(&issue, "claimed");
}

#[test]
fn only_issues_in_scope_are_listed_or_changed() {
    let stage = stage_with("project: checkout\nlabel: agent");
    let (linear, person) = (stage.linear(), stage.linear().maintainer());
    linear.create_project("ENG", "Checkout");
    linear.create_team("OPS", &OPS);
    let [inside, unlabelled, elsewhere] = ["A", "B", "C"].map(|title| stage.ready(title));
    let foreign = person.open_issue("OPS", "Next", "D", "");
    for issue in [&inside, &unlabelled, &foreign] {
        person.set_project(issue, Some("Checkout"));
    }
    for issue in [&inside, &elsewhere, &foreign] {
        person.label(issue, "agent");
    }
    assert_eq!(stage.queued(), [&*inside]);
    for (issue, says) in [
        (&unlabelled, "lacks the label agent"),
        (&elsewhere, "is not in the project checkout"),
        (&foreign, "is not in team ENG"),
    ] {
        stage.without_writes(|| stage.baton(&format!("claim {issue}")).exits(3).says(says));
    }

    let held = stage.claim(&inside, "worker-a");
    person.unlabel(&inside, "agent");
    stage.holder(&held, "renew", "").exits(4).says("the claim is lost");
    let before = linear.issues();
    stage.baton("sweep -v").ok().says("revoke");
    assert_eq!(linear.issues(), before);
}

#[test]
fn a_deleted_issue_loses_its_claim() {
    let stage = stage();
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    stage.linear().maintainer().delete_issue(&held.issue);
    stage.holder(&held, "renew", "").exits(4).says("is deleted");
    stage.baton("sweep -v").ok().says("revoke");
    stage.without_writes(|| stage.baton("sweep").ok());
}

#[test]
fn work_follows_an_issue_to_another_team() {
    let stage = stage();
    let linear = stage.linear();
    linear.create_team("OPS", &OPS);
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    assert_eq!(linear.maintainer().move_to_team("ENG-1", "OPS"), "OPS-1");
    stage.baton("claim OPS-1 --worker worker-b").exits(4).says("worker-a holds");

    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "").ok();
    let standing = stage.status("OPS-1");
    assert_eq!((&standing["state"], &standing["pull_request"]), (&json!("pr-opened"), &json!(1)));
    stage.maintainer().merge(1);
    stage.deliver();
    assert_eq!(
        (linear.issue("OPS-1").status, linear.issue("OPS-1").labels),
        ("Shipped".into(), vec![])
    );
    assert_eq!(stage.refs("refs/baton/claims/").len(), 1);
}

#[test]
fn work_follows_an_issue_that_comes_back_under_a_new_number() {
    let stage = stage();
    let linear = stage.linear();
    linear.create_team("OPS", &OPS);
    let held = stage.claim(stage.ready("Add search"), "worker-a");
    linear.maintainer().move_to_team("ENG-1", "OPS");
    assert_eq!(linear.maintainer().move_to_team("OPS-1", "ENG"), "ENG-2");
    stage.push(&held.branch, "search.rs");
    stage.holder(&held, "pr", "").ok();
    stage.rests_at("ENG-2", "pr-opened");
    stage.holder(&held, "pr", "--summary=Searches").ok();
    assert_has(&stage.pull(1).body, "Searches");
    stage.maintainer().merge(1);
    stage.deliver();
    stage.rests_at("ENG-2", "done");
}

#[test]
fn the_queue_goes_by_linears_priority_estimate_and_relations() {
    let stage = stage();
    let (linear, person) = (stage.linear(), stage.linear().maintainer());
    linear.create_team("OPS", &OPS);
    let [low, large, small, urgent] = ["A", "B", "C", "D"].map(|title| stage.ready(title));
    person.set_priority(&low, 4).set_priority(&large, 2).set_priority(&small, 2);
    person.set_priority(&urgent, 1).set_estimate(&large, 8.0).set_estimate(&small, 1.0);
    let blocker = person.open_issue("OPS", "Next", "Open the port", "");
    person.relate(&blocker, "blocks", &urgent);
    assert_eq!(stage.queued(), [&*small, &large, &low]);
    person.move_to(&blocker, "Shipped");
    assert_eq!(stage.queued(), [urgent, small, large, low]);
}

#[test]
fn a_configured_status_may_be_of_another_type_in_a_blockers_team() {
    let stage = stage_with("states: { pr-opened: Shipped }");
    let (linear, person) = (stage.linear(), stage.linear().maintainer());
    linear.add_status("ENG", "Shipped", "started");
    linear.create_team("OPS", &OPS);
    let (issue, blocker) =
        (stage.ready("Add search"), person.open_issue("OPS", "Next", "Open the port", ""));
    stage.block(&issue, &blocker);
    assert!(stage.queued().is_empty());
    assert_eq!(stage.status(&issue)["blocked_by"], json!([blocker]));
    stage.baton("status OPS-1").exits(3).says("is not in team ENG");
    person.move_to(&blocker, "Shipped");
    assert_eq!(stage.queued(), [issue]);
}

#[test]
fn a_queue_of_2000_issues_takes_at_most_45_requests() {
    let stage = stage();
    let (linear, person) = (stage.linear(), stage.linear().maintainer());
    let issues: Vec<_> =
        (0..2000).map(|n| person.open_issue("ENG", "Todo", &format!("Task {n}"), BODY)).collect();
    stage.advance(10 * MINUTE);
    for pair in issues.chunks(20) {
        let done = person.open_issue("ENG", "Done", "Groundwork", "");
        person.relate(&pair[0], "blocks", &pair[1]).relate(&done, "blocks", &pair[2]);
        person.comment(&pair[3], "A remark").label(&pair[3], "bug");
    }
    let queue = stage.baton("queue --json").env("BATON_HTTP_TIMEOUT", "5m").ok().json();
    assert_eq!(queue.as_array().unwrap().len(), 1900);
    println!("{} requests", linear.requests().len());
    assert!(linear.requests().len() <= 45, "{}", linear.requests().len());
}

#[test]
fn long_lists_are_read_to_their_end_within_a_lower_limit() {
    let stage = stage();
    let (linear, person) = (stage.linear(), stage.linear().maintainer());
    linear.configure(|settings| settings.most_complexity = 800);
    let [chatty, blocked, free] = ["A", "B", "C"].map(|title| stage.ready(title));
    stage.claim(&chatty, "worker-a");
    let blocker = person.open_issue("ENG", "Backlog", "The oldest relation", "");
    person.relate(&blocker, "blocks", &blocked);
    for n in 0..120 {
        person.comment(&chatty, "A remark");
        linear.member(["one", "other"][n % 2]).describe(&chatty, &format!("{BODY}\n{n}"));
    }
    for _ in 0..30 {
        person.relate(&person.open_issue("ENG", "Done", "Done", ""), "blocks", &blocked);
    }
    assert_eq!(stage.queued(), [free]);
    stage.rests_at(&chatty, "claimed");
}

#[test]
fn a_short_rate_limit_is_waited_out_and_a_long_one_reported() {
    let stage = stage();
    stage.ready("Add search");
    stage.inject(When::mentions("query Team"), Fault::RateLimit(0));
    stage.baton("status ENG-1").ok();
    stage.inject(When::mentions("query Team"), Fault::RateLimit(1200));
    stage.baton("status ENG-1").exits(1).says("rate limit is used up").says("try again in 20m");
}

#[test]
fn partial_data_is_never_taken_for_the_whole() {
    let stage = stage();
    let issue = stage.ready("Add search");
    stage.inject(When::mentions("query Issue").always(), Fault::Field("assignee".into()));
    stage.without_writes(|| stage.baton("claim ENG-1").exits(1).says("Internal server error"));
    stage.clear_faults();

    for fault in
        [Fault::Field("m1".into()), Fault::FieldAfter("m1".into()), Fault::FieldAfter("m2".into())]
    {
        stage.inject(When::mentions("issueUpdate"), fault);
        let held = stage.claim(&issue, "worker-a");
        assert_eq!(stage.clear_faults(), 1);
        stage.rests_at(&issue, "claimed");
        stage.holder(&held, "release", "--outcome abandoned").ok();
    }
    assert_eq!((stage.marked(&issue, "status").len(), stage.marked(&issue, "note").len()), (1, 3));
}

#[test]
fn the_documented_config_and_workflow_work() {
    let page = include_str!("../../../../docs/how-to/linear.md");
    let yaml = page.split("```").find_map(|block| block.strip_prefix("yaml\n")).unwrap();
    let world = World::with_config(yaml);
    let workflow = include_str!("../../../../examples/workflows/linear.yml");
    world.maintainer().commit("main", "Add baton", &[(".github/workflows/baton.yml", workflow)]);
    let (linear, clone) = (world.linear(), world.clone_into("clone"));
    let diagnosis = || {
        let doctor = world.baton("doctor").token(&world.maintainer().token());
        world.without_writes(|| doctor.within(&clone).run())
    };
    diagnosis().says("has no project `Checkout`");
    linear.create_project("ENG", "Checkout");
    diagnosis().says("has no label `agent`");
    let issue = linear.maintainer().open_issue("ENG", "Todo", "Add search", BODY);
    linear.maintainer().set_project(&issue, Some("Checkout")).label(&issue, "agent");
    diagnosis().says("reachable, with the team");

    world.make_private();
    let token = world.actions_token(
        "contents: write, issues: read, pull-requests: write, statuses: write, checks: read, actions: read",
    );
    world.event(&world.schedule_event()).token(&token).ok().says("created label ai:needs-human");
    world.baton("claim --next").token(&token).ok().says("ENG-1");
}

#[test]
fn a_claim_that_linear_turns_away_is_given_back_without_it() {
    let stage = stage();
    let issue = stage.ready("Add search");
    stage.inject(When::mentions("issueUpdate"), Fault::RateLimit(300));
    stage.baton("claim ENG-1 --worker worker-a").exits(1).says("the claim was given back");
    stage.advance(6 * MINUTE);
    stage.claim(&issue, "worker-b");
    stage.rests_at(&issue, "claimed");
}

#[test]
fn findings_are_filed_into_the_project_and_get_the_label() {
    let stage = stage_with("project: Checkout\nlabel: agent");
    stage.linear().create_project("ENG", "Checkout");
    stage.write_file("review.json", r#"[{"severity": "high", "title": "A leak"}]"#);
    stage.baton("findings review.json --file-issues").exits(3).says("filed as ENG-1");
    let issue = stage.linear().issue("ENG-1");
    assert_eq!((issue.status.as_str(), issue.project.as_deref()), ("Triage", Some("Checkout")));
    assert_eq!(issue.labels, ["baton:finding", "agent"]);
    assert!(!issue.description.contains("<!--"), "{}", issue.description);
}
