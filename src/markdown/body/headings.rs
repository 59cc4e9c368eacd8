//! The headings of a body, and the lines that people use as headings.

use crate::markdown::scan::lines::{Kind, Line, PLACEHOLDER};
use crate::model::{Content, Heading, heading_key};

// Lines that act as headings rank below the six real levels.
/// `**Scope**`
pub const BOLD_LINE: u8 = 7;
/// `**Scope:** the parser`
pub const BOLD_LABEL: u8 = 8;
/// `Scope:`
const PLAIN_LABEL: u8 = 9;
const MAX_LABEL_WORDS: usize = 4;

const CRITERIA_HEADINGS: [&str; 10] = [
    "acceptance criteria",
    "acceptance criterion",
    "acceptance",
    "acceptance tests",
    "ac",
    "success criteria",
    "completion criteria",
    "done criteria",
    "definition of done",
    "done when",
];

/// By the index of their line.
pub type Headings = std::collections::BTreeMap<usize, Heading>;

pub fn read(lines: &[Line], source: &str) -> Headings {
    let mut headings = Headings::new();
    for (index, line) in lines.iter().enumerate() {
        if let Some(heading) = heading(line, source) {
            headings.insert(index, heading);
        } else if let Some(heading) = headings.values_mut().next_back()
            && heading.content == Content::Nothing
        {
            heading.content = content(&line.prose);
        }
    }
    headings
}

fn heading(line: &Line, source: &str) -> Option<Heading> {
    if line.quoted || line.list_depth > 0 || line.kind == Kind::Other {
        return None;
    }
    let ending_at = |end: usize, label: &str, level, content| Heading {
        key: heading_key(label),
        level,
        span: line.span.start..end,
        content,
    };
    let whole = |level| ending_at(line.span.end, &line.shown, level, Content::Nothing);
    if let Kind::Heading(level) = line.kind {
        return Some(whole(level));
    }
    let Some((lead, lead_end)) = &line.bold_lead else {
        let Some(label) = line.shown.trim_end().strip_suffix(':') else {
            // Too much plain text has a colon for any but the criteria's label to count.
            let (label, rest) = line.shown.split_once(':')?;
            let end = line.span.start + source.get(line.span.clone())?.find(':')? + 1;
            return Some(ending_at(end, label, BOLD_LABEL, content(rest))).filter(is_criteria);
        };
        return (label.split_whitespace().count() <= MAX_LABEL_WORDS).then(|| whole(PLAIN_LABEL));
    };
    let rest = line.shown.strip_prefix(lead)?.trim();
    if matches!(rest, "" | ":") {
        return Some(whole(BOLD_LINE));
    }
    // French puts a space before the colon, often one that does not break.
    let after = source.get(*lead_end..line.span.end).unwrap_or_default();
    let colon = after.trim_start().strip_prefix(':').map_or(0, |text| after.len() - text.len());
    let is_label = lead.ends_with(':') || rest.starts_with(':');
    is_label.then(|| ending_at(lead_end + colon, lead, BOLD_LABEL, content(rest)))
}

pub fn content(text: &str) -> Content {
    // Neither a bare bullet nor a template's `...` says anything.
    let says_something = |c: char| c.is_alphanumeric() || c == PLACEHOLDER;
    match text.trim() {
        "No response" => Content::NoResponse,
        "[ ]" => Content::Nothing,
        text if text.contains(says_something) => Content::Something,
        _ => Content::Nothing,
    }
}

pub fn is_criteria(heading: &Heading) -> bool {
    CRITERIA_HEADINGS.contains(&heading.key.as_str())
}
