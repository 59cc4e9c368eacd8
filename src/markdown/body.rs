//! An issue's body: its sections, criteria, checklist and relations.

mod criteria;
mod headings;
mod relations;

pub use criteria::named_issue;

use super::scan::lines::{self, Kind};
use crate::model::{Body, Checklist, Sections};

pub fn parse(text: &str) -> Body {
    let text = text.trim_start_matches('\u{feff}');
    let lines = lines::read(text);
    let headings = headings::read(&lines, text);
    let mut checklist = Checklist::default();
    for line in &lines {
        if let Kind::Task { done } = line.kind {
            checklist.total += 1;
            checklist.done += usize::from(done);
        }
    }
    let (relations, implied_blockers) = relations::read(&lines);
    Body {
        criteria: criteria::read(&lines, &headings),
        checklist,
        relations,
        implied_blockers,
        sections: Sections { source: text.to_owned(), headings: headings.into_values().collect() },
    }
}

#[cfg(test)]
mod tests;
