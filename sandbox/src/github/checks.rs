//! Check runs and commit statuses.

use git2::Oid;

use super::GitHub;
use super::refusal::{Outcome, Refusal};
use crate::clock::Time;

/// Statuses and conclusions are GraphQL's: `IN_PROGRESS`, `SUCCESS`, `TIMED_OUT` and so on.
#[derive(Clone, Debug)]
pub struct CheckRun {
    pub name: String,
    pub status: String,
    pub conclusion: Option<String>,
    pub details_url: Option<String>,
    pub app: String,
    /// The name and run id of its workflow, if Actions made it.
    pub workflow: Option<(String, u64)>,
    /// The job's log, exactly as it is served.
    pub log: Option<String>,
    pub summary: Option<String>,
    /// The path, line and message of each failure.
    pub annotations: Vec<(String, u32, String)>,
}

impl CheckRun {
    /// A job of the workflow `CI`, in run 1.
    pub fn running(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            status: "IN_PROGRESS".into(),
            conclusion: None,
            details_url: None,
            app: "github-actions".into(),
            workflow: Some(("CI".into(), 1)),
            log: None,
            summary: None,
            annotations: Vec::new(),
        }
    }

    pub fn completed(name: &str, conclusion: &str) -> Self {
        let conclusion = Some(conclusion.to_uppercase());
        Self { status: "COMPLETED".into(), conclusion, ..Self::running(name) }
    }

    /// Each line gets a timestamp, and the log a byte-order mark, as on GitHub.
    pub fn log(self, text: &str) -> Self {
        let lines = text.lines().map(|line| format!("2026-01-01T00:00:00.0000000Z {line}\n"));
        Self { log: Some(format!("\u{feff}{}", String::from_iter(lines))), ..self }
    }

    pub fn summary(self, text: &str) -> Self {
        Self { summary: Some(text.to_owned()), ..self }
    }

    pub fn annotation(mut self, path: &str, line: u32, message: &str) -> Self {
        self.annotations.push((path.to_owned(), line, message.to_owned()));
        self
    }

    pub fn workflow(self, name: &str, run_id: u64) -> Self {
        Self { workflow: Some((name.to_owned(), run_id)), ..self }
    }
}

/// A commit status. Its state is REST's: `success`, `failure`, `error` or `pending`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Status {
    pub context: String,
    pub state: String,
    pub description: Option<String>,
    pub target_url: Option<String>,
    pub creator: String,
}

pub enum Report {
    Run(CheckRun),
    Status(Status),
}

pub struct Check {
    pub repo: usize,
    pub report: Report,
    pub started_at: Time,
    pub updated_at: Time,
}

impl Report {
    fn replaces(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Run(new), Self::Run(old)) => {
                // An App that runs a finished check again makes a second run.
                (&new.name, &new.app, &new.workflow) == (&old.name, &old.app, &old.workflow)
                    && (old.workflow.is_some() || old.conclusion.is_none())
            }
            (Self::Status(new), Self::Status(old)) => {
                new.context.eq_ignore_ascii_case(&old.context)
            }
            _ => false,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Run(run) => &run.name,
            Self::Status(status) => &status.context,
        }
    }

    /// How it counts in a rollup.
    pub fn state(&self) -> &'static str {
        let outcome = match self {
            Self::Run(run) => run.conclusion.as_deref().unwrap_or("pending"),
            Self::Status(status) => &status.state,
        };
        match outcome {
            "SUCCESS" | "NEUTRAL" | "SKIPPED" | "success" => "SUCCESS",
            "pending" => "PENDING",
            _ => "FAILURE",
        }
    }
}

impl GitHub {
    pub(super) fn report(&mut self, repo: usize, commit: Oid, report: Report) -> Outcome<usize> {
        if self.repos[repo].git.commit(commit).is_none() {
            return Err(Refusal::unprocessable(format!("No commit found for SHA: {commit}")));
        }
        if let Report::Status(status) = &report {
            check_status(status)?;
        }
        let ids = self.repos[repo].checks.entry(commit).or_default();
        if let Some(&id) = ids.iter().find(|&&id| report.replaces(&self.checks[id].report)) {
            (self.checks[id].report, self.checks[id].updated_at) = (report, self.now);
            return Ok(id);
        }
        ids.push(self.checks.len());
        self.checks.push(Check { repo, report, started_at: self.now, updated_at: self.now });
        Ok(self.checks.len() - 1)
    }
}

fn check_status(status: &Status) -> Outcome {
    let refuse = |field, message| Err(Refusal::custom("Status", field, message));
    let description = status.description.as_deref().unwrap_or_default();
    if !["success", "failure", "error", "pending"].contains(&status.state.as_str()) {
        refuse("state", "state is not included in the list")
    } else if description.chars().count() > 140 {
        refuse("description", "description is too long (maximum is 140 characters)")
    } else if description.chars().any(|c| c.len_utf8() == 4) {
        refuse("description", "description doesn't accept 4-byte Unicode")
    } else if status
        .target_url
        .as_ref()
        .is_some_and(|url| !url.is_empty() && !url.starts_with("http"))
    {
        refuse("target_url", "target_url must use http(s) scheme")
    } else {
        Ok(())
    }
}
