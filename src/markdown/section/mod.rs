//! The wording of baton's section in a pull request.

mod details;
mod evidence;
mod headline;
mod markers;
pub mod template;

use super::layout::{blocks, joined};
use super::{record, sanitize};
use crate::model::id::IssueRef;
use crate::model::proof::{Section, Tick};
use crate::model::pull::Details;
use crate::model::section::{self, Cut, SectionRecord};
use crate::model::stored::Unreadable;
use crate::system::text::{clip, counted};

/// GitHub's limit on a body. Counting in UTF-16 is safe whatever it takes for a character.
const BODY_LIMIT: usize = 65_536;

const LINE_CHARS: usize = 300;

pub fn record(body: &str) -> Result<SectionRecord, Unreadable> {
    record::reveal(markers::inside(body).unwrap_or_default(), section::VERSION)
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
        Cut::Nothing => None,
        Cut::Output => Some("command output, and the ends of long messages and lists"),
        Cut::Messages => Some("command output, messages, and the ends of long lists and texts"),
        Cut::Lists => Some("command output, messages, lists, and the ends of long texts"),
        Cut::Prose => Some("everything but the verdict"),
        Cut::Results => Some("everything but the verdict, and the reported results with it"),
    };
    let note = dropped.map(|what| format!("_Cut to fit GitHub's size limit: {what}._"));
    let ending = [format!("{keyword} {issue}"), record::hide(section.record)];
    blocks([shown].into_iter().chain(note).chain(ending))
}

fn layout(section: &Section) -> String {
    if section.record.cut >= Cut::Prose {
        return headline::render(section);
    }
    let Parts { headline, summary, changes, criteria, evidence, risk, questions } = parts(section);
    let titled = [
        ("Summary", summary),
        ("Changes", changes),
        ("Acceptance Criteria", criteria),
        ("Validation Evidence", evidence),
        ("Risk", risk),
        ("Open Questions", questions),
    ];
    let filled = titled.into_iter().filter(|(_, text)| !text.is_empty());
    blocks(
        [headline].into_iter().chain(filled.map(|(title, text)| format!("### {title}\n\n{text}"))),
    )
}

/// Finished Markdown, each empty if there is nothing to say.
#[derive(serde::Serialize)]
struct Parts {
    headline: String,
    summary: String,
    changes: String,
    criteria: String,
    evidence: String,
    risk: String,
    questions: String,
}

fn parts(section: &Section) -> Parts {
    let Section { record, proof, details, .. } = section;
    let prose =
        |text: &Option<String>| text.as_deref().map(sanitize::paragraphs).unwrap_or_default();
    let criteria = proof.criteria.iter().map(|(text, tick)| match tick {
        Tick::Nobody => format!("[ ] {}", line(text)),
        Tick::Issue => format!("[x] {}", line(text)),
        Tick::Worker => format!("[x] {} _(reported)_", line(text)),
    });
    Parts {
        headline: headline::render(section),
        summary: prose(&record.summary),
        changes: changes(details, record.cut),
        criteria: list(criteria, record.cut.entries() * 2),
        evidence: evidence::render(section),
        risk: prose(&record.risk),
        questions: list(record.questions.iter().map(|text| sanitize::inline(text)), usize::MAX),
    }
}

fn changes(Details { commits, files, .. }: &Details, cut: Cut) -> String {
    if commits.is_empty() {
        return String::new();
    }
    let added = files.iter().map(|file| file.additions).fold(0, u64::saturating_add);
    let removed = files.iter().map(|file| file.deletions).fold(0, u64::saturating_add);
    let title = format!(
        "{} in {}, +{added} −{removed}",
        counted(commits.len(), "commit"),
        counted(files.len(), "file")
    );
    let subjects = commits.iter().map(|one| line(one.message.lines().next().unwrap_or_default()));
    let rows = files.iter().map(|file| {
        let lines = format!("+{} −{}", file.additions, file.deletions);
        [sanitize::code(&file.path), if file.deleted { "deleted".to_owned() } else { lines }]
    });
    let files = table(["File", "Lines"], rows, cut.entries());
    collapsed(&title, &blocks([list(subjects, cut.entries()), files]), cut)
}

fn line(text: &str) -> String {
    sanitize::inline(&clip(text, LINE_CHARS))
}

fn list(items: impl ExactSizeIterator<Item = String>, room: usize) -> String {
    let more = more((items.len() as u64).saturating_sub(room as u64));
    joined(items.take(room).chain(more).map(|item| format!("- {item}")), "\n")
}

fn more(count: u64) -> Option<String> {
    (count > 0).then(|| format!("_{count} not listed_"))
}

/// Columns with a title and no content are left out.
fn table<const N: usize>(
    titles: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    room: usize,
) -> String {
    let more = more((rows.len() as u64).saturating_sub(room as u64)).unwrap_or_default();
    let rows: Vec<_> = rows.take(room).collect();
    if rows.is_empty() {
        return more;
    }
    let is_used =
        |column| rows.iter().any(|row| row.get(column).is_some_and(|c: &String| !c.is_empty()));
    let row = |cells: &[String; N]| {
        let used = cells.iter().enumerate().filter(|(column, _)| is_used(*column));
        format!("|{}", used.map(|(_, cell)| format!(" {cell} |")).collect::<String>())
    };
    let head = [titles.map(str::to_owned), titles.map(|_| ":--".to_owned())];
    blocks([joined(head.iter().chain(&rows).map(row), "\n"), more])
}

/// `title` is baton's own text. With no room for lists, it stands alone.
fn collapsed(title: &str, content: &str, cut: Cut) -> String {
    if cut.entries() == 0 {
        return title.to_owned();
    }
    format!("<details><summary>{title}</summary>\n\n{content}\n\n</details>")
}

#[cfg(test)]
mod tests;
