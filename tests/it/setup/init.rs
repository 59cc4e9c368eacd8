//! `baton init`, and a new user's first minutes.

use std::path::Path;

use baton::config::Config;
use sandbox::NewIssue;

use crate::support::*;

const FORM: &str = ".github/ISSUE_TEMPLATE/task.yml";

fn config(clone: &Path) -> Config {
    baton::rules::config::parse(read(clone, CONFIG).as_bytes(), CONFIG).unwrap()
}

#[test]
fn the_next_steps_lead_from_an_empty_repository_to_a_pull_request() {
    let world = World::new();
    let (clone, token) = (clone_with(&world, &[]), world.maintainer().token());
    let baton = |line| world.baton(line).token(&token).within(&clone);
    world.without_writes(|| baton("init").ok().says("Next:\n  1. Commit these files"));
    assert_eq!(read(&clone, WORKFLOW), include_str!("../../../examples/workflows/baton.yml"));
    baton("doctor").ok().says(".github/workflows/baton.yml is not on main yet");

    name_the_owner(&clone);
    publish(&clone);
    baton("sweep").ok();
    baton("doctor --live").ok().says("\nNo problem found.");

    // GitHub turns each field of the form into a heading.
    let form = read(&clone, FORM);
    let fields = form.lines().filter_map(|line| line.strip_prefix("      label: "));
    let body: String = fields.map(|label| format!("### {label}\n\n- [ ] Works\n\n")).collect();
    let issue = world.maintainer().open_issue(NewIssue::titled("Add search").body(&body));
    world.label(issue, READY);
    let branch = baton("claim 1 --json").ok().json()["branch"].as_str().unwrap().to_owned();
    world.push(&branch, "search.rs");
    baton("pr 1 --summary Searches").ok();
    assert_eq!(world.labels(issue), ["ai:pr-opened"]);
}

#[test]
fn checks_are_proposed_for_the_project_that_is_there() {
    let npm = r#"{"scripts": {"test": "echo \"Error: no test specified\"", "lint": "eslint ."}}"#;
    let cases: [(&[(&str, &str)], &str); 7] = [
        (&[], ""),
        (&[("Cargo.toml", "[workspace]\n")], "test=cargo test --workspace --no-fail-fast"),
        (&[("package.json", npm), ("pnpm-lock.yaml", "")], "lint=pnpm run lint"),
        (&[("package.json", "not json")], ""),
        (
            &[("package.json", r#"{"scripts": {"test": "tsc && jest"}}"#)],
            "test=npm run test -- --json --outputFile=jest-report.json",
        ),
        (
            &[("pyproject.toml", ""), ("uv.lock", "")],
            "test=uv run pytest --continue-on-collection-errors --junitxml=junit.xml",
        ),
        (
            &[("go.mod", ""), ("Cargo.toml", "")],
            "test-rust=cargo test --no-fail-fast;test-go=go test -v ./...",
        ),
    ];
    for (files, expected) in cases {
        let world = World::new();
        let clone = clone_with(&world, files);
        world.baton("init").within(&clone).ok();
        let checks = config(&clone).checks.into_iter().map(|c| format!("{}={}", c.name, c.run));
        assert_eq!(checks.collect::<Vec<_>>().join(";"), expected);
    }
}

#[test]
fn a_proof_is_required_and_a_job_that_observes_it_is_offered() {
    let world = World::new();
    let clone = clone_with(&world, &[]);
    world.baton("init").within(&clone).ok().says("`baton init --proof-job`");
    let Config { proof, gate, .. } = config(&clone);
    assert_eq!((proof.require, gate.protected), (true, vec![".github".to_owned()]));

    world.baton("init --proof-job --force").within(&clone).ok();
    let job = read(&clone, ".github/workflows/proof.yml");
    assert!(job.contains("baton prove") && !job.contains("write"), "{job}");
    assert_has(&read(&clone, WORKFLOW), "workflows: [proof]");
}

#[test]
fn ci_workflows_are_listed_and_labels_in_use_are_noticed() {
    let world = World::new();
    for label in ["todo", "Work", "review", "blocked", "priority: high", "priority: low"] {
        world.create_label(label, "ededed", "");
    }
    let clone = clone_with(
        &world,
        &[
            (".github/workflows/a.yml", "name: C++ tests\non: [pull_request]\n"),
            (".github/workflows/b.yaml", "on: push\n"),
            (".github/workflows/c.yml", "name: Release\non: { push: { tags: [v1] } }\n"),
        ],
    );
    world
        .baton("init")
        .within(&clone.join(".github"))
        .ok()
        .says("`baton init --force --preset review`");
    assert_has(
        &read(&clone, WORKFLOW),
        r#"workflows: [".github/workflows/b.yaml", "C\\+\\+ tests"]"#,
    );
    assert_has(&read(&clone, CONFIG), "  exclude: [blocked]\n");
    assert_has(&read(&clone, CONFIG), "# label_groups: [\"priority:*\"]\n");
    world
        .baton("init --force --preset review")
        .within(&clone)
        .ok()
        .says("already carry `review`, `todo`, `Work`");
}

#[test]
fn nothing_is_overwritten_without_force_and_a_persons_instructions_never() {
    let world = World::new();
    let mine = [
        (".github/baton.yaml", "ready: { sections: [Plan] }\n"),
        (WORKFLOW, "# mine\n"),
        ("AGENTS.md", "mine\n"),
    ];
    let clone = clone_with(&world, &mine);
    let init = |line| world.baton(line).within(&clone).ok();
    init("init --force --dry-run").says("would replace .github/baton.yaml");
    assert_eq!(git(&clone, &["status", "--porcelain"]), "");

    init("init").says("kept your .github/baton.yaml").says("updated AGENTS.md");
    assert!(mine[..2].iter().all(|(path, text)| read(&clone, path) == *text));
    let instructions = read(&clone, "AGENTS.md");
    assert!(instructions.starts_with("mine\n\n<!-- baton:start"), "{instructions}");
    assert_has(&read(&clone, FORM), "label: Plan\n");

    init("init --force").says("replaced .github/workflows/baton.yml");
    assert_eq!(
        (read(&clone, "AGENTS.md").as_str(), clone.join(CONFIG).exists()),
        (&*instructions, false)
    );
    assert_eq!(init("init --force --json").json()["changed"], false);
}

#[test]
fn each_choice_gives_files_that_doctor_accepts() {
    for (flags, part) in [
        ("--preset phases", "preset: phases"),
        ("--preset simple", "preset: simple"),
        ("--linear ENG", "secrets.LINEAR_API_KEY"),
        ("--board github.com/users/maintainer/projects/3/views/1", "secrets.BATON_PROJECT_TOKEN"),
    ] {
        let world = World::new();
        let ran = world.baton(&format!("init {flags}")).token("wrong").ok();
        assert_eq!(
            ran.stdout.contains("labels in use were not looked at"),
            !flags.contains("linear")
        );
        assert_has(&(read(world.dir.path(), CONFIG) + &read(world.dir.path(), WORKFLOW)), part);
        name_the_owner(world.dir.path());
        world.baton("doctor --offline").ok().says("No problem found; 1 not checked.");
    }
    World::new().baton("init --board nonsense").exits(2).says("expected a board's address");
}
