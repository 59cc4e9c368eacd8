//! What agents may spend, and what their tokens cost.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::number;

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BudgetConfig {
    /// US dollars for one issue, over all its attempts.
    #[serde(deserialize_with = "some_amount")]
    pub issue: Option<f64>,
    /// Input and output tokens for one issue. Cached input does not count.
    #[serde(deserialize_with = "number::deserialize")]
    pub tokens: Option<u64>,
}

/// US dollars for a million tokens.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Price {
    #[serde(deserialize_with = "amount")]
    pub input: f64,
    #[serde(deserialize_with = "amount")]
    pub output: f64,
    /// For input that is read from a cache. The default is `input`.
    #[serde(default, deserialize_with = "some_amount")]
    pub cached: Option<f64>,
}

/// Reads `2.50` and `$2.50`.
pub fn parse_amount(text: &str) -> Result<f64, &'static str> {
    let amount = text.trim().trim_start_matches('$').parse::<f64>().ok();
    amount.filter(|it| it.is_finite() && *it >= 0.0).ok_or("expected a number such as 2.50")
}

pub(super) fn some_amount<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    let value = Option::<Value>::deserialize(from)?;
    let text = value.map(|it| it.as_str().map_or_else(|| it.to_string(), str::to_owned));
    text.map(|text| parse_amount(&text).map_err(serde::de::Error::custom)).transpose()
}

fn amount<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    some_amount(from)?.ok_or_else(|| serde::de::Error::custom("expected a number"))
}
