//! Writing to a pull request, whose body and statuses have no compare-and-swap.

use super::report::add_new;
use super::{Engine, Report};
use crate::error::{Fault, Result};
use crate::model::{GATE_CONTEXT, Plan, PullEffect, Request, Step};
use crate::rules;
use crate::system::Writer;

/// What the next round needs in order to check this one's writes, and finish them.
#[derive(Default)]
pub struct FollowUp {
    /// The key of a pull request that was just opened.
    pub opened: Option<String>,
    /// Somebody else is writing too.
    pub is_contended: bool,
    /// Versions of the body that were written between this run's reading and its edit.
    overwritten: Vec<String>,
}

impl FollowUp {
    /// The request is carried out, so only what it put in the section is left to see to.
    pub fn request(&self, plan: &Plan, request: &Request) -> Request {
        let (pull, proposal) = match request {
            Request::Amend { pull, proposal } => (*pull, Some(proposal)),
            _ => (None, plan.proposal.as_ref()),
        };
        match rules::rescue(&self.overwritten, proposal.cloned()) {
            Some(proposal) => Request::Amend { pull, proposal },
            None if *request == Request::Sweep => Request::Sweep,
            None => Request::Sync,
        }
    }
}

impl Engine {
    /// Moves each effect that is dealt with from `left` to the report. None if nothing needs checking.
    pub(super) async fn write_pulls(
        &self,
        writer: &Writer,
        left: &mut Vec<PullEffect>,
        report: &mut Report,
    ) -> Result<Option<FollowUp>> {
        let sets_gate = |it: &&Step| it.effect.get("effect").is_some_and(|kind| kind == "set-gate");
        let mut next: Option<FollowUp> = None;
        while let Some(effect) = left.first().cloned() {
            let step = Step::of(&effect);
            match &effect {
                // GitHub may be slow to show a status, or hide it from this token.
                PullEffect::SetGate { .. }
                    if report.steps.iter().rfind(sets_gate) == Some(&step) => {}
                PullEffect::SetGate { .. } => {
                    if self.set_gate(writer, &effect, &mut report.warnings).await? {
                        report.steps.push(step);
                        next.get_or_insert_default();
                    }
                }
                PullEffect::EditPull { key, body, was, .. } => {
                    // The plan is some round trips old, and a person may have saved an edit since.
                    if self.github.pull_body(key).await? != *was {
                        next.get_or_insert_default().is_contended = true;
                        break;
                    }
                    self.github.write_pull(writer, &effect).await?;
                    report.steps.push(step);
                    left.remove(0);
                    let versions = self.github.body_versions(key).await?.into_iter();
                    let between = versions.take_while(|old| old != was).filter(|old| old != body);
                    next.get_or_insert_default().overwritten.extend(between);
                    continue;
                }
                // The pull request is as good without these.
                PullEffect::LabelPull { .. } | PullEffect::RequestReview { .. } => {
                    match self.github.write_pull(writer, &effect).await {
                        Ok(_) => report.steps.push(step),
                        Err(error) => report.warnings.push(format!("cannot {effect}: {error}")),
                    }
                }
                // The landing looks for itself at what came of these.
                PullEffect::Merge { .. }
                | PullEffect::UpdateBranch { .. }
                | PullEffect::Enqueue { .. } => {
                    self.github.write_pull(writer, &effect).await?;
                    report.steps.push(step);
                }
                PullEffect::OpenPull { .. } | PullEffect::MarkReady { .. } => {
                    let opened = self.github.write_pull(writer, &effect).await?;
                    report.steps.push(step);
                    let next = next.get_or_insert_default();
                    next.opened = opened.or(next.opened.take());
                }
            }
            left.remove(0);
        }
        Ok(next)
    }

    /// Says whether it was set. A token that may not set statuses costs the gate and nothing else.
    pub(super) async fn set_gate(
        &self,
        writer: &Writer,
        effect: &PullEffect,
        warnings: &mut Vec<String>,
    ) -> Result<bool> {
        if !*self.statuses_denied.lock() {
            match self.github.write_pull(writer, effect).await {
                Err(error) if error.is(Fault::Denied) => *self.statuses_denied.lock() = true,
                result => return result.map(|_| true),
            }
        }
        let warning = format!(
            "the token may not set the status {GATE_CONTEXT}: add `statuses: write` under `permissions:`, or set `gate.status: false`"
        );
        add_new(warnings, [warning]);
        Ok(false)
    }
}
