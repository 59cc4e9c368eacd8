//! The acceptance criteria of a body, whether they are boxes, bullets or prose.

use super::headings::{BOLD_LABEL, BOLD_LINE, Headings, content, is_criteria};
use crate::markdown::scan::lines::{Kind, Line};
use crate::markdown::scan::tokens::{self, Token};
use crate::model::{Content, Criterion, Heading, IssueRef};
use crate::system::text::clip;

/// An issue form writes each field's label as a heading of this level.
const FIELD: u8 = 3;

/// Words in the headings of boxes that ask for no work.
const BOILERPLATE_HEADINGS: [&str; 10] = [
    "code of conduct",
    "an existing issue",
    "before submitting",
    "before you submit",
    "preflight",
    "pre flight",
    "willing to",
    "out of scope",
    "non goals",
    "terms and conditions",
];

/// What reporters say of themselves, as in `I have searched the existing issues`.
const CONFIRMATION_VERBS: [&str; 16] = [
    "searched",
    "checked",
    "read",
    "reviewed",
    "looked",
    "agree",
    "accept",
    "acknowledge",
    "confirm",
    "confirmed",
    "verified",
    "understand",
    "willing",
    "like",
    "using",
    "running",
];

const MOST_CHARS: usize = 500;

/// Those of the criteria sections or, if there is none, every task in the body.
pub fn read(lines: &[Line], headings: &Headings) -> Vec<Criterion> {
    if !headings.values().any(is_criteria) {
        return tasks(lines, headings, 0..lines.len());
    }
    let is_form = headings.get(&0).is_some_and(|first| first.level == FIELD);
    let (mut criteria, mut done) = (Vec::new(), 0);
    for (&start, heading) in headings.iter().filter(|(_, heading)| is_criteria(heading)) {
        if start < done {
            continue;
        }
        let first = |from: usize, ends: &dyn Fn(usize, &Heading) -> bool| {
            let found = headings.range(from..).find(|(at, next)| ends(**at, next));
            found.map_or(lines.len(), |(at, _)| *at)
        };
        done = first(start + 1, &|at, next| {
            let is_answer = at == start + 1 && heading.content == Content::Nothing;
            let is_item =
                next.level >= BOLD_LINE && is_answer || lines.get(at).is_some_and(is_numbered);
            next.level <= heading.level && !is_item
        });
        criteria.extend(section(lines.get(start..done).unwrap_or_default(), heading));
        // A heading that was typed into the form's box looks just like the next field.
        if is_form && heading.level == FIELD && heading.content != Content::NoResponse {
            let end = first(done, &|_, next| {
                is_criteria(next) || is_boilerplate(next) || next.content == Content::NoResponse
            });
            criteria.extend(tasks(lines, headings, done..end));
            done = end;
        }
    }
    criteria
}

/// The issue that a criterion stands for, as in `#2 the parser` or `The parser (#2)`.
pub fn named_issue(criterion: &Criterion) -> Option<IssueRef> {
    let tokens = tokens::read(criterion.text.trim_end_matches([')', '.']));
    match tokens.as_slice() {
        [Token::Issue(issue, _), ..]
        | [.., Token::Punctuation('(' | ':' | '-' | '–' | '—'), Token::Issue(issue, _)] => {
            Some(issue.clone())
        }
        _ => None,
    }
}

/// Its items, else its paragraphs, else all of it as one. `lines` starts with the heading.
fn section(lines: &[Line], heading: &Heading) -> Vec<Criterion> {
    let Some((title, lines)) = lines.split_first() else { return Vec::new() };
    let pick = |opens: fn(&Line) -> bool| -> Vec<_> {
        let starts = lines.iter().enumerate().filter(|(_, line)| opens(line));
        starts.filter_map(|(at, _)| criterion(lines, at)).collect()
    };
    let items = pick(|line| match line.kind {
        Kind::Task { .. } => true,
        // A nested bullet is a detail of the item above it.
        Kind::Bullet => line.list_depth == 1 && !line.quoted,
        _ => is_numbered(line),
    });
    if !items.is_empty() {
        return items;
    }
    // `**Done when:** it adds` has its criterion in the heading's line.
    let inline = title.shown.split_once(':').filter(|_| heading.level == BOLD_LABEL);
    let paragraphs = pick(|line| line.kind == Kind::Text && !line.shown.trim_end().ends_with(':'));
    if inline.is_none() && !paragraphs.is_empty() {
        return paragraphs;
    }
    let is_filled = |line: &&Line| content(&line.prose) == Content::Something;
    let filled = lines.iter().filter(is_filled).map(|line| line.shown.as_str());
    let parts: Vec<_> = inline.map(|(_, rest)| rest).into_iter().chain(filled).collect();
    let text = match one_line(parts.iter().copied()) {
        _ if parts.is_empty() => return Vec::new(),
        text if text.is_empty() => "What the issue shows under its criteria".to_owned(),
        text => clip(&text, MOST_CHARS),
    };
    vec![Criterion { text, done: false }]
}

/// The boxes that ask for work, where no heading says that they are criteria.
fn tasks(lines: &[Line], headings: &Headings, range: std::ops::Range<usize>) -> Vec<Criterion> {
    let is_task = |at: &usize| {
        let above = headings.range(..*at).next_back();
        lines.get(*at).is_some_and(|line| matches!(line.kind, Kind::Task { .. }))
            && !above.is_some_and(|(_, heading)| is_boilerplate(heading))
    };
    let tasks = range.filter(is_task).filter_map(|at| criterion(lines, at));
    tasks.filter(|task| !is_confirmation(&task.text)).collect()
}

/// The line at this place, with those that it wraps onto.
fn criterion(lines: &[Line], at: usize) -> Option<Criterion> {
    let (line, rest) = lines.get(at..)?.split_first()?;
    let wrapped = rest.iter().take_while(|next| next.kind == Kind::Continued && !is_numbered(next));
    let text = one_line([line].into_iter().chain(wrapped).map(|line| line.shown.as_str()));
    let done = line.kind == Kind::Task { done: true };
    (content(&text) == Content::Something).then_some(Criterion { text, done })
}

fn one_line<'a>(parts: impl Iterator<Item = &'a str>) -> String {
    parts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

/// `AC1: it adds`, `AC-2` or `Scenario 3`, outside any list.
fn is_numbered(line: &Line) -> bool {
    let text = line.shown.trim_start().to_lowercase();
    let rest = ["ac", "criterion", "scenario"].iter().find_map(|word| text.strip_prefix(word));
    let is_counted =
        |rest: &str| rest.trim_start_matches([' ', '-', '#']).starts_with(char::is_numeric);
    line.list_depth == 0 && line.kind != Kind::Other && rest.is_some_and(is_counted)
}

fn is_boilerplate(heading: &Heading) -> bool {
    ["terms", "existing issues"].contains(&heading.key.as_str())
        || BOILERPLATE_HEADINGS.iter().any(|words| heading.key.contains(words))
}

/// `I can read the log` is a user's story, and so a criterion.
fn is_confirmation(text: &str) -> bool {
    const BETWEEN: [&str; 11] =
        ["have", "ve", "am", "m", "would", "d", "be", "already", "also", "carefully", "hereby"];
    let text = text.to_lowercase();
    let mut words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    match words.find(|word| *word != "yes") {
        Some("i") => words
            .find(|word| !BETWEEN.contains(word))
            .is_some_and(|verb| CONFIRMATION_VERBS.contains(&verb)),
        Some("searched" | "checked") => text.contains("issues") || text.contains("duplicate"),
        _ => false,
    }
}
