//! Work branch names: one pattern both writes them and reads them back.

mod words;

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use regex_lite::Regex;
use schemars::JsonSchema;
use serde::Deserialize;

pub use self::words::typed_title;
use super::IssueId;
use crate::error::{Error, Result};

const MAX_PATTERN: usize = 120;
const SEPARATORS: [char; 3] = ['-', '_', '/'];

/// The name of a work branch, from `{{ issue }}` and any of `{{ slug }}`, `{{ type }}` and
/// `{{ worker }}`.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "String")]
pub struct BranchPattern {
    prefix: String,
    /// Each variable, with the literal text after it.
    parts: Vec<(Variable, String)>,
    matcher: Matcher,
}

/// Compiled on first use. It follows from the other fields, so it takes no part in comparisons.
#[derive(Debug, Clone, Default)]
struct Matcher(OnceLock<Option<Regex>>);

impl PartialEq for Matcher {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Matcher {}

#[derive(Debug, Clone, Copy)]
pub struct BranchFacts<'a> {
    pub issue: &'a IssueId,
    pub title: &'a str,
    pub labels: &'a [String],
    pub issue_type: Option<&'a str>,
    pub worker: &'a str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Variable {
    Issue,
    Slug,
    Type,
    Worker,
}

impl Variable {
    const ALL: [Self; 4] = [Self::Issue, Self::Slug, Self::Type, Self::Worker];

    fn name(self) -> &'static str {
        match self {
            Self::Issue => "issue",
            Self::Slug => "slug",
            Self::Type => "type",
            Self::Worker => "worker",
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{{ {} }}}}", self.name())
    }
}

impl BranchPattern {
    /// A valid branch name, whatever the facts hold.
    pub fn name(&self, facts: BranchFacts<'_>) -> String {
        let kind = words::known_type(facts.title, facts.labels, facts.issue_type);
        let ending_in = |suffix: &str| {
            self.fill(|variable| match variable {
                Variable::Issue => facts.issue.as_str().to_ascii_lowercase(),
                Variable::Slug => words::slug(facts.title) + suffix,
                Variable::Type => kind.unwrap_or("task").to_owned(),
                Variable::Worker => words::worker(facts.worker) + suffix,
            })
        };
        // A title or a worker can spell the one first folder that GitHub refuses.
        let name = ending_in("");
        if name.starts_with("refs/") { ending_in("-work") } else { name }
    }

    /// The issue of any branch that fits the pattern, whoever named it.
    pub fn issue_of(&self, branch: &str) -> Option<IssueId> {
        branch.strip_prefix(&self.prefix)?;
        let matcher = self.matcher.0.get_or_init(|| Regex::new(&self.expression()).ok());
        IssueId::read(matcher.as_ref()?.captures(branch)?.get(1)?.as_str())
    }

    fn expression(&self) -> String {
        let mut expression = format!("^{}", regex_lite::escape(&self.prefix));
        let mut past_issue = false;
        for (index, (variable, _)) in self.parts.iter().enumerate() {
            expression += match variable {
                Variable::Issue => "((?:[A-Za-z][A-Za-z0-9]*-)?[1-9][0-9]*)",
                // What follows the slug's separator is already matched below.
                Variable::Slug if past_issue => "",
                Variable::Type => "[A-Za-z]+",
                Variable::Slug | Variable::Worker => "[^/]+?",
            };
            past_issue |= *variable == Variable::Issue;
            let (literal, separator) = self.literal_after(index, past_issue);
            expression += &regex_lite::escape(literal);
            if let Some(separator) = separator {
                expression += &format!("(?:{}.*)?", regex_lite::escape(separator));
            }
        }
        expression + "$"
    }

    /// A name that the pattern could give.
    pub fn sample(&self) -> String {
        self.sample_of("feat")
    }

    fn sample_of(&self, kind: &str) -> String {
        let (issue, issue_type) = (&12.into(), Some(kind));
        self.name(BranchFacts { issue, title: "Add search", labels: &[], issue_type, worker: "" })
    }

    /// Whether names would lie in a folder of this name, which a branch of that name rules out.
    pub fn needs_folder(&self, name: &str) -> bool {
        let is_inside =
            |branch: String| branch.strip_prefix(name).is_some_and(|rest| rest.starts_with('/'));
        // A folder may be named after any type.
        is_inside(self.sample_of(name.rsplit('/').next().unwrap_or(name)))
    }

    /// What every branch starts with.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// The longest text that every branch of this issue contains. Other issues' branches may
    /// contain it too, so check what a search finds with [`Self::issue_of`].
    pub fn search_key(&self, issue: &IssueId) -> String {
        let index = self.before_issue().count();
        let before = self.before_issue().last().map_or(&self.prefix, |(_, literal)| literal);
        let (after, _) = self.literal_after(index, true);
        format!("{before}{}{after}", issue.as_str().to_ascii_lowercase())
    }

