//! The compare-and-swap that everything else rests on.
//!
//! Only GraphQL's `updateRefs` checks the old value of a custom ref. It reports a stale one in the
//! same words as an outage, so after any failure the ref itself has to say what happened.

use serde_json::{Value, json};

use super::{PERMISSION, PREFIX, Sha};
use crate::error::{Error, Fault, Result};
use crate::github::GitHub;
use crate::github::documents::Mutation;
use crate::model::{BranchChange, Lock, LockSwap};
use crate::system::Writer;
use crate::system::http::{Repeat, backoff};

pub(super) const SENDS: u32 = 4;

/// How far back to look for our commit when others have been appended since.
const LONGEST_WALK: usize = 50;

/// GitHub refuses an empty tree. The `Overview` fragment asks for this one by its id.
const README: &str =
    "Baton keeps one issue's claim on this ref. Each commit's message is a record.\n";

pub enum Swap {
    Won,
    /// Another record got there first. This is the newest.
    Lost(Box<Lock>),
    /// The work branch is not what the plan took it for.
    BranchChanged,
}

impl GitHub {
    pub async fn swap(
        &self,
        writer: &Writer,
        name: &str,
        before: Option<&Lock>,
        swap: &LockSwap,
    ) -> Result<Swap> {
        let ours = self.commit(writer, before, &swap.record.to_message()).await?;
        let tip = before.map(|lock| lock.commit.as_str());
        let mut updates = vec![update(PREFIX, name, tip, Some(&ours))];
        updates.extend(swap.branch.as_ref().map(|change| match change {
            BranchChange::Create { name, head } => update("heads/", name, None, Some(head)),
            BranchChange::Delete { name, head } => update("heads/", name, Some(head), None),
        }));

        let mut sent = 0;
        loop {
            sent += 1;
            let Err(error) = self.update_refs(writer, &updates).await else { return Ok(Swap::Won) };
            let is_refusal = error.is(Fault::Denied) || error.is(Fault::RateLimited);
            if is_refusal && sent == 1 {
                return Err(self.blame_ruleset(error, swap).await);
            }
            if let Some(outcome) = self.outcome(name, before, &ours).await? {
                return Ok(outcome);
            }
            if is_refusal || sent == SENDS {
                return self.blame_branch(error, swap).await;
            }
            // The identical swap can be sent again: at most one copy of it can succeed.
            tokio::time::sleep(backoff(sent)).await;
        }
    }

    /// Moves a ref that is no issue's lock. False if another commit got there first.
    pub(super) async fn move_own_ref(
        &self,
        writer: &Writer,
        name: &str,
        before: Option<&str>,
        ours: &str,
    ) -> Result<bool> {
        let (updates, mut sent) = ([update("", name, before, Some(ours))], 1);
        while let Err(error) = self.update_refs(writer, &updates).await {
            match self.tip(name).await?.as_deref() {
                Some(tip) if tip == ours => break,
                tip if tip != before => return Ok(false),
                _ if sent == SENDS || error.is(Fault::Denied) => return Err(error),
                _ => tokio::time::sleep(backoff(sent)).await,
            }
            sent += 1;
        }
        Ok(true)
    }

    /// All or none, and none if one has moved from the tip that is given with its whole name.
    pub async fn delete_refs(&self, writer: &Writer, refs: &[(&str, &str)]) -> Result<()> {
        let updates = refs.iter().filter_map(|(name, tip)| {
            Some(update("baton/", name.strip_prefix("refs/baton/")?, Some(tip), None))
        });
        self.update_refs(writer, &Vec::from_iter(updates)).await
    }

    pub(super) async fn update_refs(&self, writer: &Writer, updates: &[Value]) -> Result<()> {
        let input = json!({ "repositoryId": self.overview().await?.key, "refUpdates": updates });
        let calls = vec![(Mutation::UpdateRefs, input)];
        self.mutate(writer, calls, Repeat::Never).await?.check(PERMISSION)
    }

    async fn commit(
        &self,
        writer: &Writer,
        parent: Option<&Lock>,
        message: &str,
    ) -> Result<String> {
        let tree = match parent {
            Some(parent) => &parent.tree,
            None => self.any_tree(writer).await?,
        };
        self.commit_tree(writer, tree, parent.map(|parent| parent.commit.as_str()), message).await
    }

    /// The tree of a record's commit means nothing, so they all share one.
    pub(super) async fn any_tree(&self, writer: &Writer) -> Result<&String> {
        if let Some(known) = self.overview().await?.lock_tree.as_ref().or(self.lock_tree.get()) {
            return Ok(known);
        }
        let created = self.tree_of_readme(writer, README).await?;
        Ok(self.lock_tree.get_or_init(|| created))
    }

