//! Whole numbers, with or without quotes.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// For a field with `deserialize_with`. Templates and other tools' habits put numbers in quotes.
pub fn deserialize<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<T, D::Error> {
    let value = Value::deserialize(deserializer)?;
    let quoted = value.as_str().and_then(|text| text.trim().parse::<u64>().ok());
    T::deserialize(quoted.map_or(value, Value::from))
        .map_err(|_| Error::custom("expected a whole number"))
}
