//! Agents by name, with a script that prints what Claude Code would. The real CLIs have a check of their own.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::*;

/// `call` counts the runs, each of which leaves its arguments and its prompt in `$OUT`.
const CLAUDE: &str = r#"#!/bin/sh
echo >>"$OUT/calls"; call=$(wc -l <"$OUT/calls" | tr -d ' ')
printf '%s\n' "$@" >"$OUT/args$call"; cat >"$OUT/prompt$call"
echo '{"type":"system","subtype":"init","session_id":"s-1","model":"sonnet"}'
tool() { echo '{"type":"assistant","message":{"content":[{"name":"Bash","input":{"command":"make sums"}}]}}'; }
finish() { echo '{"type":"result","result":"'"$1"'","total_cost_usd":'"$2"',"modelUsage":{"m":{"inputTokens":'"$2"'00,"outputTokens":'"$2"'}}}'; }
refuse() { echo '{"type":"result","is_error":true,"api_error_status":'"$1"',"result":"No.","modelUsage":{}}'; exit 1; }
"#;

fn with_claude(config: &str, script: &str, issues: usize) -> World {
    let world = project(config);
    fs::create_dir(world.dir.path().join("bin")).unwrap();
    for name in ["bin/claude", "bin/codex"] {
        let file = world.write_file(name, format!("{CLAUDE}{script}\n"));
        fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
    }
    (0..issues).for_each(|_| _ = ready(&world, "Add a sum", &[]));
    world
}

fn on_path(world: &World, call: Call) -> Call {
    call.env(
        "PATH",
        format!("{}/bin:{}", world.dir.path().display(), std::env::var("PATH").unwrap()),
    )
}

fn work(world: &World, options: &str) -> Call {
    on_path(world, Worker::new(world, "a").call(&format!("--json {options}")))
}

#[test]
fn the_last_words_are_the_summary_and_a_fix_round_resumes_with_what_is_left_to_spend() {
    let script = format!(
        "tool; if [ $call = 1 ]; then {BOTCH}; finish 'A first try.' 1; else {SOLVE}; finish 'Adds a sum.' 3; fi"
    );
    let world = with_claude("work: { budget: { issue: 5 } }", &script, 1);
    let outcome = work(&world, "--agent claude --model opus --budget 9 -- --max-turns 7")
        .ok()
        .json()["issues"][0]
        .take();
    assert_eq!(
        outcome["usage"],
        json!({ "input_tokens": 300, "output_tokens": 3, "cached_tokens": 0, "cost_usd": 3.0 })
    );
    for part in [
        "### Summary\n\nAdds a sum.",
        "$3.00 for 300 input and 3 output tokens",
        "2 runs of claude (sonnet)",
    ] {
        assert_has(&world.pull(2).body, part);
    }
    let (first, second) = (seen(&world, "args1"), seen(&world, "args2"));
    assert!(
        first.ends_with("--model\nopus\n--max-budget-usd\n5.0000\n--max-turns\n7\n"),
        "{first}"
    );
    assert_has(&first, &json!({ "command": binary(), "args": ["mcp"] }).to_string());
    assert_has(&second, "--resume\ns-1\n");
    assert!(seen(&world, "prompt2").starts_with("## Fix this first"));
    let log = fs::read_to_string(text(&outcome, "log")).unwrap();
    assert!(log.contains("→ Bash make sums\n") && !log.contains("\"type\""), "{log}");
}

#[test]
fn a_conversation_that_is_gone_starts_anew() {
    let script = format!(
        "case $call in 1) tool; {BOTCH};; 2) exit 1;; *) tool; {SOLVE};; esac; finish Done 1"
    );
    let world = with_claude("work: { preset: claude }", &script, 1);
    assert_eq!(work(&world, "--budget 9").ok().json()["issues"][0]["usage"]["cost_usd"], 2.0);
    assert!(
        !seen(&world, "args3").contains("--resume")
            && seen(&world, "prompt3").contains("Let people search")
    );
}

#[test]
fn a_spent_quota_or_an_expired_login_counts_no_attempt_on_any_issue() {
    for (status, options, says) in [(429, "", "has no quota"), (401, "--watch", "is not logged in")]
    {
        let world = with_claude("", &format!("{SOLVE}; refuse {status}"), 3);
        let json = work(&world, &format!("--agent claude {options}")).exits(1).says(says).json();
        assert_eq!(
            (json["issues"].as_array().unwrap().len(), &json["issues"][0]["outcome"]),
            (1, &json!("unavailable"))
        );
        assert!((1..=3).all(|issue| world.labels(issue) == [READY]));
        assert_eq!(
            (world.refs("refs/baton/").len(), &world.claim_record(1)["failures"]),
            (1, &json!(0))
        );
        assert!(world.file(text(&json["issues"][0], "branch"), "sums/1.sh").is_some());
    }
}

#[test]
fn under_watch_it_waits_for_the_quota_to_return() {
    let script = format!("[ $call = 3 ] || refuse 429; tool; {SOLVE}; finish Done 1");
    let world = with_claude("work: { poll: 1s }", &script, 1);
    work(&world, "--agent claude --watch --max 1 --budget 5").ok().says("waiting 1s for claude");
    assert_eq!(
        (world.pulls().len(), world.claim_record(1)["attempts"].as_array().unwrap().len()),
        (1, 1)
    );
}

