//! What the rules may know: the snapshot, the request and the config. No rule changes them.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;

use chrono::TimeDelta;

use super::linking::{self, Link};
use super::records::Records;
use crate::config::{Config, LabelPattern};
use crate::error::{Error, Fault, Result};
use crate::markdown;
use crate::model::EventKind::{Labelled, StateCleared, StateSet, Unlabelled};
use crate::model::{
    Access, Actor, Body, ChangedFile, ClaimRecord, Event, Holder, Issue, Machine, Need, Pull,
    Request, Snapshot, State, Time,
};

/// An issue form applies its labels in the author's name within moments of the opening.
const FORM_WINDOW: TimeDelta = TimeDelta::seconds(30);

pub struct Decision<T> {
    /// An error here means that a stored record must not be touched.
    pub result: Result<T>,
    /// What to read before deciding again. Until then the result assumes the worst of each.
    pub needs: BTreeSet<Need>,
}

pub struct Facts<'a> {
    pub snapshot: &'a Snapshot,
    pub request: &'a Request,
    pub config: &'a Config,
    pub issue: &'a Issue,
    pub machine: &'a Machine,
    pub body: Body,
    pub records: Records<'a>,
    pub now: Time,
    /// For each pull request of the snapshot, how it names this issue.
    links: Vec<OnceCell<Option<Link>>>,
    /// Noted as the rules run, so that nothing is fetched that no rule looked at.
    needs: RefCell<BTreeSet<Need>>,
}

impl<'a> Facts<'a> {
    /// Runs a rule, and collects what it lacked.
    pub fn consult<T>(
        snapshot: &'a Snapshot,
        request: &'a Request,
        config: &'a Config,
        rule: impl FnOnce(&Self) -> Result<T>,
    ) -> Decision<T> {
        let mut facts = Self {
            snapshot,
            request,
            config,
            issue: &snapshot.issue,
            machine: &config.machine,
            body: markdown::body::parse(&snapshot.issue.body),
            records: Records::default(),
            now: snapshot.now,
            links: vec![OnceCell::new(); snapshot.pulls.len()],
            needs: RefCell::default(),
        };
        let is_trusted = |author: Option<&Actor>| facts.may_run_baton(author, Access::Write);
        let result = Records::read(snapshot, facts.machine, is_trusted).and_then(|records| {
            if records.lock_is_behind {
                facts.need(Need::Reread);
            }
            facts.records = records;
            rule(&facts)
        });
        Decision { result, needs: facts.needs.into_inner() }
    }

    pub fn need(&self, need: Need) {
        self.needs.borrow_mut().insert(need);
    }

    /// Someone unknown, or not yet looked up, has no access.
    pub fn has_access(&self, actor: Option<&Actor>, wanted: Access) -> bool {
        let Some(actor) = actor else { return false };
        let viewer = &self.snapshot.viewer;
        let is_viewer = viewer.is_bot == actor.is_bot && viewer.is(&actor.login);
        let of_bot =
            || if self.config.trusts_bot(&actor.login) { Access::Write } else { Access::Outsider };
        let access = actor
            .access
            .or(viewer.access.filter(|_| is_viewer))
            .or_else(|| actor.is_bot.then(of_bot))
            .or_else(|| self.snapshot.people.get(&actor.login).copied())
            // GitHub tells only writers who has access. Other viewers can write no record, so a guess will do.
            .or_else(|| {
                let guess = if actor.is_stranger { Access::Outsider } else { Access::Write };
                (!self.snapshot.can_look_up_access()).then_some(guess)
            });
        if access.is_none() {
            self.need(Need::Access(actor.login.clone()));
        }
        access >= Some(wanted)
    }

    pub fn check_viewer(&self, wanted: Access) -> Result<()> {
        let Snapshot { viewer, repo, .. } = self.snapshot;
        if self.has_access(Some(viewer), wanted) {
            return Ok(());
        }
        let access = if wanted == Access::Write { "write" } else { "triage" };
        Err(Error::failed(format!("{} lacks {access} access to {repo}", viewer.login))
            .hint(format!("use the token of someone with {access} access"))
            .fault(Fault::Denied))
    }

