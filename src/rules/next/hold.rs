//! Why an issue was handed to a person. No record stores that, so it is read from how it got there.

use super::step::{last_move, make_ready, move_to, on_the_issue};
use crate::markdown::comment::notes;
use crate::model::inbox::{Kind, NextStep};
use crate::model::{Access, Attempt, Ending, Phase, Placement, Role};
use crate::rules::agent_scope::SPLIT;
use crate::rules::budget::ISSUE_SPENT;
use crate::rules::facts::Facts;
use crate::rules::state::{FOR_A_PERSON, IssueState};
use crate::rules::{pulls, rework};

/// How `baton work` begins its summary when it asks for help, and has no question.
const NOT_OPENED: &str = "the pull request could not be opened";

/// A machine without a hold state hands an issue back by way of intake, or of no state.
pub fn is_waiting(facts: &Facts, issue: &IssueState) -> bool {
    let is_handed_back = issue.state() == facts.machine.first_of(&FOR_A_PERSON)
        && (ended_by_the_move(issue).is_some() || rework::stopped_at(facts, issue).is_some());
    issue.placement == Placement::Active && (issue.is_on_hold() || is_handed_back)
}

pub fn step(facts: &Facts, issue: &IssueState) -> NextStep {
    let wait = |kind, reason: &str, action| on_the_issue(facts, issue, Some(kind), reason, action);
    let (claim, ready) = (issue.claim(), make_ready(facts));
    let ask = |question: &str| {
        wait(Kind::Question, question, "Comment `/baton answer TEXT` on the issue.".to_owned())
    };
    if let Some(pull) = pulls::in_review(facts, claim)
        && rework::stopped_at(facts, issue).is_some()
    {
        let why = Vec::from_iter(rework::reasons(facts, pull).into_iter().map(|it| it.text));
        let reason = format!("The last round of rework did not settle it: {}", why.join("; "));
        let action = format!("Comment `/baton rework TEXT` on pull request #{}.", pull.number);
        let step = wait(Kind::Failure, reason.trim_end_matches([':', ' ']), action);
        return NextStep { pull: Some((pull.number, pull.url.clone())), ..step };
    }
    let from = last_move(issue).and_then(|it| facts.machine.named(it.from.as_ref()?));
    let summary = claim.summary.as_deref();
    let ended = ended_by_the_move(issue).map(|it| (it.ending, it));
    let mut merged = pulls::linked(facts, claim).filter(|pull| pull.phase == Phase::Merged);
    let stranded = merged.find(|pull| issue.pulls.get(&pull.number) == Some(&Phase::Closed));
    match (ended, stranded) {
        (Some((_, last)), _) if last.is_question() => ask(summary.unwrap_or("A worker has asked")),
        (Some((Ending::Abandoned | Ending::Failure, _)), _)
            if summary.is_some_and(|it| it.starts_with(ISSUE_SPENT)) =>
        {
            let action = format!("Finish it by hand, or raise `work.budget` and {ready}.");
            wait(Kind::Failure, summary.unwrap_or_default(), action)
        }
        (Some((Ending::Abandoned, _)), _) if summary.is_some_and(|it| it.starts_with(SPLIT)) => {
            wait(
                Kind::Approval,
                summary.unwrap_or_default(),
                format!("Make the parts ready, then {ready}."),
            )
        }
        (Some((Ending::Abandoned, _)), _)
            if summary.is_some_and(|it| it.starts_with(NOT_OPENED)) =>
        {
            wait(
                Kind::Failure,
                summary.unwrap_or_default(),
                format!("Remove the cause, then {ready}."),
            )
        }
        (Some((Ending::Failure | Ending::Expired, last)), _)
            if claim.failures >= facts.config.claim.max_attempts =>
        {
            let shown = last.shown();
            let why = shown.attempt.reason.as_ref().map(|it| format!(": {it}")).unwrap_or_default();
            let reason = format!(
                "Attempt {} was the last. {} {}",
                claim.failures,
                last.worker,
                shown.verb()
            );
            let action = format!("Remove the cause or clarify the issue, then {ready}.");
            wait(Kind::Failure, &(reason + &why), action)
        }
        (Some((Ending::Expired, Attempt { worker, .. })), _) => {
            let action = format!("Ask {worker} whether they are still on it, or {ready}.");
            wait(Kind::Stuck, &format!("The claim of {worker} ran out"), action)
        }
        (_, Some(pull)) => {
            let (branch, base) = (&pull.base, &facts.snapshot.base.name);
            let reason = format!("The work was merged into `{branch}`, and `{base}` lacks it");
            wait(
                Kind::Stuck,
                &reason,
                format!("Open a pull request from `{branch}` into `{base}`."),
            )
        }
        (Some((Ending::Success, _)), _) if from.is_some_and(|state| state.is(Role::Analysis)) => {
            let action = format!("Read the findings on the issue. To have it built, {ready}.");
            wait(Kind::Approval, "The analysis is finished", action)
        }
        (Some((Ending::Success, Attempt { worker, .. })), _) => match claim.progress.0.last() {
            Some(done) => {
                let reason = format!("The stage `{}` is waiting for approval", done.stage);
                wait(Kind::Approval, &reason, format!("To approve it, {ready}."))
            }
            None => {
                let action = format!("Close the issue if nothing is left to do, or {ready}.");
                wait(Kind::Stuck, &format!("{worker} finished without a commit"), action)
            }
        },
        _ => match (said_with_the_move(facts, issue), issue.is(Role::Human)) {
            (Some(question), true) => ask(&question),
            (why, _) => {
                let by = last_move(issue).map_or("Someone", |it| &it.by);
                let why = why.map(|it| format!(": {it}")).unwrap_or_default();
                let in_review = pulls::in_review(facts, claim).and(from);
                let resume = move_to(facts, in_review.or(facts.machine.with_role(Role::Ready)));
                let action = format!("When it can go on, {resume}.");
                wait(Kind::Stuck, &format!("{by} put it on hold{why}"), action)
            }
        },
    }
}

/// The attempt whose end moved the issue. A revoked one is the result of a move, not its cause.
fn ended_by_the_move(issue: &IssueState) -> Option<&Attempt> {
    let (moved, last) = (last_move(issue)?, issue.claim().attempts.last()?);
    (last.at >= moved.at && last.ending != Ending::Revoked).then_some(last)
}

/// The summary of `baton move --summary`, of which the history keeps only the start.
fn said_with_the_move(facts: &Facts, issue: &IssueState) -> Option<String> {
    let at = last_move(issue)?.at;
    let mut later = facts.issue.comments.iter().rev().take_while(|comment| comment.at >= at);
    later.find_map(|comment| {
        let summary = notes::read_pass(&comment.body)?.summary?;
        facts.may_run_baton(comment.author.as_ref(), Access::Triage).then_some(summary)
    })
}
