//! What `pr`, `release` and `move` take from the checkout: its runs, and its unpushed commits.

use std::path::{Path, PathBuf};

use crate::support::*;

const HAND_OVERS: [(&str, &str); 3] =
    [("pr", ""), ("release", "--outcome success"), ("move", "evidence")];

fn git_line(clone: &Path, line: &str) -> String {
    git(clone, &Vec::from_iter(line.split(' ')))
}

fn commit(clone: &Path, file: &str) {
    std::fs::write(clone.join(file), file).unwrap();
    git_line(clone, "add .");
    git_line(clone, &format!("commit -qm {file}"));
}

/// Claims a new issue in the clone, checks it out with `switch`, and pushes one commit.
fn start(world: &World, clone: &Path, switch: &str) -> Claimed {
    let issue = world.ready_issue();
    let json = world.baton(&format!("claim {issue} --json")).within(clone).ok().json();
    let [id, branch] = ["claim", "branch"].map(|key| json[key].as_str().unwrap().to_owned());
    git_line(clone, "fetch -q");
    git_line(clone, &switch.replace("BRANCH", &branch));
    commit(clone, &format!("work-{issue}"));
    git_line(clone, &format!("push -q origin HEAD:refs/heads/{branch}"));
    Claimed { issue, id, branch }
}

fn started() -> (World, PathBuf, Claimed) {
    let world = World::new();
    let clone = world.clone_into("clone");
    let claimed = start(&world, &clone, "switch -q BRANCH");
    (world, clone, claimed)
}

fn body(world: &World, claimed: &Claimed, clone: &Path) -> String {
    let json = world.as_holder(claimed, "pr", "--json").within(clone).ok().json();
    world.pull(json["pull_request"].as_u64().unwrap()).body
}

#[test]
fn a_run_belongs_to_its_issue() {
    for switch in
        ["switch -q BRANCH", "switch -q --detach origin/BRANCH", "switch -qC mine origin/BRANCH"]
    {
        let world = World::new();
        let clone = world.clone_into("clone");
        let first = start(&world, &clone, switch);
        world.baton("run --name first-check -- false").within(&clone).exits(1);
        let second = start(&world, &clone, switch);
        world.baton("run --name second-check -- true").within(&clone).ok();

        let recorded = world.baton("evidence --recorded").within(&clone).ok().stdout;
        for text in [recorded, body(&world, &second, &clone)] {
            assert!(text.contains("second-check") && !text.contains("first-check"), "{text}");
        }
        let text = body(&world, &first, &clone);
        assert!(text.contains("first-check") && !text.contains("second-check"), "{text}");
    }
}

#[test]
fn a_failed_run_stays_with_its_issue_through_an_amend() {
    let (world, clone, claimed) = started();
    world.baton("run --name lint -- false").within(&clone).exits(1);
    git_line(&clone, "commit -q --amend -m better");
    git_line(&clone, "push -qf");
    assert_has(&body(&world, &claimed, &clone), "lint");
}

#[test]
fn a_record_of_an_older_baton_goes_with_its_commit() {
    let (world, clone, first) = started();
    let mut stored: serde_json::Value =
        serde_json::from_str(include_str!("../../fixtures/stored/evidence-v1.json")).unwrap();
    stored["run"]["name"] = "old-check".into();
    stored["run"]["commit"] = git_line(&clone, "rev-parse HEAD").into();
    std::fs::create_dir_all(clone.join(".git/baton/evidence")).unwrap();
    std::fs::write(clone.join(".git/baton/evidence/old.json"), stored.to_string()).unwrap();
    assert_has(&body(&world, &first, &clone), "old-check");
    let second = start(&world, &clone, "switch -q BRANCH");
    assert!(!body(&world, &second, &clone).contains("old-check"));
}

#[test]
fn unpushed_commits_are_not_handed_over() {
    let (world, clone, claimed) = started();
    commit(&clone, "late");
    let refused = |dir: &Path| {
        for (command, rest) in HAND_OVERS {
            let call = world.as_holder(&claimed, command, rest).within(dir);
            world.without_writes(|| call.exits(3)).says("git push");
        }
    };
    refused(&clone);
    git_line(&clone, "switch -q main");
    refused(&clone);
    git_line(&clone, &format!("worktree add -q ../linked {}", claimed.branch));
    let linked = world.dir.path().join("linked");
    refused(&linked);
    git_line(&linked, "push -q");
    git_line(&linked, "switch -q --detach");
    commit(&linked, "later");
    refused(&linked);
    git_line(&linked, &format!("push -q origin HEAD:{}", claimed.branch));
    world.as_holder(&claimed, "release", "--outcome success").within(&linked).ok();
}

