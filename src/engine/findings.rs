//! Filing findings as issues, once each.

use super::Engine;
use super::apply::WRITES;
use crate::error::{Error, Fault, Result};
use crate::markdown::{follow_up, sanitize};
use crate::model::actor::Access;
use crate::model::finding::Finding;
use crate::model::id::IssueRef;
use crate::model::issue::Closure;
use crate::model::machine::Role;
use crate::model::plan::{IssueEffect, Label};
use crate::rules::evidence::review::issues_for;
use crate::system::http::backoff;
use crate::trackers::port::{Lookup, NewIssue, Stub};

/// Filed findings are found again by this label, since search lags.
const LABEL: &str = "baton:finding";

/// GitHub lets one token create 80 things a minute.
const MOST_PER_RUN: usize = 50;

/// What GitHub asks for between two writes.
const GAP: std::time::Duration = std::time::Duration::from_secs(1);

#[derive(Debug)]
pub struct Filing<'f> {
    pub finding: &'f Finding,
    /// None in a dry run, or if the tracker does not list the new issue yet.
    pub issue: Option<Stub>,
    pub is_new: bool,
}

#[derive(Debug, Default)]
pub struct Filings<'f> {
    pub filed: Vec<Filing<'f>>,
    /// How many are left for the next run.
    pub left: usize,
    /// What cut the work short.
    pub error: Option<Error>,
}

impl Engine {
    /// `pull` is the address of the pull request that was reviewed, and `issue` its issue.
    pub async fn file_findings<'f>(
        &self,
        findings: &'f [Finding],
        pull: Option<&str>,
        issue: Option<&IssueRef>,
    ) -> Result<Filings<'f>> {
        let (config, tracker) = (self.config().await?, self.tracker());
        // GitHub drops the labels of someone without access, and the finding would be filed for ever.
        let viewer = &self.github.overview().await?.viewer;
        if viewer.access < Some(Access::Triage) {
            return Err(Error::failed(format!(
                "{} may not label issues, so nothing was filed",
                viewer.login
            ))
            .hint("use the token of someone with triage access"));
        }
        let known = tracker.labelled(LABEL).await?;
        let (mut filings, mut created) = (Filings::default(), 0);
        let mut seen = std::collections::BTreeSet::new();
        for finding in findings.iter().filter(|finding| seen.insert(&finding.fingerprint)) {
            if let Some(old) = issues_for(finding, &known).next() {
                filings.filed.push(Filing { finding, issue: Some(old.clone()), is_new: false });
                continue;
            }
            if created < MOST_PER_RUN && filings.error.is_none() {
                let new = NewIssue {
                    title: sanitize::title(&finding.title),
                    body: follow_up::body(finding, pull, issue),
                    state: config.machine.with_role(Role::Intake),
                    label: label(),
                };
                if !self.dry_run {
                    if created > 0 {
                        tokio::time::sleep(GAP).await;
                    }
                    filings.error = self.create_once(&new, finding).await.err();
                }
                if filings.error.is_none() {
                    created += 1;
                    filings.filed.push(Filing { finding, issue: None, is_new: true });
                    continue;
                }
            }
            filings.left += 1;
        }
        if created > 0 && !self.dry_run {
            let settled = self.settle_filings(&mut filings.filed).await;
            filings.error = filings.error.or(settled.err());
        }
        Ok(filings)
    }

    /// After a lost reply, looks before it sends again.
    async fn create_once(&self, new: &NewIssue<'_>, finding: &Finding) -> Result<()> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let error = match self.tracker().create(new).await {
                Err(error) if error.is(Fault::Unknown) => error,
                result => return result,
            };
            tokio::time::sleep(backoff(attempt)).await;
            if issues_for(finding, &self.tracker().labelled(LABEL).await?).next().is_some() {
                return Ok(());
            } else if attempt == WRITES {
                return Err(error);
            }
        }
    }

    /// Learns the new issues' ids. Where two runs raced, both keep the oldest and close the rest.
    async fn settle_filings(&self, filed: &mut [Filing<'_>]) -> Result<()> {
        let tracker = self.tracker();
        let known = tracker.labelled(LABEL).await?;
        for filing in filed.iter_mut().filter(|filing| filing.is_new) {
            let mut issues = issues_for(filing.finding, &known);
            filing.issue = issues.next().cloned();
            for twin in issues {
                if let Lookup::Found(reading) = tracker.read(&twin.id).await?
                    && reading.issue.closed.is_none()
                {
                    let close = IssueEffect::Close { closure: Closure::NotPlanned };
                    tracker.write(&reading.issue, &[close]).await?;
                }
            }
        }
        Ok(())
    }
}

fn label() -> Label {
    let description = "Filed from a review by baton".to_owned();
    Label { name: LABEL.to_owned(), color: "d4c5f9".to_owned(), description }
}
