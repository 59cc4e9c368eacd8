//! What agents, hooks and other people do to the repository while a job runs.

use std::os::unix::fs::PermissionsExt;

use super::*;

pub const BRANCH: &str = "ai/issue-1-add-a-sum";
pub const COMMIT: &str = "git add . && git commit -qm Work";

pub fn one_issue(config: &str) -> World {
    let world = project(config);
    ready(&world, "Add a sum", &[]);
    world
}

/// Someone else pushes this file to the work branch.
pub fn push_aside(file: &str) -> String {
    format!(
        r#"(git clone -qb "$BATON_BRANCH" "$(git remote get-url origin)" "$OUT/aside" && cd "$OUT/aside" &&
        echo 'echo 4' >{file} && {COMMIT} && git push -q)"#
    )
}

#[test]
fn leftovers_are_committed_but_not_secrets_litter_or_ignored_files() {
    let world = one_issue("work: { setup: 'touch cache; echo >>test.sh' }");
    let agent = format!(
        "test -e cache && {SOLVE} && sh test.sh && touch .env .env.example target id_rsa && git add id_rsa &&
        rm sums/0.sh && mkdir sums/0.sh.d && ln -s .. sums/0.sh.d/up &&
        touch $(git rev-parse --git-path index.lock)"
    );
    let worker = Worker::new(&world, "worker-a");
    worker.work("", &agent).ok().says(".env looks like a secret");
    assert_eq!(files(&world, BRANCH), [".env.example", "sums/0.sh", "sums/0.sh.d/up", "sums/1.sh"]);
    assert!(!world.pull(2).body.contains("uncommitted"));
    worker.assert_tidy();
}

#[test]
fn a_secret_in_the_agents_own_commits_is_never_pushed() {
    for leak in ["touch .env", r#"echo "key=$MODEL_API_KEY" >settings"#] {
        let world = one_issue("work: { fix_rounds: 0 }");
        let agent = format!("{leak}; {COMMIT}; rm -f .env settings; {SOLVE}; {COMMIT}");
        let call = Worker::new(&world, "worker-a").work("", &agent);
        call.env("MODEL_API_KEY", "0123456789abcdefghij")
            .exits(1)
            .says("a commit puts a secret in")
            .says("Kept: ");
        assert_eq!(world.commit(BRANCH).sha, world.commit("main").sha);
    }
}

#[test]
fn an_unfinished_merge_goes_back_to_the_agent() {
    let world = one_issue("");
    let agent = format!(
        r#"if grep -q 'left unfinished' "$BATON_BRIEF"; then git merge --abort; exit; fi
        git switch -qc other; {BOTCH}; {COMMIT}; git switch -q -; {SOLVE}; {COMMIT}; ! git merge other"#
    );
    Worker::new(&world, "worker-a").once(&agent, 0);
    assert_eq!(world.file(BRANCH, "sums/1.sh").unwrap(), "echo $((2 + 2))\n");
}

#[test]
fn work_on_another_branch_is_taken_and_the_users_own_branch_is_left_alone() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    git(&worker.clone, &["switch", "-qc", BRANCH]);
    git(&worker.clone, &["commit", "--allow-empty", "-qm", "Private"]);
    fs::write(worker.clone.join("test.sh"), "mine").unwrap();
    let mine = || {
        ["rev-parse HEAD", "status --porcelain --branch"]
            .map(|it| git(&worker.clone, &it.split(' ').collect::<Vec<_>>()))
    };
    let before = mine();
    worker.once(&format!("git switch -qc feature && touch a && {COMMIT} && {SOLVE}"), 0);
    assert_eq!(files(&world, BRANCH), ["a", "sums/1.sh"]);
    assert!(world.history(BRANCH).iter().all(|commit| !commit.message.contains("Private")));
    assert_eq!(mine(), before);
}

