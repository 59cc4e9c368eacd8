//! `baton work` agrees with the user's git, whatever kind of clone it runs in.

use std::os::unix::fs::PermissionsExt;

use super::repository::{BRANCH, COMMIT, one_issue, push_aside};
use super::*;

const ROT13: &str = "tr a-z n-za-m";

pub fn configure(clone: &Path, settings: &[(&str, &str)]) {
    settings.iter().for_each(|(key, value)| drop(git(clone, &["config", key, value])));
}

fn script(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, format!("#!/bin/sh\n{text}\n")).unwrap();
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

pub fn cloned_with<'w>(world: &'w World, options: &str) -> Worker<'w> {
    let url = format!("file://{}", world.git_path().display());
    let args = Vec::from_iter(["clone", "-q", &url, "clone"].into_iter().chain(options.split(' ')));
    git(world.dir.path(), &args);
    Worker { world, name: "worker-a", clone: world.dir.path().join("clone") }
}

fn has_reftable() -> bool {
    git(Path::new("."), &["version"]).split('.').nth(1).unwrap().parse::<u32>().unwrap() >= 45
}

#[test]
fn a_filter_runs_both_ways() {
    let world = one_issue("");
    let vault = [(".gitattributes", "*.vault filter=veil\n"), ("old.vault", "frperg\n")];
    world.maintainer().commit("main", "Add a vault", &vault);
    let worker = Worker::new(&world, "worker-a");
    configure(&worker.clone, &[("filter.veil.clean", ROT13), ("filter.veil.smudge", ROT13)]);
    worker.once("echo plain >new.vault; echo more >>old.vault", 0);
    assert_eq!(world.file(BRANCH, "new.vault").unwrap(), "cynva\n");
    git(&worker.clone, &["fetch", "-q"]);
    git(&worker.clone, &["switch", "-qf", BRANCH]);
    assert_eq!(read(&worker.clone, "old.vault"), "secret\nmore\n");
}

#[test]
fn a_required_filter_that_fails_lets_nothing_through() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    configure(&worker.clone, &[("filter.veil.clean", "false"), ("filter.veil.required", "true")]);
    let outcome = worker.once("echo '*.vault filter=veil' >.gitattributes; echo plain >a.vault", 1);
    assert_has(text(&outcome, "detail"), "veil");
    assert!(files(&world, BRANCH).is_empty() && outcome["kept"].is_string());
}

#[test]
fn a_file_that_a_nested_rule_lets_back_in_is_pushed() {
    let world = one_issue("");
    let rules = [(".gitignore", "vendor/\n"), ("app/.gitignore", "!vendor\n")];
    world.maintainer().commit("main", "Ignore", &rules);
    let agent = format!("{SOLVE}; mkdir app/vendor vendor; touch app/vendor/lib.txt vendor/a");
    Worker::new(&world, "worker-a").once(&agent, 0);
    assert_eq!(files(&world, BRANCH), ["app/vendor/lib.txt", "sums/1.sh"]);
}