    pub(super) async fn tree_of_readme(&self, writer: &Writer, text: &str) -> Result<String> {
        let file = json!({ "path": "README", "mode": "100644", "type": "blob", "content": text });
        self.create(writer, "git/trees", json!({ "tree": [file] })).await
    }

    pub(super) async fn commit_tree(
        &self,
        writer: &Writer,
        tree: &str,
        parent: Option<&str>,
        message: &str,
    ) -> Result<String> {
        let commit = json!({ "message": message, "tree": tree, "parents": parent.as_slice() });
        self.create(writer, "git/commits", commit).await
    }

    /// An object that no ref points at changes nothing, so making it twice does no harm.
    async fn create(&self, writer: &Writer, route: &str, object: Value) -> Result<String> {
        let reply = self.client.post(writer, &self.path(route), object).await?;
        reply.decode(PERMISSION).map(|Sha { sha }| sha)
    }

    /// None while the ref shows nothing newer than `before`.
    async fn outcome(&self, name: &str, before: Option<&Lock>, ours: &str) -> Result<Option<Swap>> {
        let tip =
            self.lock_tip(name).await?.filter(|tip| Some(tip) != before.map(|lock| &lock.commit));
        let Some(tip) = tip else { return Ok(None) };
        if tip == ours {
            return Ok(Some(Swap::Won));
        }
        let newest = self.lock_at(name, &tip).await?;
        if before.is_some_and(|before| newest.record.sequence <= before.record.sequence) {
            return Ok(None);
        }
        let mut parent = newest.parent.clone();
        for _ in 0..LONGEST_WALK {
            match parent.filter(|parent| Some(parent) != before.map(|lock| &lock.commit)) {
                None => return Ok(Some(Swap::Lost(Box::new(newest)))),
                Some(commit) if commit == ours => return Ok(Some(Swap::Won)),
                Some(commit) => parent = self.lock_at(name, &commit).await?.parent,
            }
        }
        Ok(None)
    }

    /// The lock has not moved, so no race was lost. The branch may be the cause.
    async fn blame_branch(&self, error: Error, swap: &LockSwap) -> Result<Swap> {
        let (branch, expected) = match &swap.branch {
            Some(BranchChange::Create { name, .. }) => (name, None),
            Some(BranchChange::Delete { name, head }) => (name, Some(head)),
            None => return Err(error),
        };
        if self.tip(&format!("heads/{branch}")).await?.as_ref() != expected {
            return Ok(Swap::BranchChanged);
        }
        match self.conflicting_branch(branch).await? {
            Some(blocker) => Err(Error::failed(format!("branch {branch} cannot be created while branch {blocker} exists"))
                .hint("git keeps no branch inside another: rename that one, or change `branch` in the config")),
            None => Err(self.blame_ruleset(error, swap).await),
        }
    }

    /// A ruleset's refusal reads like any other failure, so the rules have to be asked for.
    async fn blame_ruleset(&self, error: Error, swap: &LockSwap) -> Error {
        let (branch, rule) = match &swap.branch {
            Some(BranchChange::Create { name, .. }) => (name, "creation"),
            Some(BranchChange::Delete { name, .. }) => (name, "deletion"),
            None => return error,
        };
        let rules = self.branch_rules(branch).await.unwrap_or_default();
        if !rules.iter().any(|found| found.kind == rule) {
            return error;
        }
        Error::failed(format!("a ruleset forbids the {rule} of branch {branch} ({error})"))
            .hint("exempt baton's branches from the ruleset, or let this token bypass it")
    }

    async fn conflicting_branch(&self, branch: &str) -> Result<Option<String>> {
        for folder in branch.match_indices('/').filter_map(|(end, _)| branch.get(..end)) {
            if self.tip(&format!("heads/{folder}")).await?.is_some() {
                return Ok(Some(folder.to_owned()));
            }
        }
        let inside = self.tips_below(&format!("heads/{branch}/")).await?;
        Ok(inside.into_keys().next().map(|rest| format!("{branch}/{rest}")))
    }
}

/// With no `before` the ref must be absent, and with no `after` it is deleted.
pub(super) fn update(prefix: &str, name: &str, before: Option<&str>, after: Option<&str>) -> Value {
    const NO_COMMIT: &str = "0000000000000000000000000000000000000000";
    let [before, after] = [before, after].map(|commit| commit.unwrap_or(NO_COMMIT));
    let name = format!("refs/{prefix}{name}");
    json!({ "name": name, "beforeOid": before, "afterOid": after, "force": false })
}
