//! The section, the gate and findings.

mod findings;
mod intent;
mod rules;
mod section;
mod status;

use std::ops::Deref;

use sandbox::{CheckRun, NewIssue, Status};
use serde_json::Value;

use crate::support::*;

const PASSING: &str = r#"<testsuite><testcase name="a"/><testcase name="b"/></testsuite>"#;
const FAILING: &str = r#"<testsuite><testcase name="a"/><testcase name="finds by tag"><failure message="expected 2, got 3"/></testcase></testsuite>"#;

/// Issue 1, whose criteria are ticked, and its open pull request 2 with no evidence yet.
struct Review {
    world: World,
    claimed: Claimed,
}

const PULL: u64 = 2;

impl Deref for Review {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Review {
    fn new(config: &str) -> Self {
        let review = Self::unopened(config);
        review.pr("").ok();
        review.deliver();
        review
    }

    fn unopened(config: &str) -> Self {
        let world = if config.is_empty() { World::new() } else { World::with_config(config) };
        let body = BODY.replace("[ ]", "[x]");
        let issue = world.maintainer().open_issue(NewIssue::titled("Add search").body(&body));
        world.advance(MINUTE);
        world.label(issue, READY);
        let claimed = world.claim(issue, "worker-a");
        world.push(&claimed.branch, "search.rs");
        Self { world, claimed }
    }

    /// With a check named `test` that has passed.
    fn green(config: &str) -> Self {
        let review = Self::new(config);
        review.check("test", "success");
        review
    }

    fn pr(&self, rest: &str) -> Call {
        self.baton(&format!("pr 1 --claim {} {rest}", self.claimed.id))
    }

    fn head(&self) -> String {
        self.commit(&self.claimed.branch).sha
    }

    fn check(&self, name: &str, conclusion: &str) {
        self.set_check(&self.claimed.branch, CheckRun::completed(name, conclusion));
    }

    /// A job that adds a report about the head under this name.
    fn report(&self, name: &str, xml: &str) -> Call {
        self.report_on(&self.head(), name, xml)
    }

    fn report_on(&self, commit: &str, name: &str, xml: &str) -> Call {
        let file = self.write_file(&format!("{name}.xml"), xml);
        self.baton(&format!("evidence --pr {PULL} --commit {commit} --name")).arg(name).arg(file)
    }

    /// A clone with the work branch checked out.
    fn worktree(&self) -> std::path::PathBuf {
        let clone = self.world.clone_into("clone");
        git(&clone, &["switch", "--quiet", &self.claimed.branch]);
        clone
    }

    fn text(&self) -> String {
        self.body(PULL)
    }

    fn state(&self) -> String {
        status_of(self, &self.head()).state
    }

    /// Runs the gate, and gives its verdict followed by the rules that object.
    #[track_caller]
    fn verdict(&self) -> String {
        verdict_of(self.baton(&format!("gate {PULL} --json")))
    }
}

#[track_caller]
fn verdict_of(gate: Call) -> String {
    let ran = gate.run();
    let json = ran.json();
    assert_eq!(ran.code, if json["verdict"] == "pass" { 0 } else { 3 }, "{ran:?}");
    let rules = json["reasons"].as_array().unwrap().iter().map(|reason| &reason["rule"]);
    let words: Vec<_> =
        [&json["verdict"]].into_iter().chain(rules).filter_map(Value::as_str).collect();
    words.join(" ")
}

fn status_of(world: &World, commit: &str) -> Status {
    let mut statuses = world.statuses(commit).into_iter();
    statuses.find(|status| status.context == "baton/gate").unwrap_or_default()
}