#[test]
fn run_and_work_open_a_reftable_clone() {
    if !has_reftable() {
        return eprintln!("skipped: reftable came with git 2.45");
    }
    let world = one_issue("");
    let worker = cloned_with(&world, "--ref-format=reftable");
    let run = world.baton("run --json -- true").within(&worker.clone).ok().json();
    assert_eq!(run["commit"], world.commit("main").sha);
    worker.once(&format!("{SOLVE}; {}", push_aside("sums/other.sh")), 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh", "sums/other.sh"]);
    worker.assert_tidy();
}

#[test]
fn run_opens_a_sha256_repository() {
    let dir = tempfile::TempDir::new().unwrap();
    git(dir.path(), &["init", "-q", "--object-format=sha256"]);
    git(dir.path(), &["commit", "-q", "--allow-empty", "-m", "Start"]);
    let run = Call::baton(dir.path(), "run --json -- true").ok().json();
    assert_eq!(run["commit"], git(dir.path(), &["rev-parse", "HEAD"]));
}

#[test]
fn a_partial_clone_gets_its_files_while_it_has_the_token() {
    for filter in ["blob:none", "tree:0"] {
        let world = one_issue("");
        configure(&world.git_path(), &[("uploadpack.allowFilter", "true")]);
        let worker = cloned_with(&world, &format!("--no-checkout --filter={filter}"));
        let private = r#"test -n "$GITHUB_TOKEN" && git-upload-pack"#;
        configure(&worker.clone, &[("remote.origin.uploadpack", private)]);
        worker.once(&format!("{SOLVE}; {}", push_aside("sums/other.sh")), 0);
        assert_eq!(files(&world, BRANCH), ["sums/1.sh", "sums/other.sh"]);
        assert_has(&world.pull(2).body, "3 passed");
    }
}

#[test]
fn a_sparse_checkout_hides_no_file_from_the_agent_or_the_commit() {
    let world = one_issue("");
    let worker = cloned_with(&world, "--sparse");
    let agent = format!(
        "test -e sums/0.sh && git sparse-checkout set --cone sums && {SOLVE} && mkdir far && touch far/a"
    );
    worker.once(&agent, 0);
    assert_eq!(files(&world, BRANCH), ["far/a", "sums/1.sh"]);
    assert!(!worker.clone.join("sums").exists());
}

#[test]
fn large_files_move_only_while_git_has_the_token() {
    let world = one_issue("");
    let tracked = [(".gitattributes", "*.bin filter=lfs\n"), ("old.bin", "pointer\n")];
    world.maintainer().commit("main", "Add a large file", &tracked);
    let (worker, bin) = (Worker::new(&world, "worker-a"), world.dir.path().join("bin"));
    let stand_in = r#"echo "$1${GITHUB_TOKEN:+ with a token}" >>"$OUT/lfs"
        case $1 in clean | smudge) cat ;; esac"#;
    script(&bin.join("git-lfs"), stand_in);
    configure(
        &worker.clone,
        &[("filter.lfs.clean", "git-lfs clean"), ("filter.lfs.smudge", "git-lfs smudge")],
    );
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    worker.work("", "echo data >new.bin").env("PATH", path).ok();
    let calls = seen(&world, "lfs");
    assert!(calls.starts_with("fetch with a token\nsmudge\n"), "{calls}");
    assert!(calls.ends_with("push with a token\n") && calls.contains("clean\n"), "{calls}");
    assert!(!calls.contains("clean with") && !calls.contains("smudge with"), "{calls}");
}

#[test]
fn commits_and_merges_run_no_hook_and_ask_nothing() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    let hooks = "pre-commit prepare-commit-msg commit-msg post-commit pre-merge-commit post-merge \
        post-checkout post-index-change";
    for hook in hooks.split(' ') {
        script(&worker.clone.join(".git/hooks").join(hook), r#"echo $0 >>"$OUT/ran"; exit 1"#);
    }
    let asks = world.dir.path().join("asks");
    script(&asks, r#"echo $0 >>"$OUT/ran"; exit 1"#);
    let asks = asks.to_str().unwrap();
    configure(&worker.clone, &[("gpg.program", asks), ("core.editor", asks), ("merge.ff", "only")]);
    configure(&worker.clone, &[("commit.gpgSign", "true"), ("merge.verifySignatures", "true")]);
    worker.once(&format!("{SOLVE}; {}", push_aside("sums/other.sh")), 0);
    assert_eq!(files(&world, BRANCH), ["sums/1.sh", "sums/other.sh"]);
    assert_eq!(fs::read_to_string(world.dir.path().join("ran")).ok(), None);
}

#[test]
fn a_machine_that_knows_no_user_commits_as_baton() {
    let world = one_issue("");
    let clone = world.clone_into("clone");
    world.baton("work -- sh -c").arg(SOLVE).within(&clone).ok();
    assert_eq!(git(&world.git_path(), &["log", "-1", "--format=%ae", BRANCH]), "baton@localhost");
}

#[test]
fn every_file_that_is_left_out_is_named() {
    let world = one_issue("work: { setup: 'for n in $(seq 10 21); do touch cache$n; done' }");
    let ran = Worker::new(&world, "worker-a").work("--json", SOLVE).ok();
    let log = fs::read_to_string(text(&ran.json()["issues"][0], "log")).unwrap();
    (10..=21).for_each(|number| assert_has(&log, &format!("cache{number}")));
    ran.says("a check: cache10, ").says("and 2 more in the log").says("a check: report.tap");
}

#[test]
fn a_nested_repository_is_never_pushed_without_its_files() {
    for then in ["true", COMMIT] {
        let world = one_issue("work: { fix_rounds: 0 }");
        let agent = format!("git init -q lib && (cd lib && touch a && {COMMIT}) && {then}");
        let outcome = Worker::new(&world, "worker-a").once(&agent, 1);
        assert_has(text(&outcome, "detail"), "is a repository of its own");
        assert!(files(&world, BRANCH).is_empty());
    }
}

#[test]
fn an_edit_inside_a_submodule_is_named() {
    let world = one_issue("");
    let agent = format!(
        r#"git init -q "$OUT/lib" && (cd "$OUT/lib" && touch a && {COMMIT}) &&
        git -c protocol.file.allow=always submodule -q add "$OUT/lib" lib && echo edit >lib/a"#
    );
    let ran = Worker::new(&world, "worker-a").work("--max 1", &agent).run();
    ran.says("lib has changes that git does not commit");
    assert_eq!(files(&world, BRANCH), [".gitmodules", "lib"]);
}

#[test]
fn a_shallow_clone_and_a_worktree_of_a_bare_one_will_do() {
    for options in ["--depth=1", "--bare"] {
        let world = one_issue("");
        let mut worker = cloned_with(&world, options);
        git(&worker.clone, &["worktree", "add", "-q", "--detach", "../linked"]);
        worker.clone = world.dir.path().join("linked/sums");
        worker.once(&format!("{SOLVE}; {}", push_aside("sums/other.sh")), 0);
        assert_eq!(files(&world, BRANCH), ["sums/1.sh", "sums/other.sh"]);
        assert_eq!(git(&worker.clone, &["worktree", "list"]).lines().count(), 2);
    }
}

#[test]
fn a_worktree_that_has_lost_its_link_does_not_stand_for_the_clone_around_it() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    fs::write(worker.clone.join("test.sh"), "mine").unwrap();
    let before = git(&worker.clone, &["rev-parse", "HEAD"]);
    worker.work("--dir trees", &format!("{SOLVE}; rm .git")).exits(1).says("Kept: ");
    assert_eq!(git(&worker.clone, &["rev-parse", "HEAD"]), before);
    assert_eq!(git(&worker.clone, &["diff", "--name-only"]), "test.sh");
}

