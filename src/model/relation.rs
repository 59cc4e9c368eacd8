//! How an issue relates to others, and what is known of those others.

use super::{Actor, IssueId, IssueRef, Relation, RelationKind, Time};

/// What the tracker itself knows of an issue's relations. The issue's own body is not part of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Links {
    /// Sub-issues, dependencies and the like. Only people with access can make these.
    pub native: Vec<Relation>,
    /// Kinds that the issue has and a listing had no room for. `Tracker::related` gives them.
    pub unlisted: Vec<RelationKind>,
    /// Open blockers that `native` does not name, such as those that the token cannot see.
    pub unnamed_blockers: usize,
    /// The same for children.
    pub unnamed_children: usize,
    /// Issues that mention this one, without their own links. Their text may state a relation.
    pub mentions: Vec<Related>,
}

/// The other end of a relation: an issue, or a pull request that something waits for.
#[derive(Debug, Clone, PartialEq)]
pub struct Related {
    /// Names a repository only if that is not the one at hand.
    pub at: IssueRef,
    pub title: String,
    /// By name. Empty for one that is known only as a mention.
    pub states: Vec<String>,
    /// What its body says. A target without a repository is in the same one as `at`.
    pub stated: Vec<Relation>,
    pub author: Option<Actor>,
    /// Who last changed the body.
    pub editor: Option<Actor>,
    pub closed: Option<Closed>,
    pub links: Links,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Closed {
    pub closure: Closure,
    pub at: Time,
    pub by: Option<Actor>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Closure {
    Completed,
    NotPlanned,
}

impl Closure {
    pub fn phrase(self) -> &'static str {
        if self == Self::Completed { "completed" } else { "not planned" }
    }
}

impl Links {
    /// Takes in an older issue that may say `Blocks #N`. A tracker notes a mention only if its
    /// target exists when it is written.
    pub fn add_stated_blocker(&mut self, own: &IssueId, other: &Related) {
        let blocks = |it: &&Relation| it.kind == RelationKind::Blocks && it.target.id == *own;
        let stated: Vec<_> = other.stated.iter().filter(blocks).cloned().collect();
        if !stated.is_empty() && self.mentions.iter().all(|known| known.at != other.at) {
            self.mentions.push(Related { stated, links: Self::default(), ..other.clone() });
        }
    }
}

impl RelationKind {
    pub const ALL: [Self; 9] = [
        Self::DependsOn,
        Self::Blocks,
        Self::ChildOf,
        Self::ParentOf,
        Self::Supersedes,
        Self::SupersededBy,
        Self::FollowUp,
        Self::FollowedBy,
        Self::RelatedTo,
    ];

    /// The same relation, seen from its target.
    pub fn inverse(self) -> Self {
        match self {
            Self::DependsOn => Self::Blocks,
            Self::Blocks => Self::DependsOn,
            Self::ChildOf => Self::ParentOf,
            Self::ParentOf => Self::ChildOf,
            Self::Supersedes => Self::SupersededBy,
            Self::SupersededBy => Self::Supersedes,
            Self::FollowUp => Self::FollowedBy,
            Self::FollowedBy => Self::FollowUp,
            Self::RelatedTo => Self::RelatedTo,
        }
    }

    pub fn phrase(self) -> &'static str {
        match self {
            Self::DependsOn => "Depends on",
            Self::Blocks => "Blocks",
            Self::ChildOf => "Child of",
            Self::ParentOf => "Parent of",
            Self::Supersedes => "Supersedes",
            Self::SupersededBy => "Superseded by",
            Self::FollowUp => "Follow-up to",
            Self::FollowedBy => "Followed by",
            Self::RelatedTo => "Related to",
        }
    }
}
