//! Approvals, waivers and requests for changes, and the head that each speaks for.

use sandbox::{CheckRun, Role};

use super::*;

const NONE: [&str; 0] = [];

fn merge_base(project: &Project, branch: &str, edit: Option<&str>) {
    let git = |args: &[&str]| git(&project.clone, args);
    git(&["fetch", "--quiet"]);
    git(&["switch", "--quiet", branch]);
    git(&["merge", "--quiet", "--no-commit", "origin/main"]);
    if let Some(file) = edit {
        let text = std::fs::read_to_string(project.clone.join(file)).unwrap_or_default();
        std::fs::write(project.clone.join(file), text + "slipped in\n").unwrap();
    }
    publish(&project.clone);
    project.pass_ci(branch);
}

#[test]
fn a_conflict_blocks_once_github_has_computed_it() {
    let project = Project::new("");
    let opened = project.open(&[("same", "one\n")], &[]);
    project.configure(|it| it.lag.mergeable_reads = 100);
    project.maintainer().commit("main", "Add it too", &[("same", "two\n")]);
    assert_eq!(objections(&project, opened.pull), NONE);
    project.configure(|it| it.lag.mergeable_reads = 0);
    assert_eq!(objections(&project, opened.pull), ["conflict"]);
    assert_eq!((queue(&project, ""), queue(&project, "--rework")), (vec![], vec![opened.issue]));
}

#[test]
fn a_writers_request_for_changes_stands_until_they_look_again() {
    let project = Project::new("");
    let opened = project.adding("a");
    project.outsider().review(opened.pull, "CHANGES_REQUESTED", "No");
    assert_eq!(objections(&project, opened.pull), NONE);
    project.maintainer().review(opened.pull, "CHANGES_REQUESTED", "No");
    project.call("gate 2").exits(3).says("blocked").says("maintainer requested changes");

    project.push("main", "other");
    merge_base(&project, &opened.branch, None);
    assert_eq!(queue(&project, "--rework"), [opened.issue]);

    project.push(&opened.branch, "b");
    project.pass_ci(&opened.branch);
    project.call("gate 2").exits(3).says("needs-manual").says("has yet to review them");
    assert!(queue(&project, "--rework").is_empty());
    project.maintainer().dismiss_reviews(opened.pull, "maintainer");
    assert_eq!(objections(&project, opened.pull), NONE);
}

#[test]
fn a_waiver_lifts_one_rule_for_one_head_and_is_shown() {
    let project = Project::new("gate: { protected: [a] }");
    let opened = project.adding("a");
    project.set_check(&opened.branch, CheckRun::completed("lint", "failure"));
    say(&project, "maintainer", opened.pull, "/baton waive evidence the linter is down");
    project.deliver();
    assert_has(&project.body(opened.pull), "maintainer waived _evidence_: the linter is down");
    assert_eq!(objections(&project, opened.pull), ["protected-paths"]);
    assert!(queue(&project, "--rework").is_empty());

    project.push(&opened.branch, "b");
    for _ in 0..2 {
        assert_eq!(objections(&project, opened.pull), ["evidence", "protected-paths"]);
    }
    assert_has(&project.body(opened.pull), "came before this commit was seen");
}

#[test]
fn only_another_person_with_write_access_can_waive_and_never_a_hold() {
    let project = Project::new("gate: { protected: [a] }\ntrusted_bots: [helper]");
    let Opened { issue, pull, .. } = project.adding("a");
    project.add_user("triager", Role::Triage);
    let waive = "/baton waive protected-paths it is fine";
    for login in ["outsider", "triager", "helper[bot]", "writer"] {
        say(&project, login, pull, waive);
        assert_eq!(objections(&project, pull), ["protected-paths"], "{login}");
    }
    assert_has(&project.body(pull), "the author cannot waive a rule");
    let remark = say(&project, "maintainer", pull, "Looks odd");
    project.user("writer").edit_comment(remark, waive);
    for text in ["/baton waive protected-paths", "/baton approve", "/baton waive protected ok"] {
        say(&project, "maintainer", pull, text);
        assert_eq!(objections(&project, pull), ["protected-paths"], "{text}");
    }
    assert_has(&project.body(pull), "there is no rule `protected`");
    project.label(issue, "ai:blocked");
    say(&project, "maintainer", pull, waive);
    say(&project, "maintainer", pull, "/baton waive hold just this once");
    assert_eq!(objections(&project, pull), ["hold"]);
}

