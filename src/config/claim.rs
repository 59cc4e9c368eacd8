//! The `claim` section.

use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use super::{duration, number};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ClaimConfig {
    /// How long a worker's claim lasts without a sign of life.
    #[serde(deserialize_with = "duration::deserialize")]
    #[schemars(with = "String", extend("default" = "1h"))]
    pub lease: TimeDelta,
    /// The same for a person's claim.
    #[serde(deserialize_with = "duration::deserialize")]
    #[schemars(with = "String", extend("default" = "7d"))]
    pub person_lease: TimeDelta,
    /// Failed or expired claims after which the issue goes to a person.
    #[serde(deserialize_with = "at_least_one")]
    #[schemars(range(min = 1))]
    pub max_attempts: u32,
    /// The most issues that may be claimed at once.
    #[serde(deserialize_with = "at_least_one")]
    #[schemars(range(min = 1))]
    pub max_active: Option<u32>,
    /// Assigns the issue to the worker's account for as long as its claim lasts.
    pub assign: bool,
}

impl Default for ClaimConfig {
    fn default() -> Self {
        Self {
            lease: TimeDelta::hours(1),
            person_lease: TimeDelta::days(7),
            max_attempts: 3,
            max_active: None,
            assign: false,
        }
    }
}

fn at_least_one<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned + From<u32> + PartialEq,
{
    Some(number::deserialize::<_, T>(deserializer)?)
        .filter(|count| *count != T::from(0))
        .ok_or_else(|| serde::de::Error::custom("expected 1 or more"))
}