    /// The text that must follow a variable. A person may leave out a slug that comes after the
    /// issue, and its separator with it, so that separator is returned apart.
    fn literal_after(&self, index: usize, past_issue: bool) -> (&str, Option<&str>) {
        let literal = self.parts.get(index).map_or("", |(_, literal)| literal);
        if !past_issue || !matches!(self.parts.get(index + 1), Some((Variable::Slug, _))) {
            return (literal, None);
        }
        let required = literal.trim_end_matches(SEPARATORS);
        (required, literal.strip_prefix(required))
    }

    fn before_issue(&self) -> impl Iterator<Item = &(Variable, String)> {
        self.parts.iter().take_while(|(variable, _)| *variable != Variable::Issue)
    }

    fn fill(&self, value: impl Fn(Variable) -> String) -> String {
        let parts = self.parts.iter().map(|(variable, literal)| value(*variable) + literal);
        parts.fold(self.prefix.clone(), |name, part| name + &part)
    }

    fn read(text: &str) -> Result<Self, String> {
        let mut pieces = text.split("{{");
        let prefix = pieces.next().unwrap_or_default().to_owned();
        let mut parts: Vec<(Variable, String)> = Vec::new();
        for piece in pieces {
            let (name, literal) = piece.split_once("}}").ok_or("has a `{{` with no `}}`")?;
            let name = name.trim();
            let variable = Variable::ALL.into_iter().find(|known| known.name() == name);
            let variable = variable.ok_or_else(|| {
                format!("has no variable `{name}`: there are `issue`, `slug`, `type` and `worker`")
            })?;
            if parts.iter().any(|(seen, _)| *seen == variable) {
                return Err(format!("has `{variable}` twice"));
            }
            parts.push((variable, literal.to_owned()));
        }
        let pattern = Self { prefix, parts, matcher: Matcher::default() };
        // Measured as baton writes it, so that spaces inside the braces make no difference.
        if pattern.to_string().len() > MAX_PATTERN {
            return Err(format!("is longer than {MAX_PATTERN} bytes"));
        }
        pattern.check_reads_back()?;
        pattern.check_valid_refs()?;
        Ok(pattern)
    }

    fn check_reads_back(&self) -> Result<(), String> {
        let issue_at = self.before_issue().count();
        if issue_at == self.parts.len() {
            return Err(format!("must contain `{}`", Variable::Issue));
        }
        for (index, (variable, literal)) in self.parts.iter().enumerate() {
            let is_last = index + 1 == self.parts.len();
            if literal.chars().next().map_or(!is_last, |c| c.is_ascii_alphanumeric()) {
                return Err(format!("needs a separator such as `-` or `/` after `{variable}`"));
            }
            // `add-search-12` could be issue 12, or SEARCH-12.
            let is_free_text = matches!(variable, Variable::Slug | Variable::Worker);
            let blends_in = literal.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
            if index < issue_at && is_free_text && blends_in {
                return Err(format!(
                    "cannot be read back, since `{variable}` may hold digits and dashes: \
                     put `/` or `_` after it, or put the issue first"
                ));
            }
        }
        Ok(())
    }

    /// Values are letters, digits and inner dashes. What [`Self::name`] cannot repair is one that
    /// completes the `.lock` ending that git forbids.
    fn check_valid_refs(&self) -> Result<(), String> {
        for value in ["lock", "ock", "ck", "k"] {
            let name = self.fill(|variable| match variable {
                Variable::Issue => "12".to_owned(),
                _ => value.to_owned(),
            });
            if name.contains(['{', '}']) || !is_branch_name(&name) {
                return Err(format!("can give {name:?}, which is not a valid branch name"));
            }
        }
        Ok(())
    }
}

/// Whether git and GitHub both take this as the short name of a branch.
pub fn is_branch_name(name: &str) -> bool {
    !name.contains(char::is_control)
        && !name.starts_with('-')
        && !name.starts_with("refs/")
        && git2::Reference::is_valid_name(&format!("refs/heads/{name}"))
}

impl Default for BranchPattern {
    fn default() -> Self {
        let parts = vec![(Variable::Issue, "-".to_owned()), (Variable::Slug, String::new())];
        Self { prefix: "ai/issue-".to_owned(), parts, matcher: Matcher::default() }
    }
}

impl FromStr for BranchPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text.trim()).map_err(|fault| Error::usage(format!("the branch pattern {fault}")))
    }
}

impl TryFrom<String> for BranchPattern {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for BranchPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.fill(|variable| variable.to_string()))
    }
}

#[cfg(test)]
mod tests;
