//! A server's time, from the `Date` header of its replies.

use chrono::{DateTime, Utc};
use parking_lot::Mutex;

use super::{Response, header};

/// It never goes back, though replies arrive out of order.
#[derive(Default)]
pub struct Clock(Mutex<Option<DateTime<Utc>>>);

impl Clock {
    /// As of the latest reply.
    pub fn now(&self) -> Option<DateTime<Utc>> {
        *self.0.lock()
    }

    pub fn advance(&self, response: &Response) {
        let mut now = self.0.lock();
        *now = date(response).max(*now);
    }
}

pub fn date(response: &Response) -> Option<DateTime<Utc>> {
    Some(DateTime::parse_from_rfc2822(header(response, "date")?).ok()?.to_utc())
}
