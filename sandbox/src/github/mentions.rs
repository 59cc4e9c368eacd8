//! References to issues in text: cross-references, links and closing keywords.

use git2::Oid;
use pulldown_cmark::{Event, Parser, Tag, TagEnd};
use serde_json::json;

use super::GitHub;
use super::access::Caller;
use super::graph::Node;
use super::model::Link;
use super::projects::Trigger;
use crate::clock::{has_passed, stamp};

const KEYWORDS: [&str; 9] =
    ["close", "closes", "closed", "fix", "fixes", "fixed", "resolve", "resolves", "resolved"];

/// The text of Markdown. Code and HTML leave a mark that parts a keyword from what follows.
fn prose(markdown: &str) -> String {
    let mut text = String::new();
    let mut in_code = false;
    for event in Parser::new(markdown) {
        match event {
            Event::Start(Tag::CodeBlock(_)) => in_code = true,
            Event::End(TagEnd::CodeBlock) => in_code = false,
            Event::Text(part) if !in_code => text.push_str(&part),
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            Event::Start(Tag::Emphasis | Tag::Strong | Tag::Link { .. })
            | Event::End(TagEnd::Emphasis | TagEnd::Strong | TagEnd::Link) => {}
            _ => text.push_str(" . "),
        }
    }
    text
}

impl GitHub {
    /// The issues that plain text names, each with whether a closing keyword comes before it.
    fn mentions(&self, repo: usize, text: &str) -> Vec<(usize, bool)> {
        let text = text.to_lowercase().replace(":#", ": #");
        let mut found = Vec::new();
        let mut previous = "";
        for word in text.split_whitespace() {
            if let Some(id) = self.referenced(repo, word) {
                let keyword = previous.strip_suffix(':').unwrap_or(previous);
                let keyword = keyword.rsplit(|c: char| !c.is_alphanumeric()).next();
                found.push((id, keyword.is_some_and(|keyword| KEYWORDS.contains(&keyword))));
            }
            previous = word;
        }
        found
    }

    /// `#1`, `gh-1`, `owner/repo#1` or a URL, in lowercase.
    fn referenced(&self, repo: usize, word: &str) -> Option<usize> {
        let word = word.trim_start_matches(['(', '[']);
        let (name, rest) = match word.strip_prefix(&self.url) {
            Some(path) => path.split_once("/issues/").or_else(|| path.split_once("/pull/"))?,
            None => word.split_once('#').or_else(|| Some(("", word.strip_prefix("gh-")?)))?,
        };
        let repo = if name.is_empty() { repo } else { self.find_repo(name.trim_matches('/'))? };
        self.find_issue(repo, rest.split(|c: char| !c.is_alphanumeric()).next()?.parse().ok()?)
    }

    fn closed_by(&self, repo: usize, text: &str) -> Vec<usize> {
        self.mentions(repo, text)
            .into_iter()
            .filter_map(|(id, closes)| closes.then_some(id))
            .collect()
    }

    pub(super) fn cross_reference(&mut self, by: &Caller, source: usize, markdown: &str) {
        let repo = self.issues[source].repo;
        for (target, _) in self.mentions(repo, &prose(markdown)) {
            if target != source && self.issues[target].relations.mentioned_by.insert(source) {
                let event = json!({
                    "source": Node::Issue(source).id(),
                    "isCrossRepository": self.issues[target].repo != repo,
                    "referencedAt": stamp(self.now),
                });
                self.record(by, target, "CrossReferencedEvent", event);
            }
        }
    }

    /// Brings a pull request's links in line with its body and base.
    pub(super) fn relink(&mut self, id: usize) {
        let issue = &self.issues[id];
        let Some(pull) = issue.pull.as_ref().filter(|pull| pull.merged.is_none()) else { return };
        let mut wanted = self.closed_by(issue.repo, &prose(&issue.text.body));
        wanted.retain(|&other| other != id && pull.base == self.repos[issue.repo].default_branch);
        for Link { other, .. } in issue.relations.links.clone() {
            if !wanted.contains(&other) {
                self.issues[id].relations.links.retain(|link| link.other != other);
                self.issues[other].relations.links.retain(|link| link.other != id);
            }
        }
        for other in wanted {
            self.link(id, other);
        }
    }

    fn link(&mut self, pull: usize, issue: usize) {
        let is_linked = self.issues[pull].relations.links.iter().any(|link| link.other == issue);
        if is_linked || self.issues[issue].pull.is_some() {
            return;
        }
        for (from, other) in [(pull, issue), (issue, pull)] {
            self.issues[from].relations.links.push(Link { other, at: self.now });
        }
        self.automate(issue, Trigger::PullRequestLinked);
    }

    /// The other ends of the links that reads can see by now.
    pub(super) fn visible_links(&self, id: usize) -> impl Iterator<Item = usize> {
        let links = self.issues[id].relations.links.iter();
        links.filter(|link| has_passed(self.settings.lag.links, link.at, self.now)).map(|l| l.other)
    }

    /// Commit messages are not Markdown, so code spans do not protect a keyword.
    pub(super) fn close_by_commits(&mut self, by: &Caller, repo: usize, from: Oid, to: Oid) {
        for oid in self.repos[repo].git.ahead(from, to) {
            let Some(commit) = self.repos[repo].git.commit(oid) else { continue };
            for id in self.closed_by(repo, &commit.message) {
                self.close_as_fixed(by, id, Node::Object(repo, oid));
            }
        }
    }

    /// A merge or a push closes an issue only if its token could.
    pub(super) fn close_as_fixed(&mut self, by: &Caller, id: usize, closer: Node) {
        if by.holds(self.issues[id].repo, "issues", true).is_ok() {
            self.close(by, id, "COMPLETED", Some(closer));
        }
    }
}
