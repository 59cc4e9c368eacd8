//! How much of the code the tests ran. It is stored with a run.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stored::is_default;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Coverage {
    pub lines: Ratio,
    #[serde(skip_serializing_if = "is_default")]
    pub branches: Ratio,
}

impl Coverage {
    pub fn plus(self, other: Self) -> Self {
        Self { lines: self.lines.plus(other.lines), branches: self.branches.plus(other.branches) }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Ratio {
    pub covered: u64,
    pub total: u64,
}

impl Ratio {
    pub fn plus(self, other: Self) -> Self {
        Self {
            covered: self.covered.saturating_add(other.covered),
            total: self.total.saturating_add(other.total),
        }
    }

    /// Such as `87.5%`. Rounded down, so that only all of it is 100.
    pub fn percent(self) -> Option<String> {
        let tenths = (u128::from(self.covered) * 1000).checked_div(self.total.into())?;
        Some(format!("{}.{}%", tenths / 10, tenths % 10))
    }
}
