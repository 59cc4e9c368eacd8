//! Gathers what a worker needs to start cold.

use futures_util::future::{join, try_join3};

use super::Engine;
use super::span::in_span;
use crate::error::Result;
use crate::evidence::Masker;
use crate::model::memory::Memory;
use crate::model::{Brief, IssueId};
use crate::rules;

impl Engine {
    pub async fn brief(&self, id: &IssueId) -> Result<Brief> {
        let (mut snapshot, plan) = self.inspect(id).await?;
        let number = plan.status.pull_request.map(|pull| pull.number);
        let pull = snapshot.pulls.iter().find(|it| Some(it.number) == number && it.phase.is_open());
        let on_the_pull = async {
            let Some(pull) = pull else { return Ok(Default::default()) };
            let (checks, masker) = (rules::brief::logs_to_read(pull), Masker::from_env());
            let outputs = self.github.check_outputs(&pull.key, &checks, &masker);
            let (discussion, outputs) = join(self.github.discussion(&pull.key), outputs).await;
            Ok((discussion?, outputs))
        };
        let files = self.github.context_files(&snapshot.issue.id);
        let attachments = self.tracker().attachments(&snapshot.issue);
        let ((discussion, outputs), files, attachments) =
            in_span(id, try_join3(on_the_pull, files, attachments)).await?;
        let config = self.config().await?;
        let memory = if config.work.memory { self.memory().await } else { Ok(Memory::default()) };
        let sources = rules::brief::Sources { discussion, outputs, files, attachments, memory };
        let compose = |it: &_| rules::brief::compose(it, &sources, config);
        in_span(id, self.evaluate(&mut snapshot, compose)).await
    }
}
