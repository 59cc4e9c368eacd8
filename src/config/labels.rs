//! Patterns for label names, and the `label_groups` section.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};

use super::problem::Problem;
use crate::model::Machine;

/// A label's name in which `*` stands for any text, or a list of such names. Case is ignored.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LabelPattern(Vec<String>);

impl LabelPattern {
    pub fn any_of(names: &[&str]) -> Self {
        Self(names.iter().map(|name| (*name).to_owned()).collect())
    }

    pub fn matches(&self, label: &str) -> bool {
        let fold = |text: &str| text.chars().flat_map(char::to_lowercase).collect::<String>();
        let label = fold(label);
        self.0.iter().any(|pattern| fits(&fold(pattern), &label))
    }
}

/// `*` alone is special, since `?` and brackets are common in labels.
fn fits(pattern: &str, label: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(rest) = pieces.next().and_then(|first| label.strip_prefix(first)) else {
        return false;
    };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    pieces
        .try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
        .is_some_and(|rest| rest.ends_with(last))
}

impl From<&str> for LabelPattern {
    fn from(pattern: &str) -> Self {
        Self(vec![pattern.trim().to_owned()])
    }
}

impl fmt::Display for LabelPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.join(" or "))
    }
}

impl<'de> Deserialize<'de> for LabelPattern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let names = deserializer.deserialize_any(OneOrMany)?;
        let names: Vec<String> = names.iter().map(|name| name.trim().to_owned()).collect();
        if names.is_empty() || names.iter().any(String::is_empty) {
            return Err(de::Error::custom("a label's name is missing"));
        }
        Ok(Self(names))
    }
}

struct OneOrMany;

impl<'de> Visitor<'de> for OneOrMany {
    type Value = Vec<String>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a label in quotes, or a list of labels")
    }

    fn visit_str<E>(self, name: &str) -> Result<Self::Value, E> {
        Ok(vec![name.to_owned()])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, names: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(names))
    }
}

impl JsonSchema for LabelPattern {
    fn schema_name() -> Cow<'static, str> {
        "LabelPattern".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A label in which `*` stands for any text, or a list of such labels.",
            "anyOf": [
                { "type": "string" },
                { "type": "array", "items": { "type": "string" }, "minItems": 1 },
            ],
        })
    }
}

/// A group that held a state label would fight the machine over it.
pub(super) fn check_groups(groups: &[LabelPattern], machine: &Machine) -> Result<(), Problem> {
    for (index, group) in groups.iter().enumerate() {
        let mut labels = machine.states.iter().filter_map(|state| state.label.as_deref());
        if let Some(label) = labels.find(|label| group.matches(label)) {
            let message = format!("the group `{group}` takes in the state label `{label}`");
            return Err(Problem::at(&["label_groups", &index.to_string()], message)
                .hint("an issue has only one state label as it is, so leave those out"));
        }
    }
    Ok(())
}
