//! Queries and fragments kept in `.graphql` files.
//!
//! `graphql_client` and `cynic` fix each document at compile time, but a query here must drop the
//! fields that an older server turns out to lack. A parser would replace only the split at blank
//! lines, and the tests already check every document against the schema with `apollo-compiler`.

use std::collections::BTreeSet;

/// The text of some files, in which definitions are separated by blank lines.
pub struct Library(pub &'static [&'static str]);

impl Library {
    /// The query of this name, without its fragments.
    pub fn query(&self, name: &str) -> &'static str {
        self.definition("query", name).unwrap_or_default()
    }

    pub fn mutation(&self, name: &str) -> &'static str {
        self.definition("mutation", name).unwrap_or_default()
    }

    pub fn queries(&self) -> impl Iterator<Item = &'static str> {
        self.definitions()
            .filter(|text| text.starts_with("query ") || text.starts_with("mutation "))
    }

    /// The operation with the fragments that it uses, less comments and the lines that `keep` rejects.
    pub fn complete(&self, operation: &str, keep: impl Fn(&str) -> bool) -> String {
        let (mut document, mut queue) = (String::new(), vec![operation]);
        let mut included = BTreeSet::new();
        while let Some(text) = queue.pop() {
            for line in text.lines().filter(|line| keep(line)) {
                let line = line.split_once("# ").map_or(line, |(code, _)| code).trim();
                document.extend([line, "\n"]);
                let spreads = line.split("...").skip(1).filter_map(|rest| rest.split(' ').next());
                let new = spreads.filter(|name| included.insert(*name));
                queue.extend(new.filter_map(|name| self.definition("fragment", name)));
            }
        }
        document
    }

    fn definitions(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().flat_map(|file| file.split("\n\n"))
    }

    fn definition(&self, keyword: &str, name: &str) -> Option<&'static str> {
        self.definitions().find(|text| text.split([' ', '(']).take(2).eq([keyword, name]))
    }
}
