//! Filing findings as issues, once each.

use std::collections::BTreeSet;

use super::Engine;
use super::apply::WRITES;
use crate::error::{Error, Fault, Result};
use crate::markdown::{follow_up, sanitize};
use crate::model::{Access, Closure, Finding, IssueEffect, IssueRef, IssueSummary, Label, Role};
use crate::rules::evidence::review::issues_for;
use crate::system::Writer;
use crate::system::http::backoff;
use crate::trackers::port::{Lookup, NewIssue};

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
    pub issue: Option<IssueSummary>,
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
            let message = format!("{} may not label issues, so nothing was filed", viewer.login);
            return Err(Error::failed(message).hint("use the token of someone with triage access"));
        }
        let known = tracker.labelled(LABEL).await?;
        let (mut filings, mut wanted, mut seen) = (Filings::default(), Vec::new(), BTreeSet::new());
        for finding in findings.iter().filter(|finding| seen.insert(&finding.fingerprint)) {
            let issue = issues_for(finding, &known).next().cloned();
            let is_new = issue.is_none();
            if is_new && wanted.len() == MOST_PER_RUN {
                filings.left += 1;
            } else {
                wanted.extend(is_new.then_some(finding));
                filings.filed.push(Filing { finding, issue, is_new });
            }
        }
        let Some(writer) = &self.writer else { return Ok(filings) };

        let mut created = 0;
        for finding in &wanted {
            if created > 0 {
                tokio::time::sleep(GAP).await;
            }
            let new = NewIssue {
                title: sanitize::title(&finding.title),
                body: follow_up::body(finding, pull, issue),
                state: config.machine.with_role(Role::Intake),
                labels: vec![label()],
            };
            filings.error = self.create_once(writer, &new, finding).await.err();
            if filings.error.is_some() {
                break;
            }
            created += 1;
        }
        let unfiled = wanted.split_off(created);
        filings.left += unfiled.len();
        filings
            .filed
            .retain(|it| unfiled.iter().all(|of| of.fingerprint != it.finding.fingerprint));
        if created > 0 {
            let settled = self.close_duplicates(writer, &mut filings.filed).await;
            filings.error = filings.error.or(settled.err());
        }
        Ok(filings)
    }

    /// After a lost reply, looks before it sends again.
    async fn create_once(
        &self,
        writer: &Writer,
        new: &NewIssue<'_>,
        finding: &Finding,
    ) -> Result<()> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let error = match self.tracker().create(writer, new).await {
                Err(error) if error.is(Fault::Unknown) => error,
                result => return result.map(drop),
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
    async fn close_duplicates(&self, writer: &Writer, filed: &mut [Filing<'_>]) -> Result<()> {
        let tracker = self.tracker();
        let known = tracker.labelled(LABEL).await?;
        for filing in filed.iter_mut().filter(|filing| filing.is_new) {
            let mut issues = issues_for(filing.finding, &known);
            filing.issue = issues.next().cloned();
            for duplicate in issues {
                if let Lookup::Found(reading) = tracker.read(&duplicate.id).await?
                    && reading.issue.closed.is_none()
                {
                    let close = IssueEffect::Close { closure: Closure::NotPlanned };
                    tracker.write(writer, &reading.issue, &[close]).await?;
                }
            }
        }
        Ok(())
    }
}

pub(super) fn label() -> Label {
    let description = "Filed from a review by baton".to_owned();
    Label { name: LABEL.to_owned(), color: "d4c5f9".to_owned(), description }
}
