//! What a pull request does to its issue.

use baton::model::{Access, Phase, Proposal, ReleaseOutcome, Request};

use super::check;
use super::claims::release;
use super::given::*;

#[test]
fn finished_work_gets_a_pull_request() {
    let propose = Request::Pull { caller: claim_id("a").into(), proposal: Proposal::default() };
    check([
        (
            "`pr` opens it",
            held("working", 30).pushed(),
            propose.clone(),
            "working; renew the lock for a; open a pull request from ai/issue-1-add-search into main",
        ),
        (
            "but not from nothing",
            held("working", 30),
            propose,
            "exit 3, branch ai/issue-1-add-search has no commit that main lacks",
        ),
        (
            "so does a release",
            held("working", 30).pushed(),
            release(ReleaseOutcome::Success),
            "evidence-ready; release the lock; add label ai:evidence-ready; remove label ai:working; \
             add a comment; open a pull request from ai/issue-1-add-search into main",
        ),
    ]);
}

#[test]
fn the_issue_follows_its_pull_request() {
    let outsider = Some(person("x", Access::Outsider));
    check([
        (
            "one in review holds the claim past its lease",
            held("working", -1).pull(Phase::Ready),
            Request::Sync,
            "pr-opened; add label ai:pr-opened; remove label ai:working",
        ),
        (
            "a draft does not",
            held("working", -1).pull(Phase::Draft),
            Request::Sync,
            "ready-for-worker; expire the lock; add label ai:ready-for-worker; remove label ai:working",
        ),
        (
            "an outsider's moves nothing",
            held("working", 30).pull(Phase::Ready).with(|it| it.pulls[0].author = outsider),
            Request::Sync,
            "working",
        ),
        (
            "a merge is done",
            held("working", 30).pull(Phase::Merged),
            Request::Sync,
            "done; release the lock; add label ai:done; remove label ai:working; close the issue as completed",
        ),
        (
            "a merge into another branch is not, until that is looked at",
            held("working", 30).pull(Phase::Merged).with(|it| it.pulls[0].base = "lower".into()),
            Request::Sync,
            "pr-opened; release the lock; add label ai:pr-opened; remove label ai:working; needs Target(\"lower\")",
        ),
    ]);
}
