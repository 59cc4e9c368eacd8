//! `vitest --reporter=verbose`.

use super::listing::Listing;
use crate::model::{Outcome, SCOPE};

#[derive(Default)]
pub struct Vitest {
    pub listing: Listing,
}

impl Vitest {
    pub fn line(&mut self, line: &str) {
        let Some((sign, rest)) = line.trim().split_once(' ') else { return };
        let outcome = match sign {
            // `FAIL  a.test.js [ a.test.js ]`
            "FAIL" => {
                let file = rest.strip_suffix(" ]").and_then(|rest| rest.rsplit_once(" [ "));
                return file.into_iter().for_each(|(_, file)| self.listing.found.load_error(file));
            }
            _ if !rest.contains(" > ") => return,
            "✓" if rest.contains(" (retry x") => Outcome::Flaky,
            "✓" => Outcome::Passed,
            "×" => Outcome::Failed,
            "↓" | "□" => Outcome::Skipped,
            _ => return,
        };
        self.listing.test(name(rest).replace(" > ", SCOPE), outcome);
    }
}

/// `a.test.js > cart > adds 3ms (retry x1)`
fn name(text: &str) -> &str {
    let notes = [" (retry x", " (repeat x", " [skipped]"];
    let text = notes.iter().fold(text, |text, note| text.split(note).next().unwrap_or(text));
    let is_time = |word: &str| word.strip_suffix("ms").is_some_and(|it| it.parse::<u64>().is_ok());
    text.rsplit_once(' ').filter(|(_, last)| is_time(last)).map_or(text, |(name, _)| name)
}
