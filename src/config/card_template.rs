//! The template of a board's field, and the facts that it can use.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use chrono::NaiveDate;
use minijinja::value::{Value, ValueKind};
use minijinja::{Environment, State, UndefinedBehavior};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserializer, Visitor};
use serde::{Deserialize, Serialize};

use crate::config::LabelPattern;
use crate::system::text::suggest;

/// What `keep` prints. No title or label can hold it.
const KEEP: &str = "\0keep\0";
const NAME: &str = "field";

/// A fact that does not apply is none, which prints as nothing.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct CardFacts {
    pub issue: String,
    pub title: String,
    #[serde(rename = "type")]
    pub issue_type: Option<String>,
    pub author: Option<String>,
    pub all_labels: Vec<String>,
    pub state: Option<String>,
    pub holder: Option<String>,
    pub worker: Option<String>,
    pub attempt: Option<u32>,
    pub branch: Option<String>,
    pub pull_request: Option<u64>,
    pub verdict: Option<String>,
    pub criteria_done: usize,
    pub criteria_total: usize,
    pub created: Option<NaiveDate>,
    pub claimed: Option<NaiveDate>,
    pub finished: Option<NaiveDate>,
}

#[derive(Clone)]
pub struct CardTemplate {
    source: String,
    compiled: Arc<Environment<'static>>,
}

impl CardTemplate {
    pub fn parse(source: &str) -> Result<Self, String> {
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Chainable);
        environment.set_formatter(|out, _, value| Ok(out.write_str(&printed(value))?));
        environment.add_global("keep", KEEP);
        environment.add_function("labels", labels);
        environment.add_function("label", |state: &State, pattern: &str| {
            labels(state, Some(pattern)).into_iter().next().unwrap_or_default()
        });
        environment.add_template_owned(NAME, source.to_owned()).map_err(explain)?;

        let facts = serde_json::to_value(CardFacts::default()).unwrap_or_default();
        let facts = facts.as_object().into_iter().flat_map(|facts| facts.keys());
        let globals = environment.globals().map(|(name, _)| name);
        let known: Vec<_> = facts.map(String::as_str).chain(globals).collect();
        let used = environment.get_template(NAME).map_err(explain)?.undeclared_variables(false);
        if let Some(name) = used.iter().filter(|name| !known.contains(&name.as_str())).min() {
            return Err(format!("unknown name `{name}` in the template: {}", suggest(name, known)));
        }
        Ok(Self { source: source.to_owned(), compiled: Arc::new(environment) })
    }

    /// One line of text. Empty clears the field, and `None` leaves it as it is.
    pub fn render(&self, facts: &CardFacts) -> Result<Option<String>, String> {
        let template = self.compiled.get_template(NAME).map_err(explain)?;
        let text = template.render(minijinja::value::Serde(facts)).map_err(explain)?;
        Ok((!text.contains(KEEP)).then(|| text.split_whitespace().collect::<Vec<_>>().join(" ")))
    }

    pub fn uses(&self, fact: &str) -> bool {
        self.source.contains(fact)
    }

    /// The text, if it is the same for every issue.
    pub fn constant(&self) -> Option<&str> {
        (!self.source.contains('{')).then_some(self.source.trim())
    }
}

fn explain(error: minijinja::Error) -> String {
    let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    format!("{} in the template{detail}", error.kind())
}

fn printed(value: &Value) -> String {
    match value.kind() {
        ValueKind::None | ValueKind::Undefined => String::new(),
        ValueKind::Seq | ValueKind::Iterable => {
            let items = value.try_iter().into_iter().flatten();
            items.map(|item| printed(&item)).collect::<Vec<_>>().join(", ")
        }
        _ => value.to_string(),
    }
}

/// The labels that fit, each without the text before the pattern's `*`.
fn labels(state: &State, pattern: Option<&str>) -> Vec<String> {
    let pattern = pattern.unwrap_or("*");
    let prefix = pattern.split_once('*').map_or(0, |(prefix, _)| prefix.chars().count());
    let all = state.lookup("all_labels").unwrap_or_default();
    let all = all.try_iter().into_iter().flatten().map(|label| label.to_string());
    all.filter(|label| LabelPattern::from(pattern).matches(label))
        .map(|label| label.chars().skip(prefix).collect::<String>().trim().to_owned())
        .collect()
}

impl PartialEq for CardTemplate {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl fmt::Debug for CardTemplate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}

impl<'de> Deserialize<'de> for CardTemplate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Scalar)
    }
}

struct Scalar;

impl Visitor<'_> for Scalar {
    type Value = CardTemplate;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a template in quotes, such as \"{{ worker }}\"")
    }

    fn visit_str<E: de::Error>(self, source: &str) -> Result<CardTemplate, E> {
        CardTemplate::parse(source).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<CardTemplate, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<CardTemplate, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<CardTemplate, E> {
        self.visit_str(&number.to_string())
    }
}

impl JsonSchema for CardTemplate {
    fn schema_name() -> Cow<'static, str> {
        "CardTemplate".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A value, or a template such as `{{ worker }}`. Empty text clears the field.",
            "type": ["string", "number"],
        })
    }
}
