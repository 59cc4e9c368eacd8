//! The optional rules about the title and the commit messages.

use super::rule::{Input, Rule};
use crate::model::{Reason, short_sha};
use crate::rules::section::title::conventional_subject;
use crate::system::text::clip;

pub const CHATTER: Rule = Rule {
    name: "chatter",
    is_on_by_default: false,
    check: |input| chatter(title(input).chain(commits(input))),
};
pub const CONVENTIONAL_TITLE: Rule = Rule {
    name: "conventional-title",
    is_on_by_default: false,
    check: |input| unconventional(&CONVENTIONAL_TITLE, title(input)),
};
pub const CONVENTIONAL_COMMITS: Rule = Rule {
    name: "conventional-commits",
    is_on_by_default: false,
    check: |input| unconventional(&CONVENTIONAL_COMMITS, commits(input)),
};

/// How an assistant's reply starts, and no description of a change does.
const OPENINGS: [&str; 24] = [
    "let me ",
    "let's ",
    "now let",
    "now i ",
    "now i'",
    "i'll ",
    "i will ",
    "i've ",
    "i have successfully",
    "i apologize",
    "i'm going to",
    "you're right",
    "you're absolutely",
    "here's the ",
    "here is the ",
    "great!",
    "perfect!",
    "excellent!",
    "done!",
    "sure!",
    "sure,",
    "certainly!",
    "okay,",
    "as an ai",
];

/// Where a line stands, and the line.
type Line<'a> = (String, &'a str);

fn title<'a>(input: &Input<'a>) -> impl Iterator<Item = Line<'a>> {
    std::iter::once(("the title".to_owned(), input.pull.title.as_str()))
}

fn commits<'a>(input: &Input<'a>) -> impl Iterator<Item = Line<'a>> {
    input.details.commits.iter().map(|commit| {
        let subject = commit.message.lines().next().unwrap_or_default();
        (format!("commit {}", short_sha(&commit.id)), subject)
    })
}

fn chatter<'a>(lines: impl Iterator<Item = Line<'a>>) -> Vec<Reason> {
    let object = |(place, text)| format!("{place} is an agent's chatter: \"{}\"", clip(text, 60));
    lines.filter(|(_, text)| is_chatter(text)).map(|line| CHATTER.blocks(object(line))).collect()
}

fn unconventional<'a>(rule: &Rule, lines: impl Iterator<Item = Line<'a>>) -> Vec<Reason> {
    let is_gits_own = |text: &str| text.starts_with("Merge ") || text.starts_with("Revert \"");
    let bad = lines.filter(|(_, text)| conventional_subject(text).is_none() && !is_gits_own(text));
    let object =
        |(place, text)| format!("{place} is not `type(scope): subject`: \"{}\"", clip(text, 60));
    bad.map(|line| rule.blocks(object(line))).collect()
}

fn is_chatter(text: &str) -> bool {
    let text = conventional_subject(text).unwrap_or(text).trim().to_lowercase().replace('’', "'");
    OPENINGS.iter().any(|opening| text.starts_with(opening))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chatter_is_told_from_a_description() {
        for text in ["Let me fix that", "Great! It works", "fix: I’ll try again", " PERFECT!"] {
            assert!(is_chatter(text), "{text}");
        }
        for text in ["Let members leave", "Great-circle distance", "Perfect hashing", "Now is UTC"]
        {
            assert!(!is_chatter(text), "{text}");
        }
    }

    #[test]
    fn a_conventional_title_has_a_known_type_and_a_subject() {
        for text in ["feat: a", "fix(cart)!: a", "Docs: a"] {
            assert_eq!(conventional_subject(text), Some("a"));
        }
        for text in ["Add a", "feat:a", "feat(): a", "feat(x: a", "wip: a", "fix:  "] {
            assert_eq!(conventional_subject(text), None, "{text}");
        }
    }
}