#[test]
fn an_amended_commit_that_was_pushed_stays_in_the_history() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    worker.once(&format!("touch draft; {BOTCH}; exit 1"), 1);
    let pushed = world.commit(BRANCH).sha;
    worker.once(&format!("rm draft; {SOLVE}; git commit -qa --amend -m Better"), 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh"]);
    git(&world.git_path(), &["merge-base", "--is-ancestor", &pushed, BRANCH]);
}

#[test]
fn a_start_from_a_stale_base_undoes_nobodys_work() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    world.push("main", "newer");
    worker.once(&format!("git reset -q --hard main; {SOLVE}"), 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh"]);
    assert!(world.file(BRANCH, "newer").is_some());
}

#[test]
fn what_is_pushed_meanwhile_is_merged_and_checked_too() {
    let world = one_issue("");
    Worker::new(&world, "worker-a").once(&format!("{SOLVE}; {}", push_aside("sums/other.sh")), 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh", "sums/other.sh"]);
    assert_has(&world.pull(2).body, "3 passed");
}

#[test]
fn work_that_conflicts_is_kept_and_the_next_attempt_starts_beside_it() {
    let world = one_issue("work: { fix_rounds: 0 }");
    let worker = Worker::new(&world, "worker-a");
    let outcome = worker.once(&format!("{SOLVE}; {}", push_aside("sums/1.sh")), 1);
    assert_has(text(&outcome, "detail"), "conflicts with the work");
    assert_eq!(worker.once("touch more", 0)["outcome"], "done");
    let kept = Path::new(text(&outcome, "kept"));
    assert_eq!(git(kept, &["show", "HEAD:sums/1.sh"]), "echo $((2 + 2))");
}

#[test]
fn commits_that_a_person_has_removed_are_not_pushed_again() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    worker.once("touch unwanted; exit 1", 1);
    let agent =
        format!(r#"{SOLVE}; git -C "$(git remote get-url origin)" branch -f {BRANCH} main"#);
    assert_has(text(&worker.once(&agent, 1), "detail"), "removed commits");
    assert!(files(&world, BRANCH).is_empty());
}

#[test]
fn a_refused_push_keeps_the_work_for_the_next_attempt() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    fs::create_dir_all(worker.clone.join(".git/hooks")).unwrap();
    let hook = worker.clone.join(".git/hooks/pre-push");
    fs::write(&hook, "#!/bin/sh\necho not today; exit 1\n").unwrap();
    fs::set_permissions(&hook, fs::Permissions::from_mode(0o755)).unwrap();
    let outcome = worker.once(SOLVE, 1);
    assert_has(text(&outcome, "detail"), "not today");
    assert!(outcome["kept"].is_string() && world.labels(1) == [READY]);
    fs::remove_file(hook).unwrap();
    worker.once("true", 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh"]);
    worker.assert_tidy();
}

#[test]
fn a_check_that_formats_is_run_again_on_its_own_result() {
    let world = project("");
    world.set_config("checks: [{ name: format, run: 'echo tidy >notes' }]");
    ready(&world, "Add a sum", &[]);
    Worker::new(&world, "worker-a").once("echo messy >notes", 0);
    assert_eq!(world.file(BRANCH, "notes").unwrap(), "tidy\n");
    assert_has(&world.pull(2).body, &world.pull(2).head_sha[..7]);
}

#[test]
fn a_file_with_a_filter_is_committed_through_it() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    git(&worker.clone, &["config", "filter.shout.clean", "tr a-z A-Z"]);
    worker.once("echo '*.txt filter=shout' >.gitattributes; echo quiet >a.txt", 0);
    assert_eq!(world.file(BRANCH, "a.txt").unwrap(), "QUIET\n");
}

#[test]
fn a_file_that_a_check_made_and_the_agent_rewrote_is_committed() {
    let world = project("");
    world
        .set_config("checks: [{ name: golden, run: 'touch golden.txt; grep -q good golden.txt' }]");
    ready(&world, "Add a sum", &[]);
    let agent = format!("{SOLVE}; [ $BATON_ROUND = 0 ] || echo good >golden.txt");
    assert_eq!(Worker::new(&world, "worker-a").once(&agent, 0)["outcome"], "done");
    assert!(files(&world, BRANCH).contains(&"golden.txt".to_owned()));
}

