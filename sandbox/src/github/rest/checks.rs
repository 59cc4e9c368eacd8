//! The REST routes for what a check run printed.

use http::Request;
use serde_json::{Value, json};

use super::{Call, found};
use crate::github::GitHub;
use crate::github::api::header;
use crate::github::checks::{CheckRun, Report};
use crate::github::model::database_id;
use crate::github::refusal::{Outcome, Refusal};
use crate::reply::{Reply, failure, reply, set_header};

/// Stands for the host that stores logs.
pub const STORAGE: &str = "/_storage/";

impl GitHub {
    /// With its repository.
    fn check_run(&self, id: &str) -> Option<(usize, &CheckRun)> {
        let check = self.checks.get(id.parse::<usize>().ok()?.checked_sub(database_id(0))?)?;
        match &check.report {
            Report::Run(run) => Some((check.repo, run)),
            Report::Status(_) => None,
        }
    }

    fn own_check_run(&self, call: &Call, id: &str, scope: &str) -> Outcome<&CheckRun> {
        call.by.holds(call.repo, scope, false)?;
        let run = self.check_run(id).filter(|(repo, _)| *repo == call.repo);
        Ok(run.ok_or_else(Refusal::not_found)?.1)
    }

    pub(super) fn get_check_run(&self, call: &Call, id: &str) -> Outcome<Reply> {
        let run = self.own_check_run(call, id, "checks")?;
        let output = json!({ "title": null, "summary": run.summary, "text": null, "annotations_count": run.annotations.len() });
        found(Some(json!({ "name": run.name, "output": output })))
    }

    pub(super) fn get_annotations(&self, call: &Call, id: &str) -> Outcome<Reply> {
        let annotation = |(path, line, message): &(String, u32, String)| -> Value {
            json!({ "path": path, "start_line": line, "end_line": line, "annotation_level": "failure", "title": null, "message": message })
        };
        let run = self.own_check_run(call, id, "checks")?;
        Ok(self.page(call, run.annotations.iter().map(annotation).collect()))
    }

    pub(super) fn get_log_link(&self, call: &Call, id: &str) -> Outcome<Reply> {
        self.own_check_run(call, id, "actions")?.log.as_ref().ok_or_else(Refusal::not_found)?;
        let mut reply = reply(302, "text/html", Vec::new());
        set_header(&mut reply, "location", format!("{}{STORAGE}{id}?sig=signed", self.url));
        Ok(reply)
    }

    /// As Azure does, it refuses a token and takes only a range that names its start.
    pub(in crate::github) fn serve_log(&self, id: &str, request: &Request<Vec<u8>>) -> Reply {
        if header(request, "authorization").is_some() || request.uri().query() != Some("sig=signed")
        {
            return failure(403);
        }
        let Some(log) = self.check_run(id).and_then(|(_, run)| run.log.as_ref()) else {
            return failure(404);
        };
        let range = header(request, "range").and_then(|range| {
            let (start, end) = range.strip_prefix("bytes=")?.split_once('-')?;
            let last = log.len().checked_sub(1)?;
            log.as_bytes().get(start.parse().ok()?..=end.parse().unwrap_or(last).min(last))
        });
        reply(range.map_or(200, |_| 206), "text/plain", range.unwrap_or(log.as_bytes()).to_vec())
    }
}
