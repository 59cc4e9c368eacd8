//! The Proof part: what went from red to green, what was weakened, and what no test ran.

use super::elements::{NEUTRAL, icon, name, table};
use crate::markdown::layout::{blocks, joined, prefixed};
use crate::markdown::sanitize;
use crate::model::{Names, Proof, Ratio, Section, short_sha};
use crate::system::text::clip;

/// How many tests a row names. The reader has ten seconds.
const SHOWN: usize = 5;
const NAME_CHARS: usize = 120;

pub fn render(section: &Section) -> String {
    let Ok(proof) = section.evidence.proof else { return String::new() };
    let Proof { tests, .. } = proof;
    let rows = Vec::from_iter(proof.findings().map(|(verdict, title, names)| match verdict {
        Some(verdict) => [format!("{}&nbsp;**{title}**", icon(verdict)), list(names)],
        None => [format!("{NEUTRAL}&nbsp;{title}"), list(names)],
    }));
    let against = format!("Against {}", sanitize::code(short_sha(&proof.base)));

    let coarse = joined(proof.coarse.iter().map(|check| name(check)), ", ");
    let remarks = [
        (tests.red_to_green() == 0).then(|| "No test went from red to green.".to_owned()),
        (tests.weakened() == 0 && proof.problems.is_empty())
            .then(|| "No test was removed, skipped or edited to pass.".to_owned()),
        proof.patch_coverage.filter(|ratio| ratio.total > 0).map(|Ratio { covered, total }| {
            format!("The tests ran {covered} of {total} changed lines.")
        }),
        (!coarse.is_empty()).then(|| format!("The proof is coarse, as {coarse} names no tests.")),
    ];
    let explanation = proof.explanation.as_deref().map(sanitize::inline).unwrap_or_default();
    blocks([
        table([&against, "What"], rows.into_iter(), usize::MAX),
        joined(remarks.into_iter().flatten(), " "),
        prefixed("**The worker says:** ", &explanation),
    ])
}

fn list(names: &Names) -> String {
    let shown = Vec::from_iter(names.listed.iter().take(SHOWN).map(|test| code(test)));
    let more = match (shown.len(), names.count() - shown.len()) {
        (_, 0) => String::new(),
        (0, all) => all.to_string(),
        (_, more) => format!("and {more} more"),
    };
    joined(shown.into_iter().chain([more]), "<br>")
}

pub fn code(test: &str) -> String {
    sanitize::code(&clip(test, NAME_CHARS))
}

/// For the row of figures.
pub fn figure(Proof { tests, .. }: &Proof) -> String {
    let weakened = (tests.weakened() > 0).then(|| format!("**{} weakened**", tests.weakened()));
    joined(weakened.into_iter().chain([format!("{} red to green", tests.red_to_green())]), ", ")
}
