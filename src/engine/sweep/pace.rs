//! Keeps a run of many writes within GitHub's secondary limits: a second between writes, 80 a
//! minute and 500 an hour. Events need their share of those too.

use std::time::Duration;

use tokio::time::Instant;

/// So many writes go out at once, and a small sweep never waits.
const BURST: u32 = 30;

/// With the burst, this makes 70 in a minute. The rest is for the issue that is under way.
const GAP: Duration = Duration::from_millis(1500);

pub const MOST_WRITES: u32 = 400;

pub struct Pace {
    writes: u32,
    /// When the writes so far would have been through, had each one waited its turn.
    paid_until: Instant,
}

impl Pace {
    pub fn new() -> Self {
        Self { writes: 0, paid_until: Instant::now() }
    }

    pub fn count(&mut self, writes: u32) {
        self.writes = self.writes.saturating_add(writes);
        self.paid_until = self.paid_until.max(Instant::now()) + GAP * writes;
    }

    pub fn is_spent(&self) -> bool {
        self.writes >= MOST_WRITES
    }

    /// Called before an issue is read, so that no pause comes between a read and its writes.
    pub async fn wait(&self) {
        let owed = self.paid_until.saturating_duration_since(Instant::now());
        if let Some(pause) = owed.checked_sub(GAP * BURST) {
            tokio::time::sleep(pause).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn no_minute_holds_more_than_80_writes() {
        for per_issue in 1..=10 {
            let (mut pace, mut times) = (Pace::new(), Vec::new());
            // Idle time earns no second burst.
            tokio::time::sleep(Duration::from_secs(600)).await;
            while !pace.is_spent() {
                pace.wait().await;
                times.extend((0..per_issue).map(|_| Instant::now()));
                pace.count(per_issue);
            }
            assert_eq!(times[0], times[BURST as usize - 1]);
            assert!(times.len() < 500);
            assert!(times.windows(81).all(|run| run[80] - run[0] >= Duration::from_secs(60)));
        }
    }
}
