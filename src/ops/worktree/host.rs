//! Runs the checks of `prove` and `land`, without baton's credentials.

use tokio::sync::Mutex;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::evidence::{Check, record};
use crate::model::Run;
use crate::proof::Host;
use crate::system::process::{Command, Ending, Interrupts, Stream};
use crate::work::Environment;

pub struct LocalHost<'a, A, S> {
    environment: Environment,
    config: &'a Config,
    interrupts: Mutex<Interrupts>,
    announce: A,
    sink: S,
}

impl<'a, A, S> LocalHost<'a, A, S> {
    /// `announce` is told of each command as it starts, and `sink` gets their output.
    pub fn new(environment: Environment, config: &'a Config, announce: A, sink: S) -> Result<Self> {
        let interrupts = Mutex::new(Interrupts::catch()?);
        Ok(Self { environment, config, interrupts, announce, sink })
    }
}

impl<A: Fn(&str), S: Fn(Stream, &[u8])> Host for LocalHost<'_, A, S> {
    async fn run(&self, step: &str, mut check: Check) -> Result<Run> {
        (self.announce)(step);
        let (withhold, timeout) =
            (self.environment.withheld.clone(), self.config.work.timeout.to_std().ok());
        check.command = Command { withhold, timeout, ..check.command };
        let cancel = async { self.interrupts.lock().await.next().await };
        match record(&check, None, &self.environment.masker, &self.sink, cancel).await? {
            (_, Ending::Cancelled) => {
                Err(Error::failed("interrupted").hint("nothing was recorded"))
            }
            (run, _) => Ok(run),
        }
    }
}
