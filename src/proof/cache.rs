//! What the proofs of one clone share: a folder, and in it the results of each base.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;

use crate::config::{CheckConfig, Config};
use crate::error::{Error, Result};
use crate::model::stored::short_digest;
use crate::rules::proof::TestRun;
use crate::system::disk::replace_file;
use crate::system::git::Workspace;

/// How many results are kept. The oldest go first.
const KEPT: usize = 100;

/// The starts of the names of variables that differ between shells or between runs in CI.
const PASSING: &str = "PWD OLDPWD SHLVL COLUMNS LINES HOSTNAME TERM_ ITERM_ KITTY_ WEZTERM_ VSCODE_ TMUX \
    STY WINDOWID GPG_TTY SSH_ XDG_SESSION_ INVOCATION_ID JOURNAL_STREAM SYSTEMD_ BATON_ GITHUB_ GH_TOKEN \
    RUNNER_ ACTIONS_";

pub struct Cache {
    pub dir: PathBuf,
    /// A digest of the variables, any of which may tell a runner which tests to run.
    environment: String,
}

impl Cache {
    /// Outside the clone, where no tool takes a checkout for a part of the project above it.
    pub fn open(clone: &Workspace) -> Result<Self> {
        let home =
            std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
        let home = home.or_else(|| Some(std::env::home_dir()?.join(".cache"))).unwrap_or_default();
        let dir = home.join("baton").join(short_digest(&clone.common_dir().to_string_lossy()));
        let made = fs::DirBuilder::new().recursive(true).mode(0o700).create(dir.join("results"));
        let dir = made.and_then(|()| dir.canonicalize()).map_err(|cause| {
            Error::failed(format!("cannot make {}: {cause}", dir.display()))
                .hint("set XDG_CACHE_HOME to a folder that can be written")
        })?;
        let lasting = std::env::vars_os().filter(|(name, _)| {
            name != "_"
                && !PASSING.split_whitespace().any(|it| name.to_string_lossy().starts_with(it))
        });
        Ok(Self { dir, environment: short_digest(&format!("{:?}", BTreeMap::from_iter(lasting))) })
    }

    /// What cannot be read is run again.
    pub fn load(&self, commit: &str, check: &CheckConfig, config: &Config) -> Option<TestRun> {
        serde_json::from_slice(&fs::read(self.path(commit, check, config)).ok()?).ok()
    }

    /// A failure to save only costs time.
    pub fn save(&self, commit: &str, check: &CheckConfig, config: &Config, run: &TestRun) {
        let json = serde_json::to_vec(run).unwrap_or_default();
        let _ = replace_file(&self.path(commit, check, config), &json);

        let files = fs::read_dir(self.dir.join("results")).into_iter().flatten().flatten();
        let dated =
            files.filter_map(|file| Some((file.metadata().ok()?.modified().ok()?, file.path())));
        let mut dated = Vec::from_iter(dated);
        dated.sort();
        dated.iter().rev().skip(KEPT).for_each(|(_, path)| drop(fs::remove_file(path)));
    }

    fn path(&self, commit: &str, check: &CheckConfig, config: &Config) -> PathBuf {
        // Another version of baton may name the same tests otherwise.
        let key = (
            env!("CARGO_PKG_VERSION"),
            &check.run,
            &check.reports,
            &config.work.setup,
            &self.environment,
        );
        let key = short_digest(&serde_json::json!(key).to_string());
        self.dir.join("results").join(format!("{commit}-{key}.json"))
    }
}
