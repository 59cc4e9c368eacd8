//! Creating an issue once, however often it is asked for.

use crate::engine::Engine;
use crate::engine::apply::WRITES;
use crate::error::{Error, Fault, Result};
use crate::markdown::issue::{body, safe_text, safe_title, split_body};
use crate::model::stored::short_digest;
use crate::model::{
    Access, Caller, Change, Closure, Issue, IssueDraft, IssueEffect, IssueId, IssueSummary, Link,
    Remarks, Request, Role, Snapshot, Time,
};
use crate::rules::issues::{self, ISSUE_RETRY, cycles};
use crate::system::Writer;
use crate::system::http::backoff;
use crate::trackers::port::NewIssue;

#[derive(Debug, Default)]
pub struct Creation {
    /// None for a new issue in a dry run, as is the URL.
    pub id: Option<IssueId>,
    pub url: Option<String>,
    pub state: Option<String>,
    /// False if an earlier try had created it.
    pub is_new: bool,
    /// What was done, or in a dry run would be.
    pub steps: Vec<String>,
    pub warnings: Vec<String>,
    /// What went wrong once the issue existed. The same draft again finishes the rest.
    pub error: Option<Error>,
}

impl Engine {
    /// The issue starts in intake and gets its links there, so no worker sees it without them.
    pub async fn create_issue(&self, draft: &IssueDraft) -> Result<Creation> {
        let (title, text) = (safe_title(&draft.title)?, safe_text(&draft.body)?);
        issues::check_reach(draft)?;
        let machine = &self.config().await?.machine;
        let (labels, warnings) = issues::labels(&draft.labels, machine)?;
        let ready = draft.ready.then(|| issues::ready_state(machine)).transpose()?;
        self.check_access(Access::Triage).await?;
        let mut links = self.check_links_of_new(&draft.links).await?;
        links.sort();
        links.dedup();

        let parent = links.iter().find(|link| matches!(link, Link::Parent(_)));
        // An agent must not come by someone else's issue by asking for the same text.
        let agent =
            draft.reach.iter().flatten().next().map(|own| format!("\n{own}")).unwrap_or_default();
        let key = short_digest(&format!(
            "{title}\n{text}\n{}{agent}",
            parent.map_or("", |it| it.other().as_str())
        ));
        let state = machine.with_role(Role::Intake);
        let new = NewIssue { title, body: body(&key, &text), state, labels };
        let since = self.github.client.now()? - ISSUE_RETRY;
        let listed = self.tracker().created_since(since).await?;
        let earlier = self.marked(&listed, &key).await?.into_iter().find(is_open);
        if let Some(Snapshot { issue, .. }) = earlier.as_ref().filter(|_| draft.reach.is_some())
            && issue.states.iter().any(|name| state.is_none_or(|intake| intake.name != *name))
        {
            let message =
                format!("this was filed before as issue {}, which a person has taken up", issue.id);
            return Err(Error::refused(message).hint("there is no need to file it again"));
        }
        let mut creation = Creation { is_new: earlier.is_none(), warnings, ..Creation::default() };
        creation.steps.extend(creation.is_new.then(|| "create the issue".to_owned()));
        let snapshot = match (earlier, &self.writer) {
            (Some(earlier), _) => earlier,
            (None, Some(writer)) => {
                let created = self.create_marked(writer, &new, since).await?;
                let listed = self.tracker().created_since(since).await?;
                self.keep_oldest(writer, created, &listed, &key).await?
            }
            (None, None) => {
                creation.steps.extend(links.into_iter().map(|it| Change::Link(it).to_string()));
                creation.steps.extend(ready.map(|state| format!("move to {}", state.name)));
                return Ok(Creation {
                    state: ready.or(state).map(|it| it.name.clone()),
                    ..creation
                });
            }
        };
        let Issue { id, url, states, .. } = snapshot.issue.clone();
        creation =
            Creation { id: Some(id), url: Some(url), state: states.last().cloned(), ..creation };

        let finish = async {
            let labels = new.labels.into_iter().filter(|it| !snapshot.issue.has_label(&it.name));
            let links = issues::missing_links(&snapshot.issue, &links)?;
            if !creation.is_new && !links.is_empty() {
                creation.steps.extend(self.link(&snapshot.issue.id, &links).await?.steps);
            }
            let links = links.into_iter().filter(|_| creation.is_new).map(Change::Link);
            for change in Vec::from_iter(labels.map(Change::AddLabel).chain(links)) {
                self.change(&snapshot.issue, &change).await?;
                creation.steps.push(change.to_string());
            }
            if let Some(ready) = ready
                && self.make_ready(snapshot).await?
            {
                creation.steps.push(format!("move to {}", ready.name));
                creation.state = Some(ready.name.clone());
            }
            Ok(())
        };
        let error = finish.await.err();
        Ok(Creation { error, ..creation })
    }

