//! Finds and deletes baton's refs and labels. Issues, branches and pull requests are never touched.

use super::{Engine, findings};
use crate::error::Result;
use crate::model::Label;
use crate::model::leftover::{Leftover, Leftovers};
use crate::rules::leftovers as rules;
use crate::system::text::counted;

const REFS_AT_ONCE: usize = 50;

impl Engine {
    /// What is in use is kept, unless `force` is set.
    pub async fn leftovers(&self, force: bool) -> Result<Leftovers> {
        let labels = self.leftover_labels(force).await?;
        Ok(Leftovers { refs: self.leftover_refs(force).await?, labels })
    }

    async fn leftover_refs(&self, force: bool) -> Result<Vec<Leftover>> {
        let (github, mut refs) = (&self.github, Vec::new());
        let tips = github.own_refs().await?;
        let claim = |name: &str| Some(name.strip_prefix("refs/baton/claims/")?.to_owned());
        let claims = tips.iter().filter_map(|(name, tip)| Some((claim(name)?, tip.clone())));
        let locks = github.locks(&claims.filter(|_| !force).collect()).await?;
        let now = github.client.now()?;
        for (name, tip) in tips {
            let kept = match name.strip_prefix("refs/baton/land/").filter(|_| !force) {
                Some(base) => {
                    let lock = github.land_lock(base).await?.record;
                    lock.holder_at(now).map(|holder| format!("{} is landing", holder.by))
                }
                None => claim(&name).and_then(|it| rules::why_keep_claim(locks.get(&it)?, now)),
            };
            refs.push(Leftover { name, commit: Some(tip), kept });
        }
        Ok(refs)
    }

    async fn leftover_labels(&self, force: bool) -> Result<Vec<Leftover>> {
        let (config, mut labels) = (self.config().await?, Vec::new());
        if let Some(tracker) = config.tracker.external().map(|it| it.info().name) {
            // Other repositories may share the team, and its labels.
            let own = config.machine.states.iter().filter_map(Label::of);
            for Label { name, .. } in own.chain([findings::label()]) {
                if self.tracker().has_label(&name).await? {
                    let kept = Some(format!("delete it in {tracker} if you wish"));
                    labels.push(Leftover { name, commit: None, kept });
                }
            }
            return Ok(labels);
        }
        let known = [rules::known_labels(config), vec![findings::label()]].concat();
        for (name, description) in self.github.described_labels().await? {
            if rules::is_batons(&name, &description, &known) {
                // Deleting a label takes it off its issues.
                let issues = if force { 0 } else { self.tracker().labelled(&name).await?.len() };
                let kept = (issues > 0).then(|| format!("it is on {}", counted(issues, "issue")));
                labels.push(Leftover { name, commit: None, kept });
            }
        }
        Ok(labels)
    }

    /// Says whether it deleted anything.
    pub async fn delete_leftovers(&self, Leftovers { refs, labels }: &Leftovers) -> Result<bool> {
        let Some(writer) = &self.writer else { return Ok(false) };
        let refs = refs.iter().filter(|it| it.kept.is_none());
        let refs = Vec::from_iter(refs.filter_map(|it| Some((&*it.name, it.commit.as_deref()?))));
        for some in refs.chunks(REFS_AT_ONCE) {
            self.github.delete_refs(writer, some).await?;
        }
        let labels = Vec::from_iter(labels.iter().filter(|it| it.kept.is_none()));
        for label in &labels {
            self.github.delete_label(writer, &label.name).await?;
        }
        Ok(!refs.is_empty() || !labels.is_empty())
    }
}
