//! `baton work` with agents that are shell scripts.

mod aftermath;
mod budgets;
mod by_hand;
mod clones;
mod fleet;
mod memory;
mod notices;
mod outcomes;
mod presets;
mod red_base;
mod repository;
mod resuming;
mod reviewers;
mod stages;
mod staging;
mod stopping;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::*;

/// The project's own tests: each script in `sums/` must print 4.
const TESTS: &str = r#"count=0 failed=0
for script in sums/*.sh; do
  count=$((count + 1))
  if [ "$(sh "$script")" = 4 ]; then echo "ok $count - $script"; else echo "not ok $count - $script"; failed=1; fi
done >report.tap
echo "1..$count" >>report.tap
cat report.tap
exit $failed
"#;

pub const CHECKS: &str = "checks: [{ name: test, run: sh test.sh, reports: [report.tap] }]\n";

/// A real edit that the tests pass on.
pub const SOLVE: &str = r#"echo 'echo $((2 + 2))' >"sums/$BATON_ISSUE.sh""#;
const BOTCH: &str = r#"echo 'echo $((2 + 3))' >"sums/$BATON_ISSUE.sh""#;

/// Notes its process and then hangs. `$OUT` is the world's folder.
const HANG: &str = r#"sleep 600 & echo $$ $! >"$OUT/pids.tmp$$"; mv "$OUT/pids.tmp$$" "$OUT/pids-$BATON_ISSUE"; wait"#;

/// Gives the repository its tests, and baton this config beside the checks.
pub fn furnish(world: &World, config: &str) {
    let files = [("test.sh", TESTS), ("sums/0.sh", "echo 4\n"), (".gitignore", "target\n")];
    world.maintainer().commit("main", "Add the tests", &files);
    world.set_config(&format!("{CHECKS}{config}"));
}

fn project(config: &str) -> World {
    let world = World::new();
    furnish(&world, config);
    world
}

/// A ready issue that no workflow has seen yet.
fn ready(world: &World, title: &str, labels: &[&str]) -> u64 {
    let issue = world.new_issue(title);
    for label in labels.iter().chain(&[READY]) {
        world.maintainer().label(issue, label);
    }
    world.advance(MINUTE);
    issue
}

/// A clone, and `baton work` in it.
pub struct Worker<'w> {
    world: &'w World,
    pub name: &'w str,
    pub clone: PathBuf,
}

impl<'w> Worker<'w> {
    pub fn new(world: &'w World, name: &'w str) -> Self {
        Self { world, name, clone: world.clone_into(name) }
    }

    pub fn work(&self, options: &str, agent: &str) -> Call {
        self.call(&format!("{options} -- sh -c")).arg(agent)
    }

    /// With whatever agent the options or the config name.
    pub fn call(&self, options: &str) -> Call {
        let call =
            self.world.baton(&format!("work --worker {} {options}", self.name)).within(&self.clone);
        let identity =
            ["GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL"];
        identity
            .iter()
            .fold(call, |call, name| call.env(name, "agent"))
            .env("OUT", self.world.dir.path())
    }

    /// The outcome of a run on one issue.
    #[track_caller]
    fn once(&self, agent: &str, code: i32) -> Value {
        self.work("--max 1 --json", agent).exits(code).json()["issues"][0].take()
    }

    /// The clone is as it was: no worktree, branch or ref of baton's, and no changed file.
    #[track_caller]
    pub fn assert_tidy(&self) {
        assert_eq!(git(&self.clone, &["worktree", "list"]).lines().count(), 1);
        let refs =
            git(&self.clone, &["for-each-ref", "--format=%(refname)", "refs/heads", "refs/baton"]);
        assert_eq!(refs, "refs/heads/main");
        assert_eq!(
            git(&self.clone, &["status", "--porcelain", "--branch", "--ignored"]).lines().count(),
            1
        );
    }
}

/// One run on the only ready issue, whichever tracker has it. `adapt` adds what that tracker
/// needs to the call. The caller has used [`furnish`], and checks the issue's state afterwards.
pub fn one_issue_becomes_a_pull_request(
    world: &World,
    id: &str,
    adapt: impl FnOnce(Call) -> Call,
) -> Value {
    let worker = Worker::new(world, "worker-a");
    let agent = format!(
        r#"cat >"$OUT/stdin"; cp "$BATON_BRIEF" "$OUT/brief"; env >"$OUT/env"; {SOLVE}
        echo '{{"summary": "Adds a sum", "risk": "None", "met": [2, 9], "open_questions": ["Why four?"]}}' >"$BATON_RESULT""#
    );
    let outcome = adapt(worker.work("--json", &agent)).ok().json()["issues"][0].take();
    assert_eq!([&outcome["issue"], &outcome["outcome"]], [id, "done"]);

    let pull = world.pull(outcome["pull_request"].as_u64().unwrap());
    assert_eq!(world.file(&pull.head, &format!("sums/{id}.sh")).unwrap(), "echo $((2 + 2))\n");
    assert_eq!(files(world, &pull.head), [format!("sums/{id}.sh")]);
    for part in ["Adds a sum", "Why four?", "sh test.sh", "2 passed", &pull.head_sha[..7]] {
        assert_has(&pull.body, part);
    }
    assert_eq!(seen(world, "stdin"), seen(world, "brief"));
    let environment = seen(world, "env");
    for part in
        [&format!("BATON_ISSUE={id}\n"), &format!("BATON_BRANCH={}\n", pull.head), "BATON_CLAIM="]
    {
        assert_has(&environment, part);
    }
    for secret in ["TOKEN=", "LINEAR_API_KEY=", "LINEAR_CLIENT_SECRET="] {
        assert!(!environment.contains(secret), "{environment}");
    }
    worker.assert_tidy();
    outcome
}

/// A file that an agent wrote to `$OUT`.
#[track_caller]
fn seen(world: &World, name: &str) -> String {
    fs::read_to_string(world.dir.path().join(name)).unwrap()
}

/// The files that a branch changes.
fn files(world: &World, branch: &str) -> Vec<String> {
    let changed = git(&world.git_path(), &["diff", "--name-only", &format!("main...{branch}")]);
    changed.lines().map(str::to_owned).collect()
}

fn text<'v>(outcome: &'v Value, key: &str) -> &'v str {
    outcome[key].as_str().unwrap_or_else(|| panic!("no {key} in {outcome}"))
}

/// Waits for the agent of this issue to reach [`HANG`], and gives its processes.
fn hanging(world: &World, issue: u64) -> String {
    let name = format!("pids-{issue}");
    eventually(|| world.dir.path().join(&name).exists());
    seen(world, &name)
}

/// A zombie is dead too: in a container, nothing may be there to reap it.
fn are_gone(pids: &str) -> bool {
    pids.split_whitespace().all(|pid| {
        let id = rustix::process::Pid::from_raw(pid.parse().unwrap()).unwrap();
        let status = fs::read_to_string(Path::new("/proc").join(pid).join("stat"));
        rustix::process::test_kill_process(id).is_err()
            || status.is_ok_and(|it| it.contains(") Z "))
    })
}