    /// GitHub drops the labels of someone without access, and the issue would have no state.
    pub(super) async fn check_access(&self, wanted: Access) -> Result<()> {
        let viewer = &self.github.overview().await?.viewer;
        if viewer.access >= Some(wanted) {
            return Ok(());
        }
        let access = if wanted == Access::Write { "write" } else { "triage" };
        Err(Error::failed(format!(
            "{} lacks {access} access to {}",
            viewer.login,
            self.github.repo()
        ))
        .hint(format!("use the token of someone with {access} access"))
        .fault(Fault::Denied))
    }

    /// The parent will wait for the new issue, and so for its blockers.
    async fn check_links_of_new(&self, links: &[Link]) -> Result<Vec<Link>> {
        let (links, any) = self.resolve_links(links).await?;
        let (parents, blockers): (Vec<_>, Vec<_>) =
            links.iter().partition(|it| matches!(it, Link::Parent(_)));
        if let (Some(parent), Some(mut any)) = (parents.first(), any) {
            let through: Vec<_> = blockers.iter().map(|it| it.waiting(parent.other())).collect();
            let awaited: Vec<_> = through.iter().map(|(_, blocker)| blocker.clone()).collect();
            cycles::check(&self.waits_of(&mut any, &awaited).await?, &through)?;
        }
        Ok(links)
    }

    /// Those of the listed issues that baton created with this key, oldest first.
    pub(super) async fn marked(&self, listed: &[IssueSummary], key: &str) -> Result<Vec<Snapshot>> {
        let mut found = Vec::new();
        for summary in listed.iter().filter(|it| split_body(&it.body).0 == Some(key)) {
            if let Ok(mut snapshot) = self.look_up_plain(&summary.id).await?
                && self.is_own(&mut snapshot).await?
            {
                found.push(snapshot);
            }
        }
        Ok(found)
    }

    async fn is_own(&self, snapshot: &mut Snapshot) -> Result<bool> {
        let config = self.config().await?;
        self.evaluate(snapshot, |it| issues::is_own(it, config)).await
    }

    /// After a lost reply, looks among the issues that are newer than `since` before it sends again.
    pub(super) async fn create_marked(
        &self,
        writer: &Writer,
        new: &NewIssue<'_>,
        since: Time,
    ) -> Result<Snapshot> {
        let (key, mut attempt) = (split_body(&new.body).0.unwrap_or_default(), 0);
        loop {
            attempt += 1;
            let error = match self.tracker().create(writer, new).await {
                Ok(created) => return self.read_created(&created.id).await,
                Err(error) if error.is(Fault::Unknown) => error,
                Err(error) => return Err(error),
            };
            // The server may still be at work on a request that its gateway gave up on.
            tokio::time::sleep(backoff(attempt + 2)).await;
            let listed = self.tracker().created_since(since).await?;
            if let Some(found) = self.marked(&listed, key).await?.into_iter().find(is_open) {
                return Ok(found);
            } else if attempt == WRITES {
                return Err(error);
            }
        }
    }

    async fn read_created(&self, id: &IssueId) -> Result<Snapshot> {
        let mut found = self.look_up_plain(id).await?;
        for attempt in 1..=WRITES {
            if found.is_err() {
                tokio::time::sleep(backoff(attempt)).await;
                found = self.look_up_plain(id).await?;
            }
        }
        let mut snapshot = found.map_err(|error| {
            Error::failed(format!("issue {id} was created, and cannot be read: {error}"))
                .hint("run the command again")
        })?;
        if !self.is_own(&mut snapshot).await? {
            return Err(Error::refused(format!(
                "issue {id} has the same text, and is someone else's"
            ))
            .hint("use that one, or close it"));
        }
        Ok(snapshot)
    }

    /// Where two requests raced, whoever sees both keeps the older issue and closes the other.
    pub(super) async fn keep_oldest(
        &self,
        writer: &Writer,
        created: Snapshot,
        listed: &[IssueSummary],
        key: &str,
    ) -> Result<Snapshot> {
        let others: Vec<_> =
            listed.iter().filter(|it| it.id != created.issue.id).cloned().collect();
        let mut oldest = created;
        for mut other in self.marked(&others, key).await?.into_iter().filter(is_open) {
            if other.issue.id < oldest.issue.id {
                std::mem::swap(&mut other, &mut oldest);
            }
            let close = IssueEffect::Close { closure: Closure::NotPlanned };
            self.tracker().write(writer, &other.issue, &[close]).await?;
        }
        Ok(oldest)
    }

    /// Moves it as `baton move` would. False if it has been out of intake before.
    pub(super) async fn make_ready(&self, mut snapshot: Snapshot) -> Result<bool> {
        let config = self.config().await?;
        let to = issues::ready_state(&config.machine)?.name.clone();
        let id = snapshot.issue.id.clone();
        let refused = |error: Error| error.context(format!("issue {id} was not made ready"));
        if !self
            .evaluate(&mut snapshot, |it| issues::may_make_ready(it, config))
            .await?
            .map_err(refused)?
        {
            return Ok(false);
        }
        let request = Request::Move { caller: Caller::default(), to, remarks: Remarks::default() };
        self.run(&id, &request).await?.into_result().map(|_| true).map_err(refused)
    }
}

fn is_open(snapshot: &Snapshot) -> bool {
    snapshot.issue.closed.is_none()
}
