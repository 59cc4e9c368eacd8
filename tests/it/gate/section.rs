//! The pull request's body.

use sandbox::{NewPull, When};

use super::*;

fn is_an_edit() -> When {
    When::mentions("updatePullRequest")
}

#[test]
fn recorded_runs_reach_the_pull_request_however_it_is_opened() {
    for (command, rest) in
        [("release", "--outcome success"), ("move", "evidence-ready --summary=Done")]
    {
        let review = Review::unopened("");
        let clone = review.worktree();
        let report = review.write_file("passing.xml", PASSING);
        let run = "run --name test --level e2e --report junit.xml -- cp";
        review.baton(run).arg(report).arg("junit.xml").within(&clone).ok();
        review.as_holder(&review.claimed, command, rest).within(&clone).ok();
        assert_has(&review.text(), "| 2 passed | 2 of 2 met | e2e |");
        assert_eq!(review.state(), "success");
        assert_has(review.notes(1).last().unwrap(), "; `test` passed 2 tests");
        review.assert_rests_at(1, "ai:pr-opened");
    }
}

#[test]
fn a_command_that_fails_without_a_report_shows_the_end_of_its_output() {
    let review = Review::new("");
    let clone = review.worktree();
    let script = "seq 1000 1100; echo no such column; exit 7";
    review.baton("run --name migrate -- sh -c").arg(script).within(&clone).exits(7);
    review.pr("--question=Why? --question=How? --risk=Low").within(&clone).ok();
    for part in ["Verdict: blocked", "exited with 7", "1100\nno such column\n```", "- Why?\n- How?"]
    {
        assert_has(&review.text(), part);
    }
    assert!(!review.text().contains("1050\n"));
}

#[test]
fn the_authors_notes_survive_a_push_and_an_edit_that_is_saved_meanwhile() {
    let review = Review::new("");
    review.maintainer().edit_body(PULL, &format!("Before\r\n\r\n{}\n\nAfter ", review.text()));
    review.push(&review.claimed.branch, "tags.rs");
    review.before(When::mentions("PullBody"), |github| {
        github.maintainer().edit_body(PULL, &format!("{}and more", github.body(PULL)));
    });
    review.baton("sync 1").ok();
    let body = review.text();
    assert!(
        body.starts_with("Before\r\n\r\n<!-- baton:start") && body.ends_with("\n\nAfter and more")
    );
    assert_has(&body, "Add tags.rs");
}

#[test]
fn a_pull_request_with_no_description_gets_only_the_section() {
    let review = Review::unopened("");
    review.user("writer").open_pull(NewPull::from(review.claimed.branch.as_str()));
    review.deliver();
    assert!(review.text().starts_with("<!-- baton:start -->\n## "), "{}", review.text());
}

#[test]
fn detail_goes_first_and_the_verdict_the_keyword_and_the_marker_stay() {
    let review = Review::green("");
    let case = |n| {
        format!("<testcase name='case{n}'><failure>{}</failure></testcase>", "long ".repeat(400))
    };
    let xml = format!("<testsuite>{}</testsuite>", (0..200).map(case).collect::<String>());
    for (notes, shown, cut) in [
        (0, "long long", "the ends of long messages"),
        (58_000, "case0", "output, messages, and"),
        (63_900, "**200 failed**", "messages, lists"),
        (64_700, "200 of 200", "everything but the verdict."),
    ] {
        let notes = "é".repeat(notes);
        review.maintainer().edit_body(PULL, &notes);
        review.report("unit", &xml).exits(3);
        let body = review.text();
        for part in [&notes, shown, cut, "Verdict: blocked", "\nCloses #1\n", "<!-- baton:end -->"]
        {
            assert!(body.contains(part), "no {part:.40} in {}", body.replace('é', ""));
        }
        review.without_writes(|| (review.report("unit", &xml).exits(3), review.verdict()));
    }

    // A failure that there is no room to store must not leave the green check to decide.
    for notes in [65_000, 65_500] {
        review.maintainer().edit_body(PULL, &format!("Closes #1\n\n{}", "x".repeat(notes)));
        review.report("unit", &xml).exits(3).says("leaves no room");
        assert_eq!(review.verdict(), "needs-manual section", "{notes}");
    }
}

