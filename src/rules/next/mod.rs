//! What an issue waits for, and whether that is a person. `inbox`, `status` and `report` share it.

mod hold;
mod pull;
mod step;

use std::cmp::Reverse;

use chrono::{SubsecRound, TimeDelta};

use self::step::{make_ready, on_the_issue};
use super::facts::{Decision, Facts};
use super::planner::inspect;
use super::relations::resolve;
use super::state::{FOR_A_PERSON, IssueState};
use super::{approval, branches, guards, pulls, red_base};
use crate::config::Config;
use crate::error::Result;
use crate::model::inbox::{Kind, NextStep, Row};
use crate::model::{Access, IssueId, Machine, Role, Snapshot, State};
use crate::system::text::one_line;

/// One issue's part in the inbox.
pub struct Assessment {
    pub id: IssueId,
    pub row: Option<Row>,
    /// A listing shows only the last edit, and an outsider's may lie before that one.
    pub needs_edits: bool,
}

/// None if the state says it all.
pub fn step(snapshot: &Snapshot, config: &Config) -> Decision<Option<NextStep>> {
    let Decision { result, needs } = inspect(snapshot, config, find);
    Decision { result: result.flatten(), needs }
}

/// What is a worker's, CI's or baton's to do becomes a person's once it has waited `stuck_after`.
pub fn assess(
    snapshot: &Snapshot,
    config: &Config,
    stuck_after: TimeDelta,
) -> Decision<Assessment> {
    let Decision { result, needs } = inspect(snapshot, config, |facts, issue| {
        let row = find(facts, issue)?.and_then(|NextStep { kind, reason, action, since, pull }| {
            // The clock is GitHub's, which counts whole seconds.
            let (age, (pull_request, url)) = (facts.now - since.trunc_subsecs(0), pull.unzip());
            Some(Row {
                id: facts.issue.id.clone(),
                kind: kind.or((age >= stuck_after).then_some(Kind::Stuck))?,
                title: one_line(&facts.issue.title),
                reason,
                action,
                url: url.unwrap_or_else(|| facts.issue.url.clone()),
                pull_request,
                age_seconds: age.num_seconds().max(0),
                is_new: issue.is(Role::Intake) && !hold::is_waiting(facts, issue),
            })
        });
        let needs_edits = row.is_none()
            && issue.state().is_some_and(State::is_approved)
            && !approval::later_edits(facts.issue, issue.approval.as_ref()).is_empty()
            && !facts.has_access(facts.issue.author.as_ref(), Access::Write);
        Ok(Assessment { id: facts.issue.id.clone(), row, needs_edits })
    });
    Decision { result: result.flatten(), needs }
}

/// By kind, and the longest wait first.
pub fn arrange(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by_key(|row| (row.is_new, row.kind, Reverse(row.age_seconds), row.id.clone()));
    rows
}

/// Whether an issue that is handed to a person loses its state, and so is in no listing.
pub fn waits_without_a_state(machine: &Machine) -> bool {
    machine.first_of(&FOR_A_PERSON).is_none()
}

fn find(facts: &Facts, issue: &IssueState) -> Result<Option<NextStep>> {
    if facts.issue.closed.is_some() || issue.state().is_some_and(State::is_final) {
        return Ok(None);
    }
    if hold::is_waiting(facts, issue) {
        return Ok(Some(hold::step(facts, issue)));
    }
    let Some(state) = issue.current() else { return Ok(None) };
    let configured = |default: String| state.next.clone().unwrap_or(default);
    let wait = |kind, reason: &str, action| Some(on_the_issue(facts, issue, kind, reason, action));
    let id = &facts.issue.id;
    Ok(match (state.role, pulls::in_review(facts, issue.claim())) {
        (Some(Role::Intake), _) => {
            let action = format!("To hand it to the workers, {}.", make_ready(facts));
            wait(Some(Kind::Approval), "It is waiting for triage", action)
        }
        (Some(Role::Released), _) => {
            let action = configured("Check it, and close the issue.".to_owned());
            wait(Some(Kind::Approval), "It is merged, and not yet confirmed", action)
        }
        (Some(Role::Ready | Role::Analysis), _) if issue.holder().is_none() => {
            held_back(facts, issue)
        }
        (_, Some(pull)) => pull::step(facts, issue, pull)?,
        _ if issue.holder().is_some() || issue.merged_into.is_some() => None,
        _ if state.needs_holder() && !issue.is_handed_off(facts.machine) => {
            let action = format!("Mark the pull request ready, or {}.", make_ready(facts));
            wait(Some(Kind::Stuck), "Nobody holds it, and its pull request is a draft", action)
        }
        _ if issue.is_handed_off(facts.machine) && pulls::own(facts, issue.claim()).is_none() => {
            let action = format!("Run `baton sync {id}` to open it.");
            wait(None, "The work is finished, and has no pull request yet", action)
        }
        _ => None,
    })
}

/// An approved issue that no worker will take until a person acts. Open blockers end by themselves.
fn held_back(facts: &Facts, issue: &IssueState) -> Option<NextStep> {
    let wait = |kind, reason: &str, action| on_the_issue(facts, issue, Some(kind), reason, action);
    if facts.config.ready.exclude.iter().any(|pattern| facts.has_label(pattern)) {
        return None;
    }
    if let Some(edit) = approval::outsider_edit(facts, issue.approval.as_ref()) {
        let editor = edit.editor.as_ref().map_or("Someone", |editor| &editor.login);
        let reason = format!("{editor} edited it after it was approved");
        let action = format!("Read it, then move it out of `{}` and back.", issue.state()?.name);
        return Some(NextStep { since: edit.at, ..wait(Kind::Approval, &reason, action) });
    }
    if !issue.is(Role::Ready) {
        return None;
    }
    let (id, obstacles) = (&facts.issue.id, guards::obstacles(facts, issue));
    let (why, action) = if !obstacles.is_empty() {
        (obstacles.join("; "), "Add what the issue lacks.".to_owned())
    } else if let Err(error) = branches::check_none_unrecorded(facts, issue.claim()) {
        (error.message, format!("Delete that branch, or take it with `baton claim {id} --adopt`."))
    } else if let Some(why) = red_base::obstacle(facts, issue.claim()) {
        (why, format!("Make the checks pass on `{}`.", facts.snapshot.base.name))
    } else {
        (resolve::cycle(facts)?.warning(), "Remove one of those relations.".to_owned())
    };
    Some(wait(Kind::Stuck, &format!("No worker can claim it: {why}"), action))
}
