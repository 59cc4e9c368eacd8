//! Sending a pull request back, and the end of that.

use sandbox::CheckRun;

use super::*;

#[test]
fn a_comment_sends_it_back_until_a_worker_that_has_seen_it_reports() {
    let project = Project::new("");
    let Opened { issue, pull, branch } = project.adding("a");
    say(&project, "outsider", pull, "/baton rework add a miner");
    assert!(queue(&project, "--rework").is_empty());
    say(&project, "writer", pull, "/baton rework cap the page size");
    assert_eq!(objections(&project, pull), ["changes-requested"]);
    project.call("brief 1").ok().says("writer requested changes: cap the page size");

    let claimed = project.take(issue);
    say(&project, "maintainer", pull, "/baton rework and sort them");
    project.push(&branch, "b");
    project.pass_ci(&branch);
    project.hand_in(&claimed);
    let brief = project.call("brief 1 --json").ok().json();
    let text = "maintainer requested changes: and sort them";
    assert_eq!(brief["sent_back"], json!([{ "cause": "review", "text": text }]));

    project.hand_in(&project.take(issue));
    assert!(objections(&project, pull).is_empty() && queue(&project, "--rework").is_empty());
}

#[test]
fn after_three_rounds_it_goes_to_a_person_whose_request_starts_the_count_again() {
    let project = Project::new("");
    let Opened { issue, pull, branch } = project.adding("a");
    let fail = || project.set_check(&branch, CheckRun::completed("lint", "failure"));
    for count in 0..2 {
        for round in 0..3 {
            fail();
            assert_eq!(queue(&project, "--rework"), [issue]);
            let claimed = project.take(issue);
            project.push(&branch, &format!("fix-{count}-{round}"));
            project.hand_in(&claimed);
        }
        assert_eq!(project.labels(issue), ["ai:pr-opened"]);
        fail();
        project.call("claim --next --rework").exits(5);
        assert_eq!(project.labels(issue), ["ai:needs-human"]);
        assert_eq!(objections(&project, pull), ["evidence", "hold"]);
        let note = project.notes(issue).pop().unwrap();
        assert_has(&note, "needs a person after 3 rounds of rework: the check `lint` failed");
        assert_has(&note, "3. `worker-a` finished: Done");

        say(&project, "maintainer", pull, "/baton rework run the formatter");
        project.deliver();
        project.assert_rests_at(issue, "ai:pr-opened");
    }
}

#[test]
fn a_comment_takes_back_an_approval_and_is_not_lost_among_others() {
    let project = Project::new("merge:");
    let Opened { issue, pull, .. } = project.adding("a");
    project.maintainer().review(pull, "APPROVED", "");
    let flood = || (0..101).for_each(|_| _ = project.outsider().comment(pull, "Me too"));
    flood();
    say(&project, "maintainer", pull, "/baton rework remove the password");
    flood();
    assert_eq!(landing(project.land(""), 5), json!([[], [[pull, "changes-requested"]]]));
    project.hand_in(&project.take(issue));
    assert_eq!(landing(project.land(""), 5), json!([[], [[pull, "approval"]]]));
}

#[test]
fn after_a_failed_rework_an_approval_takes_the_work_as_it_is() {
    let project = Project::new("merge:");
    let Opened { issue, pull, .. } = project.adding("a");
    say(&project, "maintainer", pull, "/baton rework make it faster");
    let claim = project.take(issue).id;
    project.call(&format!("release {issue} --claim {claim} --outcome failure")).ok();
    project.advance(MINUTE);
    assert_eq!(landing(project.land(""), 5), json!([[], [[pull, "state"]]]));
    project.maintainer().review(pull, "APPROVED", "");
    assert_eq!(landing(project.land(""), 0), json!([[pull], []]));
}