#[test]
fn matrix_jobs_merge_by_name_even_when_one_overwrites_the_other() {
    let review = Review::new("");
    // The other job runs from start to end between this one's last look and its write.
    let other = review.interpose(is_an_edit(), review.report("test (macos)", FAILING));
    review.report("test (linux)", PASSING).ok();
    other.exited(3);
    assert_has(&review.text(), "| **1 failed**, 3 passed |");
    assert_eq!(review.state(), "failure");

    review.report("test (macos)", PASSING).ok();
    assert_has(&review.text(), "| 4 passed |");
    assert_eq!(review.state(), "success");
}

#[test]
fn jobs_that_report_at_once_lose_nothing() {
    let review = Review::new("");
    let jobs: Vec<_> = (0..4).map(|n| review.report(&format!("job{n}"), PASSING).spawn()).collect();
    for ran in jobs.into_iter().map(Running::wait) {
        assert_eq!(ran.code, 0, "{ran:?}");
    }
    assert_has(&review.text(), "| 8 passed |");
}

#[test]
fn a_write_that_is_undone_is_repeated_but_not_for_ever() {
    let review = Review::new("");
    let undo = |when| {
        let old = review.text();
        review.before(when, move |github| {
            github.maintainer().edit_body(PULL, &old);
        });
    };
    undo(When::mentions("PullVersions"));
    review.report("linux", PASSING).ok();
    assert_has(&review.text(), "linux");

    undo(When::mentions("PullVersions").always());
    review.report("macos", PASSING).exits(1).says("kept changing");
}

#[test]
fn results_for_an_older_head_neither_replace_nor_pass_for_current_ones() {
    let review = Review::new("");
    let old = review.head();
    review.push(&review.claimed.branch, "tags.rs");
    review.report("test", FAILING).exits(3);
    review.without_writes(|| review.report_on(&old, "test", PASSING).ok());
    assert_eq!(review.verdict(), "blocked evidence");
    assert_has(&review.text(), &review.head());
}

#[test]
fn results_that_arrive_before_their_push_count_once_it_does() {
    let review = Review::new("");
    review.report("test", FAILING).exits(3);
    let clone = review.worktree();
    git(&clone, &["commit", "--quiet", "--allow-empty", "-m", "Mend"]);
    review.report_on(git(&clone, &["rev-parse", "HEAD"]).trim(), "test", PASSING).ok();
    assert_eq!(review.state(), "failure");
    git(&clone, &["push", "--quiet"]);
    review.deliver();
    assert_eq!(review.state(), "success");
}

#[test]
fn a_hostile_test_name_is_shown_and_does_nothing() {
    let review = Review::new("");
    let bystander = review.new_issue("Bystander");
    let name = format!("fixes #{bystander} @team | &lt;!-- baton:end --> ::error::");
    review.report("unit", &FAILING.replace("finds by tag", &name)).exits(3);
    let shown = "fixes #3 @team \\| &lt;!-- baton:end --&gt; : :error::";
    assert_has(&review.text().replace('\u{2060}', ""), shown);
    assert_eq!(review.pull(PULL).closes, [1]);
    review.maintainer().merge_by(PULL, sandbox::Merge::SquashWithBody);
    assert_eq!(review.issue(bystander).state, "OPEN");
}

#[test]
fn a_template_lays_the_section_out_and_a_broken_one_is_named() {
    let review = Review::green("");
    let set = |source| {
        review.maintainer().commit("main", "Lay out", &[(".github/baton-section.md", source)]);
    };
    set("{{ verdict }}: {{ summary }}\n{% for check in checks %}{{ check.name }};{% endfor %}");
    review.pr("--summary").arg("Thanks @team").ok();
    assert_has(
        &review.text(),
        "-->\npass: Thanks @\u{2060}team\ntest;\n\nCloses #1\n\n<!-- baton:record",
    );

    set("Hello\n{{ sumary }}");
    let broken = ".github/baton-section.md is broken: line 2: undefined value";
    review.without_writes(|| review.pr("").exits(2).says(broken));
    review.check("test", "failure");
    review.baton("sync 1").ok().says(broken);
    assert_eq!(review.state(), "failure");
    assert_has(&review.text(), "### Summary");

    review.set_config("section: { template: 'Inline {{ issue }}' }");
    review.baton("sync 1").ok();
    assert_has(&review.text(), "Inline #1");
    review.set_config("section:\n  template: '{% if %}'");
    review.baton("sync 1").exits(2).says("section.template is broken: line 1: syntax error");
}
