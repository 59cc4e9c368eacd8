//! `/baton` commands in comments.

use super::cause;
use crate::error::{Error, Result};
use crate::markdown::comment::notes::Note;
use crate::model::actor::{Access, Actor};
use crate::model::body::Command;
use crate::model::claim::{Action, Ending};
use crate::model::issue::Event;
use crate::model::machine::Role;
use crate::rules::course::Course;
use crate::rules::moves::Mover;

impl Course<'_> {
    /// Outsiders get no answer, so they cannot make baton talk. Nor does an unmanaged issue.
    pub fn obey(&mut self, command: &Command, event: &Event) {
        let Some(person) = &event.actor else { return };
        let concerns_baton = self.is_managed() || matches!(command, Command::Move(_));
        if !concerns_baton || !self.facts.has_access(Some(person), Access::Triage) {
            return;
        }
        let reply = match command {
            Command::Claim => self.claim_for(person, event).err().map(Note::Refusal),
            Command::Release => self.release_for(person, event).err().map(Note::Refusal),
            Command::Move(to) => self
                .request_move(to, Mover::of(Some(person)), &cause(event, "asked in a comment"))
                .err()
                .map(Note::Refusal),
            Command::Status => Some(Note::Status),
            Command::Help | Command::Unknown(_) => Some(Note::Help),
        };
        self.notes.extend(reply.map(|note| (event.id.clone(), note)));
    }

    fn claim_for(&mut self, person: &Actor, event: &Event) -> Result<()> {
        if self.holder().is_some_and(|holder| holder.is_login(&person.login)) {
            self.wants_branch = true;
            if self.work_branch().is_none() && self.own_pull().is_none() {
                self.secure_branch();
            }
            return Ok(());
        }
        if !self.facts.has_access(Some(person), Access::Write) {
            return Err(Error::refused("claiming an issue takes write access"));
        }
        self.check_lease_at(event.at);
        self.check_free()?;
        self.grant(&person.login, None, event.at);
        self.wants_branch = true;
        self.enter_role(&[Role::Claimed, Role::Working], &cause(event, "claimed in a comment"));
        Ok(())
    }

    fn release_for(&mut self, person: &Actor, event: &Event) -> Result<()> {
        let (action, ending) = match self.holder() {
            None => return Err(Error::refused("nobody holds the claim")),
            Some(holder) if event.at < holder.since => return Ok(()),
            Some(holder) if holder.is_login(&person.login) => (Action::Release, Ending::Abandoned),
            Some(_) if self.facts.has_access(Some(person), Access::Write) => {
                (Action::ForceRelease, Ending::Revoked)
            }
            Some(_) => {
                return Err(Error::refused("freeing someone else's claim takes write access"));
            }
        };
        let reason = format!("{} released it in a comment", person.login);
        self.give_back(action, ending, Some(&reason), &cause(event, "released in a comment"));
        Ok(())
    }
}
