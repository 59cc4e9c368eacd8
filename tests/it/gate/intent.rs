//! Criteria and closing keywords, as people write them.

use sandbox::NewPull;

use super::*;

#[test]
fn criteria_in_prose_must_be_met_too() {
    let review = Review::green("");
    let paragraphs = "**AC1: it adds.** Try it.\n\n**AC2: it removes.** Try it.";
    for (section, total, met) in
        [(paragraphs, 2, "--met 1 --met 2"), ("```\nGiven a cart\n```", 1, "--met 1")]
    {
        review.maintainer().edit_body(1, &format!("## Acceptance Criteria\n\n{section}"));
        assert_eq!(review.verdict(), "needs-manual criteria");
        assert_eq!(review.status(1)["criteria"]["total"], total);
        review.pr(met).ok();
        assert_eq!(review.verdict(), "pass");
    }
}

#[test]
fn a_heading_typed_into_a_forms_criteria_hides_none() {
    let review = Review::green("");
    let form = "### Acceptance Criteria\n\n- [x] Adds\n\n### More\n\n- [ ] Removes\n\n\
                ### Checks\n\n- [x] I searched existing issues";
    review.maintainer().edit_body(1, form);
    review.baton("gate 2").exits(3).says("1 of 2 acceptance criteria is open");
}

#[test]
fn what_a_form_has_its_reporter_pledge_is_no_criterion() {
    let review = Review::green("");
    let form = "### What happened?\n\nIt broke.\n\n### Checks\n\n- [x] I searched existing issues\n\
                - [ ] I am willing to send a fix";
    review.maintainer().edit_body(1, form);
    assert_eq!(review.verdict(), "pass");
    assert_eq!(review.status(1)["criteria"]["total"], 0);
}

#[test]
fn a_person_may_close_two_issues_on_purpose() {
    let world = World::new();
    let issues = [(); 2].map(|()| ready(&world, "", &[]));
    let (writer, body) = (world.user("writer"), "Fixes #1, fixes #2");
    writer.commit("both", "Search\n\nFixes #2", &[("search.rs", "a")]);
    let pull = writer.open_pull(NewPull::from("both").body(body));
    world.set_check("both", CheckRun::completed("test", "success"));
    world.deliver();
    let verdict = || verdict_of(world.baton("gate 3 --json"));
    assert_eq!(verdict(), "pass");

    let written = world.body(pull);
    writer.edit_body(pull, &written.replace(body, "Fixes #1. It does not fix #2"));
    assert_eq!(verdict(), "blocked closes closes");
    writer.edit_body(pull, &written);
    world.label(2, "ai:blocked");
    assert_eq!(verdict(), "blocked closes closes");

    writer.merge(pull);
    world.deliver();
    issues.into_iter().for_each(|issue| world.assert_rests_at(issue, "ai:done"));
}

#[test]
fn a_worker_closes_only_the_issue_that_it_was_given() {
    let review = Review::green("");
    let other = review.ready_issue();
    review.maintainer().edit_body(PULL, &format!("Fixes #{other}\n\n{}", review.text()));
    assert_eq!(review.verdict(), "blocked closes");
}

#[test]
fn a_review_may_have_trailing_commas() {
    let review = Review::green("");
    let text = "Found:\n[{\"severity\": \"high\", \"title\": \"Leaks [a,]\",},\n]\nThat is all.";
    let file = review.write_file("review.md", text);
    review.baton(&format!("findings --pr {PULL} --commit {}", review.head())).arg(file).run();
    assert_eq!(review.verdict(), "blocked findings");
    assert_has(&review.text(), "a,");
}
