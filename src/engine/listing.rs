//! Going through a listing of issues, one page in memory at a time.

use crate::error::Result;
use crate::model::machine::State;
use crate::system::terminal::Progress;
use crate::trackers::port::{IssuePage, Reading};

pub async fn each_listed(
    page: impl AsyncFn(Option<String>) -> Result<IssuePage>,
    mut take: impl AsyncFnMut(Reading) -> Result<()>,
) -> Result<()> {
    let (mut after, mut progress) = (None, Progress::start("Reading issues", None));
    loop {
        let (readings, next) = page(after.clone()).await?;
        progress.advance(readings.len());
        for reading in readings {
            take(reading).await?;
        }
        if next.is_none() || next == after {
            return Ok(());
        }
        after = next;
    }
}

pub fn labels<'a>(states: impl IntoIterator<Item = &'a State>) -> Vec<String> {
    states.into_iter().filter_map(|state| state.label.clone()).collect()
}
