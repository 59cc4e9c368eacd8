//! What the change did to the text of each test.

use std::collections::{BTreeMap, BTreeSet};

use super::definitions::{Definition, definitions, is_word, tokens};
use super::files::{file_stem, is_among};
use super::names::TestName;
use super::split::Split;
use crate::model::SCOPE;

const DECLARING_WORDS: &str =
    "def fn func function class struct enum type trait interface const static let var mod package";

/// The changed files on one side of the change.
#[derive(Default)]
pub struct Side {
    tests: BTreeMap<String, Vec<Definition>>,
    /// The names that their source declares, and those of the files and their folders.
    declared: BTreeSet<String>,
}

impl Side {
    fn add(&mut self, path: &str, (source, tests): (String, String)) {
        for definition in definitions(path, &tests) {
            self.tests.entry(definition.name.clone()).or_default().push(definition);
        }
        if !source.is_empty() {
            self.declared.extend(path.split('/').map(|part| file_stem(part).to_owned()));
        }
        let words = tokens(&source);
        let declared = words.windows(2).filter_map(|pair| match pair {
            [keyword, name] if is_among(DECLARING_WORDS, keyword) => Some(name.clone()),
            _ => None,
        });
        self.declared.extend(declared);
    }

    /// Where a test is written. It is nowhere if its file did not change, and in several places if
    /// its name does not tell them apart.
    pub fn find(&self, test: &str) -> Vec<&Definition> {
        let TestName { scope, own, stem } = TestName::parse(test);
        // Some runners put the suite's title before the test's. A subtest is in its parent.
        let endings = own.match_indices(' ').filter_map(|(at, _)| own.get(at + 1..));
        let mut names = [own, stem].into_iter().chain(endings).chain(scope.rsplit(SCOPE));
        let found = names.find_map(|name| self.tests.get(name)).into_iter().flatten();
        let is_in_scope =
            |it: &&Definition| scope.split(|c| !is_word(c)).any(|word| word == file_stem(&it.file));
        let (near, far): (Vec<_>, Vec<_>) = found.partition(is_in_scope);
        // Python's names always have the module.
        let may_be = |it: &&Definition| !it.file.ends_with(".py") || scope.is_empty();
        if near.is_empty() { far.into_iter().filter(may_be).collect() } else { near }
    }
}

#[derive(Default)]
pub struct Edits {
    pub old: Side,
    pub new: Side,
    /// Source files that the base lacks.
    added: BTreeSet<String>,
}

impl Edits {
    pub fn of(split: &Split) -> Self {
        let mut edits = Self::default();
        for file in &split.files {
            let path = &file.text.path;
            edits.old.add(path, file.parts(&file.text.old));
            edits.new.add(path, file.parts(&file.text.new));
            edits
                .added
                .extend((file.changes_source && file.text.old.is_none()).then(|| path.clone()));
        }
        edits
    }

    /// Such a test cannot exist without the change.
    pub fn is_in_new_source(&self, test: &str) -> bool {
        self.new.find(test).iter().any(|it| self.added.contains(&it.file))
    }

    pub fn is_edited(&self, old: &str, new: &str) -> bool {
        let (old, new) = (self.old.find(old), self.new.find(new));
        old.iter().map(|it| &it.tokens).ne(new.iter().map(|it| &it.tokens))
    }

    /// Whether the test's only edit, if any, is to use the new name of something in the source.
    pub fn expects_the_same(&self, old: &str, new: &str) -> bool {
        let (old, new) = (self.old.find(old), self.new.find(new));
        let is_same = |(old, new): (&String, &String)| {
            old == new || (self.is_gone(old) && self.is_introduced(new))
        };
        old.len() == new.len()
            && old.iter().zip(&new).all(|(old, new)| {
                old.tokens.len() == new.tokens.len()
                    && old.tokens.iter().zip(&new.tokens).all(is_same)
            })
    }

    /// Whether every word and value of the old test is in the new one. It is after a rename, and
    /// after several tests were folded into one with parameters.
    pub fn lives_on(&self, old: &Definition, new: &Definition) -> bool {
        let mut words = old.tokens.iter().filter(|it| it.starts_with(|c| is_word(c) || c == '"'));
        let uses_new_name = new.tokens.iter().any(|word| self.is_introduced(word));
        words.all(|word| new.tokens.contains(word) || (uses_new_name && self.is_gone(word)))
    }

    fn is_gone(&self, word: &str) -> bool {
        self.old.declared.contains(word) && !self.new.declared.contains(word)
    }

    fn is_introduced(&self, word: &str) -> bool {
        self.new.declared.contains(word) && !self.old.declared.contains(word)
    }
}