#[test]
fn someone_who_works_alone_can_approve_and_waive() {
    let project = Project::new("merge: { self_approve: true }");
    let opened = project.adding("a");
    project.set_check(&opened.branch, CheckRun::completed("lint", "failure"));
    say(&project, "writer", opened.pull, "/baton waive evidence the linter is down");
    project.land("").exits(5).says("a review or `/baton approve`");
    say(&project, "writer", opened.pull, "/baton approve");
    assert_eq!(landing(project.land(""), 0), json!([[opened.pull], []]));
}

#[test]
fn only_a_clean_merge_of_the_base_keeps_an_approval_and_a_waiver() {
    for edit in [None, Some("lines"), Some("new")] {
        let project = Project::new("merge:\ngate: { require: [never] }");
        let opened = project.open(&[("lines", "one\n2\n3\n4\n5\n6\n7\n8\n9\n")], &[]);
        project.maintainer().review(opened.pull, "APPROVED", "");
        say(&project, "maintainer", opened.pull, "/baton waive required it is retired");
        project.call("gate 2").ok();
        for lines in ["1\n2\n3\n4\n5\n6\n7\n8\nnine\n", "1\n2\n3\n4\nfive\n6\n7\n8\nnine\n"] {
            project.maintainer().commit("main", "Edit the same file", &[("lines", lines)]);
            merge_base(&project, &opened.branch, edit.filter(|_| lines.contains("five")));
        }
        if edit.is_none() {
            assert_eq!(landing(project.land(""), 0), json!([[opened.pull], []]));
            continue;
        }
        assert_eq!(objections(&project, opened.pull), ["required"]);
        say(&project, "maintainer", opened.pull, "/baton waive required it is retired");
        assert_eq!(landing(project.land(""), 5), json!([[], [[opened.pull, "approval"]]]));
    }
}

#[test]
fn a_clean_merge_of_another_branch_voids_an_approval() {
    let project = Project::new("merge:");
    let opened = project.adding("a");
    project.maintainer().review(opened.pull, "APPROVED", "");
    project.push("other", "unreviewed");
    git(&project.clone, &["fetch", "--quiet"]);
    git(&project.clone, &["switch", "--quiet", &opened.branch]);
    git(&project.clone, &["merge", "--quiet", "-m", "Merge branch 'main'", "origin/other"]);
    git(&project.clone, &["push", "--quiet"]);
    project.pass_ci(&opened.branch);
    assert_eq!(landing(project.land(""), 5), json!([[], [[opened.pull, "approval"]]]));
}

#[test]
fn a_clean_merge_of_the_base_keeps_a_proof() {
    for (edit, expected) in [(None, &NONE[..]), (Some("cart.py"), &["unproven"])] {
        let project = Project::new("proof: { require: true }");
        let test = "grep -q 1 cart.py";
        project.set_config(
            "proof: { require: true }\nchecks: [{ name: test, run: 'cat tests/* | sh' }]",
        );
        project.maintainer().commit(
            "main",
            "Test",
            &[("tests/test_cart.sh", "true\n"), ("cart.py", "")],
        );
        let opened = project.open(&[("cart.py", "total = 1\n"), ("tests/test_cart.sh", test)], &[]);
        git(&project.clone, &["fetch", "--quiet"]);
        git(&project.clone, &["switch", "--quiet", &opened.branch]);
        project.call("prove").within(&project.clone).ok();
        project.call(&format!("pr {}", opened.issue)).within(&project.clone).ok();
        project.push("main", "other");
        merge_base(&project, &opened.branch, edit);
        assert_eq!(objections(&project, opened.pull), expected);
    }
}
