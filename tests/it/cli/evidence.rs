//! `baton run` and `baton evidence`, through the binary and with no network.

use std::fs;
use std::io::{BufRead, BufReader};

use rustix::process::Signal;
use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

const PASSING: &str = "<testsuite><testcase name='a'/></testsuite>";

struct Project(TempDir);

impl Project {
    fn with(files: &[(&str, &str)]) -> Self {
        let project = Self(TempDir::new().unwrap());
        fs::create_dir(project.0.path().join(".github")).unwrap();
        for (name, content) in files {
            fs::write(project.0.path().join(name), content).unwrap();
        }
        git2::Repository::init(project.0.path()).unwrap();
        project.commit();
        project
    }

    fn commit(&self) {
        let repository = git2::Repository::open(self.0.path()).unwrap();
        let mut index = repository.index().unwrap();
        index.add_all(["*"], git2::IndexAddOption::DEFAULT, None).unwrap();
        index.write().unwrap();
        let tree = repository.find_tree(index.write_tree().unwrap()).unwrap();
        let author = git2::Signature::now("maintainer", "maintainer@example.com").unwrap();
        let parent = repository.head().and_then(|head| head.peel_to_commit()).ok();
        let parents: Vec<_> = parent.iter().collect();
        repository.commit(Some("HEAD"), &author, &author, "Work", &tree, &parents).unwrap();
    }

    fn baton(&self, line: &str) -> Call {
        Call::baton(self.0.path(), line).env("DEPLOY_TOKEN", "swordfish")
    }
}

#[test]
fn evidence_shows_failures_counts_and_the_verdict() {
    let junit = "<testsuite><testcase name='adds'/><testcase name='syncs'><flakyFailure/></testcase>\
        <testcase name='fixes #9 @team | &lt;!-- baton:end --> ::error::' file='t.py' line='3'>\
        <failure>::error::one\n##[error]two</failure></testcase></testsuite>";
    let sarif = r#"{"runs": [{"results": [{"ruleId": "R1", "message": {"text": "Unused"}}]}]}"#;
    let lcov = "SF:a\nDA:1,1\nDA:2,0\nend_of_record";
    let project = Project::with(&[("a.txt", junit), ("b.txt", sarif), ("c.txt", lcov)]);
    let stdout = project.baton("evidence *.txt").exits(3).stdout;
    insta::assert_snapshot!(stdout, @r"
    failed fixes #9 @team | <!-- baton:end --> ::error::  t.py:3
      │ ::error::one
      │ ## [error]two
    flaky syncs
    medium Unused [R1]

    Tests     2 of 3 tests passed (1 flaky), 1 failed
    Findings  1 open, 0 suppressed
    Coverage  50.0% of lines (1/2)
    Verdict   blocked
      - 1 of 3 tests did not pass
    ");
}

#[test]
fn evidence_exits_by_its_verdict_and_names_what_is_wrong() {
    let project =
        Project::with(&[("ok", PASSING), ("none", "<testsuite/>"), ("cut", &PASSING[..20])]);
    let passed = project.baton("evidence --json ok").ok().json();
    let tests =
        json!({"total": 1, "passed": 1, "failed": 0, "errored": 0, "skipped": 0, "flaky": 0});
    assert_eq!((&passed["verdict"], &passed["tests"]), (&json!("pass"), &tests));
    assert_eq!(passed["findings"], json!({"open": 0, "suppressed": 0}));

    let empty = project.baton("evidence --json ok none *.xml").exits(3).json();
    assert_eq!(empty["reasons"], json!(["*.xml: matches no file", "none: holds no tests"]));

    for (file, cause) in [("cut", "cut: line 1, column 21"), ("absent", "absent: cannot be read")] {
        assert_has(&project.baton("evidence ok").arg(file).exits(2).stderr, cause);
    }
}

#[test]
fn run_passes_on_the_output_and_exit_code_and_records_no_secret() {
    let project = Project::with(&[]);
    let script = "echo $DEPLOY_TOKEN; echo oops >&2; exit 7";
    let Ran { stdout, stderr, .. } = project.baton("run --name test -- sh -c").arg(script).exits(7);
    assert_eq!(stdout, "swordfish\n");
    assert!(stderr.starts_with("oops\n") && stderr.contains("exited with 7"), "{stderr}");

    let recorded = project.baton("evidence --recorded --json").exits(3).json();
    assert_eq!(recorded["runs"][0]["exit_code"], 7);
    assert!(recorded["runs"][0]["tail"].as_str().unwrap().contains("***"));
    assert!(!recorded.to_string().contains("swordfish"));

    project.baton("evidence --forget test").ok();
    assert_eq!(project.baton("evidence --recorded --json").exits(3).json()["runs"], json!([]));
}

#[test]
fn a_pass_goes_stale_with_the_next_commit() {
    let project = Project::with(&[]);
    assert_eq!(project.baton("run --json -- echo").arg("not JSON").ok().json()["verdict"], "pass");
    project.baton("evidence --recorded").ok();
    project.commit();
    assert_has(&project.baton("evidence --recorded").exits(3).stdout, "stale: it ran on");
}

#[test]
fn bare_run_runs_every_check_of_the_config() {
    let config = "checks:
      - { name: lint, run: exit 9 }
      - { name: test, run: cp sample out.xml, level: unit, reports: [out.xml] }
      - { name: silent, run: 'true', reports: [absent.xml] }";
    let project = Project::with(&[(".github/baton.yml", config), ("sample", PASSING)]);
    project.baton("run --dry-run").ok();
    assert!(!project.0.path().join("out.xml").exists());

    let all = project.baton("run --json").exits(9).json();
    let verdicts: Vec<_> = all["runs"].as_array().unwrap().iter().map(|r| &r["verdict"]).collect();
    assert_eq!(all["tests"]["passed"], 1);
    assert_eq!(verdicts, ["blocked", "pass", "needs-manual"]);
    for (name, code) in [("test", 0), ("silent", 3), ("unknown", 2)] {
        project.baton("run --name").arg(name).exits(code);
    }
    Project::with(&[]).baton("run").exits(2);
}

#[test]
fn an_interrupt_stops_the_command_and_the_checks_after_it() {
    let config = "checks: [{ name: a, run: echo up; exec sleep 600 }, { name: b, run: touch b }]";
    let project = Project::with(&[(".github/baton.yml", config)]);
    let mut baton = project.baton("run").spawn();
    BufReader::new(baton.0.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    baton.signal(Signal::TERM);
    baton.wait().exited(143);
    assert!(!project.0.path().join("b").exists());
}
