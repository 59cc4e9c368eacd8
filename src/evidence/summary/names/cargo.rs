//! `cargo test`. Cargo names each target on stderr, and the target names its tests on stdout, so
//! the two are paired by their order once all is read.

use super::listing::Listing;
use crate::evidence::collector::{MAX_TESTS, scoped};
use crate::model::{Outcome, TestCounts};

#[derive(Default)]
pub struct Cargo {
    listing: Listing,
    /// `None` for a crate's doctests, which name their own file.
    targets: Vec<Option<String>>,
    runs: Vec<Run>,
    state: State,
    /// On one thread, a test's own output comes between its name and its result.
    started: Option<String>,
}

struct Run {
    first: usize,
    is_empty: bool,
    has_doctests: bool,
}

#[derive(Default, PartialEq)]
enum State {
    #[default]
    Between,
    Results,
    /// What the tests printed may look like anything.
    Captured,
}

impl Cargo {
    pub fn line(&mut self, line: &str) {
        let unbuilt =
            ["error: could not compile `", "error: failed to run custom build command for `"];
        if let Some(rest) = unbuilt.iter().find_map(|start| line.strip_prefix(start)) {
            self.listing.found.load_error(rest.split(['`', ' ']).next().unwrap_or(rest));
        } else if self.targets.len().max(self.runs.len()) > MAX_TESTS {
            self.listing.has_gaps = true;
        } else if let Some(target) = line.strip_prefix("     Running ").and_then(target) {
            self.targets.push(Some(target));
        } else if line.starts_with("   Doc-tests ") {
            self.targets.push(None);
        } else if let Some(tests) = announced(line).filter(|_| self.state != State::Captured) {
            // The last binary may have crashed before its counts.
            self.listing.close_if(true);
            let first = self.listing.checked;
            self.runs.push(Run { first, is_empty: tests == 0, has_doctests: false });
            (self.state, self.started) = (State::Results, None);
        } else if self.state == State::Results {
            self.result(line);
        }
    }

    fn result(&mut self, line: &str) {
        if matches!(line, "failures:" | "successes:") {
            self.state = State::Captured;
        }
        let named = line.strip_prefix("test ").and_then(|rest| rest.split_once(" ... "));
        if let Some((name, _)) = named {
            self.started = Some(name.trim_end().to_owned());
        }
        let outcome = match named.map_or(line, |(_, result)| result).split([' ', ',']).next() {
            Some("ok" | "bench:") if named.is_some() || line == "ok" => Outcome::Passed,
            Some("FAILED") => Outcome::Failed,
            Some("ignored") if named.is_some() => Outcome::Skipped,
            _ => return,
        };
        let (Some(name), Some(run)) = (self.started.take(), self.runs.last_mut()) else { return };
        let doctest = doctest(&name);
        run.has_doctests |= doctest.is_some();
        let name = doctest.unwrap_or_else(|| name.trim_end_matches(" - should panic").to_owned());
        self.listing.test(name, outcome);
    }

    pub fn close(&mut self, counts: TestCounts) {
        self.listing.close(counts);
        self.state = State::Between;
    }

    /// Tests stay unscoped if a target has a harness of its own, which spoils the pairing.
    pub fn finish(mut self) -> Listing {
        let (mut runs, mut scopes) = (self.runs.iter().enumerate().peekable(), Vec::new());
        for target in &self.targets {
            let Some(target) = target else {
                runs.next_if(|(_, run)| run.is_empty || run.has_doctests);
                continue;
            };
            // One crate's doctests may take two runs.
            let Some((at, run)) = runs.find(|(_, run)| !run.has_doctests) else {
                return self.listing;
            };
            let end = self.runs.get(at + 1).map_or(usize::MAX, |next| next.first);
            scopes.push((run.first..end, target));
        }
        if runs.all(|(_, run)| run.is_empty || run.has_doctests) {
            scopes.into_iter().for_each(|(tests, target)| self.listing.found.scope(tests, target));
        }
        self.listing
    }
}

/// `running 3 tests`
fn announced(line: &str) -> Option<u64> {
    line.strip_prefix("running ")?.trim_end_matches('s').strip_suffix(" test")?.parse().ok()
}

/// `unittests src/lib.rs (target/debug/deps/shop-HASH)` or `tests/cart.rs (…)`
fn target(text: &str) -> Option<String> {
    let (source, binary) = text.strip_suffix(')')?.split_once(" (")?;
    let (name, _hash) = binary.rsplit('/').next()?.rsplit_once('-')?;
    // Every crate of a workspace has a `src/lib.rs`.
    Some(source.strip_prefix("unittests ").map_or(source.to_owned(), |it| format!("{name} {it}")))
}

/// `src/lib.rs - cart::total (line 4) - compile`. The line changes with every edit above it.
fn doctest(name: &str) -> Option<String> {
    let (file, item) = name.rsplit_once("(line ")?.0.split_once(" - ")?;
    Some(scoped(["doc-tests", file, item.trim()]))
}
