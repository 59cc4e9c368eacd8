//! Which issues a pull request names.

use crate::config::Config;
use crate::markdown::keywords;
use crate::model::{Issue, IssueId, Pull, Repo};

/// The issues that a pull request may belong to: by its branch, its keywords, then its title.
pub fn issues_of(pull: &Pull, repo: &Repo, config: &Config) -> Vec<IssueId> {
    let mut ids = Vec::new();
    for id in declared(pull, repo, config).into_iter().chain(mentioned(pull, config)) {
        if config.tracks(&id) && !ids.contains(&id) {
            ids.push(id);
        }
    }
    ids
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// By the issue's branch, or by a closing keyword.
    Declared,
    /// By the tracker's integration, which found the id in the branch's name or the title.
    Attached,
}

pub fn link(pull: &Pull, issue: &Issue, repo: &Repo, config: &Config) -> Option<Link> {
    if config.tracks(&issue.id) && declared(pull, repo, config).contains(&issue.id) {
        return Some(Link::Declared);
    }
    let is_attached = issue.attached_urls.iter().flatten().any(|url| *url == pull.url);
    (is_attached && mentioned(pull, config).contains(&issue.id)).then_some(Link::Attached)
}

fn by_branch(pull: &Pull, config: &Config) -> Option<IssueId> {
    pull.branch.as_deref().and_then(|branch| config.branch.issue_of(branch))
}

fn declared(pull: &Pull, repo: &Repo, config: &Config) -> Vec<IssueId> {
    let closed = keywords::closed_by_body(&pull.body);
    let closed = closed.iter().filter_map(|target| target.local_to(repo)).cloned();
    by_branch(pull, config).into_iter().chain(closed).collect()
}

/// Baton copies an issue's title to its pull request, and that title may name any other issue.
fn mentioned(pull: &Pull, config: &Config) -> Vec<IssueId> {
    let tracker = config.tracker.external().filter(|_| by_branch(pull, config).is_none());
    let Some(tracker) = tracker else { return Vec::new() };
    pull.branch.iter().chain([&pull.title]).flat_map(|text| tracker.ids_in(text)).collect()
}
