//! `/baton` commands in comments.

use super::scan::lines;
use super::scan::lines::{Kind, Line};
use crate::model::{Command, PullCommand};

pub(super) const PREFIX: &str = "/baton";

/// The first command that the author gave in their own voice: at the start of a plain line, and
/// not in a quote, a list, code, a comment or a folded part.
pub fn parse(comment: &str) -> Option<Command> {
    let lines = lines::read(comment);
    let mut own = lines.iter().filter(|line| is_authors_own_line(line, comment));
    own.find_map(|line| command(line, comment))
}

/// The same for a comment on a pull request, which has commands of its own.
pub fn parse_on_pull(comment: &str) -> Option<PullCommand> {
    let lines = lines::read(comment);
    lines.iter().filter(|line| is_authors_own_line(line, comment)).find_map(|line| {
        let mut words = line.shown.split_whitespace();
        words.next().filter(|word| word.eq_ignore_ascii_case(PREFIX))?;
        let verb = words.next()?.trim_end_matches(['.', '!', ':']).to_ascii_lowercase();
        match (verb.as_str(), words.next()) {
            ("approve", None) => Some(PullCommand::Approve),
            ("waive", rule) => Some(PullCommand::Waive {
                rule: rule.unwrap_or_default().trim_matches(['`', ':', ',']).to_lowercase(),
                reason: Vec::from_iter(words).join(" "),
            }),
            ("rework", _) => Some(PullCommand::Rework(after_verb(line, comment)?)),
            _ => None,
        }
    })
}

/// A command's text may take the rest of the comment.
fn after_verb(line: &Line, comment: &str) -> Option<String> {
    Some(skip_word(skip_word(comment.get(line.span.start..)?)).trim().to_owned())
}

fn skip_word(text: &str) -> &str {
    text.trim_start().trim_start_matches(|c: char| !c.is_whitespace())
}

fn is_authors_own_line(line: &Line, comment: &str) -> bool {
    matches!(line.kind, Kind::Text | Kind::Continued)
        && line.list_depth == 0
        && !line.quoted
        && !line.folded
        && line.unstruck.starts_with('/')
        && comment.split_at_checked(line.span.start).is_some_and(starts_a_line_with_a_slash)
}

/// As it was typed: a backslash or a tag before the slash shows nothing, but it is there.
fn starts_a_line_with_a_slash((before, source): (&str, &str)) -> bool {
    let indent = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    indent.trim().is_empty() && source.starts_with('/')
}

fn command(line: &Line, comment: &str) -> Option<Command> {
    let mut words = line.shown.trim_end().trim_end_matches(['.', '!']).split_whitespace();
    words.next().filter(|word| word.eq_ignore_ascii_case(PREFIX))?;
    let words: Vec<&str> = words.collect();
    let Some((verb, arguments)) = words.split_first() else { return Some(Command::Help) };
    // `/baton release is slow` only talks about a command, and must not release.
    Some(match (verb.to_ascii_lowercase().as_str(), arguments) {
        ("claim", []) => Command::Claim,
        ("release", []) => Command::Release,
        ("status", []) => Command::Status,
        ("answer" | "answer:", _) => Command::Answer(after_verb(line, comment)?),
        ("help", _) => Command::Help,
        ("move", [_, ..]) => Command::Move(arguments.join(" ").trim_matches(['`', '"']).to_owned()),
        _ => Command::Unknown(words.join(" ")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_its_own_is_a_command() {
        for (comment, command) in [
            ("/baton claim", Command::Claim),
            ("I'll take it.\r\n  /Baton  CLAIM.\r\nThanks", Command::Claim),
            ("> /baton claim\n\n/baton release\n/baton status", Command::Release),
            ("<details>x</details>\n\n/baton status", Command::Status),
            ("/baton", Command::Help),
            ("/baton move `needs_human`", Command::Move("needs_human".into())),
            ("/baton answer: v2.\n\nNot v1", Command::Answer("v2.\n\nNot v1".into())),
            ("/baton move", Command::Unknown("move".into())),
            ("/baton release is slow", Command::Unknown("release is slow".into())),
        ] {
            assert_eq!(parse(comment), Some(command), "{comment}");
        }
    }

    #[test]
    fn a_pull_request_has_commands_of_its_own() {
        let waive = |rule: &str, reason: &str| {
            Some(PullCommand::Waive { rule: rule.into(), reason: reason.into() })
        };
        for (comment, command) in [
            ("Fine.\n\n/baton approve.", Some(PullCommand::Approve)),
            ("/baton approve is off", None),
            ("> /baton approve", None),
            ("/baton waive `unproven` a rename", waive("unproven", "a rename")),
            ("/baton waive", waive("", "")),
            (
                "/baton rework: cap it\n\n- at 10",
                Some(PullCommand::Rework("cap it\n\n- at 10".into())),
            ),
            ("/baton claim", None),
        ] {
            assert_eq!(parse_on_pull(comment), command, "{comment}");
        }
    }

    #[test]
    fn quoted_hidden_or_mentioned_text_is_not() {
        for comment in [
            "> /baton claim",
            "> said:\n/baton claim",
            "`/baton claim`",
            "`a\n/baton claim\n`",
            "```\n/baton claim\n```",
            "    /baton claim",
            "- /baton claim",
            "~~no\n/baton claim~~",
            "<!--\n\n/baton claim\n\n-->",
            "<div><!--\n\n/baton claim",
            "<details>\n\n/baton claim\n\n</details>",
            "<BLOCKQUOTE>\n\n/baton claim\n\n</BLOCKQUOTE>",
            "> </blockquote>\n>\n> /baton claim",
            "<pre>\n\n/baton claim\n\n</pre>",
            "Try /baton claim",
            "\\/baton claim",
            "Done</details>/baton claim",
            "/batons claim",
        ] {
            assert_eq!(parse(comment), None, "{comment}");
        }
    }
}
