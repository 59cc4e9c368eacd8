//! What agents use, and the budgets that bound it.

use sandbox::{Fault, Logged, When};
use serde_json::json;

use super::*;

/// It notes each run in `$OUT/runs`.
const PAY: &str = r#"echo "$BATON_ISSUE ${BATON_MODEL-}" >>"$OUT/runs"
echo '{"usage": {"input_tokens": 900, "output_tokens": 100, "cached_tokens": 5000, "cost_usd": 1.0}}' >"$BATON_RESULT""#;

fn ten_issues(config: &str) -> World {
    let world = project(config);
    (0..10).for_each(|_| _ = ready(&world, "Add a sum", &[]));
    world
}

#[test]
fn a_budget_of_two_and_a_half_works_on_three_of_ten_issues_at_a_dollar_each() {
    for options in ["--budget 2.50", "--token-budget 2500 --jobs 2"] {
        let world = ten_issues("");
        let ran =
            Worker::new(&world, "a").work(&format!("{options} --json"), &format!("{SOLVE}; {PAY}"));
        let json = ran.ok().says("the budget is spent").json();
        let each = json!({ "input_tokens": 900, "output_tokens": 100, "cached_tokens": 5000, "cost_usd": 1.0 });
        let issues = json["issues"].as_array().unwrap();
        assert!(
            issues.len() == 3
                && issues.iter().all(|it| it["outcome"] == "done" && it["usage"] == each),
            "{json}"
        );
        assert_eq!(json["usage"]["cost_usd"], 3.0);
        assert_has(
            &world.pulls()[0].body,
            "**Usage:** $1.00 for 900 input, 5000 cached and 100 output tokens",
        );
        let is_untouched =
            |issue: &u64| world.labels(*issue) == [READY] && world.comments(*issue).is_empty();
        assert_eq!(
            ((1..=10).filter(is_untouched).count(), world.refs("refs/baton/claims/").len()),
            (7, 3)
        );
    }
}

#[test]
fn an_issues_budget_spans_attempts_and_machines_and_then_a_person_gets_the_work() {
    let world = project("work: { budget: { issue: 2.5 }, fix_rounds: 1 }");
    let (issue, agent) = (ready(&world, "Add a sum", &[]), format!("{BOTCH}; {PAY}"));
    assert_eq!(Worker::new(&world, "a").once(&agent, 1)["usage"]["cost_usd"], 2.0);
    world.advance(MINUTE);
    let outcome = Worker::new(&world, "b").once(&format!("{agent}; echo more >notes.txt"), 0);
    assert_eq!(
        [text(&outcome, "outcome"), text(&outcome, "state")],
        ["over-budget", "needs-human"]
    );
    assert!(world.file(text(&outcome, "branch"), "notes.txt").is_some());
    world
        .baton("inbox")
        .ok()
        .says("the issue's budget is spent: $3.00 of $2.50")
        .says("raise `work.budget`");

    world.advance(MINUTE);
    world.label(issue, READY);
    assert_eq!(Worker::new(&world, "c").once(&agent, 0)["outcome"], "over-budget");
    assert_eq!(seen(&world, "runs").lines().count(), 3);
}

#[test]
fn the_end_of_the_runs_budget_starts_no_fix_round_and_counts_no_attempt() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let json =
        Worker::new(&world, "a").work("--budget 1 --json", &format!("{BOTCH}; {PAY}")).ok().json();
    assert_eq!(
        [&json["issues"][0]["outcome"], &json["issues"][0]["needs_person"]],
        [&json!("over-budget"), &json!(false)]
    );
    assert_eq!(
        (world.labels(issue), &world.claim_record(issue)["failures"]),
        (vec![READY.into()], &json!(0))
    );
}

