//! How a job ends: in a pull request, a failure, a question or a stopped run.

use wiremock::{Mock, MockServer, ResponseTemplate, matchers};

use super::*;

#[test]
fn an_issue_becomes_a_pull_request_and_its_text_reaches_no_shell() {
    let world = project("");
    let issue = ready(&world, "Add $(touch $OUT/ran) `touch $OUT/ran`; fixes #7", &[]);
    let outcome = one_issue_becomes_a_pull_request(&world, "1", |call| {
        call.env("BATON_PROJECT_TOKEN", "project-secret")
            .env("LINEAR_API_KEY", "linear-secret")
            .env("LINEAR_CLIENT_SECRET", "app-secret")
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
