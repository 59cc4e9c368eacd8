//! The card is added, and its Status follows the state.

use sandbox::{Fault, FieldKind, When};

use super::{BASIC, KANBAN, Team};
use crate::support::{READY, World, assert_has};

#[test]
fn the_card_follows_the_story_on_both_stock_boards() {
    let basic = ["Todo", "Todo", "In Progress", "In Progress", "Done"];
    for (columns, expected) in [(BASIC, &basic[..]), (KANBAN, KANBAN)] {
        let team = Team::new(columns, "");
        let issue = team.unseen("ai:needs-triage");
        team.sync(issue).ok().says("✓ add a card to board acme/1");
        let mut seen = vec![team.column(issue)];
        team.relabel(issue, READY);
        seen.push(team.column(issue));
        let claim = team.run(&format!("claim {issue} --json")).ok().json();
        seen.push(team.column(issue));
        team.push(claim["branch"].as_str().unwrap(), "search.rs");
        let pr =
            team.run(&format!("pr {issue} --json --claim {}", claim["claim"].as_str().unwrap()));
        let pull = pr.ok().json()["pull_request"].as_u64().unwrap();
        seen.push(team.column(issue));
        team.maintainer().merge(pull);
        team.settle(issue);
        seen.push(team.column(issue));
        assert_eq!(seen, expected);
    }
}

#[test]
fn a_persons_board_works_with_the_main_token() {
    let world = World::new();
    let board = world.create_board("maintainer", BASIC);
    world.set_config(&format!("board: {{ url: '{}' }}", board.url()));
    let issue = world.new_issue("Add search");
    world.maintainer().label(issue, READY);
    world.baton(&format!("sync {issue}")).token(&world.maintainer().project_token()).ok();
    assert_eq!(board.status(issue).unwrap(), "Todo");
}

#[test]
fn a_card_that_another_run_has_just_added_is_found_and_set() {
    let team = Team::new(BASIC, "");
    let (issue, board) = (team.unseen(READY), team.board.clone());
    team.configure(|settings| settings.racing_card_adds = true);
    team.before(When::mentions("addProjectV2ItemById"), move |_| {
        board.add(issue);
    });
    team.sync(issue).ok();
    assert_eq!(team.column(issue), "Todo");
}

#[test]
fn a_missing_option_writes_nothing_and_lists_the_valid_ones() {
    let team = Team::new(BASIC, "status: { options: { ready-for-worker: In review } }");
    let issue = team.unseen(READY);
    let valid = "no option `In review`; its options are `Todo`, `In Progress`, `Done`";
    team.sync(issue).exits(1).says(valid);
    assert_eq!(team.board.card(issue), None);
}

#[test]
fn a_board_out_of_reach_names_the_token_and_hides_no_other_work() {
    let team = Team::new(BASIC, "");
    let issue = team.ready();
    let hidden = "either its address is wrong, or the token lacks access to projects";
    let tokens = [
        ("", hidden, "ai:triaged"),
        (&team.maintainer().token(), "read:project", READY),
        ("expired", "401", "ai:needs-triage"),
        ("two words", "holds a space", "ai:analysis-only"),
    ];
    for (token, cause, label) in tokens {
        team.advance(crate::support::MINUTE);
        team.maintainer().label(issue, label);
        let ran = team.sync(issue).env("BATON_PROJECT_TOKEN", token).exits(1).says(cause);
        assert_has(&ran.stdout, "✓ remove label");
        assert_has(&ran.stderr, "set the `project-token` input, or BATON_PROJECT_TOKEN");
        assert_eq!(team.labels(issue), [label]);
    }
    team.set_config("board: { url: github.com/orgs/acme/projects/9 }");
    team.sync(issue).exits(1).says(hidden).says("`project` and `repo` scopes");
}

#[test]
fn an_event_prints_its_work_and_fails_when_the_board_does() {
    let team = Team::new(BASIC, "");
    team.unseen(READY);
    let step = team.event(&team.drain_webhooks()[0]).as_step(1);
    assert_eq!(step.outputs["state"], "ready-for-worker");
    assert_has(&step.summary, "add the status comment");
    step.ran.says("BATON_PROJECT_TOKEN");
}

#[test]
fn a_worker_is_warned_of_a_board_failure_and_one_with_no_project_token_is_not() {
    let team = Team::new(BASIC, "");
    let (first, second) = (team.ready(), team.ready());
    let laptop = team.baton(&format!("claim {first}")).token(&team.user("writer").token()).ok();
    assert!(!laptop.stderr.contains("board"), "{laptop:?}");

    team.inject(When::mentions("updateProjectV2").always(), Fault::Field("m0".into()));
    let ran = team.run(&format!("claim {second} --json")).ok().says("warning: board ");
    assert_eq!(ran.json()["claimed"], true);
    assert_eq!(
        (team.labels(second), team.column(second)),
        (vec!["ai:claimed".into()], "Todo".into())
    );
}

