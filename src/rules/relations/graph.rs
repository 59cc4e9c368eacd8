//! The graph of which issue waits for which. All work on it is iterative, and proportional to its size.

use std::collections::hash_map::{Entry, HashMap};

use indexmap::{IndexMap, IndexSet};

use crate::model::{Cycle, IssueRef};

/// Each issue, and the places in this map of those that it waits for.
#[derive(Default)]
pub struct DependencyGraph(IndexMap<IssueRef, IndexSet<usize>>);

/// An open issue, and a blocker or child that it waits for.
pub type Dependency = (IssueRef, IssueRef);

#[derive(Clone, Copy)]
enum Visit {
    /// At this depth of the current path.
    Open(usize),
    Finished,
}

impl FromIterator<Dependency> for DependencyGraph {
    fn from_iter<I: IntoIterator<Item = Dependency>>(waits: I) -> Self {
        let mut graph = Self::default();
        for (waiter, awaited) in waits {
            graph.0.entry(waiter.clone()).or_default();
            let entry = graph.0.entry(awaited);
            let awaited = entry.index();
            entry.or_default();
            graph.0.entry(waiter).or_default().insert(awaited);
        }
        graph
    }
}

impl DependencyGraph {
    /// At least one cycle from every strongly connected part, and no issue in two of them.
    pub fn cycles(&self) -> Vec<Cycle> {
        self.search().1
    }

    /// How many issues wait for each, directly or not. A waiter is shared out among those that it
    /// waits for, so that none is counted twice and one pass is enough.
    pub fn unblocked(&self) -> HashMap<&IssueRef, f64> {
        let mut totals: HashMap<&IssueRef, f64> = HashMap::new();
        let (order, _) = self.search();
        for (waiter, awaited) in order.iter().rev().filter_map(|at| self.0.get_index(*at)) {
            let share = (1.0 + totals.get(waiter).unwrap_or(&0.0)) / awaited.len().max(1) as f64;
            for (issue, _) in awaited.iter().filter_map(|at| self.0.get_index(*at)) {
                *totals.entry(issue).or_default() += share;
            }
        }
        totals
    }

    /// Depth first. Gives every issue after those that it waits for, and the cycles on the way.
    fn search(&self) -> (Vec<usize>, Vec<Cycle>) {
        let (mut order, mut cycles, mut visits) = (Vec::new(), Vec::new(), HashMap::new());
        // Each step of the path: an issue, and how many of its edges have been followed.
        let mut path: Vec<(usize, usize)> = Vec::new();
        // The depths of the steps that are in a cycle already.
        let mut reported: Vec<usize> = Vec::new();
        for root in 0..self.0.len() {
            if let Entry::Vacant(visit) = visits.entry(root) {
                visit.insert(Visit::Open(0));
                path.push((root, 0));
            }
            while let Some((at, followed)) = path.pop() {
                let Some(&next) = self.0.get_index(at).and_then(|(_, to)| to.get_index(followed))
                else {
                    visits.insert(at, Visit::Finished);
                    order.push(at);
                    reported.pop_if(|depth| *depth == path.len());
                    continue;
                };
                path.push((at, followed + 1));
                match visits.get(&next).copied() {
                    None => {
                        visits.insert(next, Visit::Open(path.len()));
                        path.push((next, 0));
                    }
                    Some(Visit::Open(depth)) if reported.last() < Some(&depth) => {
                        reported.extend(depth..path.len());
                        let steps = path.iter().skip(depth);
                        let issues = steps.filter_map(|(at, _)| self.0.get_index(*at));
                        cycles.push(Cycle(issues.map(|(issue, _)| issue.clone()).collect()));
                    }
                    Some(_) => {}
                }
            }
        }
        (order, cycles)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::IssueId;

    fn issue(number: u64) -> IssueRef {
        IssueId::from(number).into()
    }

    fn graph(edges: impl IntoIterator<Item = (u64, u64)>) -> DependencyGraph {
        edges.into_iter().map(|(from, to)| (issue(from), issue(to))).collect()
    }

    #[test]
    fn cycles_come_with_their_path() {
        let cycles = graph([(1, 2), (2, 3), (3, 4), (4, 2), (4, 3), (5, 5), (6, 1)]).cycles();
        let paths: Vec<_> = cycles.iter().map(Cycle::to_string).collect();
        assert_eq!(paths, ["#2 → #3 → #4 → #2", "#5 → #5"]);
    }

    #[test]
    fn a_diamond_is_no_cycle_and_counts_nothing_twice() {
        let diamond = graph([(4, 2), (4, 3), (2, 1), (3, 1), (2, 1)]);
        assert_eq!(diamond.cycles(), []);
        let unblocked = diamond.unblocked();
        assert_eq!((unblocked[&issue(1)], unblocked[&issue(2)]), (3.0, 0.5));
    }

    #[test]
    fn a_long_chain_costs_no_stack() {
        let chain = || (1..50_000).map(|number| (number + 1, number)).rev();
        assert_eq!(graph(chain()).unblocked()[&issue(1)], 49_999.0);
        assert_eq!(graph(chain().chain([(1, 50_000)])).cycles()[0].0.len(), 50_000);
    }

    #[test]
    fn every_reported_cycle_is_real_and_none_is_missed() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..300 {
            let edges: Vec<_> =
                (0..random.usize(..12)).map(|_| (random.u64(1..9), random.u64(1..9))).collect();
            let cycles = graph(edges.clone()).cycles();
            for Cycle(path) in &cycles {
                for (from, to) in path.iter().zip(path.iter().cycle().skip(1)) {
                    assert!(edges.contains(&(from.id.number().unwrap(), to.id.number().unwrap())));
                }
            }
            // Peeling off what waits for nothing leaves nothing, unless there is a cycle.
            let mut left = edges.clone();
            for _ in 0..edges.len() {
                let waiters: Vec<_> = left.iter().map(|(from, _)| *from).collect();
                left.retain(|(_, to)| waiters.contains(to));
            }
            assert_eq!(cycles.is_empty(), left.is_empty(), "{edges:?}");
        }
    }
}
