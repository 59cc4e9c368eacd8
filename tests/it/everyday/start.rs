use super::*;

#[test]
fn start_claims_the_next_issue_switches_to_it_and_prints_its_brief() {
    let checkout = Checkout::new("");
    checkout.call("start").exits(5);
    checkout.ready_issue();
    checkout.ready_issue();
    checkout.without_writes(|| checkout.call("start --dry-run").ok());
    assert_eq!(checkout.branch(), "main");

    let ran = checkout.call("start").ok().says("#1 is yours until");
    assert!(ran.stdout.starts_with("# #1: Add search"), "{}", ran.stdout);
    assert_has(&ran.stdout, "baton submit");
    assert_eq!(checkout.branch(), BRANCH);
    assert_eq!(
        git(&checkout.dir, &["rev-parse", "--abbrev-ref", "@{u}"]),
        format!("origin/{BRANCH}")
    );

    // A second one goes on with the work in hand, whatever is not committed.
    fs::write(checkout.dir.join("test.sh"), "edited").unwrap();
    assert_eq!(checkout.call("start --json").ok().json()["brief"]["id"], "1");
    assert_eq!(checkout.labels(2), [READY]);
}

#[test]
fn uncommitted_changes_are_refused_before_anything_is_claimed() {
    let checkout = Checkout::new("");
    checkout.ready_issue();
    fs::write(checkout.dir.join("test.sh"), "edited").unwrap();
    checkout
        .without_writes(|| checkout.call("start 1").exits(3).says("uncommitted changes: test.sh"));

    let json = checkout.call("start --worktree --json").ok().json();
    let tree = PathBuf::from(json["worktree"].as_str().unwrap());
    assert_eq!(git(&tree, &["branch", "--show-current"]), BRANCH);
    assert_eq!(
        (checkout.branch().as_str(), read(&checkout.dir, "test.sh").as_str()),
        ("main", "edited")
    );
    checkout.call("renew").within(&tree).ok();
    checkout.call("renew").exits(2).says("cannot tell which issue is meant");
}

#[test]
fn a_branch_that_cannot_be_checked_out_gives_the_claim_back() {
    let checkout = Checkout::new("");
    checkout.ready_issue();
    checkout.push("main", "notes.txt");
    fs::write(checkout.dir.join("notes.txt"), "mine").unwrap();
    checkout.call("start").exits(1).says("notes.txt").says("the claim was given back");
    assert_eq!(
        (checkout.labels(1), read(&checkout.dir, "notes.txt")),
        (vec![READY.into()], "mine".into())
    );
}

#[test]
fn work_that_resumes_gets_what_was_pushed_also_in_a_clone_of_one_branch() {
    let checkout = Checkout::started("");
    git(&checkout.dir, &["remote", "set-branches", "origin", "main"]);
    checkout.call("release --outcome abandoned").ok();
    git(&checkout.dir, &["switch", "--quiet", "main"]);
    let pushed = checkout.push(BRANCH, "search.rs");
    checkout.advance(MINUTE);
    checkout.call("start 1").ok();
    assert_eq!(git(&checkout.dir, &["rev-parse", "HEAD"]), pushed);
}

#[test]
fn work_whose_lease_ran_out_is_taken_up_again_before_any_other() {
    let checkout = Checkout::started("");
    checkout.commit("sums/1.sh", "echo 4");
    ready(&checkout, BODY, &["priority:high"]);
    checkout.advance(2 * HOUR);
    checkout.baton("sweep").ok();
    checkout.call("submit").exits(4).says("`baton start 1` takes it again");
    checkout.call("").ok().says("baton start 1");
    checkout.call("start").ok().says("#1 is yours");
    checkout.call("start 1 --worktree").exits(3).says("checked out here already");
    checkout.call("submit").ok();
}

#[test]
fn the_branch_or_the_claim_stands_for_the_id() {
    let checkout = Checkout::started("");
    fs::write(checkout.world.dir.path().join("plan.md"), "A plan.").unwrap();
    for line in ["status", "brief", "renew", "move working", "sync", "attach ../plan.md"] {
        let json = checkout.call(&format!("{line} --json")).ok().json();
        assert!(json["issue"] == "1" || json["id"] == "1", "{line}: {json}");
    }
    checkout.call("gate").exits(3).says("issue 1 has no pull request");
    checkout.commit("sums/1.sh", "echo 4");
    checkout.call("run").ok();
    git(&checkout.dir, &["push", "--quiet"]);
    checkout.call("pr --met 2").ok();
    assert_eq!(checkout.call("gate --json").ok().json()["pull_request"], 2);
    assert_eq!(
        checkout.call("evidence --recorded --pr --json").ok().json()["gate"]["pull_request"],
        2
    );

    git(&checkout.dir, &["switch", "--quiet", "main"]);
    assert_eq!(checkout.call("status --json").ok().json()["id"], "1");
    checkout.call(&format!("claim {}", checkout.ready_issue())).ok();
    checkout.call("status").exits(2).says("this worktree has claimed #1, #3");
}
