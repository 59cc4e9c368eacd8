//! The gate's rules, each on a pull request that would pass without it.

use baton::model::{ChangedFile, Check, CheckResult, Commit, Details, Pull, Request};

use super::given::*;

/// The objections to a pull request whose one check has passed, once `change` is made to it.
fn objections(config: &str, change: impl FnOnce(&mut Pull, &mut Details)) -> Vec<String> {
    let given = held("working", 30).config(config).judged(|pull, details| {
        let (name, result) = ("test".into(), CheckResult::Passed);
        details.checks.push(Check { name, workflow: None, result, is_this_job: false, url: None });
        change(pull, details);
    });
    let plan = given.decide(&Request::Sync).result.unwrap();
    let reasons = plan.gates[0].reasons.iter();
    reasons.map(|it| format!("{} ({}): {}", it.rule, it.verdict, it.message)).collect()
}

fn file(path: &str, deleted: bool) -> ChangedFile {
    ChangedFile { path: path.into(), additions: 1, deletions: 1, deleted, renamed: false }
}

#[test]
fn a_passed_check_is_enough() {
    assert_eq!(objections("", |_, _| {}), [""; 0]);
}

#[test]
fn evidence_must_be_there_and_pass() {
    assert_eq!(
        objections("", |_, details| details.checks.clear()),
        ["evidence (needs-manual): there is no evidence for this commit"]
    );
    assert_eq!(
        objections("", |_, details| details.checks[0].result = CheckResult::Failed),
        ["evidence (blocked): the check `test` failed"]
    );
    assert_eq!(
        objections("gate: { require: [lint] }", |_, _| {}),
        ["required (needs-manual): `lint` is required, but it has no result on this commit"]
    );
}

#[test]
fn a_keyword_for_another_issue_blocks_unless_the_rule_is_off() {
    let change = |_: &mut Pull, details: &mut Details| {
        details.commits.push(Commit { id: "abc".into(), message: "Fixes #7".into() });
    };
    let objection = "closes (blocked): a keyword in commit abc would close #7 on merge";
    assert_eq!(objections("", change), [objection]);
    assert_eq!(objections("gate: { rules: { closes: false } }", change), [""; 0]);
}

#[test]
fn an_optional_rule_applies_once_it_is_switched_on() {
    let change = |pull: &mut Pull, _: &mut Details| pull.title = "Let me fix it".into();
    assert_eq!(objections("", change), [""; 0]);
    assert_eq!(
        objections("gate: { rules: { chatter: true } }", change),
        ["chatter (blocked): the title is an agent's chatter: \"Let me fix it\""]
    );
}

#[test]
fn some_files_take_an_approval() {
    let config = "gate: { protected: [ci/], rules: { deleted-tests: true } }";
    let change = |approved: bool| {
        move |pull: &mut Pull, details: &mut Details| {
            details.files = vec![file("ci/run", false), file("tests/a.rs", true)];
            let approval = baton::model::ReviewVerdict {
                approves: true,
                commit: pull.head.clone(),
                ..Default::default()
            };
            details.verdicts.extend(approved.then_some(approval));
        }
    };
    let needs = "which takes an approving review of this commit";
    assert_eq!(
        objections(config, change(false)),
        [
            format!("protected-paths (needs-manual): it changes `ci/run`, {needs}"),
            format!("deleted-tests (needs-manual): it deletes `tests/a.rs`, {needs}"),
        ]
    );
    assert_eq!(objections(config, change(true)), [""; 0]);
}

#[test]
fn a_misspelt_rule_is_named_with_its_line() {
    let error = baton::rules::config::parse(b"gate:\n  rules:\n    chater: true", "f").unwrap_err();
    assert!(error.message.starts_with("f:3:5: there is no rule `chater`"), "{error}");
    assert_eq!(error.hint.unwrap(), "did you mean `chatter`?");
}
