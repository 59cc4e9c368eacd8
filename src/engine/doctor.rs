//! What `doctor` asks of the server: the settings, and proof that the lock holds.

use futures_util::future::join5;

use super::Engine;
use crate::error::Result;
use crate::github::Swap;
use crate::model::{
    Action, CLAIM_VERSION, Claim, ClaimRecord, Lock, LockSwap, Probe, SCRATCH_LOCK, Settings,
};
use crate::system::Writer;

impl Engine {
    /// Fails only if the repository cannot be reached at all.
    pub async fn settings(&self) -> Result<Settings> {
        let (github, config) = (&self.github, self.config().await?);
        let overview = github.overview().await?;
        let branches = async |containing: &str| -> Result<Vec<String>> {
            let found = github.branches(containing, None).await?;
            Ok(found.into_iter().map(|branch| branch.name).collect())
        };
        let has_base = async {
            let Some(base) = &config.base else { return Ok(true) };
            Ok(branches(base).await?.contains(base))
        };
        let folder = config.branch.prefix().split('/').next().unwrap_or_default();
        let sample = config.branch.sample();
        let (features, actions, actions_may_open_pulls, workflow_states, secrets) = join5(
            github.features(),
            github.actions_policy(),
            github.actions_may_open_pulls(),
            github.workflow_states(),
            github.secret_names(),
        )
        .await;
        let base_rules = async {
            let base = config.base.as_ref().unwrap_or(&overview.default_branch);
            if config.merge.is_none() || base.is_empty() {
                return Ok(Vec::new());
            }
            github.branch_rules(base).await
        };
        let (labels, has_base, branches, branch_rules, base_rules) = join5(
            github.label_names(),
            has_base,
            branches(folder),
            github.branch_rules(&sample),
            base_rules,
        )
        .await;
        Ok(Settings {
            repo: overview.repo.clone(),
            viewer: overview.viewer.clone(),
            default_branch: overview.default_branch.clone(),
            features,
            actions,
            actions_may_open_pulls,
            workflow_states,
            secrets,
            labels,
            locks: async { github.locks(&github.lock_tips().await?).await }.await,
            has_base,
            branches,
            branch_rules,
            base_rules,
            quota: github.client.remaining(),
        })
    }

    /// Races against itself on a lock of no issue, then removes it. None in a dry run.
    pub async fn probe_lock(&self) -> Option<Probe> {
        let writer = self.writer.as_ref()?;
        let lock_name = format!("{SCRATCH_LOCK}{:016x}", fastrand::u64(..));
        let held = self.race(writer, &lock_name).await;
        Some(Probe { held, removed: self.github.remove_lock(writer, &lock_name).await, lock_name })
    }

    /// Two swaps start from no ref, and then two from the first record. Each second one must lose.
    async fn race(&self, writer: &Writer, name: &str) -> Result<bool> {
        let mut before: Option<Box<Lock>> = None;
        for sequence in 1..=2 {
            let swap = async |by: &str| {
                let record = ClaimRecord {
                    version: CLAIM_VERSION,
                    issue: 1.into(),
                    sequence,
                    action: Action::Update,
                    at: self.github.client.now()?,
                    by: by.to_owned(),
                    claim: Claim::default(),
                    checkpoint: None,
                };
                self.github
                    .swap(writer, name, before.as_deref(), &LockSwap { record, branch: None })
                    .await
            };
            match (swap("first").await?, swap("second").await?) {
                (Swap::Won, Swap::Lost(winner)) if winner.record.by == "first" => {
                    before = Some(winner)
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}
