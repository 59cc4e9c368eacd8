//! The tests that runners name in their output. A list with gaps would show tests as removed, so
//! there are names only if every runner's add up to its own closing counts.

mod cargo;
mod jest;
mod listing;
mod nextest;
mod node;
mod pytest;
mod unittest;
mod vitest;

use crate::evidence::collector::Collector;
use crate::model::TestCounts;
use crate::system::process::Stream;

#[derive(Default)]
pub struct Names {
    cargo: cargo::Cargo,
    jest: jest::Jest,
    nextest: nextest::Nextest,
    node: node::Node,
    pytest: pytest::Pytest,
    unittest: unittest::Unittest,
    vitest: vitest::Vitest,
}

impl Names {
    pub fn line(&mut self, stream: Stream, line: &str, in_nextest: bool) {
        if in_nextest {
            return self.nextest.line(line);
        }
        self.cargo.line(line);
        self.jest.line(stream, line);
        self.node.line(line);
        self.pytest.line(line);
        self.unittest.line(line);
        self.vitest.line(line);
    }

    /// The last line held this runner's closing counts.
    pub fn close(&mut self, runner: &str, counts: TestCounts) {
        match runner {
            "cargo test" => self.cargo.close(counts),
            "jest" => self.jest.listing.close(counts),
            "nextest" => self.nextest.close(counts),
            "node" => self.node.close(counts),
            "pytest" => self.pytest.close(counts),
            "vitest" => self.vitest.listing.close(counts),
            _ => {}
        }
    }

    /// Go has no closing counts to check its names against.
    pub fn finish(self, go: Collector) -> Vec<Collector> {
        let listings = [
            self.cargo.finish(),
            self.nextest.listing,
            self.pytest.finish(),
            // Any program may print lines like theirs, so only their closing counts vouch for them.
            self.jest.listing.closed(),
            self.node.listing.closed(),
            self.unittest.listing.closed(),
            self.vitest.listing.closed(),
        ];
        let has_gaps = listings.iter().any(|listing| listing.has_gaps);
        let mut all = Vec::from_iter(listings.map(|listing| listing.found).into_iter().chain([go]));
        if has_gaps {
            all.iter_mut().for_each(|collector| collector.truncate(0));
        }
        all
    }
}

#[cfg(test)]
mod tests;