#[test]
fn the_loser_of_a_race_touches_no_board() {
    let team = Team::new(BASIC, "");
    let issue = team.ready();
    let rival = team.interpose(When::mentions("updateRefs"), team.baton(&format!("claim {issue}")));
    team.take_requests();
    team.run(&format!("claim {issue}")).exits(4);
    rival.exited(0);
    team.run(&format!("claim {issue}")).exits(4);
    assert!(team.requests().iter().all(|request| request.login.as_deref() != Some("maintainer")));
}

#[test]
fn a_dry_run_lists_the_cards_steps() {
    let team = Team::new(BASIC, "");
    let issue = team.unseen(READY);
    let json = team.without_writes(|| team.sync(issue).arg("--dry-run").arg("--json").ok().json());
    let expected = serde_json::json!({
        "description": "set Status to Todo on board acme/1",
        "effect": "set-field", "board": "acme/1", "field": "Status", "value": "Todo",
    });
    assert_eq!(json["steps"][1]["effect"], "add-card");
    assert_eq!(json["steps"][2], expected);
}

#[test]
fn a_label_change_with_two_fields_takes_five_requests_in_three_round_trips() {
    let team = Team::new(KANBAN, "fields: { Stage: '{{ state }}' }");
    team.board.add_field("Stage", FieldKind::Text);
    let issue = team.ready();
    team.drain_webhooks();
    team.maintainer().label(issue, "ai:triaged");
    let event = team.event(&team.drain_webhooks()[0]);
    team.set_latency(std::time::Duration::from_millis(700));
    team.take_requests();
    event.env("BATON_PROJECT_TOKEN", &team.project_token).ok().says("set Stage to triaged");
    assert_eq!((team.requests().len(), team.round_trips()), (5, 3));
    assert_eq!(team.column(issue), "Backlog");
}

#[test]
fn unmanaged_issues_and_archived_cards_are_left_alone() {
    let team = Team::new(KANBAN, "");
    let (unmanaged, archived) = (team.unseen("bug"), team.ready());
    team.board.archive(archived);
    team.relabel(archived, "ai:triaged");
    team.settle(unmanaged);
    assert_eq!((team.board.card(unmanaged), team.column(archived)), (None, "Ready".into()));
}

#[test]
fn a_hold_keeps_its_place_and_a_dropped_issue_goes_to_done() {
    let team = Team::new(KANBAN, "");
    let issue = team.ready();
    team.relabel(issue, "ai:working");
    team.relabel(issue, "ai:blocked");
    assert_eq!(team.column(issue), "In progress");
    team.maintainer().close_as(issue, "NOT_PLANNED");
    team.settle(issue);
    assert_eq!(team.column(issue), "Done");
}

#[test]
fn doctor_checks_access_fields_and_options() {
    let team = Team::new(&["Todo", "Done"], "fields: { Typo: x, Size: large }");
    team.board.add_field("Size", FieldKind::Number);
    let doctor =
        team.run("doctor").env("BATON_PROJECT_TOKEN", team.user("triager").project_token());
    team.without_writes(|| doctor.exits(3))
        .says("no option for the state `working`")
        .says("there is no field `Typo`")
        .says("Size takes a number")
        .says("triager may read it but not change it");
}

#[test]
fn an_older_server_still_moves_cards() {
    let team = Team::new(BASIC, "");
    team.configure(|settings| settings.older_schema = true);
    let issue = team.ready();
    assert_eq!(team.column(issue), "Todo");
    team.set_keys("drives: true");
    team.sync(issue).exits(1).says("this server does not say who moved a card");
}

#[test]
fn a_card_that_its_issue_does_not_list_is_found_on_the_board() {
    for (owner, missing) in [("maintainer", vec![]), ("acme", vec!["Issue.projectItems"])] {
        let mut team = Team::new(BASIC, "");
        team.configure(|settings| settings.missing_fields = missing);
        team.board = team.create_board(owner, BASIC);
        team.set_keys("");
        let [_, issue] = [team.ready(), team.ready()];
        assert_eq!(team.column(issue), "Todo");
        team.run(&format!("claim {issue}")).ok();
        team.settle(issue);
        assert_eq!(team.column(issue), "In Progress");
    }
}
