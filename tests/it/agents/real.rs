//! The built-in presets with the real CLIs and a scripted model. `.ci/checks/agents` runs these.

use serde_json::{Value, json};

use super::scripted_model::ScriptedModel;
use crate::support::*;
use crate::work::{Worker, furnish};

const TOKENS: [&str; 3] = ["input_tokens", "cached_tokens", "output_tokens"];

/// What Claude Code says that one answer costs, with [`PRICED_MODEL`].
const ANSWER_USD: f64 = 0.004_027_5;
const PRICED_MODEL: &str = "claude-sonnet-4-6";

/// Two ready issues.
fn project(config: &str) -> World {
    let world = World::new();
    furnish(&world, config);
    world.ready_issue();
    world.ready_issue();
    world
}

fn work(world: &World, model: &ScriptedModel, options: &str) -> Ran {
    let worker = Worker::new(world, "worker-a");
    let call = world.baton(&format!("work --json {options}")).within(&worker.clone);
    let ran = model.serve(call).run();
    // It shows only when the test fails.
    let log = ran.json()["issues"][0]["log"].as_str().map(std::fs::read_to_string);
    println!("{}", log.and_then(Result::ok).unwrap_or_default());
    worker.assert_tidy();
    ran
}

fn write(path: &str, line: &str) -> Value {
    json!({ "write": path, "content": format!("{line}\n") })
}

fn comment(text: &str) -> Value {
    json!({ "call": "comment", "arguments": { "text": text } })
}

fn changed_files(world: &World) -> String {
    // Of every commit, so that a file that came and went shows too.
    let args = ["log", "--format=", "--name-only", "main..ai/issue-1-add-search"];
    let names = git(&world.git_path(), &args);
    Vec::from_iter(std::collections::BTreeSet::from_iter(names.split_whitespace())).join(" ")
}

#[track_caller]
fn assert_usage_is_billed(outcome: &Value, model: &ScriptedModel) {
    assert_eq!(
        TOKENS.map(|key| outcome["usage"][key].as_u64()),
        TOKENS.map(|key| Some(model.billed(key))),
        "{outcome}"
    );
}

/// The first run fails the checks, so a second one resumes it.
fn takes_an_issue_to_its_pull_request(agent: &str, has_cost: bool) {
    let world = project("");
    let model = ScriptedModel::start(&json!([
        write("sums/1.sh", "cat four.txt || echo 5"),
        comment("Through MCP, at first"),
        // Codex's sandbox refuses this, and baton commits for it.
        { "shell": "git add --all && git commit --message 'Add a sum'" },
        { "say": "I think that two and two is five." },
        write("four.txt", "4"),
        { "shell": "sh test.sh" },
        { "shell": "baton issue comment 'Through the shell'" },
        comment("Through MCP, once resumed"),
        { "say": "Adds the sum of two and two." },
    ]));
    let outcome = work(&world, &model, &format!("--agent {agent} --max 1")).exited(0).json();
    let outcome = &outcome["issues"][0];

    let pull = world.pull(outcome["pull_request"].as_u64().unwrap());
    assert_has(&pull.body, "### Summary\n\nAdds the sum of two and two.\n");
    assert_eq!(world.file(&pull.head, "four.txt").unwrap(), "4\n");
    assert_eq!(changed_files(&world), "four.txt sums/1.sh");
    let comments: String = world.comments(1).into_iter().map(|it| it.body).collect();
    for text in ["Through MCP, at first", "Through the shell", "Through MCP, once resumed"] {
        assert_has(&comments, text);
    }

    let resumed = model.request_for("Adds the sum of two and two.");
    for text in ["Let people search.", "two and two is five", "not ok 2", "\\nok 2"] {
        assert_has(&resumed, text);
    }

    assert_usage_is_billed(outcome, &model);
    let [input, cached, output] = TOKENS.map(|key| model.billed(key));
    assert_has(&pull.body, &format!(" {input} input, {cached} cached and {output} output tokens"));
    assert_has(&pull.body, &format!("2 runs of {agent}"));
    assert_eq!(outcome["usage"]["cost_usd"].as_f64() > Some(0.0), has_cost, "{outcome}");
}

#[track_caller]
fn assert_no_attempt_is_counted(world: &World) {
    assert_eq!(world.claim_record(1)["failures"], 0);
    world.assert_rests_at(1, READY);
    assert_eq!(world.refs("refs/baton/claims/").len(), 1, "the second issue was claimed");
    assert!(world.pulls().is_empty());
}

