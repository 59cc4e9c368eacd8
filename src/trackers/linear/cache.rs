//! The connection to Linear, and what is kept of its replies.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use parking_lot::Mutex;

use super::client::Client;
use super::nodes::Named;
use super::statuses::StatusMap;
use crate::config::tracker::linear::LinearConfig;
use crate::error::{Error, Result};
use crate::model::{Actor, Machine, Time, same_label};
use crate::trackers::port::Connection;

/// By Linear's clock, and by this machine's.
type Moment = (Option<Time>, SystemTime);

pub struct Linear {
    pub config: LinearConfig,
    pub machine: Machine,
    connection: Connection,
    client: OnceLock<Result<Client>>,
    /// By key.
    pub teams: Mutex<HashMap<String, Arc<Team>>>,
    /// By UUID.
    pub seen: Mutex<HashMap<String, LastRead>>,
    /// By UUID and the time of the last change.
    pub read_at: Mutex<HashMap<(String, Time), Moment>>,
    /// What page sizes are divided by.
    pub page_divisor: Mutex<usize>,
    /// Ids that Linear has refused, since something has them already.
    pub taken_ids: Mutex<HashSet<String>>,
}

/// What a write needs from the latest reading of an issue, besides the issue itself.
#[derive(Clone)]
pub struct LastRead {
    pub team: Arc<Team>,
    pub labels: Vec<Named>,
    /// The oldest status comment that this key can edit.
    pub own_status: Option<String>,
}

impl Linear {
    pub fn new(config: LinearConfig, machine: Machine, connection: Connection) -> Self {
        Self {
            config,
            machine,
            connection,
            client: OnceLock::new(),
            teams: Mutex::default(),
            seen: Mutex::default(),
            read_at: Mutex::default(),
            page_divisor: Mutex::new(1),
            taken_ids: Mutex::default(),
        }
    }

    pub fn client(&self) -> Result<&Client> {
        self.client.get_or_init(|| Client::connect(&self.connection)).as_ref().map_err(Error::clone)
    }
}

pub struct Team {
    pub id: String,
    pub status_map: StatusMap,
    /// The id of the config's project.
    pub project: Option<String>,
    pub viewer: Actor,
    pub viewer_id: String,
    /// Those that baton has asked for, and that the team can use.
    pub labels: Mutex<Vec<Named>>,
    /// False if only the team's owners create labels, and the key is not an owner's.
    pub may_create_labels: bool,
    /// The labels that this run has given up on.
    pub refused: Mutex<Vec<String>>,
}

impl Team {
    pub fn label_id(&self, name: &str) -> Option<String> {
        let labels = self.labels.lock();
        labels.iter().find(|label| same_label(&label.name, name)).map(|label| label.id.clone())
    }

    /// It exists, or Linear is expected to let this key create it.
    pub fn can_use_label(&self, name: &String) -> bool {
        self.label_id(name).is_some()
            || (self.may_create_labels && !self.refused.lock().contains(name))
    }

    /// Says once that the label is left out.
    pub fn skip_label(&self, name: &str) {
        if !self.refused.lock().iter().any(|known| known == name) {
            self.refused.lock().push(name.to_owned());
            tracing::warn!(
                "Linear does not let this key create the label {name}, so only the status comment shows that state; ask an owner of the team to create it"
            );
        }
    }
}
