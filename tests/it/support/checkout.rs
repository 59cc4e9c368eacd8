//! Real clones, and the files that `baton init` writes into them.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Call, World};

pub const CONFIG: &str = ".github/baton.yml";
pub const WORKFLOW: &str = ".github/workflows/baton.yml";

pub fn git(dir: &Path, args: &[&str]) -> String {
    let identity = ["-c", "user.name=worker", "-c", "user.email=worker@example.com"];
    let mut git = Command::new("git");
    git.env("GIT_CONFIG_GLOBAL", "/dev/null").args(identity).args(args).current_dir(dir);
    Call(git).ok().stdout.trim().to_owned()
}

pub fn clone_with(world: &World, files: &[(&str, &str)]) -> PathBuf {
    if !files.is_empty() {
        world.maintainer().commit("main", "Add the project", files);
    }
    world.clone_into("clone")
}

pub fn read(clone: &Path, path: &str) -> String {
    std::fs::read_to_string(clone.join(path)).unwrap()
}

pub fn publish(clone: &Path) {
    git(clone, &["add", "--all"]);
    git(clone, &["commit", "--quiet", "--allow-empty", "--message", "Set up baton"]);
    git(clone, &["push", "--quiet", "origin", "HEAD"]);
}

/// Does what the doctor asks of a new user, for as long as the workflow has the placeholder.
pub fn name_the_owner(clone: &Path) {
    let workflow = read(clone, WORKFLOW).replace("OWNER/", "someone/");
    std::fs::write(clone.join(WORKFLOW), workflow).unwrap();
}
