//! `baton findings`

use sandbox::{Fault, When};

use super::*;

const REVIEW: &str = r#"I found these:
```json
[{"severity": "high", "file": "search.rs", "line": 3, "title": "The query is not escaped",
  "description": "It reaches SQL. This fixes #1, @team", "suggestion": "Bind it"},
 {"severity": "medium", "file": "b/search.rs", "title": "No limit"},
 {"severity": "high", "file": "old.rs", "line": 9, "title": "A leak"}]
```"#;

fn findings(world: &World, review: &str, rest: &str) -> Call {
    world.baton(&format!("findings {rest}")).arg(world.write_file("review.md", review))
}

fn open_findings(world: &World) -> Vec<String> {
    let filed =
        world.issues().into_iter().filter(|issue| issue.body.starts_with("<!-- baton:finding"));
    filed.filter(|issue| issue.state == "OPEN").map(|issue| issue.title).collect()
}

const TITLES: [&str; 3] = ["The query is not escaped", "A leak", "No limit"];

#[test]
fn a_review_is_scored_without_github() {
    let world = World::new();
    let json = findings(&world, REVIEW, "--json").exits(3).json();
    assert_eq!((&json["verdict"], &json["score"]), (&"blocked".into(), &5.into()));
    findings(&world, "[]", "").ok().says("10/10");
    findings(&world, "", "").exits(3).says("is empty");
    findings(&world, "Looks good!", "").exits(2).says("no findings in it");
    assert!(world.requests().is_empty());
}

#[test]
fn findings_in_the_diff_join_the_gate_and_a_push_alone_does_not_clear_them() {
    let review = Review::green("");
    let json = findings(&review, REVIEW, "--pr 2 --json").exits(3).json();
    assert_eq!((&json["score"], &json["unverified"][0]["title"]), (&7.into(), &"A leak".into()));
    assert_eq!(review.state(), "failure");
    for part in
        ["7/10, 2 findings (1 high, 1 medium)", "1 unverified finding outside the diff", "Bind it"]
    {
        assert_has(&review.text(), part);
    }
    review.without_writes(|| findings(&review, REVIEW, "--pr 2").exits(3));
    findings(&review, "[]", "--pr 2 --name QA").ok();
    assert_eq!(review.verdict(), "blocked findings");

    review.push(&review.claimed.branch, "fix.rs");
    review.check("test", "success");
    assert_eq!(review.verdict(), "needs-manual findings");
    findings(&review, "", "--pr 2").exits(3);
    assert_eq!(review.verdict(), "needs-manual findings");
    findings(&review, r#"[{"severity": "high", "file": "old.rs", "title": "A leak"}]"#, "--pr 2")
        .ok();
    assert_eq!(review.state(), "success");
}

#[test]
fn a_clean_review_is_no_test_evidence_and_an_outsider_cannot_add_one() {
    let review = Review::new("");
    let token = review.outsider().token();
    review.without_writes(|| findings(&review, "[]", "--pr 2").token(&token).exits(1));
    review.without_writes(|| findings(&review, REVIEW, "--file-issues").token(&token).exits(1));
    findings(&review, "[]", "--pr 2").ok();
    assert_eq!(review.verdict(), "needs-manual evidence");
}

#[test]
fn each_finding_is_filed_once_however_often_it_runs() {
    let review = Review::new("");
    review.without_writes(|| {
        findings(&review, REVIEW, "--file-issues --dry-run").exits(3).says("would file")
    });
    findings(&review, REVIEW, "--pr 2 --file-issues").exits(3).says("filed as #3: The query");
    assert_eq!(open_findings(&review), TITLES);
    let issue = review.issue(3);
    assert_eq!(issue.labels, ["ai:needs-triage", "baton:finding"]);
    for part in ["`search.rs:3`", "@\u{2060}team", "Bind it", "Follow-up to #1"] {
        assert_has(&issue.body, part);
    }

    review.maintainer().close(4).retitle(3, "Escape the query");
    let moved = REVIEW.replace("\"line\": 3", "\"line\": 30");
    review.without_writes(|| {
        findings(&review, &moved, "--file-issues").exits(3).says("filed before as #4")
    });
}

#[test]
fn a_lost_request_or_reply_files_nothing_twice() {
    for fault in [Fault::DropAfter, Fault::StatusAfter(502), Fault::Drop] {
        let world = World::new();
        world.inject(When::mentions("createIssue").nth(2), fault);
        findings(&world, REVIEW, "--file-issues").exits(3);
        assert_eq!((world.clear_faults(), world.issues().len()), (1, 3));
        assert_eq!(open_findings(&world), TITLES);
    }
}

#[test]
fn a_run_that_fails_halfway_is_finished_by_the_next() {
    let world = World::new();
    world.inject(When::mentions("createIssue").nth(2).always(), Fault::Status(502));
    findings(&world, REVIEW, "--file-issues").exits(1).says("2 findings not filed yet");
    world.clear_faults();
    findings(&world, REVIEW, "--file-issues").exits(3);
    assert_eq!(open_findings(&world), TITLES);
}

#[test]
fn two_runs_at_once_leave_one_open_issue_for_each_finding() {
    let world = World::new();
    let file = || findings(&world, REVIEW, "--file-issues");
    let other = world.interpose(When::mentions("createIssue"), file());
    file().exits(3);
    other.exited(3);
    assert_eq!(open_findings(&world), TITLES);
}

#[test]
fn only_a_whole_review_of_the_head_clears_a_high_finding() {
    let review = Review::green("");
    let at_a_line = r#"[{"severity": "high", "file": "search.rs:3", "title": "Not escaped"}]"#;
    findings(&review, at_a_line, "--pr 2").exits(3);

    let clone = review.clone_into("reviewer");
    git(&clone, &["switch", "--quiet", &review.claimed.branch]);
    git(&clone, &["commit", "--allow-empty", "--message", "An unpushed fix"]);
    findings(&review, "[]", "--pr 2").within(&clone).ok();
    assert_eq!(review.verdict(), "blocked findings");

    let review = Review::green("");
    let found_on = review.pull(PULL).head_sha;
    findings(&review, at_a_line, "--pr 2").exits(3);
    review.push(&review.claimed.branch, "one.rs");
    findings(&review, "", "--pr 2").exits(3);
    findings(&review, "[]", &format!("--pr 2 --commit {found_on}")).ok();
    review.push(&review.claimed.branch, "two.rs");
    review.check("test", "success");
    assert_eq!(review.verdict(), "needs-manual findings");
}
