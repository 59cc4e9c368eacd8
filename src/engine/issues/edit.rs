//! Comments, links and other changes to an issue that exists.

use crate::engine::Engine;
use crate::engine::apply::WRITES;
use crate::error::{Error, Fault, Result};
use crate::markdown;
use crate::model::{Change, Issue, IssueEffect, IssueId, IssueRef, Link, Snapshot};
use crate::rules::issues::{self, cycles};
use crate::system::http::backoff;
use crate::trackers::port::Lookup;

#[derive(Debug)]
pub struct Edited {
    pub id: IssueId,
    pub url: String,
    /// What was done, or in a dry run would be. Empty if it had been done before.
    pub steps: Vec<String>,
}

impl Engine {
    /// Posts the text, unless this token has just done so. It gives no command and forges no marker.
    pub async fn comment(&self, id: &IssueId, text: &str) -> Result<Edited> {
        let text = markdown::issue::safe_text(text)?;
        if text.is_empty() {
            return Err(Error::usage("the comment is empty"));
        }
        let mut snapshot = self.read_plain(id).await?;
        let is_new = !issues::has_commented(&snapshot, &text);
        let steps = Vec::from_iter(is_new.then(|| "add a comment".to_owned()));
        let edited =
            Edited { id: snapshot.issue.id.clone(), url: snapshot.issue.url.clone(), steps };
        let Some(writer) = self.writer.as_ref().filter(|_| is_new) else { return Ok(edited) };

        let earlier =
            snapshot.issue.comments.iter().filter(|it| markdown::issue::is_comment(&it.body));
        let effects =
            [IssueEffect::AddComment { body: markdown::issue::comment(&text, earlier.count()) }];
        let mut attempt = 0;
        loop {
            attempt += 1;
            let error = match self.tracker().write(writer, &snapshot.issue, &effects).await {
                // The tracker passes over a comment that a lock keeps out.
                Ok(()) if snapshot.issue.is_locked => {
                    Error::refused(format!("issue {id} is locked"))
                        .hint("unlock it, or use the token of a person with write access")
                }
                Ok(()) => return Ok(edited),
                Err(error) if error.is(Fault::Unknown) => error,
                Err(error) => return Err(error),
            };
            tokio::time::sleep(backoff(attempt)).await;
            snapshot = self.read_plain(id).await?;
            if issues::has_commented(&snapshot, &text) {
                return Ok(edited);
            } else if attempt == WRITES || !error.is(Fault::Unknown) {
                return Err(error);
            }
        }
    }

    /// Adds the links that the issue lacks. Nothing is written if one would close a cycle.
    pub async fn link(&self, id: &IssueId, links: &[Link]) -> Result<Edited> {
        let mut snapshot = self.read_plain(id).await?;
        let links = issues::missing_links(&snapshot.issue, &self.resolve_links(links).await?.0)?;
        let new: Vec<_> = links.iter().map(|link| link.waiting(&snapshot.issue.id)).collect();
        let awaited: Vec<_> = new.iter().map(|(_, awaited)| awaited.clone()).collect();
        cycles::check(&self.waits_of(&mut snapshot, &awaited).await?, &new)?;
        let (issue, mut steps) = (snapshot.issue, Vec::new());
        for change in links.into_iter().map(Change::Link) {
            self.change(&issue, &change).await?;
            steps.push(change.to_string());
        }
        Ok(Edited { id: issue.id, url: issue.url, steps })
    }

    /// The links with the ids that their other ends go by, and the last of those. Each must exist.
    pub(super) async fn resolve_links(
        &self,
        links: &[Link],
    ) -> Result<(Vec<Link>, Option<Snapshot>)> {
        let (mut resolved, mut last) = (Vec::new(), None);
        for link in links {
            let other = self.read_plain(link.other()).await?;
            resolved.push(match link {
                Link::BlockedBy(_) => Link::BlockedBy(other.issue.id.clone()),
                Link::Parent(_) => Link::Parent(other.issue.id.clone()),
            });
            last = Some(other);
        }
        Ok((resolved, last))
    }

    pub(super) async fn waits_of(
        &self,
        any: &mut Snapshot,
        issues: &[IssueRef],
    ) -> Result<Vec<(IssueRef, IssueRef)>> {
        let config = self.config().await?;
        self.evaluate(any, |it| cycles::waits_of(it, issues, config)).await
    }

    /// After a write whose fate is unknown, looks before it sends again. A dry run does nothing.
    pub(super) async fn change(&self, issue: &Issue, change: &Change) -> Result<()> {
        let Some(writer) = &self.writer else { return Ok(()) };
        let mut attempt = 0;
        loop {
            attempt += 1;
            let Err(error) = self.tracker().edit(writer, issue, change).await else {
                return Ok(());
            };
            let error = error.context(format!("cannot {change}"));
            // A refusal may only mean that someone else has just made the same link.
            if !matches!(error.fault, None | Some(Fault::Unknown)) {
                return Err(error);
            }
            tokio::time::sleep(backoff(attempt)).await;
            if change.is_settled(issue, &self.read_plain(&issue.id).await?.issue) {
                return Ok(());
            } else if attempt == WRITES || error.fault.is_none() {
                return Err(error);
            }
        }
    }

    /// The issue without its lock, branches and pull requests.
    pub(super) async fn read_plain(&self, id: &IssueId) -> Result<Snapshot> {
        self.look_up_plain(id).await?
    }

    /// The inner error says why there is no such issue.
    pub(super) async fn look_up_plain(&self, id: &IssueId) -> Result<Result<Snapshot>> {
        self.config().await?;
        match self.tracker().read(id).await? {
            Lookup::Found(reading) => self.issue_snapshot(reading.issue, Vec::new()).await.map(Ok),
            Lookup::Absent { error, .. } => Ok(Err(error)),
        }
    }
}
