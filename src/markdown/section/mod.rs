//! The wording of baton's section in a pull request.

mod details;
mod elements;
mod evidence;
mod headline;
mod markers;
mod proof;
pub mod template;

use self::elements::{collapsed, line, list, table};
use super::layout::{blocks, joined, prefixed};
use super::{record, sanitize};
use crate::model::stored::Unreadable;
use crate::model::usage::UsageTotal;
use crate::model::{Details, IssueRef, MetBy, SECTION_VERSION, Section, SectionRecord, Truncation};
use crate::system::text::{counted, short_duration};

/// GitHub's limit on a body. Counting in UTF-16 is safe whatever it takes for a character.
const BODY_LIMIT: usize = 65_536;

pub fn record(body: &str) -> Result<SectionRecord, Unreadable> {
    record::reveal(markers::inside(body).unwrap_or_default(), SECTION_VERSION)
}

/// The author's own text.
pub fn without(body: &str) -> String {
    let mut text = body.to_owned();
    markers::find(body).into_iter().for_each(|section| text.replace_range(section, ""));
    text
}

/// `body` with the section in it, if that fits. `custom` is what a template made of the section.
pub fn write(body: &str, section: &Section, custom: Option<String>) -> Option<String> {
    let shown = custom.unwrap_or_else(|| layout(section));
    let body = markers::splice(body, &finish(shown, section));
    (body.encode_utf16().count() <= BODY_LIMIT).then_some(body)
}

/// Adds what every section ends with, whatever its layout.
fn finish(shown: String, section: &Section) -> String {
    let issue = IssueRef::from(section.record.issue.clone());
    let keyword = if section.closes { "Closes" } else { "Refs" };
    let dropped = match section.record.cut {
        Truncation::Nothing => None,
        Truncation::Output => Some("command output, and the ends of long messages and lists"),
        Truncation::Messages => {
            Some("command output, messages, and the ends of long lists and texts")
        }
        Truncation::Lists => Some("command output, messages, lists, and the ends of long texts"),
        Truncation::Prose => Some("everything but the verdict"),
        Truncation::Results => Some("everything but the verdict, and the reported results with it"),
    };
    let note = dropped.map(|what| format!("_Cut to fit GitHub's size limit: {what}._"));
    let ending = [format!("{keyword} {issue}"), record::hide(section.record)];
    blocks([shown].into_iter().chain(note).chain(ending))
}

fn layout(section: &Section) -> String {
    if section.record.cut >= Truncation::Prose {
        return headline::render(section);
    }
    blocks(parts(section).map(|(_, heading, text)| prefixed(heading, &text)))
}

/// Each part's name in a template, its heading, and its Markdown, which may be empty.
fn parts(section: &Section) -> [(&'static str, &'static str, String); 9] {
    let Section { record, evidence, details, .. } = section;
    let prose =
        |text: &Option<String>| text.as_deref().map(sanitize::paragraphs).unwrap_or_default();
    // With nothing proved, an older baton writes the same section, and neither rewrites the other's.
    let has_proof = evidence.proof.is_ok() || !record.met_tests.is_empty();
    let unproved = if has_proof { "claimed" } else { "reported" };
    let criteria = evidence.criteria.iter().map(|(text, tick)| match tick {
        MetBy::Nobody => format!("[ ] {}", line(text)),
        MetBy::Issue => format!("[x] {}", line(text)),
        MetBy::Worker => format!("[x] {} _({unproved})_", line(text)),
        MetBy::Tests(tests) => {
            let tests = joined(tests.iter().map(|test| proof::code(test)), ", ");
            format!("[x] {} _(proved by {tests})_", line(text))
        }
    });
    let questions = record.questions.iter().map(|text| sanitize::inline(text));
    [
        ("headline", "", headline::render(section)),
        ("proof", "### Proof\n\n", proof::render(section)),
        ("summary", "### Summary\n\n", prose(&record.summary)),
        ("changes", "### Changes\n\n", changes(details, record.cut)),
        ("criteria", "### Acceptance Criteria\n\n", list(criteria, record.cut.entries() * 2)),
        ("evidence", "### Validation Evidence\n\n", evidence::render(section)),
        ("risk", "### Risk\n\n", prose(&record.risk)),
        ("questions", "### Open Questions\n\n", list(questions, usize::MAX)),
        ("usage", "", record.usage.as_ref().map(usage).unwrap_or_default()),
    ]
}

fn usage(UsageTotal { usage, seconds, runs, unreported, agents }: &UsageTotal) -> String {
    let time = short_duration(i64::try_from(*seconds).unwrap_or(i64::MAX));
    let (runs, agents) = (counted(runs, "run"), line(&agents.join(", ")));
    let unreported = if *unreported > 0 {
        format!(", of which {unreported} gave no figures")
    } else {
        String::new()
    };
    format!("**Usage:** {usage} · {time} · {runs} of {agents}{unreported}")
}

fn changes(Details { commits, files, .. }: &Details, cut: Truncation) -> String {
    if commits.is_empty() {
        return String::new();
    }
    let added = files.iter().map(|file| file.additions).fold(0, u64::saturating_add);
    let removed = files.iter().map(|file| file.deletions).fold(0, u64::saturating_add);
    let extent = [counted(commits.len(), "commit"), counted(files.len(), "file")].join(" in ");
    let title = format!("{extent}, +{added} −{removed}");
    let subjects = commits.iter().map(|one| line(one.message.lines().next().unwrap_or_default()));
    let rows = files.iter().map(|file| {
        let lines = format!("+{} −{}", file.additions, file.deletions);
        [sanitize::code(&file.path), if file.deleted { "deleted".to_owned() } else { lines }]
    });
    let files = table(["File", "Lines"], rows, cut.entries());
    collapsed(&title, &blocks([list(subjects, cut.entries()), files]), cut)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const V1: &str = include_str!("../../../tests/fixtures/stored/section-v1.md");

    #[test]
    fn a_version_1_section_is_read_and_nothing_in_it_is_lost() {
        let read = record(V1).unwrap();
        assert_eq!((read.runs[0].name.as_str(), read.met.len()), ("test", 1));
        assert_eq!(read.reviews[0].scored.counts.high, 1);
        assert!(V1.contains(&crate::markdown::record::hide(&read)));
        let newer = markers::splice("", &crate::markdown::record::hide(&json!({ "version": 2 })));
        assert_eq!(record(&newer), Err(Unreadable::Newer(2)));
    }
}
