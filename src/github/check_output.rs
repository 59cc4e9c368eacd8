//! What a failed check printed: its job's log, or else its annotations and summary.

use futures_util::future::join_all;
use serde::Deserialize;
use serde_json::{Value, json};

use super::GitHub;
use super::reply::Page;
use crate::error::{Error, Result};
use crate::evidence::{Masker, ci_log};
use crate::model::{Check, CheckOutput};
use crate::system::http::download_tail;

const LOG_BYTES: usize = 1 << 20;
const PERMISSION: &str = "checks: read";

/// A check run, or a commit status.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Source {
    name: String,
    link: Option<String>,
    outcome: Option<String>,
    /// For a job of Actions, this is the job's id too.
    database_id: Option<u64>,
    check_suite: Value,
    description: Option<String>,
}

#[derive(Deserialize)]
struct Run {
    output: RunOutput,
}

#[derive(Deserialize)]
struct RunOutput {
    title: Option<String>,
    summary: Option<String>,
    annotations_count: u64,
}

#[derive(Deserialize)]
struct Annotation {
    path: String,
    start_line: u64,
    annotation_level: Option<String>,
    message: Option<String>,
}

impl Source {
    /// An App may give all its runs one link, so a run that passed is told apart by its outcome.
    fn is_of(&self, check: &Check) -> bool {
        let has_passed = matches!(self.outcome.as_deref(), Some("SUCCESS" | "NEUTRAL" | "SKIPPED"));
        self.name == check.name && self.link == check.url && !has_passed
    }
}

impl GitHub {
    /// One for each check, in order. What cannot be read is named, and fails nothing.
    pub async fn check_outputs(
        &self,
        pull_key: &str,
        checks: &[&Check],
        masker: &Masker,
    ) -> Vec<CheckOutput> {
        if checks.is_empty() {
            return Vec::new();
        }
        let sources = Page::<Source>::all(async |after| {
            let mut reply =
                self.query("CheckSources", json!({ "id": pull_key, "after": after })).await?;
            reply.ignore_hidden_checks();
            reply.page_at("/node/statusCheckRollup/contexts", PERMISSION)
        })
        .await;
        let mut reads = Vec::new();
        for check in checks {
            let source = sources.as_ref().map_err(Error::clone).and_then(|all| {
                let latest =
                    all.iter().filter(|it| it.is_of(check)).max_by_key(|it| it.database_id);
                latest.ok_or_else(|| Error::failed("it is no longer the latest run"))
            });
            reads.push(self.check_output(check, source, masker));
        }
        join_all(reads).await
    }

    async fn check_output(
        &self,
        check: &Check,
        source: Result<&Source>,
        masker: &Masker,
    ) -> CheckOutput {
        let mut unread = None;
        let text = async {
            let source = source?;
            let Some(id) = source.database_id else {
                return Ok(masker.message(source.description.as_deref().unwrap_or_default()));
            };
            if source.check_suite.pointer("/app/slug").is_some_and(|app| app == "github-actions") {
                match self.job_log(id).await {
                    Ok(log) => return Ok(ci_log::failing_part(&log, masker)),
                    Err(error) => unread = Some(error),
                }
            }
            self.annotations_and_summary(id, masker).await
        };
        let (text, error) = match text.await {
            Ok(text) => (text, None),
            Err(error) => (String::new(), Some(error)),
        };
        let unread = unread.or(error).map(|error| masker.name(&error.message));
        CheckOutput { check: check.clone(), text, unread }
    }

    async fn job_log(&self, id: u64) -> Result<Vec<u8>> {
        let path = self.path(&format!("actions/jobs/{id}/logs"));
        download_tail(&self.client.link(&path, "actions: read").await?, LOG_BYTES).await
    }

    async fn annotations_and_summary(&self, id: u64, masker: &Masker) -> Result<String> {
        let Run { output } = self.get(&format!("check-runs/{id}")).await?.decode(PERMISSION)?;
        let mut annotations: Vec<Annotation> = Vec::new();
        if output.annotations_count > 0 {
            let route = format!("check-runs/{id}/annotations?per_page=50");
            annotations = self.get(&route).await?.decode(PERMISSION)?;
        }
        annotations.sort_by_key(|it| it.annotation_level.as_deref() != Some("failure"));
        let annotations = annotations
            .into_iter()
            .filter_map(|it| Some(format!("{}:{}: {}", it.path, it.start_line, it.message?)));
        let parts = output.title.into_iter().chain(output.summary).chain(annotations);
        Ok(Vec::from_iter(parts.map(|part| masker.message(&part))).join("\n"))
    }
}
