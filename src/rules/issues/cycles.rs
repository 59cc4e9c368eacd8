//! Whether new links would make issues wait for each other.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Display;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::{IssueRef, Request, Snapshot};
use crate::rules::facts::{Decision, Facts};
use crate::rules::relations::resolve;

const MOST_READ: usize = 2_000;

/// All that these issues wait for, directly or not, each as a waiter and what it waits for. Closed
/// issues count, since they can be reopened. Any issue's snapshot will do.
pub fn waits_of(
    snapshot: &Snapshot,
    issues: &[IssueRef],
    config: &Config,
) -> Decision<Vec<(IssueRef, IssueRef)>> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        let (mut ahead, mut seen, mut waits) = (issues.to_vec(), BTreeSet::new(), Vec::new());
        while let Some(waiter) = ahead.pop() {
            if !seen.insert(waiter.clone()) {
                continue;
            } else if seen.len() > MOST_READ {
                let message =
                    format!("over {MOST_READ} issues would have to be read to rule out a cycle");
                return Err(Error::refused(message).hint("make the link on the tracker"));
            }
            for awaited in resolve::awaited_by(facts, &waiter) {
                ahead.push(awaited.clone());
                waits.push((waiter.clone(), awaited));
            }
        }
        Ok(waits)
    })
}

/// Refuses the first new wait that closes a cycle. One that the known waits hold alone may stay.
pub fn check<T: Ord + Display>(known: &[(T, T)], new: &[(T, T)]) -> Result<()> {
    let mut graph: BTreeMap<&T, Vec<&T>> = BTreeMap::new();
    for (waiter, awaited) in known.iter().chain(new) {
        graph.entry(waiter).or_default().push(awaited);
    }
    for (waiter, awaited) in new {
        // Each issue that was reached, with the one before it.
        let (mut reached, mut ahead) =
            (BTreeMap::from([(awaited, waiter)]), VecDeque::from([awaited]));
        while let Some(at) = ahead.pop_front() {
            for next in graph.get(at).into_iter().flatten() {
                if !reached.contains_key(next) {
                    reached.insert(*next, at);
                    ahead.push_back(*next);
                }
            }
        }
        let Some(last) = reached.get(waiter) else { continue };
        let back = std::iter::successors(Some(*last), |at| reached.get(at).copied());
        let mut path: Vec<_> = back.take_while(|at| *at != waiter).map(T::to_string).collect();
        path.push(waiter.to_string());
        path.reverse();
        return Err(Error::refused(format!(
            "that would make a cycle: {} → {waiter}",
            path.join(" → ")
        ))
        .hint(
            "each would wait for the next, as a parent does for its children; leave out one link",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cycle_through_a_new_link_is_refused() {
        let message = |known: &[_], new: &[_]| check::<u8>(known, new).err().map(|it| it.message);
        let cycle = |path: &str| Some(format!("that would make a cycle: {path}"));
        assert_eq!(message(&[], &[(1, 1)]), cycle("1 → 1"));
        assert_eq!(message(&[(2, 3), (3, 1)], &[(1, 2)]), cycle("1 → 2 → 3 → 1"));
        assert_eq!(message(&[], &[(4, 1), (1, 2), (2, 1)]), cycle("1 → 2 → 1"));
        assert_eq!(message(&[(2, 3), (3, 2)], &[(1, 2), (1, 3)]), None);
    }
}
