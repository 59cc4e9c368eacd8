//! Going through a listing of issues, one page in memory at a time.

use crate::error::Result;
use crate::model::State;
use crate::system::terminal::Progress;
use crate::trackers::port::{Filter, Reading, Tracker};

pub struct Listing<'a> {
    tracker: &'a dyn Tracker,
    filter: Filter,
    /// Whether the comments may be left out.
    is_outline: bool,
    page: std::vec::IntoIter<Reading>,
    after: Option<String>,
    is_last_page: bool,
    progress: Progress,
}

impl<'a> Listing<'a> {
    pub fn new(tracker: &'a dyn Tracker, filter: Filter) -> Self {
        Self {
            tracker,
            is_last_page: matches!(&filter, Filter::Open(states) if states.is_empty()),
            filter,
            is_outline: false,
            page: Vec::new().into_iter(),
            after: None,
            progress: Progress::start("Reading issues", None),
        }
    }

    /// The open issues in these states, without their comments, locks and branches.
    pub fn outlines(tracker: &'a dyn Tracker, states: Vec<&State>) -> Self {
        Self { is_outline: true, ..Self::new(tracker, Filter::Open(names(states))) }
    }

    pub fn end_with_this_page(&mut self) {
        self.is_last_page = true;
    }

    pub async fn next(&mut self) -> Result<Option<Reading>> {
        while self.page.len() == 0 && !self.is_last_page {
            let after = self.after.clone();
            let (readings, next) = match &self.filter {
                Filter::Open(states) if self.is_outline => self.tracker.outlines(states, after),
                filter => self.tracker.list(filter, after),
            }
            .await?;
            self.progress.advance(readings.len());
            self.is_last_page = next.is_none() || next == self.after;
            (self.page, self.after) = (readings.into_iter(), next);
        }
        Ok(self.page.next())
    }
}

pub fn names<'a>(states: impl IntoIterator<Item = &'a State>) -> Vec<String> {
    states.into_iter().map(|state| state.name.clone()).collect()
}
