use std::fs;
use std::future::pending;

use super::*;
use crate::model::ProblemKind;
use crate::system::git::tests::{git, repository};

const WRITE_REPORT: &str = "echo '<testsuite><testcase name=\"a\"/></testsuite>' > junit.xml";

async fn run(workspace: &Workspace, script: &str, reports: &[&str]) -> Run {
    let check = Check {
        name: None,
        command: Command::shell(script, workspace.root()),
        level: None,
        reports: reports.iter().map(|glob| glob.to_string()).collect(),
    };
    record(&check, Some(workspace), &Masker::default(), |_, _| {}, pending()).await.unwrap().0
}

#[tokio::test]
async fn a_run_is_stored_with_its_commit_and_leaves_the_tree_clean() {
    let (_dir, workspace) = repository();
    let run = run(&workspace, "echo 2 passed in 0.1s; exit 3", &[]).await;
    assert_eq!((run.exit_code, run.dirty, &run.commit), (3, false, &workspace.head().unwrap()));
    assert_eq!((run.results.tests.unwrap().passed, &*run.tail), (2, "2 passed in 0.1s"));
    assert_eq!(Store::new(&workspace).load(), Ok(vec![run]));
    assert_eq!(workspace.is_dirty(), Ok(false));
}

#[tokio::test]
async fn a_report_replaces_the_printed_counts_and_counts_once() {
    let (_dir, workspace) = repository();
    let script = format!("{WRITE_REPORT}; echo 1 passed in 0.1s");
    let results = run(&workspace, &script, &["*.xml", "src/../junit.xml"]).await.results;
    assert_eq!(results.tests.unwrap().total, 1);
    assert_eq!((&*results.sources[0].name, results.sources[0].format()), ("junit.xml", "junit"));
}

#[tokio::test]
async fn a_report_replaces_the_printed_names_and_not_what_failed_to_build() {
    let (_dir, workspace) = repository();
    let script = format!("{WRITE_REPORT}; echo t.py::b PASSED; echo 'FAIL pay [build failed]'");
    for (reports, test) in [(&["*.xml"][..], "Passed a"), (&[], "Passed t.py::b")] {
        let results = run(&workspace, &script, reports).await.results;
        assert_eq!(crate::evidence::report_tests::listed(&results), [test, "Unloaded pay"]);
    }
}

fn problems(run: &Run) -> Vec<(ProblemKind, &str)> {
    run.results.problems.iter().map(|it| (it.kind, &*it.message)).collect()
}

#[tokio::test]
async fn a_report_from_before_the_run_is_no_evidence() {
    let (_dir, workspace) = repository();
    run(&workspace, WRITE_REPORT, &[]).await;
    for script in ["true", "touch -t 202001010000 junit.xml"] {
        let run = run(&workspace, script, &["*.xml"]).await;
        let missing = (ProblemKind::Missing, "*.xml: matches no file that this run wrote");
        assert_eq!((problems(&run), run.results.tests), (vec![missing], None));
    }
    let rewritten = run(&workspace, WRITE_REPORT, &["*.xml"]).await;
    assert_eq!((problems(&rewritten), rewritten.results.tests.unwrap().passed), (vec![], 1));
}

#[tokio::test]
async fn an_unreadable_report_is_recorded_as_a_problem() {
    let (_dir, workspace) = repository();
    let run = run(&workspace, "printf '<testsuite>' > junit.xml", &["junit.xml"]).await;
    let message = "junit.xml: line 1, column 12: an element is still open";
    assert_eq!(problems(&run), [(ProblemKind::Unreadable, message)]);
}

#[tokio::test]
async fn reports_do_not_dirty_the_tree_but_edits_and_commits_do() {
    let (dir, workspace) = repository();
    assert!(!run(&workspace, WRITE_REPORT, &["junit.xml"]).await.dirty);
    assert!(!run(&workspace, "true", &[]).await.dirty);
    assert!(run(&workspace, "echo edit >> src/code", &[]).await.dirty);
    assert!(run(&workspace, "git checkout -q src/code", &[]).await.dirty);

    git(dir.path(), "commit --allow-empty -m second");
    assert!(run(&workspace, "git checkout -q HEAD~", &[]).await.dirty);
    fs::write(dir.path().join("src/new"), "").unwrap();
    assert!(run(&workspace, "true", &[]).await.dirty);
}

#[tokio::test]
async fn no_secret_is_stored() {
    let (_dir, workspace) = repository();
    let script = r#"DB_PASSWORD=swordfish; echo $DB_PASSWORD
        echo "<testsuite><testcase name='$DB_PASSWORD'><failure>$DB_PASSWORD</failure>" > r.xml
        echo '</testcase></testsuite>' >> r.xml"#;
    let run = run(&workspace, script, &["r.xml"]).await;
    let case = &run.results.cases[0];
    assert_eq!([&*run.tail, &case.name, &case.message], ["***"; 3]);
    for entry in fs::read_dir(workspace.state_dir().join("evidence")).unwrap() {
        let path = entry.unwrap().path();
        assert!(!format!("{path:?}{}", fs::read_to_string(&path).unwrap()).contains("swordfish"));
    }
}
