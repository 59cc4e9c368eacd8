//! The registry of trackers, each a folder that implements the port. `config::tracker` lists their settings.

pub mod github;
pub mod linear;
pub mod port;

use self::port::{Connection, Tracker};
use crate::config::Config;

/// The tracker that the config names, unless that is GitHub. It makes no request until it is used.
pub fn connect(config: &Config, connection: &Connection) -> Option<Box<dyn Tracker>> {
    [linear::connect].iter().find_map(|connect| connect(config, connection))
}