fn a_spent_quota_counts_no_attempt(agent: &str) {
    let world = project("");
    let model = ScriptedModel::start(&json!([write("sums/1.sh", "echo 4"), { "status": 429 }]));
    work(&world, &model, &format!("--agent {agent}")).exited(1).says("quota");
    model.request_for("429");
    assert_no_attempt_is_counted(&world);
}

fn a_refused_key_counts_no_attempt(agent: &str, option: &str) {
    let world = project("");
    let model = ScriptedModel::start(&json!([{ "status": 401 }]));
    work(&world, &model, &format!("--agent {agent} --model {option}")).exited(1).says("API key");
    assert_has(&model.request_for("401"), option.rsplit('/').next().unwrap());
    assert_no_attempt_is_counted(&world);
}

macro_rules! agents {
    ($($agent:ident: has_cost = $has_cost:literal, other_model = $model:literal;)*) => {$(
        mod $agent {
            #[test]
            #[ignore = "needs the CLI"]
            fn takes_an_issue_to_its_pull_request() {
                super::takes_an_issue_to_its_pull_request(stringify!($agent), $has_cost);
            }

            #[test]
            #[ignore = "needs the CLI"]
            fn a_spent_quota_counts_no_attempt() {
                super::a_spent_quota_counts_no_attempt(stringify!($agent));
            }

            #[test]
            #[ignore = "needs the CLI"]
            fn a_refused_key_counts_no_attempt() {
                super::a_refused_key_counts_no_attempt(stringify!($agent), $model);
            }
        }
    )*};
}

agents! {
    claude: has_cost = true, other_model = "claude-haiku-4-5";
    codex: has_cost = false, other_model = "another-model";
    gemini: has_cost = false, other_model = "gemini-2.5-pro";
    opencode: has_cost = true, other_model = "anthropic/claude-haiku-4-5";
}

/// Its limit starts afresh on resuming, while the cost that it reports does not.
#[test]
#[ignore = "needs the CLI"]
fn claude_stops_itself_at_what_is_left_of_the_budget() {
    let world = project(&format!("work: {{ budget: {{ issue: {} }} }}", 4.5 * ANSWER_USD));
    let mut script = vec![write("sums/1.sh", "echo 5"), json!({ "say": "Done." })];
    script.extend(vec![json!({ "shell": "sh test.sh" }); 20]);
    let model = ScriptedModel::start(&script.into());
    let ran = work(&world, &model, &format!("--agent claude --model {PRICED_MODEL} --max 1"));
    let outcome = &ran.says("budget is spent").json()["issues"][0];

    assert_eq!(model.requests().len(), 5);
    assert_usage_is_billed(outcome, &model);
    assert!((outcome["usage"]["cost_usd"].as_f64().unwrap() - 5.0 * ANSWER_USD).abs() < 1e-9);
    assert_eq!(changed_files(&world), "sums/1.sh");
    world.assert_rests_at(1, "ai:needs-human");
}

/// Left to itself it gives up after a minute, Codex after five and Gemini CLI after ten.
#[test]
#[ignore = "needs the CLI"]
fn opencode_waits_for_a_slow_proof() {
    let world = project("");
    world.set_config(
        "checks: [{ name: test, reports: [report.tap], run: 'mkdir ~/once && sleep 62; sh test.sh' }]",
    );
    let prove = json!({ "call": "prove", "arguments": {} });
    let model =
        ScriptedModel::start(&json!([write("sums/1.sh", "echo 4"), prove, { "say": "Proved." }]));
    work(&world, &model, "--agent opencode --max 1").exited(0);
    assert_has(&model.request_for("Proved."), "patch_coverage\\\":null");
}

#[test]
#[ignore = "needs the CLI"]
fn gemini_keeps_the_repositorys_own_settings() {
    let world = project("");
    let settings = "// Ours\n{ \"context\": { \"fileName\": \"RULES.md\" } }\n";
    let files = [(".gemini/settings.json", settings), ("RULES.md", "Always count twice.\n")];
    world.maintainer().commit("main", "Configure Gemini CLI", &files);
    let model = ScriptedModel::start(&json!([
        write("sums/1.sh", "echo 4"),
        { "shell": "git commit --all --allow-empty --message 'Add a sum'" },
        comment("Through MCP"),
        { "say": "Done." },
    ]));
    work(&world, &model, "--agent gemini --max 1").exited(0);
    assert_has(&model.request_for("Done."), "Always count twice.");
    assert!(world.comments(1).iter().any(|it| it.body.contains("Through MCP")));
    assert_eq!(changed_files(&world), "sums/1.sh");
}
