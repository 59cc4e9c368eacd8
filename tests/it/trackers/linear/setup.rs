//! What `init` and `doctor` do for a team in Linear.

use std::fs;

use super::*;

fn initialised() -> World {
    let world = World::new();
    world.baton("init --linear ENG").ok();
    world
}

#[test]
fn init_leaves_the_teams_other_issues_alone() {
    let world = initialised();
    world.set_config(&fs::read_to_string(world.dir.path().join(".github/baton.yml")).unwrap());
    let person = world.linear().maintainer();
    let [theirs, ours] = ["A", "B"].map(|title| person.open_issue("ENG", "Todo", title, BODY));
    person.label(&ours, "agent").assign(&theirs, Some(&person));
    let before = world.linear().issue(&theirs);
    world.baton("sweep").ok();
    assert_eq!(world.linear().issue(&theirs), before);
    world.baton("claim --next").ok().says(&ours);
    world.baton("init --linear ENG").ok().says("Create the label `agent` in Linear");
}

#[test]
fn doctor_warns_when_a_whole_team_is_in_scope() {
    let world = initialised();
    for (scope, warnings) in [("", 1), (", label: agent", 0), (", project: Checkout", 0)] {
        let config = format!("tracker: {{ linear: {{ team: ENG{scope} }} }}");
        world.write_file(".github/baton.yml", config);
        let ran = world.baton("doctor --offline").ok();
        assert_eq!(ran.stdout.matches("all of team ENG is in scope").count(), warnings);
    }
}
