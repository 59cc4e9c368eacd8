//! What one landing keeps while it holds the lock.

use std::collections::{BTreeMap, BTreeSet};

use super::lock::HeldLock;
use super::outcome::Landing;
use crate::config::Config;
use crate::engine::Engine;

pub struct Lander<'a> {
    pub engine: &'a Engine,
    pub config: &'a Config,
    pub base: &'a str,
    pub lock: HeldLock<'a>,
    pub landing: &'a mut Landing,
    /// By pull request, how often its merge was refused or overtaken.
    pub restarts: BTreeMap<u64, u32>,
    /// The heads whose proof this landing has made itself.
    pub proved: BTreeSet<String>,
}
