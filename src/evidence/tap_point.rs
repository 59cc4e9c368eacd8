//! One `ok` or `not ok` of TAP, in a report or in a command's output.

use super::excerpt::push_bounded;
use crate::model::Outcome;

/// Keys of a YAML block that say nothing about why a test failed.
const NOISE: [&str; 5] = ["duration_ms", "type", "failureType", "code", "source"];

pub struct Point {
    pub indent: usize,
    pub number: Option<u64>,
    pub name: String,
    pub outcome: Outcome,
    /// A directive's reason, or a failure's diagnostics.
    pub message: Vec<u8>,
    pub is_suite: bool,
    is_named: bool,
    next: Next,
}

/// What may follow a point.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    YamlOrComments,
    Yaml { indent: usize, keep: bool },
    Comments,
    Nothing,
}

impl Point {
    pub fn parse(text: &str, indent: usize) -> Option<Self> {
        let failed = text.starts_with("not ");
        let rest = text.strip_prefix("not ").unwrap_or(text).strip_prefix("ok")?;
        if !rest.is_empty() && !rest.starts_with([' ', '\t']) {
            return None;
        }
        let (first, after) = rest.trim_start().split_once(' ').unwrap_or((rest.trim_start(), ""));
        let number = first.parse().ok();
        let (name, reason) = split_directive(if number.is_some() { after } else { rest });
        let name = name.trim().trim_end_matches(" {");
        let name = name.strip_prefix("- ").unwrap_or(name).replace(r"\#", "#").replace(r"\\", r"\");
        Some(Self {
            indent,
            number,
            is_named: !name.is_empty(),
            name: if name.is_empty() { format!("test {first}") } else { name },
            outcome: match (reason, failed) {
                (Some(_), _) => Outcome::Skipped,
                (None, true) => Outcome::Failed,
                (None, false) => Outcome::Passed,
            },
            message: reason.unwrap_or_default().into(),
            is_suite: false,
            next: Next::YamlOrComments,
        })
    }

    /// Its name without its number, which changes when a test is added before it.
    pub fn stable_name(&self) -> &str {
        if self.is_named { &self.name } else { "(unnamed)" }
    }

    /// Takes the line if it is part of this point's diagnostics.
    pub fn take_diagnostic(&mut self, line: &str, text: &str, indent: usize) -> bool {
        match self.next {
            Next::YamlOrComments if text == "---" && indent > self.indent => {
                self.next = Next::Yaml { indent, keep: true };
            }
            Next::Yaml { indent: block, .. } if text == "..." && indent == block => {
                self.next = Next::Nothing;
            }
            Next::Yaml { indent: block, mut keep } if indent >= block || text.is_empty() => {
                if let Some((key, value)) = text.split_once(':').filter(|_| indent == block) {
                    keep = !NOISE.contains(&key);
                    self.is_suite |= key == "type" && value.trim_matches([' ', '\'']) == "suite";
                    self.next = Next::Yaml { indent: block, keep };
                }
                if keep {
                    self.note(line.get(block..).unwrap_or_default());
                }
            }
            Next::YamlOrComments | Next::Comments
                if text.starts_with('#') && !text.starts_with("# Subtest") =>
            {
                self.next = Next::Comments;
                self.note(text.strip_prefix("# ").unwrap_or(text.trim_start_matches('#')));
            }
            _ if text.is_empty() => {}
            _ => {
                self.next = Next::Nothing;
                return false;
            }
        }
        true
    }

    fn note(&mut self, line: &str) {
        if self.outcome.is_failing() {
            push_bounded(&mut self.message, line.as_bytes());
            push_bounded(&mut self.message, b"\n");
        }
    }
}

/// Splits off a SKIP or TODO directive and gives its reason. Any other `#` is part of the name,
/// since producers such as bats do not escape it.
fn split_directive(text: &str) -> (&str, Option<&str>) {
    for (at, _) in text.match_indices('#') {
        let Some((name, comment)) = text.split_at_checked(at) else { continue };
        if !name.is_empty() && !name.ends_with([' ', '\t']) {
            continue;
        }
        let comment = comment.get(1..).unwrap_or_default().trim_start();
        let (word, reason) = comment.split_once(' ').unwrap_or((comment, ""));
        let word = word.to_ascii_lowercase();
        if word.starts_with("skip") || word.trim_end_matches(':') == "todo" {
            return (name, Some(reason));
        } else if word.starts_with("time=") {
            return (name, None);
        }
    }
    (text, None)
}
