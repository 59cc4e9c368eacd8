//! Servers that lack a field, and replies that withhold one.

use crate::support::*;

/// Issue 1 is free, issue 3 blocks issue 2, and issue 5 is a child of issue 4.
fn linked_issues() -> World {
    let world = World::new();
    let [_, blocked] = [(); 2].map(|()| ready(&world, BODY, &[]));
    world.maintainer().add_blocker(blocked, world.new_issue("Schema"));
    let parent = ready(&world, BODY, &[]);
    world.maintainer().add_sub_issue(parent, world.new_issue("Parser"));
    world
}

#[test]
fn each_field_that_a_server_lacks_is_dropped_on_its_own() {
    let no_dependencies = ["Issue.blockedBy", "Issue.blocking", "Issue.issueDependenciesSummary"];
    let no_children = ["Issue.parent", "Issue.subIssues", "Issue.subIssuesSummary"];
    let alone = ["Issue.issueType", "Issue.closedByPullRequestsReferences"];
    let alone = alone.iter().chain(&no_dependencies).chain(&no_children);
    let cases = alone.map(|field| (vec![*field], vec![1]));
    let groups = [(no_dependencies.to_vec(), vec![1, 2]), (no_children.to_vec(), vec![1, 4])];
    for (missing, free) in cases.chain(groups) {
        let world = linked_issues();
        world.configure(|settings| settings.missing_fields.clone_from(&missing));
        assert_eq!(queue(&world, ""), free, "{missing:?}");
        for issue in [1, 2, 4] {
            let ran = world.baton(&format!("claim {issue}")).run();
            assert_eq!(ran.code, if free.contains(&issue) { 0 } else { 3 }, "{missing:?} {ran:?}");
        }
    }
}

#[test]
fn a_forbidden_issue_type_costs_only_the_type() {
    let world = linked_issues();
    world.configure(|settings| settings.forbidden_fields = vec!["issueType"]);
    assert_eq!(queue(&world, ""), [1]);
    world.baton("claim 2").exits(3).says("blocked by #3");
    world.baton("claim 1").ok();
}

#[test]
fn a_forbidden_field_never_reads_as_unblocked_or_unclaimed() {
    let world = linked_issues();
    world.claim(1, "worker-a");
    for (field, command) in [
        ("blockedBy", "queue"),
        ("blockedBy", "claim 2"),
        ("issueDependenciesSummary", "claim 2"),
        ("subIssues", "claim 4"),
        ("message", "claim 1"),
    ] {
        world.configure(|settings| settings.forbidden_fields = vec![field]);
        world.without_writes(|| world.baton(command).exits(1).says("refused the token"));
    }
}
