//! Gathers what a worker needs to start cold.

use futures_util::future::try_join3;

use super::Engine;
use super::span::in_span;
use crate::error::Result;
use crate::model::{Brief, IssueId};
use crate::rules;

impl Engine {
    pub async fn brief(&self, id: &IssueId) -> Result<Brief> {
        let (mut snapshot, plan) = self.inspect(id).await?;
        let number = plan.status.pull_request.map(|pull| pull.number);
        let pull = snapshot.pulls.iter().find(|it| Some(it.number) == number && it.phase.is_open());
        let reviews = async {
            match pull {
                Some(pull) => self.github.feedback(&pull.key).await,
                None => Ok(Vec::new()),
            }
        };
        let files = self.github.context_files(&snapshot.issue.id);
        let attachments = self.tracker().attachments(&snapshot.issue);
        let (reviews, files, attachments) =
            in_span(id, try_join3(reviews, files, attachments)).await?;
        let config = self.config().await?;
        let compose = |it: &_| rules::brief::compose(it, &reviews, &files, &attachments, config);
        in_span(id, self.evaluate(&mut snapshot, compose)).await
    }
}