#[test]
fn a_secret_in_a_commit_message_is_not_pushed() {
    let world = project("");
    ready(&world, "Add a sum", &[]);
    let commit = "git add -A; git -c user.name=a -c user.email=a@example.com commit -qm \"Under $BATON_CLAIM\"";
    let ran =
        Worker::new(&world, "worker-a").work("--max 1", &format!("{SOLVE}; {commit}")).exits(1);
    ran.says("a secret in its message");
    assert!(files(&world, BRANCH).is_empty());
}

#[test]
fn a_broken_setup_costs_the_issue_no_attempt() {
    let world = project("work: { setup: exit 1 }");
    let issue = ready(&world, "Add a sum", &[]);
    Worker::new(&world, "worker-a").work("--max 1", SOLVE).exits(1).says("the setup");
    assert_eq!(world.claim_record(issue)["failures"], 0);
}

#[test]
fn a_tracked_file_that_is_named_like_a_secret_can_be_renamed() {
    for then in ["true", COMMIT] {
        let world = one_issue("");
        world.maintainer().commit("main", "Add a test key", &[("a.pem", "for tests\n")]);
        Worker::new(&world, "worker-a").once(&format!("mv a.pem b.pem; {then}"), 0);
        assert_eq!(world.file(BRANCH, "b.pem").unwrap(), "for tests\n");
    }
}

#[test]
fn an_example_that_is_renamed_to_a_secret_is_kept_out() {
    for (then, code) in [("true", 0), (COMMIT, 1)] {
        let world = one_issue("work: { fix_rounds: 0 }");
        world.maintainer().commit("main", "Add an example", &[(".env.example", "KEY=\n")]);
        Worker::new(&world, "worker-a").once(&format!("mv .env.example .env; {then}"), code);
        assert_eq!(world.file(BRANCH, ".env"), None);
    }
}

#[test]
fn a_filter_gets_no_token_and_the_users_index_is_left_alone() {
    let world = one_issue("");
    world.maintainer().commit("main", "Add a filter", &[(".gitattributes", "*.big filter=big\n")]);
    let worker = Worker::new(&world, "worker-a");
    git(&worker.clone, &["config", "filter.big.clean", "echo pointer $GITHUB_TOKEN"]);
    let call = worker.work("", "echo data >a.big");
    call.env("GIT_INDEX_FILE", worker.clone.join(".git/index")).ok();
    assert_eq!(world.file(BRANCH, "a.big").unwrap(), "pointer\n");
    assert_eq!(git(&worker.clone, &["status", "--porcelain"]), "");
}

#[test]
fn batons_own_commits_and_titles_pass_the_conventional_rules() {
    for (title, labels, written) in [
        ("Add a sum", &[][..], "chore: Add a sum"),
        ("Sums are wrong", &["bug"], "fix: Sums are wrong"),
        ("Feature: sums", &[], "feat: sums"),
        ("feat(sums)!: add one", &["bug"], "feat(sums)!: add one"),
    ] {
        let world = project("");
        world.set_config(
            "checks: [{ name: format, run: 'echo tidy >notes' }]\n\
            gate: { rules: { conventional-title: true, conventional-commits: true } }",
        );
        ready(&world, title, labels);
        let worker = Worker::new(&world, "worker-a");
        worker.once("touch draft; exit 1", 1);
        worker.once("git commit -q --amend -m 'test: draft'; echo messy >notes", 0);
        let pull = world.pull(2);
        assert_eq!(pull.title, written);
        assert!(world.history(&pull.head).iter().any(|it| it.message.trim() == written));
        let gate = world.baton("gate 2 --json").run().json();
        assert!(gate["verdict"].is_string(), "{gate}");
        assert!(!gate.to_string().contains("conventional"), "{gate}");
    }
}
