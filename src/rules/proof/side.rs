//! The changed files on one side of a change: where each test is written, and what it depends on.

use std::collections::{BTreeMap, BTreeSet};

use super::definitions::{Definition, Definitions};
use super::files::{file_name, file_stem, is_among};
use super::names::TestName;
use super::tokens::{is_word, tokens};
use crate::model::SCOPE;

const DECLARING_WORDS: &str =
    "def fn func function class struct enum type trait interface const static let var mod package";
/// In lower case.
const HOOKS: &str = "setup setupclass setupmodule setuptest setupsuite setup_method setup_class \
    setup_module setup_function init testmain pytestmark";

#[derive(Default)]
pub struct Side {
    tests: BTreeMap<String, Vec<Definition>>,
    /// By name. What runs without being called has none.
    support: BTreeMap<String, Vec<Definition>>,
    /// The names that their source declares, and those of the files and their folders.
    pub(super) declared: BTreeSet<String>,
}

impl Side {
    pub(super) fn add_source(&mut self, path: &str, source: &str) {
        if !source.is_empty() {
            self.declared.extend(path.split('/').map(|part| file_stem(part).to_owned()));
        }
        let words = tokens(path, source);
        let declared = words.windows(2).filter_map(|pair| match pair {
            [keyword, name] if is_among(DECLARING_WORDS, keyword) && name.starts_with(is_word) => {
                Some(name.clone())
            }
            _ => None,
        });
        self.declared.extend(declared);
    }

    pub(super) fn add_tests(&mut self, Definitions { tests, support }: Definitions) {
        for test in tests {
            self.tests.entry(test.name.clone()).or_default().push(test);
        }
        for it in support {
            let name = if is_hook(&it) { String::new() } else { it.name.clone() };
            self.support.entry(name).or_default().push(it);
        }
    }

    /// Whether the other side's `test` is in the same file here.
    pub(super) fn has(&self, test: &Definition) -> bool {
        self.tests.get(&test.name).is_some_and(|all| all.iter().any(|it| it.file == test.file))
    }

    /// Where a test is written. It is nowhere if its file did not change, and in several places if
    /// its name does not tell them apart.
    pub fn find(&self, test: &str) -> Vec<&Definition> {
        let TestName { scope, own, stem } = TestName::parse(test);
        // Some runners put the suite's title before the test's. A subtest is in its parent.
        let endings = own.match_indices(' ').filter_map(|(at, _)| own.get(at + 1..));
        let mut names = [own, stem].into_iter().chain(endings).chain(scope.rsplit(SCOPE));
        let found = names.find_map(|name| self.tests.get(name)).into_iter().flatten();

        let is_in_scope = |name: &str| scope.split(|c| !is_word(c)).any(|word| word == name);
        // Python's names always have the module.
        let may_be = |it: &&Definition| {
            !it.file.ends_with(".py") || scope.is_empty() || is_in_scope(file_stem(&it.file))
        };
        let found = preferring(found.filter(may_be).collect(), |it| {
            rust_module(&it.file).is_none_or(is_in_scope)
        });
        let found = preferring(found, |it| {
            file_stem(&it.file) != "tests" && is_in_scope(file_stem(&it.file))
        });
        // Within a file, the class or the suite tells.
        let fit = |it: &Definition| {
            it.owners.iter().all(|owner| has_phrase(test, owner)).then_some(it.owners.len())
        };
        let is_best = |it: &&Definition| {
            found.iter().all(|other| other.file != it.file || fit(other) <= fit(it))
        };
        found.iter().copied().filter(is_best).collect()
    }

    /// The test, what runs before it, and all that these name, as far as the changed files have it.
    pub(super) fn with_support<'s>(&'s self, test: &'s Definition) -> Vec<&'s Definition> {
        let is_around =
            |it: &Definition| it.file == test.file && test.owners.starts_with(&it.owners);
        let is_for_all = |it: &Definition| {
            it.owners.is_empty()
                && (file_name(&it.file) == "conftest.py" || it.file.contains(".setup."))
        };
        let called = |name: &str| self.support.get(name).into_iter().flatten();
        let before = called("").filter(|it| is_around(it) || is_for_all(it));
        let mut all = Vec::from_iter([test].into_iter().chain(before));
        let (mut seen, mut next) = (BTreeSet::from([&test.name]), 0);
        while let Some(&user) = all.get(next) {
            for word in user.tokens.iter().filter(|word| seen.insert(word)) {
                let visible = called(word).filter(|it| is_around(it) || it.owners.is_empty());
                all.extend(preferring(visible.collect(), |it| it.file == user.file));
            }
            next += 1;
        }
        all
    }
}

/// All of them, if none is preferred.
fn preferring(
    mut all: Vec<&Definition>,
    is_preferred: impl Fn(&Definition) -> bool,
) -> Vec<&Definition> {
    if all.iter().any(|it| is_preferred(it)) {
        all.retain(|it| is_preferred(it));
    }
    all
}

/// The runner calls it, though no test does.
fn is_hook(Definition { name, tokens, .. }: &Definition) -> bool {
    let name = name.to_lowercase();
    is_among(HOOKS, &name)
        || name.starts_with("pytest_")
        || tokens.iter().any(|it| is_among("autouse Before BeforeEach BeforeAll", it))
}

/// The module that the names of a Rust file's tests have, unless the file is a crate's root.
fn rust_module(path: &str) -> Option<&str> {
    let (_, inner) =
        path.strip_suffix(".rs")?.rsplit_once("src/").filter(|it| !it.1.starts_with("bin/"))?;
    inner.rsplit('/').find(|part| !is_among("lib main mod tests", part))
}

fn has_phrase(text: &str, phrase: &str) -> bool {
    text.match_indices(phrase).any(|(at, _)| {
        !text[..at].ends_with(is_word) && !text[at + phrase.len()..].starts_with(is_word)
    })
}
