//! The names of issues and repositories, and the ways that people write them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::error::{Error, Result};

/// An issue's id in its tracker: `12` on GitHub, `ENG-12` elsewhere.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct IssueId(String);

impl IssueId {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The number of a GitHub issue.
    pub fn number(&self) -> Option<u64> {
        self.0.parse().ok()
    }

    /// The `ENG` and the 12 of `ENG-12`.
    pub fn in_team(&self) -> Option<(&str, u64)> {
        let (team, number) = self.0.split_once('-')?;
        Some((team, number.parse().ok()?))
    }

    /// Reads `12` or `eng-12`.
    pub fn read(text: &str) -> Option<Self> {
        let Some((team, number)) = text.split_once('-') else { return Self::numbered(text) };
        let is_team = team.len() <= 10
            && team.starts_with(|c: char| c.is_ascii_alphabetic())
            && team.chars().all(|c| c.is_ascii_alphanumeric());
        let number = Self::numbered(number).filter(|_| is_team)?;
        Some(Self(format!("{}-{number}", team.to_ascii_uppercase())))
    }

    /// GitHub's numbers start at one and fit GraphQL's `Int`.
    fn numbered(digits: &str) -> Option<Self> {
        let number: i32 = digits.parse().ok()?;
        (number > 0 && !digits.starts_with('+')).then(|| Self(number.to_string()))
    }

    fn sort_key(&self) -> (&str, usize, &str) {
        let (team, number) = self.0.rsplit_once('-').unwrap_or(("", &self.0));
        (team, number.len(), &self.0)
    }
}

impl From<u64> for IssueId {
    fn from(number: u64) -> Self {
        Self(number.to_string())
    }
}

impl FromStr for IssueId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text.trim()).ok_or_else(|| {
            Error::usage(format!("{text:?} is not an issue id")).hint("write it as 12 or ENG-12")
        })
    }
}

/// A stored id is checked too, since it goes into commit messages and the names of refs.
impl TryFrom<String> for IssueId {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        // Wider than `read`: the tracker has the last word on what a team's key may be.
        let is_word =
            !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        if !is_word {
            return Err(Error::usage(format!("{text:?} is not an issue id")));
        }
        Ok(Self(text))
    }
}

impl Ord for IssueId {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(&other.sort_key())
    }
}

impl PartialOrd for IssueId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for IssueId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A GitHub repository. Its spelling is kept, and compared without regard to case.
#[derive(Debug, Clone)]
pub struct Repo {
    pub owner: String,
    pub name: String,
}

impl Repo {
    /// The host and the repository of a git remote. Credentials and ports are left behind.
    pub fn from_remote(url: &str) -> Option<(String, Self)> {
        let url = url.trim();
        let url = if url.contains("://") {
            Url::parse(url).ok()?
        } else {
            // To git, `host:path` is SSH unless a slash comes first or the host is a drive letter.
            let (host, path) = url.split_once(':')?;
            if host.len() < 2 || host.contains('/') {
                return None;
            }
            Url::parse(&format!("ssh://{host}/{path}")).ok()?
        };
        let host = url.host_str().filter(|_| url.scheme() != "file")?.to_ascii_lowercase();
        let host = match host.as_str() {
            "ssh.github.com" | "www.github.com" => "github.com".to_owned(),
            _ => host,
        };
        let [.., owner, name] = segments(&url)[..] else { return None };
        Some((host, Self::checked(owner, name.strip_suffix(".git").unwrap_or(name))?))
    }

    fn read(text: &str) -> Option<Self> {
        let (owner, name) = text.split_once('/')?;
        Self::checked(owner, name)
    }

    /// Both parts end up in API paths, so nothing that could change a path gets through.
    fn checked(owner: &str, name: &str) -> Option<Self> {
        let is_name = |part: &str| {
            !matches!(part, "" | "." | "..")
                && part.len() <= 100
                && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        };
        (is_name(owner) && is_name(name)).then(|| Self { owner: owner.into(), name: name.into() })
    }

    fn folded(&self) -> (String, String) {
        (self.owner.to_ascii_lowercase(), self.name.to_ascii_lowercase())
    }
}

impl FromStr for Repo {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text.trim()).or_else(|| Some(Self::from_remote(text)?.1)).ok_or_else(|| {
            Error::usage(format!("{text:?} is not a repository: write it as owner/name"))
        })
    }
}

impl PartialEq for Repo {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Repo {}

impl Hash for Repo {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.folded().hash(state);
    }
}

impl Ord for Repo {
    fn cmp(&self, other: &Self) -> Ordering {
        self.folded().cmp(&other.folded())
    }
}

impl PartialOrd for Repo {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Repo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.owner, self.name)
    }
}

/// An issue as someone named it. With no repository, it is in the one at hand.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IssueRef {
    pub repo: Option<Repo>,
    pub id: IssueId,
}

impl IssueRef {
    /// The id, unless the issue is in another repository.
    pub fn local_to(&self, repo: &Repo) -> Option<&IssueId> {
        self.repo.as_ref().is_none_or(|own| own == repo).then_some(&self.id)
    }

    /// Reads `12`, `#12`, `GH-12`, `owner/repo#12`, `ENG-12` or a URL on GitHub.
    pub fn read(text: &str) -> Option<Self> {
        if text.contains("://") {
            return Self::from_url(&Url::parse(text).ok()?);
        }
        match text.split_once('#') {
            Some(("", number)) => IssueId::numbered(number).map(Self::from),
            Some((repo, number)) => {
                Some(Self { repo: Some(Repo::read(repo)?), id: IssueId::numbered(number)? })
            }
            None => {
                let id = IssueId::read(text)?;
                Some(id.0.strip_prefix("GH-").and_then(IssueId::numbered).unwrap_or(id).into())
            }
        }
    }

    fn from_url(url: &Url) -> Option<Self> {
        let [owner, name, "issues" | "pull", number, ..] = segments(url)[..] else { return None };
        Some(Self { repo: Some(Repo::checked(owner, name)?), id: IssueId::numbered(number)? })
    }
}

impl From<IssueId> for IssueRef {
    fn from(id: IssueId) -> Self {
        Self { repo: None, id }
    }
}

impl fmt::Display for IssueRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.repo, self.id.number()) {
            (Some(repo), _) => f.pad(&format!("{repo}#{}", self.id)),
            (None, Some(number)) => f.pad(&format!("#{number}")),
            (None, None) => self.id.fmt(f),
        }
    }
}

/// `12` or `ENG-12` as an id is, and `owner/repo#12` for an issue elsewhere.
impl Serialize for IssueRef {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.repo {
            Some(_) => serializer.collect_str(self),
            None => self.id.serialize(serializer),
        }
    }
}

impl JsonSchema for IssueRef {
    fn schema_name() -> Cow<'static, str> {
        "IssueRef".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "integer"] })
    }
}

/// The parts of a URL's path, however many slashes stand between or after them.
pub fn segments(url: &Url) -> Vec<&str> {
    url.path().split('/').filter(|segment| !segment.is_empty()).collect()
}

#[cfg(test)]
mod tests;
