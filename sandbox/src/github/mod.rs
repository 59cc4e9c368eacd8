//! GitHub: its state, its rules, its two APIs, and the people who use it.
//!
//! Things refer to each other by their index in [`GitHub`]'s lists, which only grow.

mod access;
mod api;
mod branch_rules;
mod checks;
mod control;
mod graph;
mod issues;
mod mentions;
mod merging;
mod model;
mod objects;
mod payloads;
mod people;
mod projects;
mod pulls;
mod refs;
mod refusal;
mod relations;
mod rest;
mod store;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use tempfile::TempDir;

pub use access::Role;
pub use branch_rules::BaseRules;
pub use checks::{CheckRun, Status};
pub use control::control;
pub use issues::NewIssue;
pub use merging::Merge;
pub use payloads::{Webhook, account_id};
pub use people::{Board, Card, CommentView, CommitView, IssueView, Person, PullView};
pub use projects::{Automation, FieldKind};
pub use pulls::NewPull;
pub use rest::Administration;

use crate::clock::Time;

/// Switches that hold for every repository.
#[derive(Clone, Debug)]
pub struct Settings {
    pub actions_may_create_pull_requests: bool,
    /// Merging a pull request closes the issues linked to it.
    pub auto_close_issues: bool,
    /// A ruleset refuses to create branches that start with any of these.
    pub restricted_branches: Vec<String>,
    pub base_rules: BaseRules,
    /// What the repository allows, of `merge`, `squash` and `rebase`.
    pub merge_methods: Vec<&'static str>,
    /// This many merges that would have worked fail with `Base branch was modified`.
    pub base_modified_errors: u32,
    /// A recursive listing of a tree is `truncated` after this many entries.
    pub most_tree_entries: usize,
    pub administration: Administration,
    /// A faulty server, whose `updateRefs` checks neither the old value nor the ancestry.
    pub unchecked_ref_updates: bool,
    /// Adding a card that exists fails, as it can when two adds race.
    pub racing_card_adds: bool,
    /// An Enterprise Server without sub-issues, dependencies, issue types and issue fields.
    pub older_schema: bool,
    /// Single fields that the server lacks, such as `Issue.blockedBy`.
    pub missing_fields: Vec<&'static str>,
    /// Fields that are `FORBIDDEN` wherever they are asked for, as a private App's `app` is.
    pub forbidden_fields: Vec<&'static str>,
    /// Each token's hourly budget, in place of 1,000 for Actions and 5,000 for others.
    pub rate_limit: Option<u64>,
    /// A query that may return more nodes than this gets a 502.
    pub time_out_above_nodes: Option<u64>,
    /// Turn off to seed many issues cheaply.
    pub webhooks: bool,
    pub lag: Lag,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            actions_may_create_pull_requests: true,
            auto_close_issues: true,
            restricted_branches: Vec::new(),
            base_rules: BaseRules::default(),
            merge_methods: merging::METHODS.to_vec(),
            base_modified_errors: 0,
            most_tree_entries: 100_000,
            administration: Administration::default(),
            unchecked_ref_updates: false,
            racing_card_adds: false,
            older_schema: false,
            missing_fields: Vec::new(),
            forbidden_fields: Vec::new(),
            rate_limit: None,
            time_out_above_nodes: None,
            webhooks: true,
            lag: Lag::default(),
        }
    }
}

/// How far reads trail writes, by the sandbox's clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lag {
    /// This many REST reads after a write see the ref as it was: stale, or absent.
    pub ref_reads: u32,
    /// The same, for a time.
    pub refs: Duration,
    pub timeline: Duration,
    /// A new issue is in no listing for so long, although its number finds it.
    pub listings: Duration,
    /// Links between a pull request and the issues that it closes.
    pub links: Duration,
    /// This many queries after a pull request's head or base moved find its mergeability `UNKNOWN`.
    pub mergeable_reads: u32,
}

pub struct GitHub {
    pub now: Time,
    url: String,
    /// Holds the bare repositories. Without it they are in memory.
    disk: Option<TempDir>,
    settings: Settings,
    tokens: BTreeMap<String, access::Token>,
    repos: Vec<model::Repo>,
    /// Pull requests too.
    issues: Vec<model::Issue>,
    comments: Vec<model::Comment>,
    labels: Vec<model::Label>,
    checks: Vec<checks::Check>,
    projects: projects::Projects,
    webhooks: Vec<Webhook>,
}

impl GitHub {
    pub fn new(url: String, disk: Option<TempDir>, now: Time) -> Self {
        Self {
            now,
            url,
            disk,
            settings: Settings::default(),
            tokens: BTreeMap::new(),
            repos: Vec::new(),
            issues: Vec::new(),
            comments: Vec::new(),
            labels: Vec::new(),
            checks: Vec::new(),
            projects: projects::Projects::default(),
            webhooks: Vec::new(),
        }
    }
}
