//! The page sizes of listings, which shrink when GitHub cannot answer them in its ten seconds.

use std::collections::BTreeMap;

/// After this many good pages in a row, twice the size gets another try. Smaller pages cost more
/// points, so one bad moment must not shrink the rest of a long listing.
const RECOVERY: u32 = 20;

/// The listings that have timed out, by the name of their query.
#[derive(Default)]
pub struct PageSizes(BTreeMap<String, Limit>);

struct Limit {
    size: usize,
    good_pages: u32,
}

impl PageSizes {
    pub fn size(&self, listing: &str, wanted: usize) -> usize {
        self.0.get(listing).map_or(wanted, |limit| limit.size.min(wanted))
    }

    pub fn timed_out(&mut self, listing: &str, size: usize) {
        self.0.insert(listing.to_owned(), Limit { size: size / 2, good_pages: 0 });
    }

    pub fn answered(&mut self, listing: &str) {
        let Some(limit) = self.0.get_mut(listing) else { return };
        limit.good_pages += 1;
        if limit.good_pages == RECOVERY {
            *limit = Limit { size: limit.size.saturating_mul(2).saturating_add(1), good_pages: 0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_shrinks_alone_and_grows_back() {
        let mut page_sizes = PageSizes::default();
        page_sizes.timed_out("Issues", 49);
        assert_eq!([page_sizes.size("Issues", 49), page_sizes.size("Branches", 100)], [24, 100]);
        (1..RECOVERY).for_each(|_| page_sizes.answered("Issues"));
        assert_eq!(page_sizes.size("Issues", 49), 24);
        page_sizes.answered("Issues");
        assert_eq!(page_sizes.size("Issues", 49), 49);
    }
}
