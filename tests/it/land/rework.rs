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
