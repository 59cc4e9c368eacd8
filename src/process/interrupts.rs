//! The signals that end a run.

use tokio::signal::unix::{SignalKind, signal};

use super::Signal;
use crate::error::{Error, Result};

/// Ctrl-C, termination and hang-up. They do not reach another process group unless passed on.
pub struct Interrupts([tokio::signal::unix::Signal; 3]);

impl Interrupts {
    /// From here on these signals no longer end this process.
    pub fn catch() -> Result<Self> {
        let catch = |kind| {
            signal(kind).map_err(|cause| Error::failed(format!("cannot catch signals: {cause}")))
        };
        let (int, term, hup) =
            (SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup());
        Ok(Self([catch(int)?, catch(term)?, catch(hup)?]))
    }

    pub async fn next(&mut self) -> Signal {
        let [int, term, hup] = &mut self.0;
        tokio::select! {
            _ = int.recv() => Signal::INT,
            _ = term.recv() => Signal::TERM,
            _ = hup.recv() => Signal::HUP,
        }
    }
}
