//! Listings, whose pages shrink when GitHub cannot answer them in its ten seconds.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::Client;
use super::documents::Query;
use super::reply::{Page, Reply};
use crate::error::{Fault, Result};
use crate::system::http::backoff;

/// After this many good pages in a row, twice the size gets another try. Smaller pages cost more
/// points, so one bad moment must not shrink the rest of a long listing.
const RECOVERY: u32 = 20;

/// The listings that have timed out, by the name of their query.
#[derive(Default)]
pub struct Shrunk(BTreeMap<String, Limit>);

struct Limit {
    size: usize,
    good_pages: u32,
}

impl Shrunk {
    fn size(&self, listing: &str, wanted: usize) -> usize {
        self.0.get(listing).map_or(wanted, |limit| limit.size.min(wanted))
    }

    fn timed_out(&mut self, listing: &str, size: usize) {
        self.0.insert(listing.to_owned(), Limit { size: size / 2, good_pages: 0 });
    }

    fn answered(&mut self, listing: &str) {
        let Some(limit) = self.0.get_mut(listing) else { return };
        limit.good_pages += 1;
        if limit.good_pages == RECOVERY {
            *limit = Limit { size: limit.size.saturating_mul(2).saturating_add(1), good_pages: 0 };
        }
    }
}

impl Client {
    /// Asks about `items`, up to `most` at a time, and hands each reply to `take` with its items.
    pub async fn in_batches<T>(
        &self,
        listing: &str,
        (mut items, most): (&[T], usize),
        ask: impl Fn(&[T]) -> (Query, Value),
        mut take: impl FnMut(&[T], Reply) -> Result<()>,
    ) -> Result<()> {
        while !items.is_empty() {
            let split = move |size| items.split_at_checked(size).unwrap_or((items, &[]));
            let page = |size| ask(split(size).0);
            let (reply, size) = self.shrinking(listing, items.len().min(most), page).await?;
            take(split(size).0, reply)?;
            items = split(size).1;
        }
        Ok(())
    }

    /// Asks for up to `wanted` items with the query that `page` makes for a size. Returns the size
    /// that was answered. Only a page of one is ever sent twice.
    pub(super) async fn shrinking(
        &self,
        listing: &str,
        wanted: usize,
        page: impl Fn(usize) -> (Query, Value),
    ) -> Result<(Reply, usize)> {
        loop {
            let size = self.shrunk.lock().size(listing, wanted);
            let (document, variables) = page(size);
            let reply = if size > 1 {
                self.try_page(&document, &variables).await
            } else {
                self.insist(&document, &variables).await
            };
            let is_too_much =
                reply.as_ref().map_or_else(|error| error.is(Fault::Slow), Reply::failed_inside);
            if size <= 1 || !is_too_much {
                self.shrunk.lock().answered(listing);
                return Ok((reply?, size));
            }
            tracing::debug!("{listing} timed out on a page of {size}; halving it");
            self.shrunk.lock().timed_out(listing, size);
            tokio::time::sleep(backoff(0)).await;
        }
    }
}

/// A query that takes `$after`, and where its connection is in the data.
pub struct Pages<'a> {
    pub document: &'a Query,
    pub variables: Value,
    pub pointer: &'a str,
    pub permission: &'a str,
}

impl Client {
    /// Every node of a connection.
    pub async fn all<T: DeserializeOwned>(&self, pages: Pages<'_>) -> Result<Vec<T>> {
        Page::all(async |after| {
            let mut variables = pages.variables.clone();
            if let Some(after) = after {
                variables["after"] = after.into();
            }
            self.query(pages.document, variables).await?.at(pages.pointer, pages.permission)
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_shrinks_alone_and_grows_back() {
        let mut shrunk = Shrunk::default();
        shrunk.timed_out("Issues", 49);
        assert_eq!([shrunk.size("Issues", 49), shrunk.size("Branches", 100)], [24, 100]);
        (1..RECOVERY).for_each(|_| shrunk.answered("Issues"));
        assert_eq!(shrunk.size("Issues", 49), 24);
        shrunk.answered("Issues");
        assert_eq!(shrunk.size("Issues", 49), 49);
    }
}
