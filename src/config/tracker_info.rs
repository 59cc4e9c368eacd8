//! What a tracker other than GitHub Issues tells the rest of baton without making a request.

use super::problem::Problem;
use crate::error::Error;
use crate::model::{IssueId, Machine};

/// What holds for a tracker whatever the config says.
#[derive(Debug)]
pub struct TrackerInfo {
    /// Its key under `tracker`, its flag for `init`, and its check in `doctor`.
    pub key: &'static str,
    pub name: &'static str,
    pub credentials: &'static [Credential],
    pub init: InitFlag,
    /// What `doctor --live` says when it finds nothing wrong.
    pub healthy: &'static str,
    /// Reads an id from a form that only this tracker has, such as an issue's URL.
    pub read_id: fn(&str) -> Option<IssueId>,
    /// What closes one of its issues from a pull request, besides GitHub's keywords.
    pub closing_phrases: &'static [&'static str],
    /// Parts of a URL that it turns into a mention.
    pub mention_paths: &'static [&'static str],
}

/// Its value is masked in all that baton prints.
#[derive(Debug)]
pub struct Credential {
    pub variable: &'static str,
    /// The action's input, which outranks the variable.
    pub input: &'static str,
    /// Withheld from agents, checks and git.
    pub is_secret: bool,
    /// What `init` and `doctor` ask for. None for those that together do instead.
    pub holds: Option<&'static str>,
}

#[derive(Debug)]
pub struct InitFlag {
    pub value_name: &'static str,
    pub help: &'static str,
    pub example: &'static str,
    pub parse: fn(&str) -> Result<String, String>,
    /// The YAML under the tracker's key, given the flag's value as YAML.
    pub settings: fn(&str) -> String,
}

/// A tracker's section of the config.
pub trait TrackerSettings {
    fn info(&self) -> &'static TrackerInfo;

    fn check(&self, machine: &Machine) -> Result<(), Problem>;

    /// Whether the id can be that of an issue in scope.
    fn owns(&self, id: &IssueId) -> bool;

    /// An id to suggest to someone who gave a bare number.
    fn example_id(&self, number: u64) -> String;

    /// The issues to which the tracker attaches a pull request with this title or branch name.
    fn ids_in(&self, text: &str) -> Vec<IssueId>;

    /// What `doctor` warns of.
    fn warnings(&self) -> Vec<Error>;

    /// What `init` leaves for a person to do in the tracker.
    fn setup_steps(&self) -> Vec<String>;
}
