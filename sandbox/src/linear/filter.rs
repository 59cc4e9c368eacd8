//! Linear's filters, which have the shape of what they filter.

use serde_json::Value;

use super::{Linear, items, text};
use crate::clock;

impl Linear {
    /// `value` is a scalar, a reference, or a list of references.
    pub(super) fn passes(&self, value: &Value, filter: &Value) -> bool {
        let conditions = filter.as_object().into_iter().flatten();
        conditions.filter(|(_, wanted)| !wanted.is_null()).all(|(key, wanted)| match key.as_str() {
            "and" => items(wanted).iter().all(|filter| self.passes(value, filter)),
            "or" => items(wanted).iter().any(|filter| self.passes(value, filter)),
            "some" => items(value).iter().any(|item| self.passes(item, wanted)),
            "eq" => value == wanted,
            "eqIgnoreCase" => text(value).to_lowercase() == text(wanted).to_lowercase(),
            "contains" => text(value).contains(&text(wanted)),
            "gte" => clock::parse(&text(value)) >= clock::parse(&text(wanted)),
            "in" => items(wanted).iter().any(|item| is_same(item, value)),
            "nin" => !items(wanted).contains(value),
            field => self.passes(&self.follow(value)[field], wanted),
        })
    }
}

/// To JSON, 1 and 1.0 differ.
fn is_same(a: &Value, b: &Value) -> bool {
    a == b || (a.is_number() && a.as_f64() == b.as_f64())
}
