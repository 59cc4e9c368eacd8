//! Which issues a pull request names.

use crate::config::Config;
use crate::markdown::keywords;
use crate::model::id::{IssueId, Repo};
use crate::model::issue::Issue;
use crate::model::pull::Pull;

/// Before an id, these tell Linear that the pull request does not finish the issue.
const NOT_CLOSING: [&str; 10] = [
    "ref",
    "refs",
    "references",
    "part of",
    "contributes to",
    "toward",
    "towards",
    "relates to",
    "related to",
    "skip",
];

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
    /// By Linear's integration, which found the id in the branch's name or the title.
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
    if config.tracker.linear.is_none() || by_branch(pull, config).is_some() {
        return Vec::new();
    }
    pull.branch.iter().chain([&pull.title]).flat_map(|text| ids_in(text)).collect()
}

fn ids_in(text: &str) -> Vec<IssueId> {
    let is_break = |c: char| !c.is_alphanumeric();
    let ids = text.match_indices('-').filter_map(|(at, _)| {
        let (before, after) = text.split_at_checked(at)?;
        let team = before.rsplit(is_break).next()?;
        let number = after.split(is_break).nth(1)?;
        let lead = format!(" {}", before.strip_suffix(team)?.to_lowercase());
        let lead = lead.replace(is_break, " ");
        let is_partial =
            NOT_CLOSING.iter().any(|words| lead.trim_end().ends_with(&format!(" {words}")));
        IssueId::read(&format!("{team}-{number}")).filter(|_| !is_partial)
    });
    ids.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_a_whole_word_that_no_phrase_holds_back() {
        for (text, expected) in [
            ("ann/eng-12-add-search", "ENG-12"),
            ("fix-eng-12_again", "ENG-12"),
            ("[ENG-1][ENG-2] Café", "ENG-1 ENG-2"),
            ("Add prefs ENG-1", "ENG-1"),
            ("ENG-1 (part of ENG-2)", "ENG-1"),
            ("Refs: ENG-1", ""),
            ("ENG-1x, ENG- 1, éENG-1, -", ""),
        ] {
            let ids: Vec<_> = ids_in(text).iter().map(IssueId::to_string).collect();
            assert_eq!(ids.join(" "), expected, "{text}");
        }
    }
}
