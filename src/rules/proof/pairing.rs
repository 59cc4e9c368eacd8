//! Finds each test of one run in another, although names change between runs and between commits.

use std::collections::{HashMap, VecDeque};

use super::edits::Edits;
use super::names::TestName;
use crate::model::TestResult;

/// For each test of `from`, its place in `to`. Both runs had the same tests, or at most moved ones.
pub fn pair(from: &[TestResult], to: &[TestResult], edits: &Edits) -> Vec<Option<usize>> {
    pair_if(from, to, edits, |_, _| true)
}

fn pair_if(
    from: &[TestResult],
    to: &[TestResult],
    edits: &Edits,
    may_be: impl Fn(&str, &str) -> bool,
) -> Vec<Option<usize>> {
    let family = |test: &str| {
        let name = TestName::parse(test);
        let is_written_out = !edits.old.find(test).is_empty() || !edits.new.find(test).is_empty();
        if is_written_out { name.stem.to_owned() } else { name.pattern() }
    };
    let keys: [&dyn Fn(&str) -> String; 4] = [
        &str::to_owned,
        // It has moved.
        &|test| TestName::parse(test).own.to_owned(),
        // Its parameters, or a part of its title, are computed or random.
        &|test| format!("{}{}", TestName::parse(test).scope, family(test)),
        &family,
    ];
    let (mut places, mut is_taken) = (vec![None; from.len()], vec![false; to.len()]);
    for key in keys {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for (place, test) in to.iter().enumerate().filter(|(place, _)| !is_taken[*place]) {
            free.entry(key(&test.name)).or_default().push_back(place);
        }
        for (test, place) in from.iter().zip(&mut places).filter(|(_, place)| place.is_none()) {
            *place = free.get_mut(&key(&test.name)).and_then(|free| {
                free.remove(free.iter().position(|place| may_be(&test.name, &to[*place].name))?)
            });
            place.iter().for_each(|place| is_taken[*place] = true);
        }
    }
    places
}

/// The same from the base's tests to the head's, where a test may also have a new name.
pub fn pair_edited(old: &[TestResult], new: &[TestResult], edits: &Edits) -> Vec<Option<usize>> {
    let mut places = pair_if(old, new, edits, |old, new| {
        TestName::parse(old).scope == TestName::parse(new).scope || edits.may_have_moved(old, new)
    });
    if places.iter().all(Option::is_some) {
        return places;
    }
    let mut is_taken = vec![false; new.len()];
    places.iter().flatten().for_each(|place| is_taken[*place] = true);
    let heirs = new
        .iter()
        .enumerate()
        .filter(|(place, test)| !is_taken[*place] || edits.is_edited(&test.name, &test.name));
    let heirs = Vec::from_iter(heirs.map(|(place, test)| (place, edits.new.find(&test.name))));

    for (test, place) in old.iter().zip(&mut places).filter(|(_, place)| place.is_none()) {
        let written = edits.old.find(&test.name);
        // A test that is still there under its name has lost a case.
        let stays = |heir: usize| {
            let [old, new] = [test, &new[heir]].map(|it| TestName::parse(&it.name));
            (old.scope, old.stem) == (new.scope, new.stem)
        };
        let fitting = heirs.iter().filter(|(heir, found)| {
            !stays(*heir)
                && written.iter().any(|old| found.iter().any(|it| edits.lives_on(old, it)))
        });
        *place = fitting.map(|(heir, _)| *heir).min_by_key(|heir| is_taken[*heir]);
        place.iter().for_each(|place| is_taken[*place] = true);
    }
    places
}
