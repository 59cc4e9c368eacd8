//! Has the rules decide, and fetches what they ask for on the way.

use std::collections::BTreeSet;

use super::Engine;
use super::read::{Hint, ReadError};
use crate::error::{Error, Result};
use crate::github::{Work, WorkQuery};
use crate::model::{Base, IssueId, Need, Plan, Request, Snapshot, Target};
use crate::rules::{self, Decision};
use crate::system::http::backoff;

/// How often a snapshot that contradicts itself is read again before it is taken as it is.
const REREADS: u32 = 3;

impl Engine {
    pub(super) async fn plan(
        &self,
        id: &IssueId,
        request: &Request,
        hint: &Hint,
    ) -> Result<(Snapshot, Plan), ReadError> {
        let mut rereads = 0;
        loop {
            let mut snapshot = self.read(id, request, hint).await?;
            snapshot.boards = self.read_driving_boards(&snapshot).await?;
            let (plan, is_in_doubt) = self.decide(&mut snapshot, request).await?;
            let is_read = |key: &String| snapshot.pulls.iter().any(|pull| pull.key == *key);
            let lacks_pull = !hint.pull.iter().all(is_read);
            if rereads == REREADS || !(is_in_doubt || lacks_pull) {
                return Ok((snapshot, plan));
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
    pub(super) async fn evaluate<T>(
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
        let (mut target, mut account, mut merge, mut renames) = (None, None, None, None);
        for need in needs {
            match need {
                Need::Access(login) => logins.extend([login.clone()]),
                Need::Account(login) => account = Some(login),
                Need::Related(at) => related.extend([at.clone()]),
                Need::Target(name) => target = Some(name),
                Need::Merge(commit) => merge = Some(commit),
                Need::FormerPaths(pull) => renames = Some(*pull),
                _ => {}
            }
        }
        if !logins.is_empty() {
            snapshot.people.extend(self.github.access_of(logins).await?);
        } else if let Some(login) = account {
            snapshot.accounts.insert(login.clone(), self.github.account_id(login).await?);
        } else if !related.is_empty() {
            snapshot.related.extend(self.related(related).await?);
        } else if let Some(name) = target {
            let wanted = WorkQuery::new(&snapshot.base.name, Some(name));
            let Work { branch, pulls, .. } = self.github.work(&wanted).await?;
            snapshot.targets.insert(name.clone(), Target { branch, pulls });
        } else if let Some(commit) = merge {
            snapshot.merges.insert(commit.clone(), self.github.clean_merge(commit).await?);
        } else if let Some(pull) = renames {
            snapshot.former_paths.insert(pull, self.github.former_paths(pull).await?);
        } else if needs.contains(&Need::ActiveClaims) {
            snapshot.active = Some(self.active_claims().await?);
        } else if needs.contains(&Need::BaseHead) {
            let head =
                self.github.work(&WorkQuery::new(&snapshot.base.name, None)).await?.base_head;
            snapshot.base.head = Some(head.ok_or_else(|| no_base(&snapshot.base))?);
        } else {
            return Ok(false);
        }
        Ok(true)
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
