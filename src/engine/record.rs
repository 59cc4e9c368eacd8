//! Reads and changes a record that has a ref of its own.

use super::Engine;
use crate::error::{Fault, Result};
use crate::model::stored::Record;
use crate::system::http::backoff;

const SWAPS: u32 = 6;

impl Engine {
    /// `name` is the ref without `refs/`.
    pub async fn read_record<T: Record>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.github.record(name).await?.map(|(_, record)| record))
    }

    /// Gives the record as it is afterwards. `change` is asked again after a lost swap or a lost
    /// reply, so it must give None for a record that has its change already.
    pub async fn update_record<T: Record + Clone>(
        &self,
        name: &str,
        change: impl Fn(Option<T>) -> Option<T>,
    ) -> Result<Option<T>> {
        let mut swaps = 0;
        loop {
            let (commit, before) = self.github.record::<T>(name).await?.unzip();
            let Some(after) = change(before.clone()) else { return Ok(before) };
            let Some(writer) = &self.writer else { return Ok(Some(after)) };
            swaps += 1;
            let message = after.to_message();
            match self.github.replace_record(writer, name, commit.as_deref(), &message).await {
                Ok(()) => return Ok(Some(after)),
                Err(error) if swaps == SWAPS || error.is(Fault::Denied) => return Err(error),
                Err(_) => tokio::time::sleep(backoff(swaps.min(3))).await,
            }
        }
    }
}
