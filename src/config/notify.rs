//! The `notify` section. A webhook's URL is a secret, so the file holds only its variable's name.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NotifyConfig {
    /// The variable that holds the webhook's URL. Nothing is sent while it is unset.
    pub url_env: String,
    /// The shape of the message. By default the URL's host decides, and otherwise it is `json`.
    pub format: Option<Format>,
    /// What is worth a message. `started` and `merged` are off unless listed.
    #[serde(deserialize_with = "super::or_default")]
    pub events: Vec<Event>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Ntfy,
    Slack,
    Discord,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    Done,
    Failed,
    NeedsPerson,
    Started,
    Merged,
}

impl Default for NotifyConfig {
    fn default() -> Self {
        Self {
            url_env: "BATON_NOTIFY_URL".to_owned(),
            format: None,
            events: vec![Event::Done, Event::Failed, Event::NeedsPerson],
        }
    }
}
