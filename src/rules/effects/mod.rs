//! Turns the difference between the course and the snapshot into a plan.

mod labels;
pub mod retry;

use chrono::TimeDelta;

use super::course::{Course, allows_holder, needs_holder};
use super::replay::timeline;
use super::replay::timeline::Pending;
use super::section::PullWork;
use crate::error::{Error, Result};
use crate::markdown;
use crate::markdown::comment::notes;
use crate::model::actor::Access;
use crate::model::body::Checklist;
use crate::model::checkpoint::{Checkpoint, Placement};
use crate::model::claim::{self, Action, ClaimRecord};
use crate::model::issue::{Closure, Comment};
use crate::model::machine::Role;
use crate::model::plan::{IssueEffect, LockSwap, Plan};
use crate::model::request::Request;
use crate::model::status::{self, HISTORY, IssueStatus, PullLink, StatusRecord};

/// Past this many replies in an hour, someone or something is arguing with baton.
const REPLIES_PER_HOUR: usize = 10;

impl Course<'_> {
    pub fn into_plan(self, pending: &Pending) -> Result<Plan> {
        let checkpoint = self.checkpoint(pending);
        let lock = self.lock_swap(&checkpoint);
        let status = self.standing();
        let PullWork { effects: pulls, gates, warnings, .. } = self.pull_work()?;
        let mut warnings = [self.warnings.clone(), warnings].concat();

        let mut issue = self.label_effects();
        issue.extend(self.closing());
        issue.extend(self.attaching(&status));
        issue.extend(self.note_effects(&status));
        let delete = |extra: &&Comment| IssueEffect::DeleteComment { comment: extra.key.clone() };
        issue.extend(self.records.comments.iter().skip(1).map(delete));
        if lock.is_none() && self.is_in_a_tug_of_war() {
            warnings = vec![format!(
                "issue {} keeps getting illegal labels, so baton leaves them for now",
                status.id
            )];
            issue.clear();
        } else {
            // The record goes first: should the rest not follow, it tells the next run what was meant.
            let busy = lock.is_some() || !issue.is_empty() || self.sends_a_card_anew();
            let sequence = lock
                .as_ref()
                .map(|swap| &swap.record)
                .or(self.facts.claim_record())
                .map_or(0, |record| record.sequence);
            let status = self.status_effect(&status, checkpoint, sequence, busy);
            if matches!(status, Some(IssueEffect::WriteStatus { comment: None, .. })) {
                issue.extend(self.records.unverified.iter().take(1).map(delete));
            }
            issue.splice(..0, status);
        }
        if !self.may_comment() {
            issue.retain(|effect| !effect.is_comment());
        }
        Ok(Plan {
            lock,
            issue,
            pulls,
            gates,
            proposal: self.proposal.clone(),
            status,
            warnings,
            affected: self.affected(),
            refusal: None,
        })
    }

    /// A refused command writes nothing, except what a claimant found out about an overdue lease:
    /// without a sweep, nobody else would record it.
    pub fn into_refusal(self, pending: &Pending, refusal: Error) -> Result<Plan> {
        let finding = self
            .action
            .filter(|_| matches!(self.request, Request::Claim(_)) && refusal.fault.is_none());
        let went_to_a_person = finding == Some(Action::Expire) && !self.is(Role::Ready);
        let mut plan = self.into_plan(pending)?;
        if !went_to_a_person {
            plan.lock = plan.lock.filter(|_| finding == Some(Action::Renew));
            plan.issue.clear();
            plan.warnings.clear();
        }
        Ok(Plan { pulls: Vec::new(), refusal: Some(refusal), ..plan })
    }

    /// A locked issue refuses the comments of every App, the workflow's token among them.
    fn may_comment(&self) -> bool {
        let writer = self.facts.snapshot.writer();
        !self.facts.issue.is_locked
            || (!writer.is_bot && self.facts.has_access(Some(writer), Access::Write))
    }

    fn checkpoint(&self, pending: &Pending) -> Checkpoint {
        // A hold is never taken for an echo. At worst it is applied twice.
        let added =
            self.missing_label().filter(|_| !self.is_on_hold()).map(|label| (label.name, false));
        let removed = self.surplus_state_labels().into_iter().map(|label| (label, true));
        let mut own_writes = pending.own_writes.clone();
        for echo in added
            .into_iter()
            .chain(removed)
            .map(|(label, removed)| timeline::echo(self.facts, &label, removed))
        {
            own_writes.retain(|old| {
                (&old.label, old.removed, &old.by) != (&echo.label, echo.removed, &echo.by)
            });
            own_writes.push(echo);
        }
        Checkpoint {
            state: self.state.map(|state| state.name.clone()),
            placement: self.placement,
            pulls: self.pulls.clone(),
            approval: self.approval.clone(),
            cards: self.card_columns(),
            seen: pending.cursor.clone(),
            own_writes,
        }
    }

    fn lock_swap(&self, checkpoint: &Checkpoint) -> Option<LockSwap> {
        let stored =
            self.facts.claim_record().map(|record| record.claim.clone()).unwrap_or_default();
        // If the ref was only read too early, this swap fails, and no label is written on its word.
        let must_swap = self.records.lock_is_behind
            || self.action == Some(Action::Renew)
            || self.branch_change.is_some();
        (must_swap || self.claim != stored).then(|| LockSwap {
            record: ClaimRecord {
                version: claim::VERSION,
                issue: self.facts.issue.id.clone(),
                sequence: self.next_sequence(),
                action: self.action.unwrap_or(Action::Update),
                at: self.facts.now,
                by: self.facts.snapshot.viewer.login.clone(),
                claim: self.claim.clone(),
                checkpoint: Some(checkpoint.clone()),
            },
            branch: self.branch_change.clone(),
        })
    }

    fn label_effects(&self) -> Vec<IssueEffect> {
        let surplus = self.surplus_state_labels().into_iter().chain(self.surplus_group_labels());
        let removals = surplus.map(|name| IssueEffect::RemoveLabel { name });
        self.missing_label()
            .map(|label| IssueEffect::AddLabel { label })
            .into_iter()
            .chain(removals)
            .collect()
    }

    fn closing(&self) -> Option<IssueEffect> {
        let state =
            self.current().filter(|state| state.is_final() && self.facts.issue.closed.is_none())?;
        Some(IssueEffect::Close {
            closure: if state.is(Role::Done) { Closure::Completed } else { Closure::NotPlanned },
        })
    }

    fn attaching(&self, status: &IssueStatus) -> Option<IssueEffect> {
        let link = status.pull_request.as_ref().filter(|_| self.is_managed())?;
        let pull = self.linked_pulls().find(|pull| pull.number == link.number)?;
        // Once it is merged and taken in, removing it is a person's choice.
        let known = self.records.cached().and_then(|cached| cached.pulls.get(&pull.number));
        let is_news =
            pull.phase.is_open() || (known != Some(&pull.phase) && self.records.status.is_some());
        (is_news && self.facts.issue.lacks_attached(&pull.url)).then(|| IssueEffect::AttachPull {
            number: pull.number,
            url: pull.url.clone(),
            title: markdown::sanitize::title(&pull.title),
        })
    }

    pub fn has_note(&self, key: &str) -> bool {
        let marker = notes::marker(key);
        self.facts
            .issue
            .comments
            .iter()
            .any(|comment| comment.body.starts_with(&marker) && self.is_batons(comment))
    }

    /// Anyone can copy a marker.
    fn is_batons(&self, comment: &Comment) -> bool {
        self.facts.may_run_baton(comment.author.as_ref(), Access::Triage)
    }

    fn note_effects(&self, status: &IssueStatus) -> Vec<IssueEffect> {
        let has_replies = self.notes.iter().any(|(_, note)| note.is_reply());
        let recent = self.facts.issue.comments.iter().filter(|comment| {
            self.facts.now - comment.at < TimeDelta::hours(1) && notes::is_reply(&comment.body)
        });
        let mut replies = recent.filter(|comment| has_replies && self.is_batons(comment)).count();
        let news = self.notes.iter().filter(|(key, note)| {
            !self.has_note(key) && {
                replies += usize::from(note.is_reply());
                !note.is_reply() || replies <= REPLIES_PER_HOUR
            }
        });
        news.map(|(key, note)| IssueEffect::AddComment { body: notes::render(key, note, status) })
            .collect()
    }

    /// The whole stored history is recent undoing, and this run would add more.
    fn is_in_a_tug_of_war(&self) -> bool {
        let is_recent_undo = |step: &status::Transition| {
            step.from == step.to && self.facts.now - step.at < TimeDelta::hours(1)
        };
        let is_sync = matches!(self.request, Request::Sync | Request::Sweep);
        is_sync && self.history.len() > HISTORY && self.history.iter().all(is_recent_undo)
    }

    fn status_effect(
        &self,
        status: &IssueStatus,
        checkpoint: Checkpoint,
        lock: u64,
        busy: bool,
    ) -> Option<IssueEffect> {
        let comment = self.records.comments.first();
        let is_current = self
            .records
            .status
            .as_ref()
            .is_some_and(|old| old.lock == lock && old.checkpoint.agrees_with(&checkpoint));
        let record = StatusRecord {
            version: status::VERSION,
            lock,
            checkpoint,
            history: status.history.clone(),
        };
        let body = markdown::comment::status::render(status, &record);
        let shows_it =
            |comment: &&Comment| markdown::comment::status::reads_the_same(&comment.body, &body);
        let wanted = match comment {
            Some(comment) => busy || !is_current || !shows_it(comment),
            None => {
                let is_missed = *self.request != Request::Sweep
                    && self.placement == Placement::Active
                    && !self.records.unverified.iter().any(shows_it);
                self.current().is_some() && (busy || is_missed)
            }
        };
        // Nobody would trust a triager's comment. The next run judges their label instead.
        (wanted && self.facts.has_access(Some(self.facts.snapshot.writer()), Access::Write)).then(
            || IssueEffect::WriteStatus {
                comment: comment.map(|comment| comment.key.clone()),
                body,
            },
        )
    }

    fn standing(&self) -> IssueStatus {
        let (issue, criteria, state) =
            (self.facts.issue, &self.facts.body.criteria, self.current());
        let start = self.records.start(self.facts);
        let before_last = || self.history.last().and_then(|last| last.from.clone());
        let merged = || {
            self.linked_pulls()
                .filter(|_| self.is(Role::Done) || self.is(Role::Released))
                .max_by_key(|pull| pull.closed_at)
        };
        IssueStatus {
            id: issue.id.clone(),
            title: issue.title.clone(),
            url: issue.url.clone(),
            state: state.map(|state| state.name.clone()),
            previous_state: match self.records.cached().or(start) {
                Some(stored) => {
                    stored.state.clone().filter(|_| stored.placement != Placement::Unlabelled)
                }
                None => before_last(),
            },
            next_states: self.legal_move_names(),
            next_step: match state {
                Some(state) if let Some(pull) = self.pending_merge && self.holder().is_none() && allows_holder(state) => {
                    let [branch, base] = [&pull.base, &self.facts.snapshot.base.name].map(|it| markdown::sanitize::code(it));
                    Some(format!("The work is merged into {branch}. It is done when that reaches {base}."))
                }
                Some(state) if needs_holder(state) && self.holder().is_none() && !self.is_handed_off() => {
                    Some("Nobody holds it. Mark its pull request ready, or make the issue ready again.".to_owned())
                }
                state => state.and_then(|state| state.next.clone()),
            },
            claim: self.claim.clone(),
            held_by_pull: self.is_held_by_pull(),
            pull_request: self
                .own_pull()
                .or_else(merged)
                .map(|pull| PullLink { number: pull.number, url: pull.url.clone() }),
            criteria: Checklist {
                done: criteria.iter().filter(|criterion| criterion.done).count(),
                total: criteria.len(),
            },
            obstacles: if self.is(Role::Ready) { self.obstacles() } else { Vec::new() },
            history: self
                .history
                .iter()
                .skip(self.history.len().saturating_sub(HISTORY))
                .cloned()
                .collect(),
        }
    }
}
