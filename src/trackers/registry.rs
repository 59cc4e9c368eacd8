//! The trackers other than GitHub Issues. `config::tracker` lists their settings.

#[path = "linear/mod.rs"]
pub mod linear;

use super::port::{Connection, Tracker};
use crate::config::Config;

/// The tracker that the config names. It makes no request until it is used.
pub fn connect(config: &Config, connection: &Connection) -> Option<Box<dyn Tracker>> {
    [linear::connect].iter().find_map(|connect| connect(config, connection))
}
