//! Where issues live. The lock, the branches and the pull requests are always on GitHub.
//!
//! A tracker speaks in the config's states, by name. It says which states an issue shows, lists who
//! set or cleared one and when, and sets and clears them. How it stores them is its own affair.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;
use chrono::TimeDelta;

use crate::error::{Error, Result};
use crate::model::{
    Attachment, Base, Branch, Change, Issue, IssueEffect, IssueId, IssueRef, IssueSummary, Label,
    Pull, Related, State, Time, Upload,
};
use crate::system::Writer;
use crate::system::http::UsageMeter;

/// What a tracker needs to make requests. Credentials stay unchecked until it makes one.
#[derive(Clone, Default)]
pub struct Connection {
    /// The environment, by name.
    pub variables: BTreeMap<String, String>,
    pub timeout: Duration,
    pub meter: UsageMeter,
}

#[async_trait]
pub trait Tracker: Send + Sync {
    /// The name of an issue's lock, if the id alone gives it. Both can then be read at once.
    fn lock_name(&self, id: &IssueId) -> Option<String>;

    /// For `doctor`: what is wrong with the credentials, or with what the config names.
    async fn check(&self) -> Vec<Error> {
        Vec::new()
    }

    async fn read(&self, id: &IssueId) -> Result<Lookup>;

    /// The same, with the blockers that take a larger reply to find.
    async fn read_with_blockers(&self, id: &IssueId) -> Result<Lookup> {
        self.read(id).await
    }

    async fn list(&self, filter: &Filter, after: Option<String>) -> Result<IssuePage>;

    /// Like a listing of [`Filter::Open`], but it may leave out the comments to be cheaper.
    async fn outlines(&self, states: &[String], after: Option<String>) -> Result<IssuePage> {
        self.list(&Filter::Open(states.to_vec()), after).await
    }

    /// The other ends of relations, each with all its links. Those that cannot be read are left out.
    async fn related(&self, wanted: &[IssueRef]) -> Result<BTreeMap<IssueRef, Related>>;

    /// The newest open issues, if their text may state a relation that the tracker has not noted.
    async fn possible_blockers(&self) -> Result<Vec<Related>> {
        Ok(Vec::new())
    }

    /// Makes the requests that [`Self::write`] would otherwise start with, such as for a label's id.
    async fn prepare(&self, writer: &Writer, issue: &Issue, effects: &[IssueEffect]) -> Result<()>;

    /// How long ago the issue was read, for a tracker whose delays GitHub's clock does not show.
    fn age(&self, _issue: &Issue) -> TimeDelta {
        TimeDelta::zero()
    }

    /// Carries out the effects on an issue that was just read, and tries nothing twice.
    async fn write(&self, writer: &Writer, issue: &Issue, effects: &[IssueEffect]) -> Result<()>;

    /// What one of these effects comes to in this tracker, such as `set status to Done`.
    fn describe(&self, issue: &Issue, effects: &[IssueEffect], effect: &IssueEffect) -> String;

    /// Oldest first, whoever made them.
    async fn attachments(&self, issue: &Issue) -> Result<Vec<Attachment>>;

    /// Sends the request once.
    async fn attach(&self, writer: &Writer, issue: &Issue, upload: &Upload) -> Result<()>;

    async fn has_label(&self, name: &str) -> Result<bool>;

    /// False if the tracker refuses, and does without it.
    async fn create_label(&self, writer: &Writer, label: &Label) -> Result<bool>;

    /// Sends the request once. After a lost reply, [`Self::created_since`] shows whether it landed.
    ///
    /// A tracker that can tell may answer with an open issue that it has just made of the same body.
    async fn create(&self, writer: &Writer, issue: &NewIssue<'_>) -> Result<IssueSummary>;

    /// Open or closed, oldest first. With those that a listing does not show yet, unless
    /// [`Self::create`] itself knows them again.
    async fn created_since(&self, since: Time) -> Result<Vec<IssueSummary>>;

    /// Changes an issue that was just read, and tries nothing twice.
    async fn edit(&self, writer: &Writer, issue: &Issue, change: &Change) -> Result<()>;

    /// Every issue with this label, open or closed, oldest first.
    async fn labelled(&self, label: &str) -> Result<Vec<IssueSummary>>;
}

/// One page of issues, and the cursor of the next.
pub type IssuePage = (Vec<Reading>, Option<String>);

pub struct NewIssue<'a> {
    pub title: String,
    pub body: String,
    pub state: Option<&'a State>,
    /// Each is created first, if the tracker lacks it.
    pub labels: Vec<Label>,
}

pub enum Lookup {
    Found(Box<Reading>),
    /// It does not exist, or is not baton's to touch. With a lock's name, that claim is over.
    Absent {
        error: Error,
        lock_name: Option<String>,
    },
}

/// An issue, and whatever else the same request could bring.
pub struct Reading {
    pub issue: Issue,
    /// Pull requests that mention the issue, without their details.
    pub mentions: Vec<Pull>,
    pub default_branch: Option<Base>,
    /// Every branch with the issue's id in its name.
    pub branches: Option<Vec<Branch>>,
}

impl From<Issue> for Reading {
    fn from(issue: Issue) -> Self {
        Self { issue, mentions: Vec::new(), default_branch: None, branches: None }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Filter {
    /// Open issues in any of these states, oldest first.
    Open(Vec<String>),
    /// Closed issues in any of these states.
    Closed(Vec<String>),
    /// All open issues, newest first.
    Newest,
    /// Issues in any state, the most recently updated first.
    Recent,
}
