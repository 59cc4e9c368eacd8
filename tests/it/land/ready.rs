//! What lands, what never does, and what follows a merge.

use sandbox::{BaseRules, NewPull};

use super::*;

#[test]
fn without_the_key_nothing_merges() {
    let project = Project::new("");
    let opened = project.adding("a");
    project.land("").exits(2).says("add `merge: { method: squash, when: approved }`");
    project.call("sweep").ok();
    assert_eq!(project.pull(opened.pull).state, "OPEN");
}

#[test]
fn a_merge_finishes_the_issue_frees_its_dependants_and_closes_nothing_else() {
    let project = Project::new("merge:");
    let opened = project.adding("a");
    let dependant = ready(&project, &format!("Depends on #{}", opened.issue), &[]);
    assert_eq!(landing(project.land(""), 5), json!([[], [[opened.pull, "approval"]]]));
    project.land("2").exits(3).says("this commit needs an approval in a review");
    assert!(project.refs("refs/baton/land/").is_empty() && queue(&project, "").is_empty());

    project.maintainer().review(opened.pull, "APPROVED", "");
    let dry_run = project.without_writes(|| project.land("--dry-run --json").ok().json());
    assert_eq!(dry_run, json!({ "landed": [], "waiting": [], "ready": [opened.pull] }));
    assert_eq!(project.take_runs(), 0);

    assert_eq!(project.land("--json").ok().json(), json!({ "landed": [2], "waiting": [] }));
    assert_eq!(project.take_runs(), 1);
    assert_eq!(project.commit("main").message.trim(), "Add search (#2)\n\nCloses #1");
    project.assert_rests_at(opened.issue, "ai:done");
    assert_eq!(project.branches(), ["main"]);
    assert_eq!(queue(&project, ""), [dependant]);
    assert_eq!(lock(&project), json!({ "version": 1, "holder": null, "untested": false }));
    assert_eq!(
        git(&project.clone, &["status", "--porcelain", "--branch"]),
        "## main...origin/main"
    );
    project.land("").exits(5);
}

#[test]
fn each_method_is_used_and_a_released_issue_stays_open() {
    for (method, parents) in [("merge", 2), ("rebase", 1)] {
        let project = Project::new(&format!("merge: {{ when: gate, method: {method} }}"));
        let pulls = ["a", "b"].map(|file| project.adding(file).pull);
        assert_eq!(landing(project.land(""), 0), json!([pulls, []]));
        assert_eq!((project.commit("main").parents.len(), project.take_runs()), (parents, 1));
    }
    let project = Project::new(&format!("preset: production\n{ON_GATE}"));
    let opened = project.adding("a");
    project.land("").ok();
    assert_has(&project.commit("main").message, "Refs #1");
    assert_eq!(project.issue(opened.issue).state, "OPEN");
    assert_eq!(project.branches(), ["main"]);
}

#[test]
fn some_pull_requests_never_land() {
    let project = Project::new("merge: { when: gate }\ngate: { rules: { hold: false } }");
    let [draft, held] = ["a", "b"].map(|file| project.adding(file));
    project.user("writer").convert_to_draft(draft.pull);
    project.label(held.issue, "ai:blocked");
    let issue = ready(&project, "Do it.", &[]);
    let from_fork = NewPull::from("patch").body(&format!("Closes #{issue}"));
    let fork = project.maintainer().open_fork_pull(from_fork, &[("c", "text\n")]);
    project.push("own", "d");
    let unmanaged = project.user("writer").open_pull("own");
    for (pull, rule) in
        [(draft.pull, "draft"), (held.pull, "hold"), (fork, "fork"), (unmanaged, "unmanaged")]
    {
        project.maintainer().review(pull, "APPROVED", "");
        assert_eq!(landing(project.land(&pull.to_string()), 3), json!([[], [[pull, rule]]]));
    }
    project.land("").exits(5);
    project.land("99").exits(2).says("no pull request #99");
}

#[test]
fn a_branch_rule_stops_even_a_token_that_could_bypass_it() {
    let project = Project::new(ON_GATE);
    let rules = BaseRules { approvals: 1, admins_bypass: true, ..BaseRules::default() };
    project.configure(|it| it.base_rules = BaseRules { checks: vec!["baton/gate"], ..rules });
    let opened = project.adding("a");
    let land = || project.land("").token(&project.maintainer().token());
    assert_eq!(landing(land(), 5), json!([[], [[opened.pull, "branch-rule"]]]));
    project.maintainer().review(opened.pull, "APPROVED", "");
    assert_eq!(landing(land(), 0), json!([[opened.pull], []]));
}

#[test]
fn instructions_need_an_approval_even_when_they_are_only_moved() {
    let project = Project::new(ON_GATE);
    project.maintainer().commit("main", "Add instructions", &[("AGENTS.md", "Be careful.\n")]);
    let workflow = project.adding(".github/workflows/ci.yml");
    let moved = project.adding("a");
    git(&project.clone, &["fetch", "--quiet"]);
    git(&project.clone, &["switch", "--quiet", &moved.branch]);
    git(&project.clone, &["mv", "AGENTS.md", "old.md"]);
    publish(&project.clone);
    project.pass_ci(&moved.branch);
    project
        .land("")
        .exits(5)
        .says("it changes `.github/workflows/ci.yml`, which needs an approval")
        .says("it changes `AGENTS.md`, which needs an approval");
    project.maintainer().review(workflow.pull, "APPROVED", "");
    assert_eq!(landing(project.land(""), 0), json!([[workflow.pull], [[moved.pull, "approval"]]]));
}

#[test]
fn pull_requests_land_in_the_queues_order() {
    let project = Project::new(ON_GATE);
    let first = project.adding("a");
    let urgent = project.open(&[("b", "text\n")], &["priority:critical"]);
    assert_eq!(landing(project.land(""), 0), json!([[urgent.pull, first.pull], []]));
}

#[test]
fn without_an_approval_the_landing_makes_the_proof_itself() {
    let project = Project::new(&format!("proof: {{ require: true }}\n{ON_GATE}"));
    let opened = project.open(&[("cart.py", "total = 1\n")], &[]);
    git(&project.clone, &["fetch", "--quiet"]);
    git(&project.clone, &["switch", "--quiet", &opened.branch]);
    project.call("prove").within(&project.clone).exits(3);
    project.call(&format!("pr {}", opened.issue)).within(&project.clone).ok();

    // The worker rewrites its record to say that the change needs no test.
    let body = project.body(opened.pull);
    let mut record = baton::markdown::section::record(&body).unwrap();
    let honest = baton::markdown::record::hide(&record);
    record.runs.iter_mut().flat_map(|run| &mut run.proof).for_each(|it| it.changes_source = false);
    let forged = body.replace(&honest, &baton::markdown::record::hide(&record));
    project.user("writer").edit_body(opened.pull, &forged);
    assert!(objections(&project, opened.pull).is_empty());

    project.call("land").exits(5).says("the proof was only reported");
    assert_eq!(landing(project.land(""), 3), json!([[], [[opened.pull, "unproven"]]]));
    assert_eq!(objections(&project, opened.pull), ["unproven"]);
}
