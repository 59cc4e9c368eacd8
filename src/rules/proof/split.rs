//! Splits a change into its tests and its source.

use std::collections::BTreeSet;

use super::files::{self, file_name, is_among};
use super::{manifest, rust};
use crate::config::{CheckConfig, Config};
use crate::system::path_glob::any_covers;

const LOCK_FILES: &str =
    "Cargo.lock package-lock.json pnpm-lock.yaml yarn.lock bun.lock uv.lock poetry.lock";
const BUILD_FILES: &str = "Makefile Makefile.am CMakeLists.txt meson.build BUILD BUILD.bazel";

/// A changed file. A side is `None` where the file is missing, and empty if it is too large to read.
#[derive(Debug, Clone, PartialEq)]
pub struct ChangedText {
    pub path: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// What a combination holds at a path, in place of the version that goes with its source.
#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    /// The file as it is where the tests come from, which may be no file.
    Whole,
    Combined(String),
}

/// A kind of file that has both source and tests in it.
#[derive(Clone, Copy)]
struct Mixed {
    parts: fn(&str) -> (String, String),
    combine: fn(source: &str, tests: &str) -> String,
}

fn mixed(path: &str) -> Option<Mixed> {
    Some(match file_name(path) {
        "package.json" => {
            Mixed { parts: manifest::package_parts, combine: manifest::combine_packages }
        }
        "Cargo.toml" | "pyproject.toml" | "setup.cfg" => {
            Mixed { parts: manifest::table_parts, combine: manifest::combine_tables }
        }
        name if name.ends_with(".rs") => Mixed { parts: rust::parts, combine: rust::combine },
        _ => return None,
    })
}

/// As far as its path tells.
pub fn may_hold_tests(path: &str, config: &Config) -> bool {
    mixed(path).is_some()
        || files::is_test(path, &config.proof)
        || files::is_runner_config(path)
        || files::scripts(config, "").contains(path)
}

pub struct SplitFile {
    pub text: ChangedText,
    pub changes_source: bool,
    pub changes_tests: bool,
    /// It is source that the base lacks, or Rust tests that are built only as a part of such source.
    pub is_new_source: bool,
    /// It says how the tests are run.
    is_runners: bool,
    mixed: Option<Mixed>,
}

impl SplitFile {
    /// It is no test, though it may go with them.
    pub fn is_for_running(&self) -> bool {
        let name = file_name(&self.text.path);
        self.is_runners || is_among(LOCK_FILES, name) || is_among(BUILD_FILES, name)
    }

    /// The source and the tests in one version of it.
    pub fn parts(&self, version: &Option<String>) -> (String, String) {
        let text = version.clone().unwrap_or_default();
        match self.mixed {
            Some(mixed) => (mixed.parts)(&text),
            None if self.changes_source => (text, String::new()),
            None => (String::new(), text),
        }
    }
}

pub struct Split {
    pub files: Vec<SplitFile>,
}

impl Split {
    /// `scripts` are those that the checks run.
    pub fn new(changed: Vec<ChangedText>, scripts: &BTreeSet<String>, config: &Config) -> Self {
        let split = |text: ChangedText| {
            let is_runners = scripts.contains(&text.path) || files::is_runner_config(&text.path);
            let is_test = is_runners || files::is_test(&text.path, &config.proof);
            let mixed = mixed(&text.path).filter(|_| !is_test);
            let (mut changes_source, mut changes_tests) = (!is_test, is_test);
            // A file that comes or goes is source, and takes its tests with it.
            if let (Some(mixed), Some(old), Some(new)) = (mixed, &text.old, &text.new) {
                let [old, new] = [old, new].map(|it| (mixed.parts)(it));
                changes_tests = differ(&old.1, &new.1);
                changes_source = differ(&old.0, &new.0) || !changes_tests;
            }
            let is_runners =
                is_runners || (changes_tests && !is_test && !text.path.ends_with(".rs"));
            let is_new_source = changes_source && text.old.is_none();
            SplitFile { text, changes_source, changes_tests, is_new_source, is_runners, mixed }
        };
        let mut files = Vec::from_iter(changed.into_iter().map(split));

        // A new crate or module takes its test files with it, as it does its inline tests.
        let new = files.iter().filter(|it| it.is_new_source);
        let folders = Vec::from_iter(new.filter_map(|it| rust_folder(&it.text.path)));
        for file in
            files.iter_mut().filter(|it| it.text.old.is_none() && it.text.path.ends_with(".rs"))
        {
            if folders.iter().any(|folder| file.text.path.starts_with(folder)) {
                (file.is_new_source, file.changes_tests) = (true, false);
            }
        }

        // A lock file follows its manifest.
        let manifests =
            files.iter().filter(|it| it.mixed.is_some() && !it.text.path.ends_with(".rs"));
        if manifests.map(|it| !it.changes_source).reduce(|a, b| a && b) == Some(true) {
            for lock in files.iter_mut().filter(|it| is_among(LOCK_FILES, file_name(&it.text.path)))
            {
                (lock.changes_source, lock.changes_tests) = (false, true);
            }
        }
        Self { files }
    }

    pub fn paths(&self, wanted: fn(&SplitFile) -> bool) -> impl Iterator<Item = &str> {
        self.files.iter().filter(move |file| wanted(file)).map(|file| file.text.path.as_str())
    }

    pub fn changes_source(&self, config: &Config) -> bool {
        self.paths(|it| it.changes_source).any(|path| !files::is_exempt(path, &config.proof))
    }

    /// A script or a runner's config that lies outside every check's `paths` may serve any of them.
    pub fn checks<'c>(&self, config: &'c Config) -> Vec<&'c CheckConfig> {
        let is_owned = |path| config.checks.iter().any(|check| any_covers(&check.paths, path));
        let is_for_all = !self.paths(|it| it.is_runners).all(is_owned);
        let checks = config.checks.iter();
        checks.filter(|check| is_for_all || check.applies_to(self.paths(|_| true))).collect()
    }

    /// By their place in `files`, what to lay over the base to give it the head's tests.
    pub fn new_tests(&self) -> Vec<(usize, Content)> {
        self.tests(|mixed, old, new| (mixed.combine)(old, new))
    }

    /// What to lay over the head to give it the base's tests.
    pub fn old_tests(&self) -> Vec<(usize, Content)> {
        self.tests(|mixed, old, new| (mixed.combine)(new, old))
    }

    fn tests(&self, combine: fn(Mixed, &str, &str) -> String) -> Vec<(usize, Content)> {
        let content = |file: &SplitFile| match (file.mixed, &file.text.old, &file.text.new) {
            (Some(mixed), Some(old), Some(new)) if file.changes_source => {
                Content::Combined(combine(mixed, old, new))
            }
            _ => Content::Whole,
        };
        let tests = self.files.iter().enumerate().filter(|(_, file)| file.changes_tests);
        tests.map(|(index, file)| (index, content(file))).collect()
    }
}

/// The folder of the crate or the module that a file makes.
fn rust_folder(path: &str) -> Option<String> {
    match file_name(path) {
        name @ ("Cargo.toml" | "mod.rs") => path.strip_suffix(name).map(str::to_owned),
        _ => path.strip_suffix(".rs").map(|module| format!("{module}/")),
    }
}

/// Taking tests out of a file leaves blank lines behind.
fn differ(old: &str, new: &str) -> bool {
    let is_filled = |line: &&str| !line.trim().is_empty();
    old.lines().filter(is_filled).ne(new.lines().filter(is_filled))
}