    /// Whether to believe a comment or pull request of this author's that looks like baton's work.
    ///
    /// An App that is not in `trusted_bots` passes once it has done on this issue what takes access.
    pub fn may_run_baton(&self, author: Option<&Actor>, wanted: Access) -> bool {
        let has_shown_access = |app: &Actor| {
            let is_its_label = |event: &Event| {
                matches!(event.kind, StateSet(_) | StateCleared(_) | Labelled(_) | Unlabelled(_))
                    && event.actor.as_ref().is_some_and(|it| it.is_bot && it.is(&app.login))
                    && !self.may_be_from_form(event)
            };
            self.claim_record().is_some_and(|record| app.is(&record.by))
                || self.issue.timeline.iter().any(is_its_label)
        };
        self.has_access(author, wanted)
            || author.is_some_and(|it| it.is_github_app() && has_shown_access(it))
    }

    /// GitHub lets only triagers label an issue, with the one exception of a form's labels.
    pub fn may_be_from_form(&self, event: &Event) -> bool {
        let by_author = match (&event.actor, &self.issue.author) {
            (Some(actor), Some(author)) => actor.is(&author.login),
            (actor, _) => actor.is_none(),
        };
        by_author
            && matches!(event.kind, StateSet(_) | Labelled(_))
            && event.at - self.issue.created_at <= FORM_WINDOW
    }

    /// The end of a refusal that came of not trusting this actor, if it is an App.
    pub fn trust_hint(&self, actor: Option<&Actor>) -> String {
        let app = actor.filter(|it| it.is_github_app() && !self.has_access(actor, Access::Write));
        app.map(|app| format!(" (to trust the App {}, add it to `trusted_bots`)", app.login))
            .unwrap_or_default()
    }

    /// How the pull request names the issue. Its body is parsed only once.
    pub fn link(&self, pull: &Pull) -> Option<Link> {
        let find = || linking::link(pull, self.issue, &self.snapshot.repo, self.config);
        let mut known = self.snapshot.pulls.iter().zip(&self.links);
        let cached = known.find(|(known, _)| known.number == pull.number);
        cached.map_or_else(find, |(_, link)| *link.get_or_init(find))
    }

    /// Whether this GitHub account is the holder's, who may go by another name in the tracker.
    pub fn is_account_of(&self, holder: &Holder, account: &Actor) -> bool {
        if holder.is_login(&account.login) {
            return true;
        }
        let mut members = self.issue.actors().filter(|actor| holder.is_login(&actor.login));
        let Some(connected) = members.find_map(|member| member.github_id) else { return false };
        if account.is_bot || !self.snapshot.can_look_up_access() {
            return false;
        }
        let id = self.snapshot.accounts.get(&account.login);
        if id.is_none() {
            self.need(Need::Account(account.login.clone()));
        }
        id == Some(&Some(connected))
    }

    /// What a file of the pull request was called, if it is renamed.
    pub fn former_path(&self, pull: &Pull, file: &ChangedFile) -> Option<&'a str> {
        let known = self.snapshot.former_paths.get(&pull.number);
        if file.renamed && known.is_none() {
            self.need(Need::FormerPaths(pull.number));
        }
        known?.get(&file.path).map(String::as_str)
    }

    pub fn claim_record(&self) -> Option<&'a ClaimRecord> {
        self.snapshot.lock.as_ref().map(|lock| &lock.record)
    }

    /// Whether the tracker shows the issue in this state, perhaps among others.
    pub fn shows(&self, state: &State) -> bool {
        self.issue.has_state(&state.name)
    }

    /// A state's label counts too, where the tracker stores the state otherwise.
    pub fn labels(&self) -> impl Iterator<Item = &String> {
        let of_states =
            self.machine.states.iter().filter(|it| self.shows(it)).flat_map(|it| &it.label);
        of_states.filter(|label| !self.issue.has_label(label)).chain(&self.issue.labels)
    }

    pub fn has_label(&self, pattern: &LabelPattern) -> bool {
        self.labels().any(|label| pattern.matches(label))
    }

    pub fn shows_a_state(&self) -> bool {
        !self.issue.states.is_empty()
    }

    pub fn state_set_by(&self, event: &Event) -> Option<&'a State> {
        let StateSet(name) = &event.kind else { return None };
        self.machine.named(name)
    }

    pub fn state_cleared_by(&self, event: &Event) -> Option<&'a State> {
        let StateCleared(name) = &event.kind else { return None };
        self.machine.named(name)
    }
}
