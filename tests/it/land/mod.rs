//! `baton land`, and what people say on a pull request.

mod batches;
mod ci;
mod decisions;
mod fleet;
mod ready;
mod rework;

use serde_json::{Value, json};

use crate::support::*;

const ON_GATE: &str = "merge: { when: gate }";

/// What landed, and for each that waits its number and its rule.
#[track_caller]
fn landing(land: Call, code: i32) -> Value {
    let json = land.arg("--json").exits(code).json();
    let waiting = json["waiting"].as_array().unwrap().iter();
    json!([json["landed"], Vec::from_iter(waiting.map(|it| [&it["pull_request"], &it["rule"]]))])
}

/// The rules that the gate objects under.
#[track_caller]
fn objections(project: &Project, pull: u64) -> Vec<String> {
    let json = project.call(&format!("gate {pull} --json")).run().json();
    let reasons = json["reasons"].as_array().unwrap_or_else(|| panic!("{json}")).iter();
    reasons.map(|reason| reason["rule"].as_str().unwrap().to_owned()).collect()
}

/// A comment, after which some time passes.
fn say(project: &Project, login: &str, pull: u64, text: &str) -> u64 {
    project.advance(MINUTE);
    let comment = project.user(login).comment(pull, text);
    project.advance(MINUTE);
    comment
}

fn lock(project: &Project) -> Value {
    let message = project.commit("refs/baton/land/main").message;
    serde_json::from_str(message.split_once('\n').unwrap().1).unwrap()
}
