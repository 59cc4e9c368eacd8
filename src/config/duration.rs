//! Lengths of time, as people spell them.

use chrono::TimeDelta;
use serde::{Deserialize, Deserializer};

/// Far enough from overflow that adding it to any real time is safe.
const LONGEST: TimeDelta = TimeDelta::days(3660);

/// Reads `90m`, `1h30m`, `1.5 hours` or `2 days`: from one second to ten years.
pub fn parse(text: &str) -> Result<TimeDelta, String> {
    let text = text.trim();
    // After hours, as in `1H 30M`, it can only be minutes.
    let mut units = text.split(|c: char| !c.is_alphabetic());
    if units.find(|unit| *unit == "M" || unit.starts_with(['h', 'H'])) == Some("M") {
        return Err(format!("`{text}` could be minutes or months: write `min` or `months`"));
    }
    let words = text.to_lowercase().replace(", ", " ").replace(" and ", " ");
    let length = humantime::parse_duration(&words)
        .map_err(|_| format!("`{text}` is not a duration such as `90m`, `1h30m` or `2 days`"))?;
    TimeDelta::from_std(length)
        .ok()
        .filter(|length| (TimeDelta::seconds(1)..=LONGEST).contains(length))
        .ok_or_else(|| format!("`{text}` is not between one second and ten years"))
}

/// For a field with `deserialize_with`, whose schema is that of `String`.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeDelta, D::Error> {
    parse(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}
