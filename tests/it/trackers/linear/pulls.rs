//! Pull requests that people open from branches of their own.

use sandbox::NewPull;

use super::*;

fn open(stage: &Stage, login: &str, branch: &str, title: &str, body: &str) -> u64 {
    let person = stage.user(login);
    person.commit(branch, "Add search", &[("search.rs", branch)]);
    person.open_pull(NewPull { title: title.to_owned(), ..NewPull::from(branch).body(body) })
}

/// What the integration does when it finds an issue's id in a pull request.
fn link(stage: &Stage, issue: &str, pull: u64) {
    let url = format!("{}/acme/widgets/pull/{pull}", stage.url());
    stage.linear().integration("GitHub").attach(issue, &url);
}

#[test]
fn one_that_the_integration_linked_keeps_the_issue_in_review_until_it_merges() {
    for (branch, title) in [("ann/eng-1-add-search", "Search"), ("search", "[ENG-1] Search")] {
        for by_event in [true, false] {
            let stage = stage();
            let issue = stage.ready("Add search");
            let follow = || if by_event { stage.deliver() } else { _ = stage.baton("sweep").ok() };
            let pull = open(&stage, "writer", branch, title, "");
            link(&stage, &issue, pull);
            stage.linear().integration("GitHub").move_to(&issue, "In Review");
            follow();
            stage.rests_at(&issue, "pr-opened");

            stage.advance(30 * 24 * 60 * MINUTE);
            stage.baton("sweep").ok();
            stage.rests_at(&issue, "pr-opened");
            stage.maintainer().merge(pull);
            follow();
            stage.rests_at(&issue, "done");
        }
    }
}

#[test]
fn an_id_or_an_attachment_alone_links_nothing() {
    let stage = stage();
    let (issue, other) = (stage.ready("Add search"), stage.ready("Prepare for ENG-1"));
    open(&stage, "writer", "unattached", "ENG-1 and ENG-99", "");
    for (branch, title) in [("eng-10-index", "Index"), ("part", "Part of ENG-1")] {
        link(&stage, &issue, open(&stage, "writer", branch, title, ""));
    }
    let held = stage.claim(&other, "worker-a");
    link(&stage, &issue, open(&stage, "writer", &held.branch, "Prepare for ENG-1", ""));
    let fork = NewPull::from("ENG-1");
    link(&stage, &issue, stage.outsider().open_fork_pull(fork, &[("a.rs", "")]));
    stage.deliver();
    stage.baton("sweep").ok();
    stage.rests_at(&issue, "ready-for-worker");
}

#[test]
fn an_old_merge_that_only_a_title_links_finishes_nothing() {
    let stage = stage();
    let issue = stage.ready("Add search");
    let pull = open(&stage, "writer", "first-half", "ENG-1: the first half", "");
    link(&stage, &issue, pull);
    stage.maintainer().merge(pull);
    stage.baton("sweep").ok();
    sync(&stage, &issue);
    stage.rests_at(&issue, "ready-for-worker");
}

#[test]
fn a_members_own_pull_request_is_theirs_under_another_name() {
    for (author, state) in [("writer", "pr-opened"), ("maintainer", "claimed")] {
        let stage = stage();
        let (ann, issue) = (stage.linear().member("ann"), stage.ready("Add search"));
        ann.connect_github("writer").assign(&issue, Some(&ann));
        sync(&stage, &issue);
        open(&stage, author, "search", "Search", "Closes ENG-1");
        stage.deliver();
        stage.rests_at(&issue, state);
        assert_eq!(stage.status(&issue)["holder"], "ann");
    }
}

#[test]
fn a_member_holds_their_claim_with_their_github_token() {
    let stage = stage();
    let (ann, issue) = (stage.linear().member("ann"), stage.ready("Add search"));
    ann.connect_github("writer").comment(&issue, "/baton claim");
    sync(&stage, &issue);
    let start = |login| stage.baton("move ENG-1 working").token(&stage.user(login).token());
    start("maintainer").exits(4);
    start("writer").ok();
    stage.rests_at(&issue, "working");
}
