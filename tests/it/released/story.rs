//! One issue from its claim to its merge, with either binary taking any step.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value;

use super::interface::assert_kept;
use super::released;
use crate::support::*;
use crate::trackers::{Stage, Tracker};
use crate::work::{SOLVE, furnish};

const REPORT: &str = r#"<testsuite><testcase name="a"/></testsuite>"#;
const REVIEW: &str = r#"[{"severity": "low", "title": "Name it", "file": "search.rs", "line": 1}]"#;

struct Story {
    stage: Stage,
    issue: String,
    clone: PathBuf,
    /// The steps take these in turns.
    binaries: [PathBuf; 2],
    steps: usize,
    /// Each exit code, output, and JSON key with its type, by the step that gave it.
    seen: BTreeSet<String>,
}

impl Story {
    fn next_binary(&mut self) {
        self.steps += 1;
        self.stage.advance(Duration::from_secs(5));
        self.stage.use_binary(&self.binaries[self.steps % 2]);
    }

    /// Runs a command in the clone. `ID` stands for the issue.
    fn step(&mut self, line: &str, code: i32) -> Value {
        self.next_binary();
        let line = line.replace("ID", &self.issue);
        let (command, rest) = line.split_once(' ').unwrap_or((&line, ""));
        let call = self.stage.baton(&format!("{command} --json {rest}")).within(&self.clone);
        let json = call.exits(code).json();
        note_keys(&json, &format!("{} {command}", self.steps), &mut self.seen);
        json
    }

    fn action(&mut self, inputs: &[(&str, &str)]) {
        self.next_binary();
        let outputs = self.stage.action(inputs).input("ISSUE", &self.issue).as_step(0).outputs;
        note_keys(&outputs["json"].parse().unwrap(), &self.steps.to_string(), &mut self.seen);
        self.seen.extend(outputs.keys().map(|name| format!("{} output {name}", self.steps)));
    }

    /// Once the events are handled, both binaries read this state and have nothing to write.
    #[track_caller]
    fn rests_at(&mut self, state: &str) {
        self.stage.deliver();
        for binary in &self.binaries {
            self.stage.use_binary(binary);
            self.stage.rests_at(&self.issue, state);
        }
    }
}

fn note_keys(json: &Value, at: &str, seen: &mut BTreeSet<String>) {
    let kind = match json {
        Value::Object(map) => {
            map.iter().for_each(|(key, inner)| note_keys(inner, &format!("{at}.{key}"), seen));
            "object"
        }
        Value::Array(items) => {
            items.iter().for_each(|inner| note_keys(inner, &format!("{at}[]"), seen));
            "list"
        }
        Value::String(effect) if at.ends_with(".effect") => effect,
        Value::String(_) => "text",
        Value::Number(_) => "number",
        Value::Bool(_) => "boolean",
        Value::Null => "",
    };
    seen.extend([at.to_owned(), format!("{at} {kind}").trim_end().to_owned()]);
}

fn play(tracker: Tracker, binaries: [PathBuf; 2]) -> BTreeSet<String> {
    let stage = Stage::new(tracker);
    furnish(&stage, tracker.config());
    let (issue, clone) = (stage.ready("Add search"), stage.clone_into("clone"));
    let files = [("junit.xml", REPORT), ("review.json", REVIEW), ("plan.md", "A plan.")];
    let [report, review, plan] = files.map(|(name, text)| stage.write_file(name, text));
    let mut it = Story { stage, issue, clone, binaries, steps: 0, seen: BTreeSet::new() };

    it.step("sweep", 0);
    it.step("queue --explain", 0);
    it.step("claim ID --dry-run", 0);
    it.step("claim --next --worker first", 0);
    it.rests_at("claimed");
    it.step("claim ID --worker late", 4);
    it.step("release ID --outcome failure --summary Stuck --next Retry", 0);
    it.rests_at("ready-for-worker");

    let branch = it.step("claim ID --worker second", 0)["branch"].as_str().unwrap().to_owned();
    assert_eq!(it.step("brief ID", 0)["last_summary"], "Stuck");
    // The second binary must know the first one's comment again, by its stored key.
    it.step("move ID working --summary Begun", 0);
    let notes = it.stage.marked(&it.issue, "note");
    it.step("move ID working --summary Begun", 0);
    assert_eq!(it.stage.marked(&it.issue, "note"), notes);
    it.rests_at("working");
    it.step("renew ID", 0);
    it.step(&format!("attach ID {}", plan.display()), 0);
    it.step(&format!("attach ID {}", plan.display()), 0);
    assert_eq!(it.stage.published(&it.issue).len(), 1);

    it.stage.push(&branch, "search.rs");
    git(&it.clone, &["fetch", "--quiet"]);
    git(&it.clone, &["switch", "--quiet", &branch]);
    it.step("run --name smoke -- true", 0);
    let pull = it.step("pr ID --summary Searches --met 2", 0)["pull_request"].as_u64().unwrap();
    it.rests_at("pr-opened");
    it.step(&format!("evidence --pr {pull} --name unit {}", report.display()), 0);
    it.step(&format!("findings --pr {pull} {}", review.display()), 0);
    assert_eq!(it.step(&format!("gate {pull}"), 0)["verdict"], "pass");
    for part in ["Searches", "smoke", "unit", "Name it"] {
        assert_has(&it.stage.pull(pull).body, part);
    }
    it.step("status ID", 0);
    it.step("report", 0);
    it.action(&[("COMMAND", "status")]);
    it.step("release ID --outcome success", 0);
    it.rests_at("pr-opened");
    it.stage.maintainer().merge(pull);
    it.action(&[]);
    it.rests_at("done");

    it.issue = it.stage.ready("Add sums");
    let agent = it.stage.write_file("agent.sh", SOLVE);
    it.step(&format!("work --issue ID -- sh {}", agent.display()), 0);
    it.rests_at("pr-opened");
    it.issue = it.stage.ready("Add tags");
    it.action(&[("COMMAND", "claim"), ("WORKER", "job")]);
    it.rests_at("claimed");
    it.step("graph", 0);
    it.step("init --dry-run", 0);
    it.step("doctor", 3);
    it.seen
}

#[test]
#[ignore = "needs the release"]
fn an_issue_passes_back_and_forth() {
    for tracker in [Tracker::GitHub, Tracker::Linear] {
        play(tracker, [released("baton"), binary()]);
        play(tracker, [binary(), released("baton")]);
    }
}

#[test]
#[ignore = "needs the release"]
fn json_keys_outputs_and_exit_codes_are_kept() {
    for tracker in [Tracker::GitHub, Tracker::Linear] {
        let [mut old, new] =
            [released("baton"), binary()].map(|it| play(tracker, [it.clone(), it]));
        // A claim posts no note, so its writes list none. The upgrade guide says so.
        for claim in ["3 claim", "4 claim", "7 claim", "25"] {
            let note = format!("{claim}.steps[].effect add-comment");
            assert!(old.remove(&note) && !new.contains(&note), "{note}");
        }
        assert_kept(&old, &new);
    }
}
