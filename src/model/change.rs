//! New issues, and changes to an issue's text, labels and relations.

use std::fmt;

use super::{Issue, IssueId, IssueRef, Label, Relation, RelationKind};

/// An issue to create, as its author wrote it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct IssueDraft {
    pub title: String,
    pub body: String,
    pub labels: Vec<String>,
    pub links: Vec<Link>,
    pub ready: bool,
    /// For an agent's draft: the only issues that it may hold back or close, by a link or its text.
    pub reach: Option<Vec<IssueId>>,
}

/// One of the tracker's own relations, seen from the issue that has it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Link {
    BlockedBy(IssueId),
    Parent(IssueId),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    Title(String),
    Body(String),
    /// The label is created first, if the tracker lacks it.
    AddLabel(Label),
    RemoveLabel(String),
    Link(Link),
    Unlink(Link),
}

impl Link {
    pub fn other(&self) -> &IssueId {
        let (Self::BlockedBy(other) | Self::Parent(other)) = self;
        other
    }

    /// The issue that waits, and the one that it waits for. A parent waits for its child.
    pub fn waiting(&self, own: &IssueId) -> (IssueRef, IssueRef) {
        let (own, other) = (own.clone().into(), self.other().clone().into());
        if matches!(self, Self::Parent(_)) { (other, own) } else { (own, other) }
    }
}

impl Issue {
    pub fn has_link(&self, link: &Link) -> bool {
        let kind = match link {
            Link::BlockedBy(_) => RelationKind::DependsOn,
            Link::Parent(_) => RelationKind::ChildOf,
        };
        self.links.native.contains(&Relation { kind, target: link.other().clone().into() })
    }

    /// By the tracker's own relation.
    pub fn parent(&self) -> Option<&IssueRef> {
        let mut links = self.links.native.iter();
        links.find(|it| it.kind == RelationKind::ChildOf).map(|it| &it.target)
    }
}

impl Change {
    /// Whether it has nothing left to do, given the issue before it was sent and now. A tracker may
    /// rewrite a text, so any new text counts: it is either this one or a person's.
    pub fn is_settled(&self, before: &Issue, now: &Issue) -> bool {
        match self {
            Self::Title(_) => now.title != before.title,
            Self::Body(_) => now.body != before.body,
            Self::AddLabel(label) => now.has_label(&label.name),
            Self::RemoveLabel(name) => !now.has_label(name),
            Self::Link(link) => now.has_link(link),
            Self::Unlink(link) => !now.has_link(link),
        }
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let role = if matches!(self, Self::Parent(_)) { "parent" } else { "blocker" };
        write!(f, "{role} {}", IssueRef::from(self.other().clone()))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Title(_) => f.write_str("update the title"),
            Self::Body(_) => f.write_str("update the body"),
            Self::AddLabel(label) => write!(f, "add label {}", label.name),
            Self::RemoveLabel(name) => write!(f, "remove label {name}"),
            Self::Link(link) => write!(f, "add {link}"),
            Self::Unlink(link) => write!(f, "remove {link}"),
        }
    }
}