#[test]
fn an_amend_and_a_commit_beside_a_newer_remote_are_unpushed_too() {
    let (world, clone, claimed) = started();
    std::fs::write(clone.join("work-1"), "better").unwrap();
    git_line(&clone, "commit -qa --amend -m better");
    let pr = || world.as_holder(&claimed, "pr", "").within(&clone);
    pr().exits(3).says("git push");
    world.push(&claimed.branch, "theirs");
    pr().exits(3).says("git push");
    pr().arg("--dry-run").exits(3);
    world.baton("pr 1 --claim not-the-holder").within(&clone).exits(4);
    world.as_holder(&claimed, "release", "--outcome failure").within(&clone).ok();
}

#[test]
fn a_checkout_that_is_behind_or_elsewhere_is_no_obstacle() {
    let (world, clone, claimed) = started();
    let passes = || drop(world.as_holder(&claimed, "pr", "").within(&clone).ok());
    world.push(&claimed.branch, "theirs");
    passes();
    git_line(&clone, "fetch -q");
    passes();
    git_line(&clone, "switch -q main");
    commit(&clone, "private");
    passes();
    git_line(&clone, &format!("switch -qc ai/issue-9-stacked origin/{}", claimed.branch));
    commit(&clone, "next");
    passes();
}

#[test]
fn the_action_reads_the_checkout_without_git() {
    let (world, clone, claimed) = started();
    world.baton("run --name unit -- true").within(&clone).ok();
    world.write_file("r.xml", "<testsuite><testcase name='a'/></testsuite>");
    let inputs = [("COMMAND", "pr"), ("ISSUE", "1"), ("CLAIM", claimed.id.as_str())];
    world.action(&inputs).within(&clone).env("PATH", "/nowhere").as_step(0);
    assert_has(&world.pull(2).body, "unit");
    let call = world.as_holder(&claimed, "pr", "--report ../r.xml").within(&clone);
    call.env("PATH", "/nowhere").ok();
    assert_has(&world.pull(2).body, "1 passed");
}

#[test]
fn a_run_of_the_same_name_for_another_issue_erases_nothing() {
    let (world, clone, first) = started();
    world.baton("run --name unit -- false first").within(&clone).exits(1);
    let second = start(&world, &clone, "switch -q BRANCH");
    world.baton("run --name unit -- true").within(&clone).ok();
    assert!(!body(&world, &second, &clone).contains("false first"));
    assert_has(&body(&world, &first, &clone), "false first");
    world.baton("evidence --forget unit").within(&clone).ok();
    git_line(&clone, &format!("switch -q {}", first.branch));
    world.baton("evidence --recorded").within(&clone).run().says("unit");
    world.baton("run --name unit -- true").within(&clone).ok();
    assert!(!body(&world, &first, &clone).contains("false first"));
}

#[test]
fn a_first_commit_on_a_branch_made_from_the_issues_is_unpushed() {
    let world = World::new();
    let clone = world.clone_into("clone");
    let claimed = world.baton(&format!("claim {} --json", world.ready_issue()));
    let json = claimed.within(&clone).ok().json();
    let branch = json["branch"].as_str().unwrap();
    let release = || world.baton("release 1 --outcome success").within(&clone);
    git_line(&clone, "fetch -q");
    git_line(&clone, &format!("switch -qc mine --no-track origin/{branch}"));
    commit(&clone, "a");
    release().exits(3).says("git push");
    git_line(&clone, &format!("switch -q {branch}"));
    git_line(&clone, "switch -qc also-mine");
    commit(&clone, "b");
    release().exits(3).says("git push");
    git_line(&clone, "switch -qc unrelated main");
    commit(&clone, "c");
    release().ok();
}

#[test]
fn an_amend_is_unpushed_from_another_branch_too_unless_it_is_someone_elses() {
    let (world, clone, claimed) = started();
    let pr = || world.as_holder(&claimed, "pr", "").within(&clone);
    std::fs::write(clone.join("work-1"), "better").unwrap();
    git_line(&clone, "commit -qa --amend -m better");
    git_line(&clone, "switch -q main");
    pr().exits(3).says("git push");
    git_line(&clone, &format!("push -qf origin {}", claimed.branch));
    commit(&clone, "rewritten");
    git_line(&clone, &format!("push -qf origin HEAD:{}", claimed.branch));
    pr().ok();
}
