//! Holding the lock of the base. Its lease is timed by GitHub's clock, as a claim's is.

use chrono::TimeDelta;

use crate::error::{Error, Fault, Result};
use crate::github::{GitHub, StoredLandLock};
use crate::model::{LandHolder, LandLock, Time, after};
use crate::system::Writer;

/// How long a landing that was killed holds up the others.
const LEASE: TimeDelta = TimeDelta::minutes(5);
const HEARTBEAT: std::time::Duration = std::time::Duration::from_secs(60);

pub struct HeldLock<'a> {
    github: &'a GitHub,
    writer: &'a Writer,
    base: &'a str,
    holder: LandHolder,
    stored: StoredLandLock,
    /// It is stored with the next record.
    pub untested: bool,
}

impl<'a> HeldLock<'a> {
    /// None if anyone has written a record since `stored` was read.
    pub async fn take(
        github: &'a GitHub,
        writer: &'a Writer,
        base: &'a str,
        stored: StoredLandLock,
    ) -> Result<Option<Self>> {
        let holder = LandHolder {
            by: github.overview().await?.viewer.login.clone(),
            run: format!("{:016x}", fastrand::u64(..)),
            expires_at: Time::default(),
        };
        let untested = stored.record.untested;
        let mut lock = Self { github, writer, base, holder, stored, untested };
        Ok(lock.extend().await?.then_some(lock))
    }

    pub fn until(&self) -> Time {
        self.holder.expires_at
    }

    /// Before a write: renews the lease if half of it is gone, or `untested` is not stored yet.
    pub async fn keep(&mut self) -> Result<()> {
        let is_fresh = self.until() - self.github.client.now()? > LEASE / 2;
        if is_fresh && self.untested == self.stored.record.untested {
            return Ok(());
        }
        self.renew().await
    }

    /// Renews the lease for as long as `work` takes, and ends that if the lock is lost.
    pub async fn during<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::pin!(work);
        loop {
            if let Ok(done) = tokio::time::timeout(HEARTBEAT, &mut work).await {
                return done;
            }
            // The work's pipes must be read meanwhile, and a swap must not be dropped half done.
            let renewal = self.renew();
            tokio::pin!(renewal);
            let (renewed, done) = tokio::select! {
                biased;
                renewed = &mut renewal => (renewed, None),
                done = &mut work => (renewal.await, Some(done)),
            };
            match (renewed, done) {
                (Err(error), _) if !error.is(Fault::Unknown) => return Err(error),
                (_, Some(done)) => return done,
                (_, None) => {}
            }
        }
    }

    pub async fn release(mut self) -> Result<()> {
        self.swap(None).await.map(drop)
    }

    async fn renew(&mut self) -> Result<()> {
        if self.extend().await? {
            return Ok(());
        }
        Err(Error::not_holder(format!("another landing has taken over {}", self.base)))
    }

    async fn extend(&mut self) -> Result<bool> {
        let expires_at = after(self.github.client.now()?, LEASE);
        let holder = LandHolder { expires_at, ..self.holder.clone() };
        let has_won = self.swap(Some(holder.clone())).await?;
        if has_won {
            self.holder = holder;
        }
        Ok(has_won)
    }

    async fn swap(&mut self, holder: Option<LandHolder>) -> Result<bool> {
        let record = LandLock { holder, untested: self.untested };
        let swapped = self.github.swap_land_lock(self.writer, self.base, &self.stored, record);
        Ok(swapped.await?.map(|stored| self.stored = stored).is_some())
    }
}
