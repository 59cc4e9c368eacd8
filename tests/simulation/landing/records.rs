//! What is really so in a landing schedule, as GitHub, the people and the checks know it.

use std::collections::{BTreeMap, BTreeSet};

use baton::model::Time;

#[derive(Default)]
pub struct Records {
    pub works: Vec<Work>,
    pub needs_approval: bool,
    /// The heads that a person approved, and GitHub's merges of the base into those.
    pub approved: BTreeSet<String>,
    /// The heads on which CI has passed.
    pub passed: BTreeSet<String>,
    /// The trees on which CI or a lander's checks have passed.
    pub green: BTreeSet<String>,
    /// The commits that people pushed straight to the base.
    pub pushed: BTreeSet<String>,
    /// The tip of the base's lock, and who holds it until when.
    pub lock: Option<(String, Option<(String, Time)>)>,
    /// By the name of its process.
    pub runs: BTreeMap<String, Run>,
    /// Oldest first.
    pub merges: Vec<Merge>,
}

/// An issue and its pull request.
#[derive(Clone)]
pub struct Work {
    pub issue: u64,
    pub pull: u64,
    pub branch: String,
    pub has_hold: bool,
    pub has_objection: bool,
}

/// One call of `Engine::land`.
#[derive(Default)]
pub struct Run {
    pub has_tester: bool,
    /// The end of the last lease that it wrote, unless it has released the lock.
    pub lease: Option<Time>,
    /// Its last record of the lock says that the base is untested.
    pub says_untested: bool,
    /// Each step of a combination that passed: a tree, and the head that was merged onto it.
    pub tested: BTreeSet<(String, String)>,
    /// The trees on which its checks failed.
    pub red: BTreeSet<String>,
    /// How many runs of the checks it has finished.
    pub tests: usize,
    /// The pull requests for which it sent a merge call, and was not told what came of it.
    pub unanswered: BTreeSet<u64>,
    /// None until it ends, and for ever if it is killed.
    pub report: Option<Report>,
}

pub struct Report {
    pub landed: Vec<u64>,
    pub has_red_base: bool,
    pub has_error: bool,
}

pub struct Merge {
    pub pull: u64,
    pub by: String,
    pub commit: String,
    /// The base moved between the lander's last reading and its call.
    pub was_overtaken: bool,
}

/// What was so when a process last read one issue, and then its pull request with the base.
#[derive(Default, Clone)]
pub struct Reading {
    pub issue: u64,
    pub was_on_hold: bool,
    pub had_lease: bool,
    pub said_untested: bool,
    /// The run's `tests` at the time.
    pub tests: usize,
    pub pull: Option<PullReading>,
}

#[derive(Clone)]
pub struct PullReading {
    pub base: String,
    pub head: String,
    pub was_ready: bool,
}

impl Records {
    pub fn work(&self, issue: u64) -> Option<&Work> {
        self.works.iter().find(|work| work.issue == issue)
    }

    pub fn run(&mut self, name: &str) -> &mut Run {
        self.runs.entry(name.to_owned()).or_default()
    }

    pub fn is_ready(&self, work: &Work, head: &str) -> bool {
        self.passed.contains(head)
            && !work.has_objection
            && (!self.needs_approval || self.approved.contains(head))
    }
}
