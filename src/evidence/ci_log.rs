//! The failing part of the log of an Actions job.

use chrono::DateTime;

use super::mask::Masker;
use super::output::Lines;
use crate::system::process::Stream;
use crate::system::text::clip;

/// What is kept of one log, in characters.
const MAX_CHARS: usize = 6_000;
const LINE_CHARS: usize = 400;
const MOST_STEPS: usize = 3;
const MOST_LINES: usize = 100;

/// The runner's own marks.
const STEP: &str = "##[group]Run ";
const ERROR: &str = "##[error]";
const CLEANUP: &str = "Post job cleanup.";

/// The steps that report an error, or else the last one: plain, masked and cut to length.
pub fn failing_part(log: &[u8], masker: &Masker) -> String {
    let (mut reader, mut lines) = (Lines::new(masker), Vec::new());
    reader.push(Stream::Stdout, log, |line| lines.push(line));
    lines.extend(reader.finish());
    let lines: Vec<_> = lines.iter().map(|line| without_timestamp(line)).collect();
    let steps: Vec<_> =
        lines.chunk_by(|_, next| !next.starts_with(STEP) && *next != CLEANUP).collect();
    let mut failed: Vec<_> = steps
        .iter()
        .filter_map(|step| step.get(..=step.iter().rposition(|line| line.starts_with(ERROR))?))
        .take(MOST_STEPS)
        .collect();
    if failed.is_empty() {
        failed.extend(steps.iter().rfind(|step| step.first() != Some(&CLEANUP)));
    }
    let room = MAX_CHARS / failed.len().max(1);
    Vec::from_iter(failed.iter().map(|step| excerpt(step, room, masker))).join("\n\n")
}

fn without_timestamp(line: &str) -> &str {
    let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
    if DateTime::parse_from_rfc3339(first).is_ok() { rest } else { line }
}

/// The step's command and its last lines. Earlier lines stay only if they name a failure.
fn excerpt(step: &[&str], room: usize, masker: &Masker) -> String {
    let command = step.first().filter(|line| line.starts_with(STEP));
    // The group that opens a step repeats its script and lists its environment.
    let opening = command.and_then(|_| step.iter().position(|line| *line == "##[endgroup]"));
    let output = step.iter().skip(opening.map_or(usize::from(command.is_some()), |end| end + 1));
    let output: Vec<_> =
        output.filter(|line| **line != "##[endgroup]").map(|line| unmarked(line)).collect();
    let (early, late) = output.split_at(output.len().saturating_sub(MOST_LINES));
    // Masked as one text, since a private key spans lines.
    let late = masker.mask(&late.join("\n"));
    let late: Vec<_> = late.lines().collect();
    let mut tail = fitting(late.iter().rev().map(|line| clip(line, LINE_CHARS)), room * 2 / 3);
    tail.reverse();

    let skipped = || early.iter().chain(late.iter().take(late.len() - tail.len())).copied();
    let failures = skipped().filter(|line| names_a_failure(line));
    let head = command.map(|line| unmarked(line)).into_iter().chain(failures);
    let mut kept = fitting(head.map(|line| masker.name(line)), (room / 3).saturating_sub(4));
    kept.extend(skipped().next().map(|_| "…".to_owned()));
    [kept, tail].concat().join("\n")
}

fn unmarked(line: &str) -> &str {
    let marked = line.strip_prefix("##[").and_then(|rest| rest.split_once(']'));
    marked.map_or(line, |(_, text)| text)
}

fn names_a_failure(line: &str) -> bool {
    let is_failure =
        |word| ["error", "Error", "ERROR", "FAIL", "FAILED", "panic", "panicked"].contains(&word);
    line.split([' ', '\t', ':', '[', ']']).any(is_failure)
}

fn fitting(lines: impl Iterator<Item = String>, mut room: usize) -> Vec<String> {
    lines
        .take_while(|line| {
            room.checked_sub(line.chars().count() + 1).map(|left| room = left).is_some()
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(log: &str) -> String {
        failing_part(log.as_bytes(), &Masker::default())
    }

    #[test]
    fn a_failure_far_above_the_end_is_kept() {
        let passes = "ok example.com/app/another/package 0.01s\n".repeat(500);
        let part = part(&format!(
            "##[group]Run go test\n##[endgroup]\n--- FAIL: TestTags\n{passes}##[error]Exit 1"
        ));
        assert!(part.starts_with("Run go test\n--- FAIL: TestTags\n…\nok "), "{part}");
        assert!(part.ends_with("0.01s\nExit 1") && part.chars().count() <= MAX_CHARS);
    }

    #[test]
    fn each_step_that_failed_is_kept_or_else_the_last() {
        let log = "##[group]Run a\n##[error]A\n##[group]Run b\nB\n##[group]Run c\n##[error]C\nPost job cleanup.\ngit";
        assert_eq!(part(log), "Run a\nA\n\nRun c\nC");
        assert_eq!(part(&log.replace(ERROR, "")), "Run c\nC");
        assert_eq!(part(""), "");
    }

    #[test]
    fn a_key_is_masked_though_its_start_is_cut() {
        let edge = |edge| format!("-----{edge} PRIVATE KEY-----\n");
        let log = [edge("BEGIN"), "c2VjcmV0\n".repeat(MOST_LINES), edge("END"), "Exit 1".into()];
        assert_eq!(part(&log.concat()), "…\n***\nExit 1");
    }
}
