//! The values of a branch pattern's variables: never empty, and only `a-z`, `0-9` and inner dashes.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const MAX_SLUG: usize = 48;
const MAX_WORKER: usize = 32;

/// Each type, and the other words that mean it.
const TYPES: [(&str, &[&str]); 9] = [
    ("fix", &["bug", "bugfix", "hotfix", "defect", "regression"]),
    ("feat", &["feature", "enhancement", "feature request"]),
    ("docs", &["doc", "documentation"]),
    ("refactor", &["refactoring", "cleanup"]),
    ("perf", &["performance"]),
    ("test", &["tests", "testing"]),
    ("ci", &[]),
    ("build", &[]),
    ("chore", &["maintenance", "dependencies"]),
];

pub fn slug(title: &str) -> String {
    let subject = conventional(title).map_or(title, |(_, subject)| subject);
    dashed(subject, MAX_SLUG).unwrap_or_else(|| "work".to_owned())
}

pub fn worker(name: &str) -> String {
    dashed(name, MAX_WORKER).unwrap_or_else(|| "worker".to_owned())
}

/// The title as `type: subject`, with the type that a branch's name would have.
pub fn typed_title(title: &str, labels: &[String], issue_type: Option<&str>) -> String {
    let subject = conventional(title).map(|(_, it)| it.trim()).filter(|it| !it.is_empty());
    let kind = known_type(title, labels, issue_type).unwrap_or("chore");
    format!("{kind}: {}", subject.unwrap_or(title))
}

/// The kind of change: by the labels, else the issue's type, else the title's prefix.
pub fn known_type(
    title: &str,
    labels: &[String],
    issue_type: Option<&str>,
) -> Option<&'static str> {
    let labelled = labels.iter().filter_map(|label| type_rank(unscoped(label))).min();
    let rank =
        labelled.or_else(|| type_rank(issue_type?)).or_else(|| Some(conventional(title)?.0))?;
    TYPES.get(rank).map(|(name, _)| *name)
}

/// `bug` from `type: bug` or `kind/bug`.
fn unscoped(label: &str) -> &str {
    let is_type = |scope: &str| ["type", "kind"].iter().any(|s| s.eq_ignore_ascii_case(scope));
    label.split_once([':', '/', '-']).filter(|(scope, _)| is_type(scope)).map_or(label, |s| s.1)
}

fn type_rank(word: &str) -> Option<usize> {
    let word = word.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
    TYPES.iter().position(|(name, others)| *name == word || others.contains(&word.as_str()))
}

/// The type and the subject of a title such as `feat(api)!: add search`.
fn conventional(title: &str) -> Option<(usize, &str)> {
    let (prefix, subject) = title.split_once(':')?;
    Some((type_rank(prefix.split('(').next()?)?, subject))
}

/// As many whole words as fit, in ASCII.
fn dashed(text: &str, max: usize) -> Option<String> {
    let mut ascii = String::new();
    for c in text.nfkd().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase) {
        match c {
            'a'..='z' | '0'..='9' => ascii.push(c),
            '\'' | '’' => {}
            // Latin letters that do not decompose.
            'ß' => ascii += "ss",
            'æ' => ascii += "ae",
            'œ' => ascii += "oe",
            'ø' => ascii.push('o'),
            'ł' => ascii.push('l'),
            'đ' => ascii.push('d'),
            'ı' => ascii.push('i'),
            _ => ascii.push(' '),
        }
    }
    let mut words = ascii.split_whitespace();
    let mut joined: String = words.next()?.chars().take(max).collect();
    for word in words {
        if joined.len() + 1 + word.len() > max {
            break;
        }
        joined.extend(["-", word]);
    }
    Some(joined)
}
