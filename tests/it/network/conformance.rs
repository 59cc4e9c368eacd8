//! Baton against what GitHub and Linear publish. `.ci/checks/conformance` runs these.
//!
//! `.ci/install` fetches GitHub's schema and payloads. Nothing fetches Linear's schema: the check
//! reads both schemas from `$SHARED` (`../shared`) if that exists, and otherwise skips Linear's.

use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Schema};
use baton::github::documents;
use baton::github::event::{Route, route};
use serde_json::Value;

fn published(variable: &str) -> String {
    std::fs::read_to_string(std::env::var(variable).expect(variable)).unwrap()
}

#[test]
#[ignore = "needs GITHUB_SCHEMA"]
fn every_document_is_valid_on_github() {
    assert_valid(documents::all(), "GITHUB_SCHEMA");
}

#[test]
#[ignore = "needs LINEAR_SCHEMA"]
fn every_document_is_valid_on_linear() {
    assert_valid(baton::trackers::linear::documents::all(), "LINEAR_SCHEMA");
}

fn assert_valid(documents: Vec<String>, variable: &str) {
    let schema = Valid::assume_valid(Schema::parse(published(variable), variable).unwrap());
    let validate = |document: &str| {
        ExecutableDocument::parse_and_validate(&schema, document, "baton.graphql")
            .map_err(|invalid| invalid.errors.to_string())
    };
    assert!(validate("{ viewer { logn } }").is_err());
    for document in documents {
        validate(&document).unwrap_or_else(|errors| panic!("{errors}"));
    }
}

#[test]
#[ignore = "needs WEBHOOK_EXAMPLES"]
fn every_real_payload_is_routed_to_its_issue_or_ignored() {
    let events: Vec<Value> = serde_json::from_str(&published("WEBHOOK_EXAMPLES")).unwrap();
    let (mut routed, mut ignored) = (0, 0);
    for event in &events {
        let name = event["name"].as_str().unwrap();
        for payload in event["examples"].as_array().unwrap() {
            let route = route(name, payload.to_string().as_bytes())
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            let is_on_an_issue = payload["issue"].get("pull_request").is_none();
            let is_right = match (name, &route) {
                ("issues" | "issue_comment", Route::Issue { id, .. }) => {
                    is_on_an_issue && id.number() == payload["issue"]["number"].as_u64()
                }
                ("issues" | "issue_comment", Route::Ignore) => !is_on_an_issue,
                (
                    "pull_request" | "pull_request_review",
                    Route::Pull { number, .. }
                    | Route::ReadOnlyPull(number)
                    | Route::DependabotPull(number),
                ) => payload["pull_request"]["number"] == *number,
                ("workflow_run", Route::Checks { commit, .. }) => {
                    payload["workflow_run"]["head_sha"] == **commit
                }
                ("merge_group", Route::Queue { pull, commit }) => {
                    let group = &payload["merge_group"];
                    group["head_sha"] == **commit
                        && group["head_ref"].as_str().unwrap().contains(&format!("/pr-{pull}-"))
                }
                ("workflow_dispatch", Route::Sweep) => true,
                (
                    "issues"
                    | "issue_comment"
                    | "pull_request"
                    | "pull_request_review"
                    | "workflow_run"
                    | "workflow_dispatch",
                    _,
                ) => false,
                (_, route) => *route == Route::Ignore,
            };
            assert!(is_right, "{name} {}: {route:?}", payload["action"]);
            *(if route == Route::Ignore { &mut ignored } else { &mut routed }) += 1;
        }
    }
    println!("{routed} payloads routed, {ignored} ignored");
    assert_eq!(routed + ignored, 329);
}
