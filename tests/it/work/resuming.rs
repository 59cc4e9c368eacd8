//! Work that resumes takes in the base first.

use rustix::process::Signal;

use super::clones::{cloned_with, configure};
use super::repository::{BRANCH, COMMIT, one_issue};
use super::*;

const NOTE_ROUND: &str =
    r#"echo "$BATON_ROUND" >>"$OUT/rounds"; cp "$BATON_BRIEF" "$OUT/brief-$BATON_ROUND""#;
const RESOLVE: &str = "echo both >notes";

/// A failed attempt has pushed `notes`, and the base has another version. Gives the two heads.
fn conflicting(config: &str) -> (World, [String; 2]) {
    let world = one_issue(config);
    Worker::new(&world, "first").once("echo ours >notes; exit 1", 1);
    let files = [("notes", "theirs\n"), ("test.pem", "for tests\n")];
    let heads = [world.commit(BRANCH).sha, world.maintainer().commit("main", "Move on", &files)];
    (world, heads)
}

#[track_caller]
fn assert_merged(world: &World, revision: &str, parents: &[String; 2]) {
    let merge = world.commit(revision);
    assert_eq!((merge.message.trim(), &merge.parents[..]), ("Merge branch 'main'", &parents[..]));
}

#[test]
fn a_retry_has_the_newer_base_before_its_setup_and_none_of_it_is_a_secret() {
    let world = one_issue(r#"work: { setup: 'ls >"$OUT/at-setup"' }"#);
    let lines = |first, last| format!("{first}\n1\n2\n3\n4\n5\n{last}\n");
    world.maintainer().commit("main", "Add settings", &[("settings", &lines("a", "z"))]);
    let worker = Worker::new(&world, "worker-a");
    worker.once("printf 'b\\n1\\n2\\n3\\n4\\n5\\nz\\n' >settings; exit 1", 1);
    let key = "0123456789abcdefghij";
    let newer = [(".env", "A=1\n"), ("settings", &*lines("a", key))];
    world.maintainer().commit("main", "Move on", &newer);
    let heads = [world.commit(BRANCH).sha, world.push("main", "newer")];

    let agent = format!(r#"echo "$BATON_BASE" >"$OUT/base"; {SOLVE}"#);
    worker.work("", &agent).env("MODEL_API_KEY", key).ok().says("merged main");
    assert_has(&seen(&world, "at-setup"), "newer");
    assert_eq!(seen(&world, "base").trim(), heads[1]);
    assert_merged(&world, &world.commit(BRANCH).parents[0], &heads);
    assert_eq!(files(&world, BRANCH), ["settings", "sums/1.sh"]);
    worker.assert_tidy();
}

#[test]
fn a_branch_with_no_commit_moves_up_to_the_base_which_is_no_change() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    world.baton("claim 1").ok();
    world.advance(2 * HOUR);
    let base = world.push("main", "newer");
    assert_eq!(worker.once("test -e newer", 1)["detail"], "the agent changed nothing");
    worker.once(SOLVE, 0);
    assert_eq!(world.commit(BRANCH).parents, [base]);
}

#[test]
fn baton_concludes_a_conflict_whatever_the_agent_does_with_git() {
    for (agent, rounds) in [
        (format!("git rev-parse MERGE_HEAD && grep '^<<<<<<<' notes && {RESOLVE}"), "0\n"),
        (format!("{RESOLVE}; {COMMIT}"), "0\n"),
        (format!("[ $BATON_ROUND = 0 ] || {RESOLVE}; {COMMIT}"), "0\n1\n"),
        (format!("[ $BATON_ROUND = 0 ] && git merge --abort || {RESOLVE}"), "0\n1\n"),
        (format!("[ $BATON_ROUND = 0 ] && mv notes moved || {{ rm moved; {RESOLVE}; }}"), "0\n1\n"),
        (
            format!("[ $BATON_ROUND = 0 ] && printf 'a\\n=======\\nb\\n' >notes || {RESOLVE}"),
            "0\n1\n",
        ),
    ] {
        let (world, heads) = conflicting("");
        let worker = Worker::new(&world, "worker-a");
        worker.once(&format!("{NOTE_ROUND}; touch .env; {agent}"), 0);
        assert_eq!(seen(&world, "rounds"), rounds, "{agent}");
        assert_has(seen(&world, "brief-0").split_once("conflicts in:").unwrap().1, "\nnotes\n");
        assert_merged(&world, BRANCH, &heads);
        assert_eq!(files(&world, BRANCH), ["notes"], "{agent}");
        assert_eq!(world.file(BRANCH, "notes").unwrap(), "both\n");
        worker.assert_tidy();
    }
}

#[test]
fn the_setup_sees_no_marker_and_runs_again_after_the_merge() {
    let setup =
        r#"work: { setup: '[ ! -e notes ] || cat notes >>"$OUT/at-setup"; touch test.pem' }"#;
    let (world, heads) = conflicting(setup);
    Worker::new(&world, "worker-a").once(RESOLVE, 0);
    assert_eq!(seen(&world, "at-setup"), "ours\nboth\n");
    assert_merged(&world, BRANCH, &heads);
    assert_eq!(files(&world, BRANCH), ["notes"]);
}

#[test]
fn markers_that_outlast_the_rounds_are_not_pushed_and_the_other_work_is() {
    for then in ["true", COMMIT] {
        let (world, [head, _]) = conflicting("work: { fix_rounds: 1 }");
        let worker = Worker::new(&world, "worker-a");
        let outcome = worker.once(&format!("{SOLVE}; echo half-done >>notes; {then}"), 1);
        assert_eq!(outcome["detail"], "the base conflicts with notes, after 1 fix round");
        assert_eq!(world.claim_record(1)["failures"], 2);
        assert_eq!(world.commit(BRANCH).parents, [head]);
        assert_eq!(files(&world, BRANCH), ["notes", "sums/1.sh"]);
        assert_eq!(world.file(BRANCH, "notes").unwrap(), "ours\n");
        assert_has(&fs::read_to_string(text(&outcome, "log")).unwrap(), "+half-done");
        worker.assert_tidy();
    }
}

#[test]
fn a_conflict_without_markers_is_decided_only_by_an_agent_that_finishes() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    worker.once("rm sums/0.sh; exit 1", 1);
    let base = world.maintainer().commit("main", "Move on", &[("sums/0.sh", "echo  4\n")]);
    let heads = [world.commit(BRANCH).sha, base];
    worker.once("exit 1", 1);
    assert_eq!(world.commit(BRANCH).sha, heads[0]);
    worker.once(&format!("rm sums/0.sh; {SOLVE}"), 0);
    assert_merged(&world, BRANCH, &heads);
    assert_eq!(files(&world, BRANCH), ["sums/0.sh", "sums/1.sh"]);
}

