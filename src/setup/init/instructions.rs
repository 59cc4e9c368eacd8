//! Baton's block in the files that agents read. All text outside it is a person's.

use std::ops::Range;

use crate::model::stored::short_digest;

pub const AGENTS: &str = "AGENTS.md";
/// Where an earlier release put the instructions if `AGENTS.md` was taken.
pub const SEPARATE: &str = ".github/baton-agents.md";
pub const FILES: [&str; 5] =
    [AGENTS, "CLAUDE.md", "GEMINI.md", ".github/copilot-instructions.md", SEPARATE];

const TEXT: &str = include_str!("agents.md");
/// What that release wrote, with no markers, and the line that it asked for in `AGENTS.md`.
const UNMARKED: &str = include_str!("agents-unmarked.md");
const POINTER: &str = "Before you work on an issue, read .github/baton-agents.md.";

/// The digest of the text follows, which tells an older block from one that a person has edited.
const START: &str = "<!-- baton:start ";
const END: &str = "<!-- baton:end -->";

enum Block {
    Absent,
    Intact(Range<usize>),
    Edited(Range<usize>),
    /// A marker is missing, so nobody knows where the person's text begins.
    Broken,
}

/// None if the block is not baton's to replace.
pub fn with_block(text: &str, force: bool) -> Option<String> {
    let newline = newline(text);
    let block = format!("{START}{} -->\n{TEXT}{END}\n", short_digest(TEXT)).replace('\n', newline);
    match find(text) {
        Block::Absent if text.is_empty() => Some(block),
        // Always one line end, so that removal restores the file to the byte.
        Block::Absent => Some(format!("{text}{newline}{block}")),
        Block::Intact(range) => splice(text, range, &block),
        Block::Edited(range) if force => splice(text, range, &block),
        Block::Edited(_) | Block::Broken => None,
    }
}

/// None if the block is not baton's to remove.
pub fn without_block(text: &str, force: bool) -> Option<String> {
    let range = match find(text) {
        Block::Absent => return Some(text.to_owned()),
        Block::Intact(range) => range,
        Block::Edited(range) if force => range,
        Block::Edited(_) | Block::Broken => return None,
    };
    let (before, after) = (text.get(..range.start)?, text.get(range.end..)?);
    let shorter = before.strip_suffix(newline(text));
    let before = shorter.filter(|it| after.is_empty() || it.ends_with('\n')).unwrap_or(before);
    Some(format!("{before}{after}"))
}

pub fn without_pointer(text: &str) -> String {
    text.split_inclusive('\n').filter(|line| line.trim() != POINTER).collect()
}

/// Whether an agent that reads this text goes on to another file that has the block.
pub fn leads_elsewhere(path: &str, text: &str, has_separate: bool) -> bool {
    let prose = text.split("```").step_by(2).flat_map(str::split_whitespace);
    let mut words = prose.map(|word| word.trim_end_matches(['.', ',', ';', ':']));
    let imports = ["CLAUDE.md", "GEMINI.md"].contains(&path)
        && words.any(|word| ["@AGENTS.md", "@./AGENTS.md"].contains(&word));
    let points = has_separate && path != SEPARATE && text.contains(SEPARATE);
    (imports || points) && matches!(find(text), Block::Absent)
}

/// The earlier release's text after a person has changed it, which is then theirs.
pub fn has_remnants(text: &str) -> bool {
    UNMARKED.lines().filter(|line| line.len() > 40).any(|line| text.contains(line))
}

fn find(text: &str) -> Block {
    let mut offset = 0;
    let lines = Vec::from_iter(text.split_inclusive('\n').map(|line| {
        offset += line.len();
        (offset - line.len()..offset, line.trim_end())
    }));
    let start = lines.iter().rfind(|(_, line)| line.starts_with(START));
    let end = lines.iter().rfind(|(_, line)| *line == END);
    match (start, end) {
        (None, None) => {
            let old = UNMARKED.replace('\n', newline(text));
            text.find(&old).map_or(Block::Absent, |at| Block::Intact(at..at + old.len()))
        }
        (Some((start, marker)), Some((end, _))) if start.end <= end.start => {
            let inside = text.get(start.end..end.start).unwrap_or_default().replace("\r\n", "\n");
            match marker.contains(&short_digest(&inside)) {
                true => Block::Intact(start.start..end.end),
                false => Block::Edited(start.start..end.end),
            }
        }
        _ => Block::Broken,
    }
}

fn splice(text: &str, range: Range<usize>, block: &str) -> Option<String> {
    Some([text.get(..range.start)?, block, text.get(range.end..)?].concat())
}

fn newline(text: &str) -> &'static str {
    if text.contains("\r\n") { "\r\n" } else { "\n" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adding_and_removing_the_block_gives_back_every_byte() {
        for text in ["", "\n", "mine", "mine\n", "mine\n\n", "a\r\nb\r\n", "a\r\nb", "\u{feff}é\n"]
        {
            let with = with_block(text, false).unwrap();
            assert!(with.starts_with(text) && with.contains("baton submit"), "{text:?}");
            assert_eq!(with_block(&with, false).as_ref(), Some(&with));
            assert_eq!(without_block(&with, false).unwrap(), text);
        }
        let between = with_block("before\n", false).unwrap() + "after\n";
        assert_eq!(without_block(&between, false).unwrap(), "before\nafter\n");
    }

    #[test]
    fn an_older_block_is_upgraded_in_its_place() {
        let marked = format!("{START}{} -->\nOld.\n{END}\n", short_digest("Old.\n"));
        let new = with_block("", false).unwrap();
        for old in [UNMARKED, &marked] {
            let upgraded = with_block(&format!("before\n{old}after\n"), false);
            assert_eq!(upgraded.unwrap(), format!("before\n{new}after\n"));
        }
    }

    #[test]
    fn an_edited_block_takes_force_and_a_broken_one_is_never_touched() {
        let new = with_block("", false).unwrap();
        let (edited, broken) = (new.replace("Never", "Do not"), new.replace(END, "mine"));
        assert_eq!([with_block(&edited, false), without_block(&edited, false)], [None, None]);
        assert_eq!(with_block(&edited, true), Some(new));
        assert_eq!([with_block(&broken, true), without_block(&broken, true)], [None, None]);
    }

    #[test]
    fn an_import_counts_only_outside_code_and_for_agents_that_follow_it() {
        for (path, text, leads) in [
            ("CLAUDE.md", "@AGENTS.md\n", true),
            ("GEMINI.md", "See @./AGENTS.md.", true),
            ("CLAUDE.md", "Write `@AGENTS.md`.\n```\n@AGENTS.md\n```\n", false),
            (".github/copilot-instructions.md", "@AGENTS.md\n", false),
        ] {
            assert_eq!(leads_elsewhere(path, text, false), leads, "{path}: {text}");
        }
    }
}
