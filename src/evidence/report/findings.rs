//! Counts a report's findings, and lists the worst.

use super::format::Reader;
use crate::model::{Finding, FindingCounts, Results, Severity, fingerprint};

pub struct Findings<'a> {
    reader: &'a Reader<'a>,
    pub counts: FindingCounts,
    listed: Vec<Finding>,
    keep: usize,
}

impl<'a> Findings<'a> {
    pub fn new(reader: &'a Reader<'a>, keep: usize) -> Self {
        Self { reader, counts: FindingCounts::default(), listed: Vec::new(), keep }
    }

    /// `finding` is called only for one that is listed.
    pub fn add(&mut self, severity: Severity, finding: impl FnOnce() -> Finding) {
        self.counts.count(severity);
        let rank = self.listed.partition_point(|finding| finding.severity <= severity);
        if rank < self.keep {
            self.listed.insert(rank, self.reader.clean_finding(finding()));
            self.listed.truncate(self.keep);
        }
    }

    pub fn finish(mut self, results: Results) -> Results {
        fingerprint(&mut self.listed);
        Results { findings: Some(self.counts), top_findings: self.listed, ..results }
    }
}