#[test]
fn a_checkout_that_fails_leaves_nothing_behind() {
    let world = one_issue("");
    world.maintainer().commit("main", "Veil", &[(".gitattributes", "*.sh filter=veil\n")]);
    let worker = Worker::new(&world, "worker-a");
    let broken = [("filter.veil.smudge", "false"), ("filter.veil.clean", "cat")];
    configure(&worker.clone, &broken);
    configure(&worker.clone, &[("filter.veil.required", "true")]);
    assert_has(text(&worker.once(SOLVE, 1), "detail"), "veil");
    assert_eq!(world.claim_record(1)["failures"], 0);
    worker.assert_tidy();
}

#[test]
fn an_optional_filter_that_fails_lets_nothing_through() {
    for then in ["true", "git add .", COMMIT] {
        let world = one_issue("");
        let worker = Worker::new(&world, "worker-a");
        configure(&worker.clone, &[("filter.veil.clean", "false")]);
        let agent = format!("echo '*.v filter=veil' >.gitattributes; echo plain >a.v; {then}");
        assert_has(text(&worker.once(&agent, 1), "detail"), "veil");
        assert!(files(&world, BRANCH).is_empty());
    }
}

#[test]
fn an_edit_is_pushed_under_ignore_stat() {
    let world = one_issue("");
    let worker = Worker::new(&world, "worker-a");
    configure(&worker.clone, &[("core.ignoreStat", "true")]);
    worker.once(&format!("{SOLVE}; echo '#' >>test.sh; echo a >n; git add n; echo bb >n"), 0);
    assert_eq!(files(&world, BRANCH), ["n", "sums/1.sh", "test.sh"]);
    assert_eq!(world.file(BRANCH, "n").unwrap(), "bb\n");
}

#[test]
fn an_edit_that_git_is_told_to_overlook_is_named() {
    let submodule = format!(
        r#"git init -q "$OUT/lib" && (cd "$OUT/lib" && touch a && {COMMIT}) &&
        git -c protocol.file.allow=always submodule -q add "$OUT/lib" lib &&
        git config -f .gitmodules submodule.lib.ignore dirty && echo edit >lib/a"#
    );
    let marked = |mark| format!("{SOLVE}; git update-index --{mark} test.sh; echo '#' >>test.sh");
    let [assumed, skipped] = ["assume-unchanged", "skip-worktree"].map(marked);
    for (agent, path) in [(submodule, "lib"), (assumed, "test.sh"), (skipped, "test.sh")] {
        let world = one_issue("");
        let ran = Worker::new(&world, "worker-a").work("--max 1", &agent).run();
        ran.says(&format!("{path} has changes that git does not commit"));
    }
}
