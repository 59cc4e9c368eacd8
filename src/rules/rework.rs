//! Why a pull request needs more work, and when that work goes to a person instead.

use super::evidence::pushed::{evidence_of, record_in};
use super::evidence::weigh;
use super::facts::Facts;
use super::gate::{changes_requested, checks, conflict};
use super::state::{BATON, Cause, IN_REVIEW, IssueState};
use super::transitions::{ask_a_person, enter_role};
use super::{branches, pulls};
use crate::config::Config;
use crate::markdown::comment::notes::Note;
use crate::markdown::{self, visible::strip_hidden};
use crate::model::{
    Attempt, CheckResult, Ending, Phase, Pull, PullCommand, ReworkCause, SentBack, State, Time,
    Weight,
};
use crate::system::text::{clip, strip_invisible};

const TEXT_CHARS: usize = 4_000;

/// Nobody holds the issue, and something has sent its pull request back.
pub fn is_wanted(facts: &Facts, issue: &IssueState) -> bool {
    waiting_pull(facts, issue).is_some_and(|pull| !reasons(facts, pull).is_empty())
}

/// A guess from a listing, which knows nobody's access and takes a merge by its message.
pub fn may_be_wanted(pull: &Pull, config: &Config) -> bool {
    let Some(details) = &pull.details else { return false };
    let record = markdown::section::record(&pull.body).unwrap_or_default();
    let observed = weigh::observed(&details.checks, &record.own_jobs, config);
    let mut counted = observed.iter().filter(|one| one.weight != Weight::Optional);
    let mut unanswered = details.commands.iter().filter(|it| Some(it.at) > record.answered);
    let ends_with_merge =
        details.commits.last().is_some_and(|it| it.message.to_lowercase().contains("merge"));
    details.has_conflict
        || pull.has_changes_requested()
        || (ends_with_merge && details.verdicts.iter().any(|verdict| !verdict.approves))
        || record.landing.is_some_and(|it| it.commit == pull.head && it.refusal.is_none())
        || unanswered.any(|comment| matches!(comment.command, PullCommand::Rework(_)))
        || counted.any(|one| one.check.result == CheckResult::Failed)
}

/// What a person has waived is not among them.
pub fn reasons(facts: &Facts, pull: &Pull) -> Vec<SentBack> {
    let details = pull.details.as_ref().filter(|details| {
        may_be_wanted(pull, facts.config) || details.verdicts.iter().any(|it| !it.approves)
    });
    let Some(details) = details else { return Vec::new() };
    let record = record_in(facts, pull);
    let evidence = evidence_of(facts, pull, details, &record);
    let (decisions, mut reasons) = (&evidence.decisions, Vec::new());
    let mut add = |cause, text: String, output: Option<&str>| {
        let output = output.map(|output| clip(&strip_invisible(output), TEXT_CHARS));
        reasons.push(SentBack { cause, text: clip(&strip_hidden(&text), TEXT_CHARS), output });
    };

    let failure = conflict::failure(pull, &record, decisions);
    if let Some((failure, check)) = failure.and_then(|it| Some((it, it.check.as_ref()?))) {
        add(ReworkCause::Landing, failure.message(&pull.base), Some(&check.output));
    }
    if details.has_conflict || failure.is_some_and(|failure| failure.check.is_none()) {
        add(ReworkCause::Conflict, format!("it conflicts with `{}`", pull.base), None);
    }
    for request in &decisions.change_requests {
        if !request.is_answered && !decisions.waives(changes_requested::RULE.name) {
            let text = request.text.iter().filter(|it| !it.is_empty()).map(|it| format!(": {it}"));
            let text = format!("{} requested changes{}", request.by, String::from_iter(text));
            add(ReworkCause::Review, text, None);
        }
    }
    for one in evidence.observed.iter().filter(|one| one.check.result == CheckResult::Failed) {
        if checks::rule(one.weight).is_some_and(|rule| !decisions.waives(rule.name)) {
            add(ReworkCause::Checks, format!("the check `{}` failed", one.label), None);
        }
    }
    reasons
}

/// After `work.max_reworks` rounds the issue goes to a person, whose next word brings it back.
pub fn limit(facts: &Facts, mut issue: IssueState) -> IssueState {
    let Some(pull) = pulls::in_review(facts, issue.claim()) else { return issue };
    if let Some(stopped_at) = stopped_at(facts, &issue) {
        return match latest_word(facts, pull).filter(|(at, _)| *at > stopped_at) {
            Some((at, by)) => {
                enter_role(facts, issue, &IN_REVIEW, &Cause::new(at, &by, "looked at it again"))
            }
            None => issue,
        };
    }
    // Until GitHub shows the worker's push and report, the objections are to the round before.
    let is_current = issue.proposal.is_none()
        && branches::recorded(facts, issue.claim()).is_some_and(|it| it.head == pull.head);
    if !is_current || !is_wanted(facts, &issue) {
        return issue;
    }
    let rounds = rounds(facts, &issue, pull);
    if rounds.len() < facts.config.work.max_reworks {
        return issue;
    }
    let key = format!("reworked {} {}", pull.number, facts.records.next_sequence);
    let reasons = reasons(facts, pull).into_iter().map(|reason| reason.text).collect();
    issue.notes.push((key, Note::Reworked { pull: pull.number, rounds, why: reasons }));
    ask_a_person(facts, issue, &Cause::new(facts.now, BATON, why_stopped(pull)))
}

/// When the limit sent the issue to a person, if it has not moved since.
pub fn stopped_at(facts: &Facts, issue: &IssueState) -> Option<Time> {
    let why = why_stopped(pulls::in_review(facts, issue.claim())?);
    let stop = issue.history().iter().rfind(|move_| move_.from != move_.to);
    stop.filter(|it| it.by == BATON && it.why == why).map(|it| it.at)
}

fn why_stopped(pull: &Pull) -> String {
    format!("pull request {} is sent back after its last round of rework", pull.number)
}

fn waiting_pull<'a>(facts: &Facts<'a>, issue: &IssueState) -> Option<&'a Pull> {
    let is_waiting = issue.holder().is_none() && issue.is_handed_off(facts.machine);
    let pull = is_waiting.then(|| pulls::own(facts, issue.claim())).flatten();
    pull.filter(|pull| pulls::is_on_issue_branch(facts, issue.claim(), pull))
}

pub fn latest_word(facts: &Facts, pull: &Pull) -> Option<(Time, String)> {
    evidence_of(facts, pull, pull.details.as_ref()?, &record_in(facts, pull)).decisions.latest
}

/// The rounds of rework since a person last had a say.
fn rounds(facts: &Facts, issue: &IssueState, pull: &Pull) -> Vec<Attempt> {
    let earlier = pulls::linked(facts, issue.claim()).filter(|it| it.phase == Phase::Closed);
    let started = earlier.filter_map(|it| it.closed_at).filter(|at| *at <= pull.created_at).max();
    let is_hold = |name: &String| facts.machine.named(name).is_some_and(State::is_hold);
    let lifted = issue.history().iter().filter(|it| it.from.as_ref().is_some_and(is_hold));
    let says = (lifted.map(|it| it.at))
        .chain(issue.approval.iter().map(|approval| approval.at))
        .filter(|at| *at > pull.created_at);
    let said = says.chain(latest_word(facts, pull).map(|(at, _)| at)).max();
    let finished = issue.claim().attempts.iter().filter(|it| it.ending == Ending::Success);
    // The first one opened the pull request.
    let reworks = finished.filter(|attempt| Some(attempt.at) > started).skip(1);
    reworks.filter(|attempt| Some(attempt.at) > said).cloned().collect()
}
