//! What the change did to the text of each test.

use std::collections::BTreeSet;

use super::definitions::{Definition, Definitions};
use super::files::{file_name, file_stem, is_code};
use super::side::Side;
use super::split::Split;
use super::tokens::{added_rows, is_word, tokens};

#[derive(Default)]
pub struct Edits {
    pub old: Side,
    pub new: Side,
    /// Whether a test or its data changed, and not only how tests are built and run.
    pub touches_tests: bool,
    /// The files that cannot exist without the change's source.
    added: BTreeSet<String>,
    /// The base's fixtures and snapshots that are not as they were.
    data: Vec<String>,
}

impl Edits {
    pub fn of(split: &Split) -> Self {
        let mut edits = Self::default();
        for file in &split.files {
            let path = &file.text.path;
            let (old, new) = (file.parts(&file.text.old), file.parts(&file.text.new));
            let is_data = !is_code(path);
            for (side, (source, tests)) in [(&mut edits.old, &old), (&mut edits.new, &new)] {
                side.add_source(path, source);
                let mut found = Definitions::of(path, tests);
                found.support.retain(|_| !is_data || !found.tests.is_empty());
                side.add_tests(found);
            }
            if file.is_new_source {
                edits.added.insert(path.clone());
            } else if file.changes_tests && !file.is_for_running() {
                edits.touches_tests |= is_data || tokens(path, &old.1) != tokens(path, &new.1);
                let is_moved = || {
                    split
                        .files
                        .iter()
                        .any(|it| it.text.old.is_none() && it.text.new == file.text.old)
                };
                if is_data && file.text.old.is_some() && (file.text.new.is_some() || !is_moved()) {
                    edits.data.push(path.clone());
                }
            }
        }
        edits
    }

    /// Such a test cannot exist without the change.
    pub fn is_in_new_source(&self, test: &str) -> bool {
        self.new.find(test).iter().any(|it| self.added.contains(&it.file))
    }

    /// Whether the base's test is no longer in its file.
    pub fn has_left(&self, old: &str) -> bool {
        self.old.find(old).iter().any(|it| !self.new.has(it))
    }

    pub fn is_edited(&self, old: &str, new: &str) -> bool {
        let (old, new) = (self.old.find(old), self.new.find(new));
        old.iter().map(|it| &it.tokens).ne(new.iter().map(|it| &it.tokens))
    }

    /// Whether the test's own text only follows new names in the source, and has at most `rows`
    /// more rows in its tables.
    pub fn reads_the_same(&self, old: &str, new: &str, rows: usize) -> bool {
        self.are_alike(&self.old.find(old), &self.new.find(new), rows)
    }

    /// Whether that also holds for the constants, helpers and data that it uses.
    pub fn expects_the_same(&self, old: &str, new: &str, rows: usize) -> bool {
        let (old, new) = (self.old.find(old), self.new.find(new));
        old.len() == new.len()
            && old.iter().zip(new).all(|(old, new)| {
                let used = self.old.with_support(old);
                self.are_alike(&used, &self.new.with_support(new), rows)
                    && !self.data.iter().any(|path| may_read(old, &used, path))
            })
    }

    fn are_alike(&self, old: &[&Definition], new: &[&Definition], rows: usize) -> bool {
        let is_same =
            |old: &str, new: &str| old == new || (self.is_gone(old) && self.is_introduced(new));
        let added =
            old.iter().zip(new).map(|(old, new)| added_rows(&old.tokens, &new.tokens, is_same));
        old.len() == new.len() && added.sum::<Option<usize>>().is_some_and(|added| added <= rows)
    }

    /// Whether a test of the same name in another scope is the old one, as far as their text tells.
    pub fn may_have_moved(&self, old: &str, new: &str) -> bool {
        let (old, new) = (self.old.find(old), self.new.find(new));
        let is_heir = |old: &Definition, new: &Definition| {
            (&old.file, &old.owners) == (&new.file, &new.owners) || self.lives_on(old, new)
        };
        new.is_empty() || old.iter().any(|old| new.iter().any(|new| is_heir(old, new)))
    }

    /// Whether every word and value of the old test is in the new one. It is after a rename, and
    /// after several tests were folded into one with parameters.
    pub fn lives_on(&self, old: &Definition, new: &Definition) -> bool {
        let mut words = old
            .tokens
            .iter()
            .filter(|it| it.starts_with(|c| is_word(c) || c == '"') && *it != "self");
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

/// A snapshot is named after its test or that test's file. Other data is named in a string.
fn may_read(test: &Definition, used: &[&Definition], path: &str) -> bool {
    let mut strings = used.iter().flat_map(|it| &it.tokens).filter(|it| it.starts_with('"'));
    let is_named = |text: &str| path.rsplit('/').take(2).any(|part| text.contains(file_stem(part)));
    file_name(path).contains(&test.name)
        || file_stem(path) == file_stem(&test.file)
        || strings.any(|text| is_named(text))
}
