//! `baton work` with agents that are shell scripts.

mod aftermath;
mod fleet;
mod repository;
mod stages;
mod stopping;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use wiremock::{Mock, MockServer, ResponseTemplate, matchers};

use crate::support::*;
use crate::trackers::{Stage, Tracker};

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
    name: &'w str,
    pub clone: PathBuf,
}

impl<'w> Worker<'w> {
    pub fn new(world: &'w World, name: &'w str) -> Self {
        Self { world, name, clone: world.clone_into(name) }
    }

    pub fn work(&self, options: &str, agent: &str) -> Call {
        let line = format!("work --worker {} {options} -- sh -c", self.name);
        let call = self.world.baton(&line).arg(agent).within(&self.clone);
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
    for secret in ["TOKEN=", "LINEAR_API_KEY="] {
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

#[test]
fn an_issue_becomes_a_pull_request_and_its_text_reaches_no_shell() {
    let world = project("");
    let issue = ready(&world, "Add $(touch $OUT/ran) `touch $OUT/ran`; fixes #7", &[]);
    let outcome = one_issue_becomes_a_pull_request(&world, "1", |call| {
        call.env("BATON_PROJECT_TOKEN", "project-secret")
            .env("LINEAR_API_KEY", "linear-secret")
            .env("COPY", "has project-secret")
    });
    world.assert_rests_at(issue, "ai:pr-opened");
    assert!(world.claim_record(issue)["holder"].is_null());
    assert_has(&seen(&world, "brief"), "touch $OUT/ran");
    assert!(!world.dir.path().join("ran").exists() && !seen(&world, "env").contains("-secret"));
    assert!(!world.commit(text(&outcome, "branch")).message.contains("fixes #7"));
    assert_has(&fs::read_to_string(text(&outcome, "log")).unwrap(), "ok 2 - sums/1.sh");
}

#[test]
fn an_issue_in_linear_becomes_a_pull_request() {
    let stage = Stage::new(Tracker::Linear);
    furnish(&stage, "tracker: { linear: { team: ENG } }");
    let issue = stage.ready("Add a sum");
    one_issue_becomes_a_pull_request(&stage, &issue, |call| call);
    stage.rests_at(&issue, "pr-opened");
}

#[test]
fn failing_checks_go_back_to_the_agent_with_their_output() {
    let world = project("");
    ready(&world, "Add a sum", &[]);
    let agent = format!(
        r#"if grep -q 'not ok 2 - sums/1.sh' "$BATON_BRIEF"; then {SOLVE}; else {BOTCH}; fi"#
    );
    let outcome = Worker::new(&world, "worker-a").once(&agent, 0);
    assert_eq!(files(&world, text(&outcome, "branch")), ["sums/1.sh"]);
    assert_has(&world.pull(2).body, "2 passed");
}

#[test]
fn after_the_last_fix_round_the_work_is_pushed_and_the_attempt_fails() {
    let world = project("work: { fix_rounds: 1 }");
    let (issue, other) = (ready(&world, "Add a sum", &[]), ready(&world, "Add another", &[]));
    let worker = Worker::new(&world, "worker-a");
    let agent = format!(r#"echo "$BATON_ROUND" >>"$OUT/rounds"; {BOTCH}"#);
    worker.work("--stop-on-error", &agent).exits(1).says("1 of 1 issue failed");
    assert_eq!(seen(&world, "rounds"), "0\n1\n");
    assert_eq!(files(&world, "ai/issue-1-add-a-sum"), ["sums/1.sh"]);
    world.assert_rests_at(issue, READY);
    let record = world.claim_record(issue);
    assert_eq!(record["failures"], 1);
    assert_has(text(&record["attempts"][0], "reason"), "check test failed");
    assert!(world.pulls().is_empty() && world.comments(other).is_empty());
    worker.assert_tidy();
}

#[test]
fn a_review_that_asks_for_changes_is_worked_on_its_branch() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    Worker::new(&world, "worker-a").once(SOLVE, 0);
    world.maintainer().review(2, "CHANGES_REQUESTED", "Multiply instead");
    let (worker, before) = (Worker::new(&world, "worker-b"), world.pull(2).head_sha);
    let agent = r#"grep -q 'Multiply instead' "$BATON_BRIEF" && echo 'echo $((2 * 2))' >sums/1.sh"#;
    worker.work("", agent).exits(5);
    worker.work("--rework", agent).ok();
    let [pull] = world.pulls().try_into().unwrap();
    assert_eq!(git(&world.git_path(), &["rev-parse", &format!("{}^", pull.head)]), before);
    assert_has(&pull.body, &pull.head_sha[..7]);
    world.assert_rests_at(issue, "ai:pr-opened");
}

#[test]
fn a_question_goes_to_a_person_whatever_the_states_and_the_answer_comes_back() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let ask = r#"echo '{"question": "Which sum, @outsider?"}' >"$BATON_RESULT"; exit 1"#;
    let agent = format!(r#"if grep -q 'Two and two' "$BATON_BRIEF"; then {SOLVE}; else {ask}; fi"#);
    assert_eq!(worker.once(&agent, 0)["outcome"], "question");
    world.assert_rests_at(issue, "ai:needs-human");
    let note = world.notes(issue).pop().unwrap();
    assert!(note.contains("Which sum") && !note.contains("@outsider"), "{note}");
    assert_eq!(world.claim_record(issue)["failures"], 0);

    world.advance(MINUTE);
    world.maintainer().comment(issue, "Two and two");
    world.label(issue, READY);
    assert_eq!(worker.once(&agent, 0)["outcome"], "done");

    let world = project("preset: simple");
    let issue = world.issue_labelled("ready");
    Worker::new(&world, "worker-a").once(ask, 0);
    assert!(world.labels(issue).is_empty());
}

#[test]
fn what_is_wrong_with_the_machine_costs_no_attempt() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    let work = |line: &str| world.baton(line).within(&worker.clone);
    world.without_writes(|| {
        work("work").exits(2).says("no agent is named");
        world.baton("work -- true").exits(2).says("run `baton work` in a clone");
        work("work -- true").env("PATH", "/nowhere").exits(2).says("git is not installed");
        work("work --dry-run -- true").ok().says("would run agent");
    });
    work("work -- no-such-agent").exits(2).says("cannot run the agent `no-such-agent`");
    world.assert_rests_at(issue, READY);
    assert_eq!(world.claim_record(issue)["failures"], 0);
    worker.assert_tidy();
}

#[test]
fn a_token_that_may_not_open_pull_requests_stops_the_run_with_the_work_pushed() {
    let world = project("");
    world.configure(|settings| settings.actions_may_create_pull_requests = false);
    let issues = ["One", "Two"].map(|title| ready(&world, title, &[]));
    Worker::new(&world, "worker-a").work("", SOLVE).exits(1).says("could not be opened");
    assert_eq!(files(&world, "ai/issue-1-one"), ["sums/1.sh"]);
    world.assert_rests_at(issues[0], "ai:needs-human");
    assert!(world.comments(issues[1]).is_empty());
}

#[test]
fn failures_in_a_row_stop_the_run() {
    let world = project("work: { max_failures: 2 }");
    let issues = ["One", "Two", "Three"].map(|title| ready(&world, title, &[]));
    Worker::new(&world, "worker-a").work("", "exit 1").exits(1).says("after 2 failures in a row");
    assert!(world.comments(issues[2]).is_empty());
}

#[tokio::test]
async fn a_webhook_hears_of_each_outcome_and_its_failure_fails_nothing() {
    let webhook = MockServer::start().await;
    Mock::given(matchers::method("POST"))
        .respond_with(ResponseTemplate::new(500))
        .mount(&webhook)
        .await;
    let world = project("notify: { url_env: HOOK }\nwork: { pass_env: [GITHUB_TOKEN] }");
    let _ = ["Add a sum", "Ask"].map(|title| ready(&world, title, &[]));
    let agent = format!(
        r#"env >"$OUT/env"; {SOLVE}; [ "$BATON_ISSUE" = 1 ] || echo '{{"question": "Why?"}}' >"$BATON_RESULT""#
    );
    let url = format!("{}/secret-path", webhook.uri());
    let ran =
        Worker::new(&world, "worker-a").work("", &agent).env("HOOK", url).ok().says("answered 500");
    assert!(![ran.stdout, ran.stderr, seen(&world, "env")].concat().contains("secret-path"));
    assert_has(&seen(&world, "env"), "GITHUB_TOKEN=");
    let posts = webhook.received_requests().await.unwrap();
    let events = posts.iter().map(|post| post.body_json::<Value>().unwrap()["event"].take());
    assert_eq!(events.collect::<Vec<_>>(), ["done", "needs-person"]);
}

#[test]
fn exit_127_stops_the_run_only_if_the_agent_has_never_run() {
    let world = project("work: { agent: no-such-agent }");
    let issues = ["One", "Two", "Three"].map(|title| ready(&world, title, &[]));
    let worker = Worker::new(&world, "worker-a");
    let work = || world.baton("work").within(&worker.clone);
    work().exits(2).says("cannot run the agent `no-such-agent`");
    worker.work("--issue 1", "no-such-tool").exits(1).says("agent exited with 127");
    world.set_config("work: { agent: '[ $BATON_ISSUE = 1 ] || no-such-tool' }");
    work().exits(1).says("3 of 3 issues failed");
    assert_eq!(issues.map(|issue| world.claim_record(issue)["failures"].take()), [2, 1, 1]);
}

#[test]
fn the_timeout_on_the_command_line_outranks_the_configs() {
    let world = project("work: { timeout: 1h }");
    ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "worker-a");
    worker.work("--timeout 1s", "sleep 600").exits(1).says("agent did not finish in 1s");
}
