//! Claims that end with a person and not with a pull request: an analysis, a question, or a stage
//! that waits for approval.

use crate::error::{Error, Result};
use crate::model::claim::{Action, Ending};
use crate::model::machine::{Role, State};
use crate::model::request::{Caller, ClaimRequest, Remarks};
use crate::model::work::Progress;
use crate::rules::course::Course;
use crate::system::text::clip;

impl<'a> Course<'a> {
    /// The issue keeps its state and gets no branch, so nothing can come of the claim but words.
    pub fn claim_for_analysis(&mut self, claim_request: &ClaimRequest, worker: &str) -> Result<()> {
        if let Some(holder) = self.holder() {
            return Err(self.held_by(holder));
        }
        let id = &self.facts.issue.id;
        if !self.current().is_some_and(|state| state.is(Role::Analysis)) {
            return Err(Error::refused(format!("issue {id} is not waiting for an analysis")));
        }
        if self.unapproved_edit().is_some() {
            return Err(Error::refused(format!("issue {id} was edited after it was approved"))
                .hint("a maintainer reads it, and adds its state label again"));
        }
        self.grant(worker, Some(&claim_request.id), self.facts.now);
        self.is_new_holder = false;
        Ok(())
    }

    /// Where a claim that is given back leaves the issue. A failed analysis approves no coding.
    pub fn waiting_state(&self) -> Option<&'a State> {
        let analysis = self.state.filter(|state| state.is(Role::Analysis));
        analysis.or(self.facts.machine.first_of(&[Role::Ready, Role::Intake]))
    }

    pub fn advance(&mut self, caller: &Caller, progress: &Progress) -> Result<()> {
        self.renew(caller)?;
        self.claim.progress = progress.clone();
        Ok(())
    }

    /// The progress is stored in the swap that ends the claim. So whoever finds a stage finished
    /// that needs approval knows that the issue has been through a person's hands since.
    pub fn ask(
        &mut self,
        caller: &Caller,
        progress: &Progress,
        ending: Ending,
        remarks: &Remarks,
    ) -> Result<()> {
        let Some(holder) = self.fence(caller)? else { return Ok(()) };
        let why = remarks.next.as_deref().map_or_else(|| "needs a person".into(), |t| clip(t, 120));
        self.claim.progress = progress.clone();
        self.remember(remarks);
        self.end_claim(Action::Release, ending, Some(&why));
        self.call_a_person(&self.because(&holder.worker, why));
        self.report_pass(&holder.worker, remarks);
        Ok(())
    }
}
