//! What a newcomer reads: the help, `baton` alone, and a command's result.

use crate::support::*;
use crate::work::{SOLVE, furnish};

#[test]
fn the_help_leads_with_the_everyday_commands() {
    let world = World::new();
    for line in ["--help", "-h", "help"] {
        let help = world.baton(line).ok().stdout;
        let place = |text: &str| help.find(text).unwrap_or_else(|| panic!("no {text:?}: {help}"));
        let order = ["Everyday commands:", "  inbox  ", "Set up:", "  claim  ", "--dry-run"];
        assert!(order.map(place).is_sorted(), "{help}");
    }
    world.baton("clam 1").exits(2).says("claim");
}

#[test]
fn baton_alone_says_where_you_are_and_what_to_do_next() {
    let world = World::new();
    let (issue, clone) = (world.ready_issue(), world.clone_into("clone"));
    let baton = |line: &str| world.baton(line).within(&clone);
    world.take_requests();
    world.baton("").token("").ok().says("not a git repository").says("baton --help");
    baton("").ok().says("not set up").says("baton init");
    baton("").env("BATON_ISSUE", "7").token("").ok().says("runs you on #7").says("baton ask");
    std::fs::create_dir(clone.join(".github")).unwrap();
    std::fs::write(clone.join(CONFIG), "presat: ai").unwrap();
    baton("").ok().says("has an error").says("baton doctor");
    std::fs::write(clone.join(CONFIG), "preset: ai").unwrap();
    baton("").ok().says("no issue in hand").says("baton start").says("baton inbox");
    assert!(world.take_requests().is_empty());

    let claimed = baton("claim 1 --worker ann --json").ok().json();
    baton("").ok().says("You claimed #1 in this worktree, and are not on its branch.");
    git(&clone, &["fetch", "--quiet"]);
    git(&clone, &["switch", "--quiet", claimed["branch"].as_str().unwrap()]);
    world.without_writes(|| baton("").ok().says("#1: Add search").says("Claim  yours until"));
    assert_eq!(baton("--json").ok().json()["next"][0]["command"], "baton submit");
    baton("").token("").ok().says("on the branch of #1.").says("no GitHub token");

    world.baton("release 1 --force").ok();
    world.claim(issue, "bob");
    assert!(!baton("").ok().says("held by bob").stdout.contains("submit"));
}

#[test]
fn writes_are_listed_only_on_request_or_in_a_workflow() {
    let world = World::new();
    let step = "add label ai:blocked";
    let moving =
        |flags: &str| world.baton(&format!("move {} blocked {flags}", world.ready_issue()));
    assert_eq!(moving("").ok().stdout, "#1 ready-for-worker → blocked\n");
    assert_has(&moving("-v").ok().stdout, &format!("✓ {step}"));
    assert_has(&moving("--dry-run").ok().stdout, &format!("would {step}"));
    assert_has(&moving("--json").ok().json()["steps"].to_string(), step);
    let action = world.action(&[("ISSUE", "3"), ("STATE", "blocked")]).as_step(0);
    for text in [&action.ran.stdout, &action.summary, &action.outputs["json"]] {
        assert_has(text, step);
    }
}

#[test]
fn a_smooth_issue_gets_the_status_comment_and_one_note() {
    let world = World::new();
    furnish(&world, "");
    let (issue, clone) = (world.ready_issue(), world.clone_into("clone"));
    world.baton("work -- sh -c").arg(SOLVE).within(&clone).ok();
    world.deliver();
    world.maintainer().merge(world.pulls()[0].number);
    world.deliver();
    assert_eq!(world.labels(issue), ["ai:done"]);
    assert_eq!([world.comments(issue).len(), world.notes(issue).len()], [2, 1]);
}
