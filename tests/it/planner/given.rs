//! Snapshots, built by hand. Times are minutes before the planner runs.

use baton::config::Config;
use baton::model::{
    Access, Action, Actor, Base, Branch, Checkpoint, Claim, ClaimId, ClaimRecord, Closure, Comment,
    Details, Event, EventKind, Holder, Issue, IssueEffect, Lock, Phase, Plan, Pull, Request,
    Snapshot, Time,
};
use baton::rules::{self, Decision};

pub const BRANCH: &str = "ai/issue-1-add-search";

#[derive(Clone)]
pub struct Given {
    pub snapshot: Snapshot,
    config: Config,
}

pub fn ago(minutes: i64) -> Time {
    Time::from_timestamp(1_800_000_000 - minutes * 60, 0).unwrap()
}

pub fn person(login: &str, access: Access) -> Actor {
    Actor { access: Some(access), ..Actor::person(login) }
}

pub fn writer() -> Actor {
    person("writer", Access::Write)
}

pub fn bot() -> Actor {
    Actor::bot("github-actions")
}

pub fn claim_id(worker: &str) -> ClaimId {
    ClaimId(format!("id of {worker}"))
}

/// An issue that baton has never seen.
pub fn new_issue() -> Given {
    let issue = Issue {
        id: 1.into(),
        key: "key".into(),
        lock_name: "1".into(),
        url: "https://example.com/1".into(),
        title: "Add search".into(),
        body: String::new(),
        issue_type: None,
        author: Some(writer()),
        created_at: ago(900),
        updated_at: ago(900),
        closed: None,
        is_locked: false,
        states: vec![],
        status: None,
        labels: vec![],
        timeline: vec![],
        comments: vec![],
        edits: vec![],
        assignees: vec![],
        has_single_assignee: false,
        priority: None,
        estimate: None,
        milestone: None,
        links: Default::default(),
        writer: None,
        own_writes_end: None,
        attached_urls: None,
    };
    let snapshot = Snapshot {
        repo: "acme/widgets".parse().unwrap(),
        now: ago(0),
        viewer: bot(),
        issue,
        lock: None,
        pulls: vec![],
        branches: vec![],
        base: Base { name: "main".into(), head: Some("base".into()) },
        boards: Default::default(),
        template: None,
        people: Default::default(),
        accounts: Default::default(),
        related: Default::default(),
        targets: Default::default(),
        merges: Default::default(),
        former_paths: Default::default(),
        active: None,
        witnessed: None,
    };
    Given { snapshot, config: Config::default() }
}

/// An issue that has rested in this state for ten hours.
pub fn resting(state: &str) -> Given {
    new_issue().set(state, writer(), 600).recorded()
}

/// An issue that the worker `a` has held in this state for ten hours. Its lease has `left` minutes.
pub fn held(state: &str, left: i64) -> Given {
    let mut given = new_issue().set(state, bot(), 600);
    let holder = Holder {
        worker: "a".into(),
        claim_sha256: Some(claim_id("a").digest()),
        attempt: 1,
        since: ago(600),
        expires_at: ago(-30),
    };
    let (branch, head) = (Some(BRANCH.into()), Some("base".into()));
    let record = ClaimRecord {
        version: 1,
        issue: 1.into(),
        sequence: 1,
        action: Action::Claim,
        at: ago(600),
        by: bot().login,
        claim: Claim { holder: Some(holder), branch, head, ..Claim::default() },
        checkpoint: Some(Checkpoint { state: Some(state.into()), ..Checkpoint::default() }),
    };
    given.snapshot.lock = Some(Lock { commit: "".into(), parent: None, tree: "".into(), record });
    given.snapshot.branches =
        vec![Branch { name: BRANCH.into(), head: "base".into(), ahead: Some(0) }];
    given.recorded().claim(|claim| claim.holder.as_mut().unwrap().expires_at = ago(-left))
}

impl Given {
    pub fn decide(&self, request: &Request) -> Decision<Plan> {
        rules::decide(&self.snapshot, request, &self.config)
    }

    pub fn config(self, yaml: &str) -> Self {
        Self { config: rules::config::parse(yaml.as_bytes(), "baton.yml").unwrap(), ..self }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Snapshot)) -> Self {
        change(&mut self.snapshot);
        self
    }

    pub fn claim(self, change: impl FnOnce(&mut Claim)) -> Self {
        self.with(|it| change(&mut it.lock.as_mut().unwrap().record.claim))
    }

    pub fn event(self, kind: EventKind, by: Actor, minutes: i64) -> Self {
        let id = format!("event {}", self.snapshot.issue.timeline.len());
        self.with(|it| {
            it.issue.timeline.push(Event { id, at: ago(minutes), actor: Some(by), kind })
        })
    }

    pub fn set(mut self, state: &str, by: Actor, minutes: i64) -> Self {
        self.snapshot.issue.labels.push(format!("ai:{state}"));
        self.snapshot.issue.states.push(state.into());
        self.event(EventKind::StateSet(state.into()), by, minutes)
    }

    pub fn cleared(mut self, state: &str, by: Actor, minutes: i64) -> Self {
        self.snapshot.issue.labels.retain(|it| *it != format!("ai:{state}"));
        self.snapshot.issue.states.retain(|it| it != state);
        self.event(EventKind::StateCleared(state.into()), by, minutes)
    }

    pub fn closed(self, closure: Closure) -> Self {
        self.with(|it| it.issue.closed = Some(closure)).event(
            EventKind::Closed(closure),
            writer(),
            1,
        )
    }

    pub fn comment(self, body: &str, by: Actor, minutes: i64) -> Self {
        let key = format!("comment {}", self.snapshot.issue.comments.len());
        let comment = Comment { key, at: ago(minutes), author: Some(by), body: body.into() };
        self.with(|it| it.issue.comments.push(comment))
    }

    /// A commit on the work branch that the claim record does not know of yet.
    pub fn pushed(self) -> Self {
        let branch = Branch { name: BRANCH.into(), head: "work".into(), ahead: Some(1) };
        self.with(|it| it.branches = vec![branch])
    }

    /// Pull request 2, which was opened from the work branch some hours ago.
    pub fn pull(self, phase: Phase) -> Self {
        let pull = Pull {
            number: 2,
            title: "Add search".into(),
            author: Some(bot()),
            phase,
            branch: Some(BRANCH.into()),
            head: "work".into(),
            base: "main".into(),
            created_at: ago(500),
            closed_at: (!phase.is_open()).then(|| ago(1)),
            ..Pull::default()
        };
        self.pushed().claim(|it| it.head = Some("work".into())).with(|it| it.pulls = vec![pull])
    }

    /// The same, with its commits, files and checks read, so that the gate judges it.
    pub fn judged(self, change: impl FnOnce(&mut Pull, &mut Details)) -> Self {
        self.pull(Phase::Ready).with(|it| {
            let mut details = Details::default();
            change(&mut it.pulls[0], &mut details);
            it.pulls[0].details = Some(details);
        })
    }

    /// With the status comment that a sync would have left.
    fn recorded(self) -> Self {
        let plan = self.decide(&Request::Sync).result.unwrap();
        let [IssueEffect::WriteStatus { body, .. }] = &plan.issue[..] else { panic!("{plan:?}") };
        self.comment(body, bot(), 599)
    }
}
