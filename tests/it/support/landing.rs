//! A project with a real test command, and pull requests that are ready to land in it.

use std::ops::Deref;
use std::path::PathBuf;

use sandbox::CheckRun;

use super::{Call, Claimed, MINUTE, World, ready};

/// It notes each run, and fails if the files `left` and `right` are both there, or `broken` is.
const TEST: &str = r#"echo "${GITHUB_TOKEN-no token}" >>"$OUT/runs"
if [ -e broken ] || { [ -e left ] && [ -e right ]; }; then echo "the parts do not fit"; exit 1; fi
"#;

pub struct Project {
    pub world: World,
    pub clone: PathBuf,
    /// Of `writer`, who opens the pull requests and lands them.
    pub token: String,
}

pub struct Opened {
    pub issue: u64,
    pub pull: u64,
    pub branch: String,
}

impl Deref for Project {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Project {
    pub fn new(config: &str) -> Self {
        let world = World::new();
        let config = format!("checks: [{{ name: test, run: sh test.sh }}]\n{config}");
        let lines = "1\n2\n3\n4\n5\n6\n7\n8\n9\n";
        let files = [(super::CONFIG, config.as_str()), ("test.sh", TEST), ("lines", lines)];
        world.maintainer().commit("main", "Add the project", &files);
        Self { clone: world.clone_into("clone"), token: world.user("writer").token(), world }
    }

    /// Baton outside any clone.
    pub fn call(&self, line: &str) -> Call {
        self.baton(line).token(&self.token).env("OUT", self.dir.path())
    }

    pub fn land(&self, rest: &str) -> Call {
        self.call(&format!("land {rest}")).within(&self.clone)
    }

    /// A pull request that adds this file, and on which CI has passed.
    pub fn adding(&self, file: &str) -> Opened {
        self.open(&[(file, "text\n")], &[])
    }

    pub fn open(&self, files: &[(&str, &str)], labels: &[&str]) -> Opened {
        let claimed = self.take(ready(self, "Do it.", labels));
        self.user("writer").commit(&claimed.branch, "Do it", files);
        self.pass_ci(&claimed.branch);
        let pull = self.hand_in(&claimed);
        Opened { issue: claimed.issue, pull, branch: claimed.branch }
    }

    pub fn take(&self, issue: u64) -> Claimed {
        let json = self.call(&format!("claim {issue} --worker worker-a --json")).ok().json();
        self.advance(MINUTE);
        let text = |key: &str| json[key].as_str().unwrap().to_owned();
        Claimed { issue, id: text("claim"), branch: text("branch") }
    }

    /// Releases the claim with success, which opens or refreshes the pull request.
    pub fn hand_in(&self, Claimed { issue, id, .. }: &Claimed) -> u64 {
        let line = format!("release {issue} --claim {id} --outcome success --summary Done --json");
        let pull = self.call(&line).ok().json()["pull_request"].as_u64().unwrap();
        self.drain_webhooks();
        self.advance(MINUTE);
        pull
    }

    pub fn pass_ci(&self, branch: &str) {
        self.set_check(branch, CheckRun::completed("test", "success"));
    }

    /// How often the test command has run since this was last asked.
    pub fn take_runs(&self) -> usize {
        let path = self.dir.path().join("runs");
        let runs = std::fs::read_to_string(&path).unwrap_or_default();
        assert!(runs.lines().all(|token| token == "no token"), "{runs}");
        std::fs::write(path, "").unwrap();
        runs.lines().count()
    }
}
