//! Publishes files to an issue.

use super::apply::WRITES;
use super::span::in_span;
use super::{Engine, Report};
use crate::error::{Fault, Result};
use crate::model::{IssueId, Step, Upload};
use crate::rules;
use crate::system::http::backoff;

impl Engine {
    /// After a write whose fate is unknown, looks again and sends only what is missing.
    pub async fn attach(&self, id: &IssueId, files: &[Upload]) -> Result<Report> {
        let (mut steps, mut attempt) = (Vec::new(), 0);
        'again: loop {
            attempt += 1;
            let (mut snapshot, plan) = self.inspect(id).await?;
            let (config, tracker) = (self.config().await?, self.tracker());
            let published = in_span(id, tracker.attachments(&snapshot.issue)).await?;
            let changed = |it: &_| rules::attachments::changed(it, &published, files, config);
            let uploads = in_span(id, self.evaluate(&mut snapshot, changed)).await?;
            let mut report = Report::from(plan.status);
            report.status.previous_state.clone_from(&report.status.state);
            let Some(writer) = &self.writer else {
                return Ok(Report { steps: uploads.iter().map(Step::of).collect(), ..report });
            };
            for (done, upload) in uploads.iter().enumerate() {
                match in_span(id, tracker.attach(writer, &snapshot.issue, upload)).await {
                    Ok(()) => steps.push(Step::of(upload)),
                    Err(error) if error.is(Fault::Unknown) && attempt < WRITES => {
                        steps.push(Step::of(upload));
                        tokio::time::sleep(backoff(attempt)).await;
                        continue 'again;
                    }
                    Err(error) => {
                        let left: Vec<_> = uploads.iter().skip(done).map(Step::of).collect();
                        steps.retain(|step| !left.contains(step));
                        return Ok(Report { steps, ..report }.failed(error, &left));
                    }
                }
            }
            steps.dedup();
            return Ok(Report { steps, ..report });
        }
    }
}