#[test]
fn usage_that_cannot_be_read_stops_the_claims_under_a_budget_and_never_costs_the_work() {
    let unpriced = r#"echo '{"usage": {"input_tokens": 500000}}' >"$BATON_RESULT""#;
    for (config, options, says, code, done) in [
        ("", "--token-budget 9", r#"echo '{"usage": "a lot"}' >"$BATON_RESULT""#, 1, 1),
        ("work: { budget: { issue: 9 } }", "", unpriced, 1, 1),
        ("work: { prices: { custom: { input: 2, output: 9 } } }", "--budget 2", unpriced, 0, 2),
    ] {
        let world = project(config);
        (0..3).for_each(|_| _ = ready(&world, "Add a sum", &[]));
        let ran = Worker::new(&world, "a").work(options, &format!("{SOLVE}; {says}")).exits(code);
        assert_eq!(
            (world.pulls().len(), ran.stderr.contains("budget cannot be kept")),
            (done, code == 1)
        );
    }
}

#[test]
fn a_cheap_model_tries_first_and_the_report_says_what_a_merged_issue_cost() {
    let agent = format!(
        r#"{PAY}; if [ "$BATON_ISSUE $BATON_MODEL" = "2 small" ]; then exit 1; fi; {SOLVE}"#
    );
    let world = project(
        "work: { agent: 'sh \"$OUT/agent\"', attempts: [{ model: small }, { model: large }] }",
    );
    world.write_file("agent", agent);
    (0..2).for_each(|_| _ = ready(&world, "Add a sum", &[]));
    let worker = Worker::new(&world, "a");
    worker.call("").exits(1);
    world.advance(MINUTE);
    worker.call("").ok();
    assert_eq!(seen(&world, "runs"), "1 small\n2 small\n2 large\n");
    assert_has(&world.pull(4).body, "$2.00 for 1800 input");

    world.advance(MINUTE);
    world.maintainer().review(3, "CHANGES_REQUESTED", "Say more.");
    world.deliver();
    worker.work("--rework --model small", &format!("{PAY}; echo more >notes.txt")).ok();
    world.advance(MINUTE);
    world.maintainer().merge(3).merge(4);
    world.deliver();
    let agents = world.baton("report --json").ok().json()["agents"].take();
    let row = |it: &Value| {
        json!([it["model"], it["merged"], it["merged_without_rework"], it["cost_per_merged_usd"]])
    };
    let rows = Vec::from_iter(agents.as_array().unwrap().iter().map(row));
    assert_eq!(rows, [json!(["large", 1, 1, 1.0]), json!(["small", 1, 0, 3.0])]);
    world.baton("report").ok().says("custom  small  $3.00");
    world.baton("report --format prometheus").ok().says(r#"agent="custom",model="small"} 3"#);
}

#[test]
fn a_lost_reply_records_a_run_once() {
    let world = project("");
    let issue = ready(&world, "Add a sum", &[]);
    let swap =
        |it: &Logged| it.mentions("updateRefs") && it.input.to_string().contains("baton/usage");
    world.inject(When::matching(swap), Fault::StatusAfter(502));
    Worker::new(&world, "a").once(&format!("{SOLVE}; {PAY}"), 0);
    assert_eq!(world.clear_faults(), 1, "the reply was lost");
    assert_eq!(
        world.commit(&format!("refs/baton/usage/{issue}")).message.matches("claimed_at").count(),
        1
    );
}

#[test]
fn a_run_of_unknown_cost_is_the_last_under_a_budget_until_a_person_says_otherwise() {
    let agent = format!(r#"{BOTCH}; echo run >>"$OUT/runs""#);
    for (config, options, state) in
        [("", "--budget 1", READY), ("work: { budget: { issue: 1 } }", "", "ai:needs-human")]
    {
        let world = project(config);
        let issue = ready(&world, "Add a sum", &[]);
        Worker::new(&world, "a").work(options, &agent).exits(1).says("budget cannot be kept");
        assert_eq!(
            (seen(&world, "runs"), world.labels(issue)),
            ("run\n".into(), vec![state.into()])
        );

        world.advance(MINUTE);
        world.label(issue, READY);
        let paid = format!("{SOLVE}; {PAY}");
        assert_eq!(Worker::new(&world, "b").once(&paid, 0)["outcome"], "done");
    }
}
