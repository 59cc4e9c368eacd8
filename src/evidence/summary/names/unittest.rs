//! `python -m unittest -v`. A test's own output may stand where its result should, so failures
//! are taken from the list at the end.

use super::listing::Listing;
use crate::evidence::collector::scoped;
use crate::model::Outcome;

#[derive(Default)]
pub struct Unittest {
    pub listing: Listing,
    run: Run,
}

#[derive(Default)]
struct Run {
    current: Option<String>,
    started: u64,
    /// From `Ran 3 tests in 0.1s`.
    stated: Option<u64>,
    /// The skips, failures and errors, which the last line counts.
    others: u64,
}

const FAILURES: [(&str, Outcome); 3] = [
    ("FAIL: ", Outcome::Failed),
    ("UNEXPECTED SUCCESS: ", Outcome::Failed),
    ("ERROR: ", Outcome::Errored),
];

enum Subject<'a> {
    Test(String),
    Unimported(&'a str),
    /// The setup or teardown of a class or a module.
    Fixture(&'a str),
}

impl Unittest {
    pub fn line(&mut self, line: &str) {
        let failure = |(start, outcome)| Some((subject(line.strip_prefix(start)?)?, outcome));
        if let Some((subject, outcome)) = FAILURES.into_iter().find_map(failure) {
            self.run.others += 1;
            match subject {
                Subject::Test(name) => self.listing.found.merge(name, outcome, Outcome::max),
                Subject::Unimported(name) | Subject::Fixture(name) => {
                    self.listing.found.load_error(name);
                }
            }
        } else if let Some((tests, _)) =
            line.strip_prefix("Ran ").and_then(|it| it.split_once(" test"))
        {
            self.run.stated = tests.parse().ok();
        } else if self.run.stated.is_some()
            && ["OK", "FAILED ("].iter().any(|it| line.starts_with(it))
        {
            // `FAILED (failures=1, skipped=2)`
            let numbers = line.split(['=', ',', ')']).filter_map(|it| it.parse::<u64>().ok());
            let Run { started, stated, others, .. } = std::mem::take(&mut self.run);
            self.listing.close_if(
                (stated, numbers.fold(0, u64::saturating_add)) == (Some(started), others),
            );
        } else {
            line.split(" ... ").for_each(|piece| self.progress(piece));
        }
    }

    fn progress(&mut self, piece: &str) {
        if piece == "expected failure"
            || ["skipped '", "skipped \""].iter().any(|it| piece.starts_with(it))
        {
            self.run.others += 1;
            if let Some(name) = self.run.current.take() {
                self.listing.found.merge(name, Outcome::Skipped, Outcome::max);
            }
        } else if let Some(subject) = subject(piece).filter(|_| piece.ends_with(')')) {
            self.run.started += u64::from(!matches!(subject, Subject::Fixture(_)));
            self.run.current = None;
            if let Subject::Test(name) = subject {
                self.listing.found.merge(name.clone(), Outcome::Passed, Outcome::max);
                self.run.current = Some(name);
            }
        }
    }
}

/// `test_b (tests.test_a.Cart.test_b)`, or before Python 3.11 `test_b (tests.test_a.Cart)`.
fn subject(text: &str) -> Option<Subject<'_>> {
    let (name, rest) = text.split_once(" (")?;
    let (place, _) = rest.split_once(')')?;
    let is_dotted =
        |it: &str| !it.is_empty() && it.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
    if !is_dotted(name) || !is_dotted(place) {
        return None;
    }
    let class = place.strip_suffix(name).and_then(|it| it.strip_suffix('.')).unwrap_or(place);
    Some(match name {
        _ if class == "unittest.loader._FailedTest" => Subject::Unimported(name),
        "setUpClass" | "tearDownClass" | "setUpModule" | "tearDownModule" => {
            Subject::Fixture(class)
        }
        _ => Subject::Test(scoped([class, name])),
    })
}
