//! Which part of a batch to test next. A part is the base with the first so many pull requests.

#[derive(Debug, Clone)]
pub struct Bisection {
    size: usize,
    /// The longest part that has passed.
    good: usize,
    /// The shortest longer one that has failed, and how often.
    bad: Option<(usize, u32)>,
}

impl Bisection {
    pub fn new(size: usize) -> Self {
        Self { size, good: 0, bad: None }
    }

    /// None once it is known how many can merge, and whether the one after them is at fault.
    pub fn next(&self) -> Option<usize> {
        match self.bad {
            None => (self.good == 0 && self.size > 0).then_some(self.size),
            Some((bad, _)) if bad - self.good > 1 => Some(self.good.midpoint(bad)),
            // One failure may be a flaky test, and is no reason for a round of rework.
            Some((bad, failures)) => (failures < 2).then_some(bad),
        }
    }

    pub fn record(&mut self, part: usize, has_passed: bool) {
        if has_passed {
            self.good = part;
            self.bad = self.bad.filter(|(bad, _)| *bad > part);
        } else {
            let before = self.bad.filter(|(bad, _)| *bad == part).map_or(0, |(_, count)| count);
            self.bad = Some((part, before + 1));
        }
    }

    pub fn good(&self) -> usize {
        self.good
    }

    /// The part whose last pull request is at fault. There is none after a flaky failure.
    pub fn bad(&self) -> Option<usize> {
        self.bad.map(|(bad, _)| bad)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(size: usize, mut passes: impl FnMut(usize) -> bool) -> (usize, Vec<usize>) {
        let (mut bisection, mut tested) = (Bisection::new(size), Vec::new());
        while let Some(part) = bisection.next() {
            tested.push(part);
            bisection.record(part, passes(part));
        }
        let is_flaky = tested.iter().filter(|part| **part == bisection.good()).count() > 1;
        let is_blamed = bisection.good() < size && !is_flaky;
        assert_eq!(bisection.bad(), is_blamed.then(|| bisection.good() + 1));
        (bisection.good(), tested)
    }

    #[test]
    fn the_first_bad_one_is_found_in_few_runs() {
        assert_eq!(run(10, |_| true), (10, vec![10]));
        for size in 1..=20_usize {
            for bad in 1..=size {
                let (good, tested) = run(size, |part| part < bad);
                assert_eq!(good, bad - 1);
                assert!(good == 0 || tested.contains(&good), "what merges was tested");
                assert_eq!(tested.iter().filter(|part| **part == bad).count(), 2);
                assert!(tested.len() <= 2 + size.next_power_of_two().ilog2() as usize);
            }
        }
    }

    #[test]
    fn one_flaky_failure_blames_nobody() {
        let mut is_first = true;
        assert_eq!(run(4, |_| !std::mem::take(&mut is_first)), (4, vec![4, 2, 3, 4]));
        let mut results = [false, true, false, true].into_iter();
        assert_eq!(run(4, |_| results.next().unwrap()), (3, vec![4, 2, 3, 3]));
    }
}
