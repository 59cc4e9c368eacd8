//! The signals that end a run.

use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

use crate::error::{Error, Result};

/// Ctrl-C, termination and hang-up. They do not reach another process group unless passed on.
pub struct Interrupts {
    streams: [tokio::signal::unix::Signal; 3],
    minds_hang_up: bool,
}

impl Interrupts {
    /// From here on these signals no longer end this process.
    pub fn catch() -> Result<Self> {
        let catch = |kind| {
            signal(kind).map_err(|cause| Error::failed(format!("cannot catch signals: {cause}")))
        };
        let (int, term, hup) =
            (SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup());
        Ok(Self {
            minds_hang_up: !is_under_nohup(),
            streams: [catch(int)?, catch(term)?, catch(hup)?],
        })
    }

    pub async fn next(&mut self) -> Signal {
        let [int, term, hup] = &mut self.streams;
        tokio::select! {
            _ = int.recv() => Signal::INT,
            _ = term.recv() => Signal::TERM,
            _ = hup.recv(), if self.minds_hang_up => Signal::HUP,
        }
    }
}

/// Whether this process was told to ignore a hang-up. Only Linux says so without unsafe code.
fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    ignored
        .and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask & 1 == 1)
}
