//! Linear as the tracker.
//!
//! A state is stored as a status. Where several share one, a label tells them apart.

mod cache;
mod client;
mod convert;
mod create;
pub mod documents;
mod edit;
mod markup;
mod nodes;
mod read;
mod reply;
mod statuses;
mod team;
#[cfg(test)]
mod tests;
mod timeline;
mod write;

use std::collections::BTreeMap;

use async_trait::async_trait;
use cache::{LastRead, Linear};
use chrono::TimeDelta;
use client::Client;
use documents::Call;
use serde::Deserialize;
use serde_json::json;
use write::Update;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::markdown;
use crate::model::{
    Attachment, Change, Issue, IssueEffect, IssueId, IssueRef, IssueSummary, Label, Related, State,
    Time, Upload,
};
use crate::system::Writer;
use crate::trackers::port::{Connection, Filter, IssuePage, Lookup, NewIssue, Tracker};

/// Anyone's text can name any number of issues that do not exist.
const MOST_RENAMED: usize = 20;

pub fn connect(config: &Config, connection: &Connection) -> Option<Box<dyn Tracker>> {
    let (settings, machine) = (config.tracker.linear.clone()?, config.machine.clone());
    Some(Box::new(Linear::new(settings, machine, connection.clone())))
}

#[async_trait]
impl Tracker for Linear {
    /// The lock is named by the UUID, which outlasts a move to another team. Only a read gives that.
    fn lock_name(&self, _: &IssueId) -> Option<String> {
        None
    }

    async fn check(&self) -> Vec<Error> {
        let team = match self.own_team().await {
            Ok(team) => team,
            Err(error) => return vec![error],
        };
        let is_guest = team.viewer.access < Some(crate::model::Access::Write);
        let guest = is_guest.then(|| {
            Error::usage(format!("the Linear key is that of {}, a guest", team.viewer.login))
                .hint("baton trusts no guest's status comment, so use a member's key or an app's")
        });
        let label = self.config.label.iter().filter(|label| team.label_id(label).is_none());
        let label = label.map(|label| {
            Error::usage(format!("team {} has no label `{label}`", self.config.key()))
                .hint("create it in Linear, or correct `tracker.linear.label`")
        });
        guest.into_iter().chain(label).collect()
    }

    async fn read(&self, id: &IssueId) -> Result<Lookup> {
        if id.in_team().is_none() { Ok(read::missing(id)) } else { self.look_up(id).await }
    }

    async fn list(&self, filter: &Filter, after: Option<String>) -> Result<IssuePage> {
        self.listing(filter, after).await
    }

    async fn related(&self, wanted: &[IssueRef]) -> Result<BTreeMap<IssueRef, Related>> {
        let related =
            |issue: &Issue| Related::of(issue, markdown::body::parse(&issue.body).relations);
        let mut found = BTreeMap::new();
        for wanted in wanted.chunks(250) {
            let mut numbers = BTreeMap::<_, Vec<_>>::new();
            for (team, number) in wanted.iter().filter_map(|at| at.id.in_team()) {
                numbers.entry(team).or_default().push(number);
            }
            let any = numbers.iter().map(|(team, numbers)| {
                json!({ "and": [{ "team": { "key": { "eq": team } } }, { "number": { "in": numbers } }] })
            });
            let issues = self.all_issues(json!({ "or": Vec::from_iter(any) })).await?;
            found.extend(issues.iter().map(|issue| (issue.id.clone().into(), related(issue))));
        }
        // A filter knows only an issue's present identifier.
        let renamed = wanted.iter().filter(|at| !found.contains_key(*at)).take(MOST_RENAMED);
        for at in Vec::from_iter(renamed) {
            if let Some(node) = self.node(&at.id).await?.filter(|it| it.trashed != Some(true)) {
                let issue = self.issue_of(node).await?;
                found.insert(at.clone(), Related { at: at.clone(), ..related(&issue) });
            }
        }
        Ok(found)
    }

    async fn prepare(&self, writer: &Writer, issue: &Issue, effects: &[IssueEffect]) -> Result<()> {
        self.update_input(writer, issue, effects).await.map(drop)
    }

