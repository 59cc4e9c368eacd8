//! An issue's text and relations as each tracker shows them, and a person's edits to those.

use super::{Stage, Tracker, number};

#[derive(Debug, PartialEq)]
pub struct Shown {
    pub id: String,
    pub title: String,
    pub body: String,
    pub parent: Option<String>,
    pub blocked_by: Vec<String>,
    pub comments: Vec<String>,
    pub is_open: bool,
}

impl Stage {
    pub fn all_shown(&self) -> Vec<Shown> {
        let of_github = |it: sandbox::IssueView| Shown {
            id: it.number.to_string(),
            title: it.title,
            body: it.body,
            parent: it.parent.map(|parent| parent.to_string()),
            blocked_by: it.blocked_by.iter().map(u64::to_string).collect(),
            comments: it.comments.into_iter().map(|comment| comment.body).collect(),
            is_open: it.state == "OPEN",
        };
        let of_linear = |it: sandbox::TicketView| Shown {
            id: it.identifier,
            title: it.title,
            body: it.description,
            parent: it.parent,
            blocked_by: it.blocked_by,
            comments: it.comments,
            is_open: !["Done", "Canceled"].contains(&it.status.as_str()),
        };
        match self.tracker {
            Tracker::GitHub => self.issues().into_iter().map(of_github).collect(),
            Tracker::Linear => self.linear().issues().into_iter().map(of_linear).collect(),
        }
    }

    #[track_caller]
    pub fn shown(&self, issue: &str) -> Shown {
        self.all_shown().into_iter().find(|it| it.id == issue).unwrap()
    }

    pub fn person_retitles(&self, issue: &str, title: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().retitle(number(issue), title),
            Tracker::Linear => _ = self.linear().maintainer().retitle(issue, title),
        }
    }

    pub fn person_rewrites(&self, issue: &str, body: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().edit_body(number(issue), body),
            Tracker::Linear => _ = self.linear().maintainer().describe(issue, body),
        }
    }

    pub fn person_unlabels(&self, issue: &str, label: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().unlabel(number(issue), label),
            Tracker::Linear => _ = self.linear().maintainer().unlabel(issue, label),
        }
    }

    pub fn person_unblocks(&self, issue: &str, by: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().remove_blocker(number(issue), number(by)),
            Tracker::Linear => _ = self.linear().maintainer().remove_blocker(issue, by),
        }
    }

    pub fn person_deletes(&self, issue: &str) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().delete_issue(number(issue)),
            Tracker::Linear => _ = self.linear().maintainer().delete_issue(issue),
        }
    }

    /// The request that creates an issue.
    pub fn creation(&self) -> sandbox::When {
        sandbox::When::mentions(if self.tracker == Tracker::GitHub {
            "createIssue"
        } else {
            "issueCreate"
        })
    }

    pub fn set_milestone(&self, issue: &str, name: &str, due: Option<&str>) {
        match self.tracker {
            Tracker::GitHub => _ = self.maintainer().set_milestone(number(issue), name, due),
            Tracker::Linear => _ = self.linear().maintainer().set_milestone(issue, name, due),
        }
    }
}
