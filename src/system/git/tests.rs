use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::Workspace;

pub fn git(dir: &Path, args: &str) -> String {
    let output = Command::new("git")
        .args(["-c", "user.name=maintainer", "-c", "user.email=maintainer@example.com"])
        .args(args.split(' '))
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .current_dir(dir)
        .output()
        .unwrap();
    assert!(output.status.success(), "git {args}: {output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// One commit, holding `src/code` and a `.gitignore` for `target`.
pub fn repository() -> (TempDir, Workspace) {
    let dir = TempDir::new().unwrap();
    fs::create_dir(dir.path().join("src")).unwrap();
    fs::write(dir.path().join("src/code"), "one").unwrap();
    fs::write(dir.path().join(".gitignore"), "target\n").unwrap();
    for args in ["init", "add .", "commit -m start"] {
        git(dir.path(), args);
    }
    let workspace = Workspace::discover(&dir.path().join("src")).unwrap().unwrap();
    (dir, workspace)
}

impl Workspace {
    pub fn is_dirty(&self) -> crate::error::Result<bool> {
        Ok(!self.changes()?.is_empty())
    }
}

#[test]
fn a_plain_directory_is_no_workspace_and_a_new_one_has_no_head() {
    let dir = TempDir::new().unwrap();
    assert_eq!(Workspace::discover(dir.path()), Ok(None));
    git(dir.path(), "init");
    assert_eq!(Workspace::discover(dir.path()).unwrap().unwrap().head(), Ok(None));
}

#[test]
fn edits_and_new_files_are_dirty_but_ignored_files_are_not() {
    let (dir, workspace) = repository();
    assert_eq!(workspace.root(), dir.path().canonicalize().unwrap());
    assert_eq!(workspace.head(), Ok(Some(git(dir.path(), "rev-parse HEAD"))));
    fs::write(dir.path().join("target"), "").unwrap();
    assert_eq!(workspace.is_dirty(), Ok(false));

    fs::write(dir.path().join("new"), "").unwrap();
    fs::write(dir.path().join("src/code"), "two!").unwrap();
    let mut changes = workspace.changes().unwrap();
    changes.sort_by_key(|change| change.path.clone());
    let changes: Vec<_> = changes.iter().map(|c| (c.path.to_str().unwrap(), c.untracked)).collect();
    assert_eq!(changes, [("new", true), ("src/code", false)]);
}

#[test]
fn a_sparse_checkout_is_clean() {
    let (dir, workspace) = repository();
    git(dir.path(), "sparse-checkout set docs");
    assert!(!dir.path().join("src/code").exists());
    assert_eq!(workspace.is_dirty(), Ok(false));
}

#[test]
fn each_worktree_has_its_own_state() {
    let (dir, main) = repository();
    git(dir.path(), "worktree add target/linked");
    let linked = Workspace::discover(&dir.path().join("target/linked")).unwrap().unwrap();
    assert_eq!(main.state_dir(), main.root().join(".git/baton"));
    assert_eq!(linked.state_dir(), main.root().join(".git/worktrees/linked/baton"));
    fs::write(linked.root().join("new"), "").unwrap();
    assert_eq!((main.is_dirty(), linked.is_dirty()), (Ok(false), Ok(true)));
}

#[test]
fn the_remote_is_origin_then_upstream_then_the_only_one() {
    let (dir, workspace) = repository();
    git(dir.path(), "config url.https://example.com/.insteadOf short:");
    for (remote, chosen) in [
        ("fork", Some("fork")),
        ("mirror", None),
        ("upstream", Some("upstream")),
        ("origin", Some("origin")),
    ] {
        git(dir.path(), &format!("remote add {remote} short:{remote}"));
        let expected = chosen.map(|name| format!("https://example.com/{name}"));
        assert_eq!(workspace.remote_url(), expected);
    }
}

#[test]
fn root_reads_a_workspace_that_another_user_owns() {
    let (dir, workspace) = repository();
    // Only root can give a directory away; for anyone else this reads their own.
    if rustix::process::geteuid().is_root() {
        for path in [dir.path(), &dir.path().join(".git")] {
            std::os::unix::fs::chown(path, Some(1001), None).unwrap();
        }
    }
    let found = Workspace::discover(dir.path()).unwrap().unwrap();
    assert_eq!(found.root(), workspace.root());
    let workspace = found;
    assert_eq!(workspace.is_dirty(), Ok(false));
}

#[test]
fn without_git_the_answers_are_the_same() {
    let (dir, _) = repository();
    let first = git(dir.path(), "rev-parse HEAD");
    for args in ["commit --allow-empty -m more", "remote add origin a:b", "worktree add target/w"] {
        git(dir.path(), args);
    }
    fs::write(dir.path().join("target/w/src/code"), "two!").unwrap();
    let with = Workspace::discover(&dir.path().join("target/w/src")).unwrap().unwrap();
    let mut without = with.clone();
    without.has_git = false;
    let head = with.head().unwrap().unwrap();
    for it in [&with, &without] {
        assert_eq!((it.head(), it.branch()), (Ok(Some(head.clone())), Ok(Some("w".into()))));
        assert_eq!(it.remote_url().as_deref(), Some("a:b"));
        assert_eq!(it.changes().unwrap()[0].path, Path::new("src/code"));
        assert!(it.descends_from(&head, &first) && !it.descends_from(&head, &head));
    }
    let [root, _, common] = super::fallback::discover(with.root()).unwrap().unwrap();
    assert_eq!((root.as_path(), common.as_path()), (with.root(), with.common_dir()));
}

/// A kept worktree is taken over by whichever release runs next in the clone.
#[test]
fn a_worktrees_refs_and_state_keep_their_names() {
    let (dir, workspace) = repository();
    let path = workspace.root().join("target/ENG-1");
    let tree = super::Worktree::find(&workspace, "baton-ENG-1", &path).unwrap();
    assert_eq!(
        tree.ref_names(),
        ["base", "fetched", "shared"].map(|it| format!("refs/baton/work/baton-eng-1/{it}"))
    );
    git(dir.path(), "update-ref refs/baton/work/baton-eng-1/fetched HEAD");
    tree.create("work").and_then(|()| tree.start_tool()).unwrap();
    assert_eq!(
        fs::read_to_string(dir.path().join(".git/worktrees/baton-ENG-1/baton-work.json")).unwrap(),
        r#"{"branch":"work","local":"work","litter":{},"is_tool_running":true}"#
    );
}