#[test]
fn a_worker_that_is_killed_in_a_merge_leaves_a_worktree_to_go_on_in() {
    let (world, _) = conflicting("");
    let worker = Worker::new(&world, "worker-a");
    let doomed = worker.work("", &format!("{SOLVE}; {HANG}")).spawn();
    let pids = hanging(&world, 1);
    doomed.signal(Signal::KILL);
    doomed.wait();
    eventually(|| are_gone(&pids));
    world.advance(2 * HOUR);
    worker.once(&format!("grep '^<<<<<<<' notes && {RESOLVE}"), 0);
    assert_eq!(files(&world, BRANCH), ["notes", "sums/1.sh"]);
    assert_eq!(world.commit(BRANCH).parents[1], world.commit("main").sha);
    worker.assert_tidy();
}

#[test]
fn shallow_and_partial_clones_get_what_the_merge_needs() {
    for options in
        ["--depth=1", "--no-checkout --filter=blob:none", "--no-checkout --filter=tree:0"]
    {
        let (world, heads) = conflicting("");
        configure(&world.git_path(), &[("uploadpack.allowFilter", "true")]);
        let worker = cloned_with(&world, options);
        let private = r#"test -n "$GITHUB_TOKEN" && git-upload-pack"#;
        configure(&worker.clone, &[("remote.origin.uploadpack", private)]);
        worker.once(RESOLVE, 0);
        assert_merged(&world, BRANCH, &heads);
    }
}

#[test]
fn a_newer_base_does_not_answer_a_review() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    worker.once(SOLVE, 0);
    world.maintainer().review(2, "CHANGES_REQUESTED", "Multiply instead");
    world.push("main", "newer");
    worker.work("--rework", "test -e newer").exits(1).says("the agent changed nothing");
}

#[test]
fn a_newer_base_may_be_all_that_ci_lacked() {
    for (is_newer, code) in [(true, 0), (false, 1)] {
        let world = one_issue("");
        let worker = Worker::new(&world, "worker-a");
        worker.once(SOLVE, 0);
        world.maintainer().set_status(BRANCH, "ci", "failure");
        if is_newer {
            world.push("main", "newer");
        }
        worker.work("--rework", NOTE_ROUND).exits(code);
        assert_eq!(seen(&world, "rounds"), "0\n");
    }
}

/// Pull request 2 conflicts on GitHub, and merges cleanly in the worker's clone.
fn conflicting_on_github<'w>(world: &'w World, also: &[(&str, &str)]) -> (Worker<'w>, [String; 2]) {
    let worker = Worker::new(world, "worker-a");
    worker.once(&format!("{SOLVE}; echo ours >notes"), 0);
    fs::create_dir_all(worker.clone.join(".git/info")).unwrap();
    fs::write(worker.clone.join(".git/info/attributes"), "notes merge=union\n").unwrap();
    let files = [&[("notes", "theirs\n")], also].concat();
    let heads = [world.commit(BRANCH).sha, world.maintainer().commit("main", "Move on", &files)];
    (worker, heads)
}

#[test]
fn a_clean_merge_that_passes_needs_no_agent() {
    let world = one_issue("");
    let (worker, heads) = conflicting_on_github(&world, &[]);
    worker.work("--rework", "exit 1").ok();
    assert_merged(&world, BRANCH, &heads);
    assert_has(&world.pull(2).body, &world.pull(2).head_sha[..7]);
    world.assert_rests_at(1, "ai:pr-opened");
    worker.assert_tidy();
}

#[test]
fn a_clean_merge_that_fails_is_the_agents_first_round() {
    let world = one_issue("work: { fix_rounds: 0 }");
    let clash = [("sums/new.sh", "[ -e sums/1.sh ] || echo 4\n")];
    let (worker, heads) = conflicting_on_github(&world, &clash);
    worker.work("--rework", &format!("{NOTE_ROUND}; echo 'echo 4' >sums/new.sh")).ok();
    assert_eq!(seen(&world, "rounds"), "0\n");
    assert_has(&seen(&world, "brief-0"), "not ok 3 - sums/new.sh");
    assert_merged(&world, &world.commit(BRANCH).parents[0], &heads);
}

#[test]
fn a_clean_merge_is_proved_too() {
    let world = one_issue("proof: { require: true }");
    let (worker, _) = conflicting_on_github(&world, &[]);
    worker.work("--rework", NOTE_ROUND).ok().says("prove: test on the head");
    assert_has(&seen(&world, "brief-0"), "The tests do not prove your work");
}
