//! Has the rules decide, and fetches what they ask for on the way.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;
use futures_util::future::try_join_all;
use serde_json::Value;

use super::read::Read;
use super::{Engine, Hint};
use crate::error::{Error, Result};
use crate::github::{Wanted, Work};
use crate::model::actor::Access;
use crate::model::id::IssueId;
use crate::model::plan::Plan;
use crate::model::request::Request;
use crate::model::snapshot::{Base, Need, Snapshot, Target};
use crate::rules::{self, Decision};
use crate::system::http::backoff;

/// How often a snapshot that contradicts itself is read again before it is taken as it is.
const REREADS: u32 = 3;

/// A long-running command notices within this time that someone's access has changed.
const ACCESS_LIFE: TimeDelta = TimeDelta::minutes(10);

impl Engine {
    pub(super) async fn plan(
        &self,
        id: &IssueId,
        request: &Request,
        hint: &Hint,
    ) -> Result<Read<(Snapshot, Plan)>> {
        let mut rereads = 0;
        loop {
            let mut snapshot = match self.read(id, request, hint).await? {
                Read::Found(snapshot) => *snapshot,
                Read::Absent(absent) => return Ok(Read::Absent(absent)),
            };
            snapshot.boards = self.read_driving_boards(&snapshot).await?;
            let (plan, is_in_doubt) = self.decide(&mut snapshot, request).await?;
            let lacks_pull = hint
                .pull
                .as_ref()
                .is_some_and(|key| !snapshot.pulls.iter().any(|pull| pull.key == *key));
            if rereads == REREADS || !(is_in_doubt || lacks_pull) {
                return Ok((snapshot, plan).into());
            }
            rereads += 1;
            tokio::time::sleep(backoff(rereads)).await;
        }
    }

    /// Fetches what the rules ask for until they are content. Also says whether they doubt the snapshot.
    pub(super) async fn decide(
        &self,
        snapshot: &mut Snapshot,
        request: &Request,
    ) -> Result<(Plan, bool)> {
        let config = self.config().await?;
        loop {
            let decision = rules::decide(snapshot, request, config);
            if !self.fetch(snapshot, &decision.needs).await? {
                return Ok((decision.result?, decision.needs.contains(&Need::Reread)));
            }
        }
    }

    /// The same for a rule that only looks.
    pub(super) async fn find<T>(
        &self,
        snapshot: &mut Snapshot,
        look: impl Fn(&Snapshot) -> Decision<T>,
    ) -> Result<T> {
        loop {
            let Decision { result: found, needs } = look(snapshot);
            if !self.fetch(snapshot, &needs).await? {
                return found;
            }
        }
    }

    /// Meets the needs of one kind, since the rules may then drop the others. False if there are none.
    pub(super) async fn fetch(
        &self,
        snapshot: &mut Snapshot,
        needs: &BTreeSet<Need>,
    ) -> Result<bool> {
        let (mut logins, mut related) = (BTreeSet::new(), BTreeSet::new());
        let (mut target, mut account) = (None, None);
        for need in needs {
            match need {
                Need::Access(login) => logins.extend([login.clone()]),
                Need::Account(login) => account = Some(login),
                Need::Related(at) => related.extend([at.clone()]),
                Need::Target(name) => target = Some(name),
                _ => {}
            }
        }
        if !logins.is_empty() {
            snapshot.people.extend(self.vet(logins).await?);
        } else if let Some(login) = account {
            snapshot.accounts.insert(login.clone(), self.account_id(login).await?);
        } else if !related.is_empty() {
            snapshot.related.extend(self.related(related).await?);
        } else if let Some(name) = target {
            let wanted =
                Wanted { base: &snapshot.base.name, branch: Some(name), ..Wanted::default() };
            let Work { branch, pulls, .. } = self.github.work(&wanted).await?;
            snapshot.targets.insert(name.clone(), Target { branch, pulls });
        } else if needs.contains(&Need::ActiveClaims) {
            snapshot.active = Some(self.active_claims().await?);
        } else if needs.contains(&Need::BaseHead) {
            let head = self
                .github
                .work(&Wanted { base: &snapshot.base.name, ..Wanted::default() })
                .await?
                .base_head;
            snapshot.base.head = Some(head.ok_or_else(|| no_base(&snapshot.base))?);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    async fn account_id(&self, login: &str) -> Result<Option<u64>> {
        let path = format!("/repos/{}/collaborators/{login}/permission", self.github.repo());
        let found: Option<Value> = self.github.client.get(&path).await?.found("contents: read")?;
        Ok(found.and_then(|found| found.pointer("/user/id")?.as_u64()))
    }

    pub(super) async fn vet(&self, logins: BTreeSet<String>) -> Result<BTreeMap<String, Access>> {
        let now = self.github.client.now()?;
        let lookups = logins.into_iter().map(async |login| {
            let known =
                self.people.lock().get(&login).copied().filter(|(_, at)| now - *at < ACCESS_LIFE);
            let (access, at) = match known {
                Some(known) => known,
                None => (self.github.access(&login).await?, now),
            };
            self.people.lock().insert(login.clone(), (access, at));
            Ok::<_, Error>((login, access))
        });
        Ok(try_join_all(lookups).await?.into_iter().collect())
    }
}

fn no_base(base: &Base) -> Error {
    match base.name.as_str() {
        "" => Error::refused("the repository has no commit for a branch to start from")
            .hint("push a first commit"),
        name => Error::usage(format!("the base branch {name} does not exist"))
            .hint("create it, or correct `base` in the config"),
    }
}
