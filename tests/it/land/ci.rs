//! Landing without a checkout, as the action does.

use sandbox::CheckRun;

use super::*;

#[test]
fn one_branch_is_updated_at_a_time_and_lands_when_ci_has_passed_on_it() {
    let project = Project::new("merge:");
    let opened = ["a", "b", "c"].map(|file| project.adding(file));
    opened.iter().for_each(|it| _ = project.maintainer().review(it.pull, "APPROVED", ""));
    let [a, b, c] = &opened;
    let untouched = project.commit(&c.branch).sha;
    let waiting = [(b.pull, "behind"), (c.pull, "behind")];
    assert_eq!(landing(project.call("land"), 0), json!([[a.pull], waiting]));
    assert_eq!(project.commit(&b.branch).parents[1], project.commit("main").sha);

    project.set_check(&b.branch, CheckRun::running("test"));
    project.call("land").exits(5).says(&format!("pull request #{} goes first", b.pull));
    assert_eq!(project.commit(&c.branch).sha, untouched);

    // The approval is of the commit before the update.
    project.advance(MINUTE);
    project.pass_ci(&b.branch);
    let finished = project.workflow_run_event(b.pull, "CI", "success");
    project.event(&finished).token(&project.token).ok().says(&format!("#{} landed", b.pull));
    assert_ne!(project.commit(&c.branch).sha, untouched);
    assert_eq!(project.take_runs(), 0);
}

#[test]
fn the_workflows_token_merges_what_has_the_base_and_says_what_the_rest_wait_for() {
    let project = Project::new(ON_GATE);
    let [a, b] = ["a", "b"].map(|file| project.adding(file));
    let head = project.commit(&b.branch).sha;
    let step = project.action(&[("COMMAND", "sweep")]).within(&project.clone).as_step(0);
    step.ran.says("a push with the workflow's token starts no CI");
    project.assert_rests_at(a.issue, "ai:done");
    assert_eq!(project.branches(), [b.branch.as_str(), "main"]);
    assert_eq!((project.commit(&b.branch).sha, project.take_runs()), (head, 0));
    let named = [("COMMAND", "land"), ("PULL-REQUEST", &b.pull.to_string())];
    project.action(&named).within(&project.clone).as_step(3).ran.says("(behind)");
}

#[test]
fn an_approval_lands_it_on_its_event() {
    let project = Project::new("merge:");
    let opened = project.adding("a");
    project.maintainer().review(opened.pull, "APPROVED", "");
    project.deliver();
    assert_eq!(project.pull(opened.pull).state, "MERGED");
}

#[test]
fn what_the_description_reports_is_not_enough() {
    let project = Project::new(ON_GATE);
    let claimed = project.take(ready(&project, "Do it.", &[]));
    project.push(&claimed.branch, "broken");
    let pull = project.hand_in(&claimed);
    let report = project.write_file("unit.xml", r#"<testsuite><testcase name="a"/></testsuite>"#);
    let line = format!("evidence --pr {pull} --commit {}", project.commit(&claimed.branch).sha);
    project.call(&line).arg(report).ok();
    assert!(objections(&project, pull).is_empty());
    project.call("land").exits(5).says("its results were only reported");
    assert_eq!(landing(project.land(""), 3), json!([[], [[pull, "landing"]]]));
}

#[test]
fn with_a_merge_queue_it_enqueues() {
    let project = Project::new(ON_GATE);
    project.configure(|it| it.base_rules.merge_queue = true);
    let pulls = ["a", "b"].map(|file| project.adding(file).pull);
    let waiting = pulls.map(|pull| (pull, "merge-queue"));
    project.baton("land").exits(5).says("starts no CI in the merge queue");
    assert_eq!(landing(project.land(""), 0), json!([[], waiting]));
    assert_eq!(landing(project.land(""), 5), json!([[], waiting]));
    assert_eq!((project.merge_queue(), project.take_runs()), (pulls.to_vec(), 0));
}
