//! The `tracker` section, which lists the trackers other than GitHub Issues.
//!
//! Each keeps its settings in its own folder. They do no I/O, so they are compiled as part of the
//! config, where every layer can use them.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::tracker_info::{Credential, TrackerInfo, TrackerSettings};
use crate::error::{Error, Result};
use crate::model::IssueRef;

#[path = "../trackers/linear/settings.rs"]
pub mod linear;

macro_rules! trackers {
    ($($(#[$help:meta])* $key:ident: $settings:ident,)*) => {
        #[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct TrackerConfig {
            $($(#[$help])* pub $key: Option<$key::$settings>,)*
        }

        pub const TRACKERS: &[&TrackerInfo] = &[$(&$key::INFO),*];

        impl TrackerConfig {
            /// None if the issues are on GitHub.
            pub fn external(&self) -> Option<&dyn TrackerSettings> {
                None$(.or(self.$key.as_ref().map(|it| it as &dyn TrackerSettings)))*
            }
        }
    };
}

trackers! {
    /// Keep the issues in Linear. The lock, branches and pull requests stay on GitHub.
    linear: LinearConfig,
}

impl TrackerConfig {
    pub fn is_github(&self) -> bool {
        self.external().is_none()
    }
}

pub fn credentials() -> impl Iterator<Item = &'static Credential> {
    TRACKERS.iter().flat_map(|tracker| tracker.credentials)
}

/// The variables that no agent, check or git hook may see.
pub fn secret_variables() -> impl Iterator<Item = &'static str> {
    credentials().filter(|it| it.is_secret).map(|it| it.variable)
}

/// Like [`IssueRef::read`], with each tracker's own forms too.
pub fn read_issue(text: &str) -> Option<IssueRef> {
    let in_tracker = || TRACKERS.iter().find_map(|tracker| (tracker.read_id)(text));
    IssueRef::read(text).or_else(|| in_tracker().map(IssueRef::from))
}

/// A number, or text in any form that the command line takes.
impl<'de> Deserialize<'de> for IssueRef {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(from)?;
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        text.parse().map_err(serde::de::Error::custom)
    }
}

impl FromStr for IssueRef {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        read_issue(text.trim()).ok_or_else(|| {
            // The cure is in the message, since the command line's parser shows nothing else.
            let forms = "12, '#12', owner/repo#12, ENG-12 or the issue's URL";
            Error::usage(format!("{text:?} does not name an issue: write it as {forms}"))
        })
    }
}