#[test]
fn a_cli_that_stops_itself_at_the_issues_limit_has_its_work_pushed() {
    let stop = r#"echo '{"type":"result","subtype":"error_max_budget_usd","is_error":true,"total_cost_usd":1.2,"modelUsage":{}}'; exit 1"#;
    let world = with_claude("work: { budget: { issue: 1 } }", &format!("tool; {SOLVE}; {stop}"), 1);
    let outcome = work(&world, "--agent claude").ok().json()["issues"][0].take();
    assert_eq!(
        [text(&outcome, "outcome"), text(&outcome, "state")],
        ["over-budget", "needs-human"]
    );
    assert!(world.file(text(&outcome, "branch"), "sums/1.sh").is_some());
}

#[test]
fn output_that_has_changed_costs_the_figures_and_not_the_work() {
    let world = with_claude("", &format!(r#"{SOLVE}; echo '{{"kind":"end","tokens":5}}'"#), 2);
    let json = work(&world, "--agent claude").ok().says("does not say what it used").json();
    assert_eq!((world.pulls().len(), &json["issues"][0]["usage"]), (2, &Value::Null));
}

#[test]
fn an_agent_that_cannot_be_run_or_priced_is_refused_before_any_claim() {
    let world = with_claude(
        "work: { presets: { mine: { command: [no-such-agent], install: make it } } }",
        "",
        1,
    );
    let worker = Worker::new(&world, "a");
    for (options, says) in [
        ("--agent clod", "claude"),
        ("--agent mine", "install it with `make it`"),
        ("--agent codex --model x --budget 5", "prices: { x:"),
        ("", "--agent claude|codex|gemini|opencode|mine"),
    ] {
        world.without_writes(|| on_path(&world, worker.call(options)).exits(2).says(says));
    }
}

#[test]
fn an_agent_that_prints_nothing_is_stopped() {
    let world = project("work: { idle_timeout: 1s }");
    ready(&world, "Add a sum", &[]);
    let outcome = Worker::new(&world, "a").once("echo hello; sleep 600", 1);
    assert_eq!(outcome["detail"], "agent printed nothing for 1s");
}

#[test]
fn a_presets_settings_join_the_repositorys_while_it_runs_and_reach_no_commit() {
    let preset = r#"work: { presets: { mine: { command: [sh, -c], env: { WHERE: "{{ worktree }}" },
      settings: { own/a.json: '{"b": {"c": 1}}', new/a.json: '{"d": 2}' } } } }"#;
    let world = project(preset);
    world.maintainer().commit("main", "Add settings", &[("own/a.json", r#"{"b": {"mine": 0}}"#)]);
    ready(&world, "Add a sum", &[]);
    let agent = format!(
        r#"cat "$WHERE"/own/a.json new/a.json | tr -d ' \n' >"$OUT/settings"; {SOLVE}; git add -A; git commit -qm Sum"#
    );
    let worker = Worker::new(&world, "a");
    worker.call("--agent mine --").arg(agent).ok();
    assert_eq!(seen(&world, "settings"), r#"{"b":{"mine":0,"c":1}}{"d":2}"#);
    assert_eq!(files(&world, &world.pull(2).head), ["sums/1.sh"]);
    worker.assert_tidy();
}

#[test]
fn init_and_doctor_find_the_agents_that_are_installed() {
    let world = with_claude("", "", 0);
    let dir = tempfile::tempdir().unwrap();
    let baton =
        |line| world.baton(line).within(dir.path()).env("PATH", world.dir.path().join("bin"));
    baton("init").ok();
    assert_has(&read(dir.path(), CONFIG), "claude, codex.\nwork:\n  preset: claude\n");
    baton("doctor --offline").run().says("installed: `claude`");
    baton("doctor --offline")
        .env("PATH", "")
        .run()
        .says("npm install --global @anthropic-ai/claude-code");
    baton("init --remove").ok();
    assert!(!dir.path().join(CONFIG).exists());
}

#[test]
fn a_quota_that_ends_in_mid_turn_is_counted_when_the_conversation_resumes() {
    let cut = r#"tool; echo '{"type":"result","is_error":true,"api_error_status":429}'; exit 1"#;
    let script = format!("if [ $call = 1 ]; then {cut}; fi; tool; {SOLVE}; finish Done 2");
    let world = with_claude("work: { poll: 1s }", &script, 2);
    let json = work(&world, "--agent claude --watch --max 2 --budget 9").ok().json();
    assert_eq!((world.pulls().len(), &json["usage"]["cost_usd"]), (2, &json!(4.0)));
}

#[test]
fn a_retry_that_finds_its_work_done_still_gives_the_summary() {
    let script = format!("tool; {SOLVE}; [ $call = 2 ] || refuse 429; finish 'Adds a sum.' 1");
    let world = with_claude("work: { preset: claude }", &script, 1);
    work(&world, "").exits(1);
    world.advance(MINUTE);
    on_path(&world, Worker::new(&world, "b").call("")).ok();
    assert_has(&world.pulls()[0].body, "### Summary\n\nAdds a sum.");
}

#[test]
fn a_secret_is_masked_before_a_long_error_is_cut() {
    let error = r#"{"type":"result","is_error":true,"api_error_status":429,"result":"%0280d %s"}"#;
    let world = with_claude("", &format!(r#"printf '{error}\n' 0 "$MY_API_KEY"; exit 1"#), 1);
    let ran = work(&world, "--agent claude").env("MY_API_KEY", "q7Zr".repeat(10)).exits(1);
    let published = format!("{}{}{}", ran.stdout, ran.stderr, world.claim_record(1));
    assert!(published.contains("has no quota") && !published.contains("q7Zr"), "{published}");
}
