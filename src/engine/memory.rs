//! Reads and changes the lessons on `refs/baton/memory`.

use std::collections::BTreeMap;

use super::Engine;
use crate::error::Result;
use crate::model::memory::{Lesson, Memory};
use crate::model::{IssueId, Phase};
use crate::rules::memory as rules;

const NAME: &str = "baton/memory";

impl Engine {
    /// As of now, whether or not the record has taken in the latest merges. This writes nothing.
    pub async fn memory(&self) -> Result<Memory> {
        let (stored, phases) = self.read_memory().await?;
        Ok(rules::settle(stored, &phases))
    }

    /// Keeps an attempt's lessons until its pull request is merged. The texts are masked already.
    pub async fn propose_lessons(
        &self,
        texts: &[String],
        worker: &str,
        work: (&IssueId, u64),
    ) -> Result<()> {
        let now = self.github.client.now()?;
        let lessons = texts.iter().filter_map(|text| rules::lesson(text, worker, now, Some(work)));
        let lessons = Vec::from_iter(lessons);
        self.change_memory(|memory| Ok(rules::propose(memory, &lessons))).await.map(drop)
    }

    /// Gives the lesson, and says whether it is new. The text is masked already.
    pub async fn add_lesson(&self, text: &str) -> Result<(Lesson, bool)> {
        let viewer = &self.github.overview().await?.viewer;
        let lesson = rules::by_hand(text, &viewer.login, self.github.client.now()?)?;
        let (after, is_new) = self.change_memory(|memory| rules::add(memory, &lesson)).await?;
        // Another writer may have taken the last place meanwhile.
        rules::add(after, &lesson)?;
        Ok((lesson, is_new))
    }

    pub async fn forget_lessons(&self, ids: &[String]) -> Result<()> {
        self.change_memory(|memory| rules::forget(memory, ids)).await.map(drop)
    }

    async fn read_memory(&self) -> Result<(Memory, BTreeMap<u64, Phase>)> {
        let stored = self.read_record::<Memory>(NAME).await?.unwrap_or_default();
        let waiting = stored.pending.iter().filter_map(|lesson| lesson.pull_request).collect();
        let phases = self.github.ended_among(waiting).await?;
        Ok((stored, phases))
    }

    /// Gives the memory afterwards, and says whether there was anything to change.
    async fn change_memory(
        &self,
        change: impl Fn(Memory) -> Result<Memory> + Sync,
    ) -> Result<(Memory, bool)> {
        let (stored, phases) = self.read_memory().await?;
        let settled = rules::settle(stored, &phases);
        if change(settled.clone())? == settled {
            return Ok((settled, false));
        }
        let settle = |stored: Option<Memory>| rules::settle(stored.unwrap_or_default(), &phases);
        let update = |stored| {
            let settled = settle(stored);
            change(settled.clone()).ok().filter(|changed| *changed != settled)
        };
        self.update_record(NAME, update).await.map(|after| (settle(after), true))
    }
}
