//! Which lessons are kept, and which are shared.
//!
//! An agent's lesson waits until its pull request is merged. Whoever reads the record next finds
//! that out, so nothing has to run at the time of the merge.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::model::memory::{Lesson, Memory};
use crate::model::stored::digest;
use crate::model::{IssueId, Phase, Time};
use crate::system::text::{clip, strip_invisible};

pub const LESSON_CHARS: usize = 300;
pub const MOST_PER_ATTEMPT: usize = 5;
const MOST_LESSONS: usize = 50;
const MOST_PENDING: usize = 50;
const NAME_CHARS: usize = 60;
const ID_CHARS: usize = 8;

/// As one line that fits. None if nothing is left of the text.
pub fn lesson(text: &str, by: &str, at: Time, work: Option<(&IssueId, u64)>) -> Option<Lesson> {
    let text = clip(&line(text), LESSON_CHARS);
    let id = digest(text.to_lowercase().trim_end_matches('.')).chars().take(ID_CHARS).collect();
    let (issue, pull_request) = work.map(|(issue, pull)| (issue.clone(), pull)).unzip();
    let by = clip(&line(by), NAME_CHARS);
    (!text.is_empty()).then_some(Lesson { id, text, by, at, issue, pull_request })
}

/// A person's text is refused where an agent's is cut.
pub fn by_hand(text: &str, by: &str, at: Time) -> Result<Lesson> {
    if line(text).chars().count() > LESSON_CHARS {
        return Err(Error::usage(format!(
            "the lesson is over the limit of {LESSON_CHARS} characters"
        ))
        .hint("shorten it, or put it in .agent/issue-context.md"));
    }
    lesson(text, by, at, None).ok_or_else(|| Error::usage("the lesson is empty"))
}

/// Shares the lessons whose pull request is merged, and drops those whose is closed.
pub fn settle(mut memory: Memory, phases: &BTreeMap<u64, Phase>) -> Memory {
    for lesson in std::mem::take(&mut memory.pending) {
        match lesson.pull_request.and_then(|number| phases.get(&number)) {
            Some(Phase::Merged) => memory = share(memory, lesson),
            Some(Phase::Closed) => {}
            _ => memory.pending.push(lesson),
        }
    }
    memory
}

/// Takes in an attempt's lessons. Two pull requests may wait with the same one, as either may fail.
pub fn propose(mut memory: Memory, lessons: &[Lesson]) -> Memory {
    for new in lessons.iter().take(MOST_PER_ATTEMPT) {
        let is_waiting = |old: &Lesson| old.id == new.id && old.pull_request == new.pull_request;
        if !has(&memory, &new.id) && !memory.pending.iter().any(is_waiting) {
            memory.pending.push(new.clone());
        }
    }
    memory.pending.drain(..memory.pending.len().saturating_sub(MOST_PENDING));
    memory
}

pub fn add(memory: Memory, lesson: &Lesson) -> Result<Memory> {
    let memory = share(memory, lesson.clone());
    if has(&memory, &lesson.id) {
        return Ok(memory);
    }
    Err(Error::refused(format!("the memory is full: {MOST_LESSONS} lessons were added by hand"))
        .hint("make room with `baton memory forget ID`"))
}

pub fn forget(mut memory: Memory, ids: &[String]) -> Result<Memory> {
    let is_known =
        |id: &String| memory.lessons.iter().chain(&memory.pending).any(|it| it.id == *id);
    if let Some(unknown) = ids.iter().find(|id| !is_known(id)) {
        return Err(Error::usage(format!("there is no lesson {unknown}"))
            .hint("`baton memory` lists their ids"));
    }
    memory.lessons.retain(|lesson| !ids.contains(&lesson.id));
    memory.pending.retain(|lesson| !ids.contains(&lesson.id));
    Ok(memory)
}

/// Another tool may have written the record, so a brief relies on none of its bounds.
pub fn for_brief(memory: &Memory) -> Vec<Lesson> {
    let shown =
        memory.lessons.iter().take(MOST_LESSONS).filter_map(|it| {
            lesson(&it.text, &it.by, it.at, it.issue.as_ref().zip(it.pull_request))
        });
    shown.collect()
}

/// The oldest lesson of an agent's makes room. One that a person added stays until it is forgotten.
fn share(mut memory: Memory, lesson: Lesson) -> Memory {
    if !has(&memory, &lesson.id) {
        memory.lessons.push(lesson);
    }
    if memory.lessons.len() > MOST_LESSONS {
        let oldest = memory.lessons.iter().position(|it| it.pull_request.is_some());
        memory.lessons.remove(oldest.unwrap_or(MOST_LESSONS));
    }
    memory
}

fn has(memory: &Memory, id: &str) -> bool {
    memory.lessons.iter().any(|lesson| lesson.id == id)
}

fn line(text: &str) -> String {
    let words =
        text.split_whitespace().map(|word| strip_invisible(word).replace(char::is_control, ""));
    Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_pull(text: &str, pull: u64) -> Lesson {
        lesson(text, "worker", Time::default(), Some((&IssueId::from(1), pull))).unwrap()
    }

    fn texts(lessons: &[Lesson]) -> Vec<&str> {
        lessons.iter().map(|lesson| lesson.text.as_str()).collect()
    }

    #[test]
    fn only_a_merge_shares_a_lesson_and_it_does_so_once() {
        let proposed =
            [("Run make.", 2), ("run\n make", 3), ("RUN MAKE", 4), ("Closed", 2), ("Open", 5)];
        let memory = propose(Memory::default(), &proposed.map(|(text, pull)| of_pull(text, pull)));
        let phases =
            [(2, Phase::Closed), (3, Phase::Merged), (4, Phase::Merged), (5, Phase::Ready)];
        let memory = settle(memory, &phases.into());
        assert_eq!(
            (texts(&memory.lessons), texts(&memory.pending)),
            (vec!["run make"], vec!["Open"])
        );
        assert_eq!(propose(memory.clone(), &[of_pull("Run make", 6), of_pull("open", 5)]), memory);
    }

    #[test]
    fn the_oldest_of_the_agents_lessons_make_room() {
        let mine = |text: &str| by_hand(text, "ada", Time::default()).unwrap();
        let mut memory = add(Memory::default(), &mine("Mine")).unwrap();
        for pull in 0..60 {
            memory = propose(memory, &[of_pull(&format!("Lesson {pull}"), pull)]);
        }
        assert_eq!(memory.pending.len(), MOST_PENDING);
        memory = settle(memory, &(0..60).map(|pull| (pull, Phase::Merged)).collect());
        assert_eq!(texts(&memory.lessons)[..2], ["Mine", "Lesson 11"]);
        for number in 1..MOST_LESSONS {
            memory = add(memory, &mine(&format!("Mine {number}"))).unwrap();
        }
        assert_eq!(memory.lessons.len(), MOST_LESSONS);
        assert!(add(memory, &mine("One more")).unwrap_err().message.contains("is full"));
    }

    #[test]
    fn an_attempt_leaves_a_few_short_lessons() {
        let many = Vec::from_iter((0..9).map(|n| of_pull(&format!("{n}{}", "é".repeat(999)), 2)));
        let pending = propose(Memory::default(), &many).pending;
        let lengths = Vec::from_iter(pending.iter().map(|lesson| lesson.text.chars().count()));
        assert_eq!(lengths, [LESSON_CHARS; MOST_PER_ATTEMPT]);
    }
}
