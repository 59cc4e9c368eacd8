use super::{Status, files};
use crate::setup::RepoFiles;
use crate::setup::recommended::{RECOMMENDED, recommended_for};

const PATH: &str = ".github/workflows/baton.yml";

/// The checks that find fault with these workflows.
fn problems(baton: &str, other: &str) -> Vec<(&'static str, Status)> {
    let texts = [(PATH, baton), (".github/workflows/other.yml", other)];
    let files = RepoFiles(
        texts
            .map(|(path, text)| (path.to_owned(), text.replace("OWNER/", "someone/").into()))
            .into(),
    );
    let found = files::diagnose(&files, &files.config(), false).into_iter();
    found.filter(|d| d.status != Status::Ok).map(|d| (d.check, d.status)).collect()
}

fn edited(from: &str, to: &str) -> String {
    assert!(RECOMMENDED.contains(from), "{from}");
    RECOMMENDED.replace(from, to)
}

#[test]
fn other_ways_to_write_a_sound_workflow_are_sound() {
    let all_types = "on:\n  issues:\n  issue_comment:\n  schedule: [{ cron: '1 * * * *' }]\n  workflow_dispatch:\n  \
        pull_request_target:\n    types: [opened, edited, synchronize, reopened, ready_for_review, converted_to_draft, closed]\n\
        permissions: write-all\njobs:\n  a:\n    runs-on: [self-hosted]\n    steps: [{ run: baton event }]\n";
    for workflow in [
        RECOMMENDED.to_owned(),
        format!("\u{feff}{}", RECOMMENDED.replace('\n', "\r\n")),
        edited("\non:", "\n\"on\":"),
        edited("checks: read", "checks: write"),
        edited("  merge_group:\n", ""),
        edited("  pull_request_review:\n    types: [submitted, dismissed]\n", ""),
        edited("baton@v1", "baton@v1\n        with: { token: '${{ secrets.GITHUB_TOKEN }}' }"),
        all_types.to_owned(),
    ] {
        assert_eq!(problems(&workflow, "not: [even, yaml"), [], "{workflow}");
    }
}

#[test]
fn only_workflows_that_check_pull_requests_have_to_be_listed() {
    for (on, is_ci) in [
        ("pull_request", true),
        ("[push, schedule]", true),
        ("{ push: { branches: ['**'] } }", true),
        ("{ push: { branches: [main] } }", false),
        ("{ push: { tags: ['v*'] } }", false),
        ("workflow_dispatch", false),
    ] {
        let found = problems(RECOMMENDED, &format!("name: Tests\non: {on}\n"));
        assert_eq!(found, Vec::from_iter(is_ci.then_some(("triggers", Status::Warning))), "{on}");
    }
}

#[test]
fn a_name_with_pattern_marks_is_listed_only_when_they_are_escaped() {
    for name in ["C++ tests", "[lint] all", "Build, test: \"all\"", "yes", "12"] {
        let other = format!("name: {}\non: push\n", serde_json::Value::from(name));
        assert_eq!(problems(&recommended_for(&[name.to_owned()]), &other), [], "{name}");
    }
    let unescaped = edited("[CI]", "[C++ tests]");
    assert_eq!(
        problems(&unescaped, "name: C++ tests\non: push\n"),
        [("triggers", Status::Warning)]
    );
}

#[test]
fn a_token_of_the_workflows_own_is_not_taken_for_healthy() {
    let own = edited("baton@v1", "baton@v1\n        with: { token: '${{ secrets.APP }}' }");
    assert_eq!(problems(&own, ""), [("permissions", Status::Unchecked)]);
}

#[test]
fn a_review_trigger_without_types_has_them_all() {
    let workflow = edited("    types: [submitted, dismissed]\n", "").replace("OWNER/", "someone/");
    let texts = [(PATH, workflow.as_str()), (".github/baton.yml", "merge:")];
    let files = RepoFiles(texts.map(|(path, text)| (path.to_owned(), text.into())).into());
    let found = files::diagnose(&files, &files.config(), false);
    assert!(found.iter().all(|it| it.status == Status::Ok), "{found:?}");
}

#[test]
fn yaml_of_any_shape_is_a_missing_workflow() {
    for text in
        ["", "baton", "[baton]", "jobs: [baton]", "jobs: { baton: { steps: [1, { uses: [] }] } }"]
    {
        assert_eq!(problems(text, ""), [("workflow", Status::Error)], "{text}");
    }
}

#[test]
fn a_required_name_is_known_misspelt_or_left_to_other_ci() {
    let ci = "name: CI\njobs:\n  test: {}\n  a: { name: 'build (${{ matrix.os }})' }\n  \
        b: { name: 'on ${{ matrix.os }}' }\n  c: { steps: [{ run: baton run --name=smoke -- x }] }\n";
    let sound =
        ["test", "test (linux)", "CI / test", "test / unit", "build", "on mac", "smoke", "lint"];
    let misspelt = ["tset", "Test", "tests", "biuld", "CI / tests", "lnt"];
    let cases = (sound.map(|name| (name, Status::Ok)).into_iter())
        .chain(misspelt.map(|name| (name, Status::Error)))
        .chain(["test-e2e", "ci/circleci"].map(|name| (name, Status::Unchecked)));
    for (name, status) in cases {
        let config = format!("checks: [{{ name: lint, run: x }}]\ngate: {{ require: ['{name}'] }}");
        let texts = [(".github/baton.yml", config.as_str()), (".github/workflows/ci.yml", ci)];
        let files = RepoFiles(texts.map(|(path, text)| (path.to_owned(), text.into())).into());
        let found = files::diagnose(&files, &files.config(), false);
        assert_eq!((found[0].check, found[0].status), ("config", status), "{name}");
    }
}