    /// Linear's clock stands still between its replies, so this machine's covers a hang elsewhere.
    fn age(&self, issue: &Issue) -> TimeDelta {
        let read_at = self.read_at.lock().get(&(issue.key.clone(), issue.updated_at)).copied();
        let Some((there, here)) = read_at else { return TimeDelta::zero() };
        let there =
            self.client().ok().and_then(Client::now).zip(there).map(|(now, then)| now - then);
        let here = here.elapsed().ok().and_then(|elapsed| TimeDelta::from_std(elapsed).ok());
        there.max(here).unwrap_or_default()
    }

    async fn write(&self, writer: &Writer, issue: &Issue, effects: &[IssueEffect]) -> Result<()> {
        self.apply(writer, issue, effects).await
    }

    fn describe(&self, issue: &Issue, effects: &[IssueEffect], effect: &IssueEffect) -> String {
        let described = self.seen(issue).and_then(|LastRead { team, .. }| {
            let mut update = Update::of(&team.status_map, issue, effects)?;
            update.added.take_if(|label| !team.can_use_label(&label.name));
            Ok(update.describe(effects, effect))
        });
        // If it cannot be written, there is nothing to tell but what was meant.
        described.unwrap_or_else(|_| Update::default().describe(effects, effect))
    }

    /// A final state needs none, since its status says it all.
    async fn has_label(&self, name: &str) -> Result<bool> {
        let is_final = self.machine.labelled(name).is_some_and(State::is_final);
        Ok(self.own_team().await?.label_id(name).is_some() || is_final)
    }

    async fn create_label(&self, writer: &Writer, label: &Label) -> Result<bool> {
        let team = self.own_team().await?;
        // Otherwise every sweep would be refused anew.
        if !team.may_create_labels {
            team.skip_label(&label.name);
        }
        Ok(self.state_label(writer, &team, label).await?.is_some())
    }

    async fn create(&self, writer: &Writer, issue: &NewIssue<'_>) -> Result<IssueSummary> {
        self.create_issue(writer, issue).await
    }

    async fn created_since(&self, since: Time) -> Result<Vec<IssueSummary>> {
        self.summaries_since(since).await
    }

    async fn edit(&self, writer: &Writer, issue: &Issue, change: &Change) -> Result<()> {
        self.send(writer, self.calls_for(writer, issue, change).await?).await
    }

    /// Wherever in the workspace they are by now.
    async fn labelled(&self, label: &str) -> Result<Vec<IssueSummary>> {
        let issues = self.all_issues(read::with_label(label)).await?.into_iter();
        Ok(issues
            .map(|issue| IssueSummary { id: issue.id, url: issue.url, body: issue.body })
            .collect())
    }

    async fn attachments(&self, issue: &Issue) -> Result<Vec<Attachment>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Document {
            id: String,
            title: String,
            content: Option<String>,
            updated_by: Option<nodes::User>,
        }
        let documents: Vec<Document> = self.connection(&issue.key, "documents").await?;
        let attachments = documents.into_iter().rev().map(|document| {
            let content = markup::decode(&document.content.unwrap_or_default());
            let (digest, text) = markdown::comment::attachment::split_marker(&content);
            // As with comments, any app of the workspace may be running baton.
            let author = if digest.is_some() { nodes::User::actor } else { nodes::User::author };
            Attachment {
                key: document.id,
                name: document.title,
                text: text.to_owned(),
                digest: digest.map(str::to_owned),
                author: document.updated_by.as_ref().map(author),
            }
        });
        Ok(attachments.collect())
    }

    async fn attach(&self, writer: &Writer, issue: &Issue, upload: &Upload) -> Result<()> {
        let marker = markup::encode(&markdown::comment::attachment::marker(&upload.digest));
        let content = format!("{}\n\n{}", marker.trim_end(), upload.text);
        let call = match &upload.replaces {
            Some(id) => Call::DocumentUpdate(id.clone(), json!({ "content": content })),
            None => Call::DocumentCreate(json!({
                "id": self.id_for(&format!("{} document {}", issue.key, upload.name)),
                "issueId": issue.key,
                "title": upload.name,
                "content": content,
            })),
        };
        self.send(writer, vec![call]).await
    }
}
