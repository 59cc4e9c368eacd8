//! Whether a requested move may happen, be it asked for by a label, a comment or `baton move`.

use super::course::{Cause, Course, allows_holder, needs_holder};
use crate::model::actor::{Access, Actor};
use crate::model::claim::{Action, Ending};
use crate::model::machine::{ChecklistGuard, Role, State};

pub const EVIDENCE: &str = "evidence: a check that passed on the pushed commit";

#[derive(Debug, Clone, Copy)]
pub enum Mover<'a> {
    /// Nameless while the timeline lags, and for a deleted account.
    Person(Option<&'a Actor>),
    Bot,
    /// The worker that holds the claim.
    Holder,
}

impl<'a> Mover<'a> {
    pub fn of(actor: Option<&'a Actor>) -> Self {
        if actor.is_some_and(|actor| actor.is_bot) { Self::Bot } else { Self::Person(actor) }
    }

    pub fn is_person(self) -> bool {
        matches!(self, Self::Person(_))
    }
}

impl<'a> Course<'a> {
    pub fn try_move(&mut self, to: &'a State, mover: Mover, cause: &Cause) -> Result<(), String> {
        self.check_invariants(to, mover)?;
        self.check_machine(to, mover)?;
        self.carry_out(to, mover, cause);
        Ok(())
    }

    /// What no config can allow.
    pub fn check_invariants(&self, to: &State, mover: Mover) -> Result<(), String> {
        if to.is(Role::Done) && self.is(Role::Released) {
            return mover
                .is_person()
                .then_some(())
                .ok_or("only a person can confirm the production check".into());
        }
        if to.is(Role::Done) || to.is(Role::Released) {
            return Err(format!(
                "`{}` takes a merged pull request, or closing the issue as completed",
                to.name
            ));
        }
        let hold = self.state.filter(|state| state.is_hold() && self.facts.wears(state));
        if let Some(hold) = hold.filter(|_| !mover.is_person() && !to.is_hold()) {
            return Err(format!("only a person can lift `{}`", hold.name));
        }
        match (self.holder(), mover) {
            (Some(holder), Mover::Bot) if !allows_holder(to) && !to.is_hold() => Err(format!(
                "{} holds the claim, and only a person can take it away",
                holder.worker
            )),
            (None, Mover::Person(actor))
                if needs_holder(to) && !self.facts.has_access(actor, Access::Write) =>
            {
                Err(format!("`{}` claims the issue, which takes write access", to.name))
            }
            (None, Mover::Bot) if needs_holder(to) => {
                Err(format!("`{}` needs a claim, which a bot gets from `baton claim`", to.name))
            }
            _ => Ok(()),
        }
    }

    /// The machine's table and guards.
    pub fn check_machine(&self, to: &State, mover: Mover) -> Result<(), String> {
        if let Some(from) = self.state.filter(|_| !self.legal_moves().contains(&to)) {
            return Err(format!("`{}` cannot go to `{}`", from.name, to.name));
        }
        let unmet = self.unmet_guards(to, mover);
        if unmet.is_empty() {
            Ok(())
        } else {
            Err(format!("`{}` needs {}", to.name, unmet.join(", and ")))
        }
    }

    pub fn carry_out(&mut self, to: &'a State, mover: Mover, cause: &Cause) {
        // A claim is for an analysis or for a change, and never turns into the other.
        let ends_claim = !allows_holder(to) || self.is(Role::Analysis) || to.is(Role::Analysis);
        // A hold that is still on needs no timing: GitHub's servers need not agree on the second.
        let is_timeless = matches!(mover, Mover::Holder) || (to.is_hold() && self.facts.wears(to));
        if ends_claim && (is_timeless || self.holder_at(cause.at).is_some()) {
            let reason = format!("{} moved the issue to {}", cause.by, to.name);
            match mover {
                Mover::Holder => self.end_claim(Action::Release, Ending::Abandoned, Some(&reason)),
                _ => self.end_claim(Action::Revoke, Ending::Revoked, Some(&reason)),
            }
        }
        if let (Mover::Person(Some(person)), None, true) = (mover, self.holder(), needs_holder(to))
        {
            self.grant_person(&person.login, cause);
        }
        // Sending the issue back to triage is how a person turns down a stage's work.
        if self.holder().is_none() && matches!(to.role, None | Some(Role::Intake)) {
            self.claim.progress.0.clear();
        }
        // A bot can give the first approval, on entering the state, but cannot vouch for an edit.
        if to.is_approved() && mover.is_person() {
            self.approve(cause.at);
            self.claim.failures = 0;
        }
        self.enter(Some(to), cause);
    }

    /// Where a label or `move` may take the issue from here.
    pub fn legal_moves(&self) -> Vec<&'a State> {
        let machine = self.facts.machine;
        let reached_by_merge =
            |to: &State| to.is(Role::Released) || (to.is(Role::Done) && !self.is(Role::Released));
        let awaits_pull =
            |to: &State| to.is(Role::Review) && self.is_on_hold() && self.own_pull().is_none();
        let listed: Vec<_> = match self.state {
            Some(from) if from.is_final() => Vec::new(),
            Some(from) => machine.moves_from(from).collect(),
            None => machine.states.iter().collect(),
        };
        listed.into_iter().filter(|to| !reached_by_merge(to) && !awaits_pull(to)).collect()
    }

    pub fn legal_move_names(&self) -> Vec<String> {
        self.legal_moves().iter().map(|state| state.name.clone()).collect()
    }

    /// Those of the legal moves that this mover may make.
    pub fn open_moves(&self, mover: Mover) -> Vec<&'a str> {
        let open =
            self.legal_moves().into_iter().filter(|to| self.check_invariants(to, mover).is_ok());
        open.map(|state| state.name.as_str()).collect()
    }

    pub fn unmet_guards(&self, to: &State, mover: Mover) -> Vec<String> {
        let (guards, checklist) = (&to.guards, &self.facts.body.checklist);
        let mut unmet: Vec<_> = self
            .missing_sections(&guards.sections)
            .map(|name| format!("the section \"{name}\" filled in"))
            .collect();
        match guards.checklist {
            Some(_) if checklist.total == 0 => unmet.push("a checklist in the issue".to_owned()),
            Some(ChecklistGuard::Complete) if checklist.done < checklist.total => {
                unmet.push(format!(
                    "the checklist complete ({} of {} ticked)",
                    checklist.done, checklist.total
                ));
            }
            _ => {}
        }
        if guards.evidence && !self.has_evidence() {
            unmet.push(EVIDENCE.to_owned());
        }
        if guards.gate && !self.passes_gate() {
            unmet.push("a pull request that passes the gate".to_owned());
        }
        if guards.people_only && !mover.is_person() {
            unmet.push("a person to make the move".to_owned());
        }
        unmet
    }
}
