//! The config's text: reading it within limits, and pointing at a place in it.

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::{Error as YamlError, Location, MessageFormatter, Spanned, UserMessageFormatter};

use super::problem::Problem;
use crate::error::{Error, Result};
use crate::system::text::suggest;

pub const MAX_BYTES: usize = 256 * 1024;
const MAX_DEPTH: usize = 256;
/// The reader recurses, and unoptimised its frames are large. Only what it touches costs memory.
const STACK_BYTES: usize = 32 << 20;
const MAX_ALIASED_EVENTS: usize = 10_000;
/// How much of a source line is shown on each side of a fault.
const CONTEXT: usize = 80;

pub struct Source<'a> {
    file: &'a str,
    text: String,
}

impl<'a> Source<'a> {
    pub fn decode(bytes: &[u8], file: &'a str) -> Result<Self> {
        let text = crate::system::text::decode(bytes).map_err(|error| error.context(file))?;
        Ok(Self { file, text: text.replace("\r\n", "\n").replace('\r', "\n") })
    }

    pub fn read<T: DeserializeOwned + Send>(&self) -> Result<T> {
        let read = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, || self.deserialize()).ok()?.join().ok()
        });
        read.unwrap_or_else(|| {
            Err(Error::failed(format!("{}: cannot start a thread to read it", self.file))
                .hint("raise the limit on this process's memory or threads"))
        })
    }

    fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        let options = serde_saphyr::options! {
            with_snippet: false,
            // The colour `12e345` is no number.
            non_finite_float_policy: serde_saphyr::NonFiniteFloatPolicy::AsString,
            budget: serde_saphyr::budget! {
                max_depth: MAX_DEPTH,
                flow_nesting_limit: MAX_DEPTH,
                max_total_scalar_bytes: 4 * MAX_BYTES,
            },
            alias_limits: serde_saphyr::alias_limits! {
                max_total_replayed_events: MAX_ALIASED_EVENTS,
            },
        };
        serde_saphyr::from_str_with_options(&self.text, options).map_err(|error| {
            let location = error.location().filter(|at| at.line() > 0);
            let line = location.map_or("", |at| self.line(at));
            let (message, hint) = describe(error.original_error(), line);
            self.error(location, &message, hint)
        })
    }

    pub fn explain(&self, problem: Problem) -> Error {
        let location = self.read::<Outline>().ok().and_then(|top| top.locate(&problem.path));
        self.error(location, &problem.message, problem.hint)
    }

    fn line(&self, at: Location) -> &str {
        let index = usize::try_from(at.line().saturating_sub(1)).unwrap_or(usize::MAX);
        self.text.lines().nth(index).unwrap_or_default()
    }

    fn error(&self, location: Option<Location>, message: &str, hint: Option<String>) -> Error {
        let (file, message) = (self.file, printable(message.chars().take(4 * CONTEXT)));
        let Some(at) = location else {
            return Error { hint, ..Error::usage(format!("{file}: {message}")) };
        };
        let (line, column) = (at.line().to_string(), at.column());
        let before = usize::try_from(column.saturating_sub(1)).unwrap_or_default();
        let skipped = before.saturating_sub(CONTEXT);
        let excerpt = printable(self.line(at).chars().skip(skipped).take(2 * CONTEXT));
        let (gutter, indent) = (" ".repeat(line.len()), " ".repeat(before - skipped));
        let message = format!(
            "{file}:{line}:{column}: {message}\n  {line} | {excerpt}\n  {gutter} | {indent}^"
        );
        Error { hint, ..Error::usage(message) }
    }
}

fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The cause and the cure, in the words of someone who edits the file.
fn describe(error: &YamlError, line: &str) -> (String, Option<String>) {
    let too_deep = || format!("nesting is over the limit of {MAX_DEPTH} levels");
    let message = match error {
        YamlError::SerdeUnknownField { field, expected, .. } => {
            return (format!("unknown key `{field}`"), Some(suggest(field, expected.clone())));
        }
        YamlError::SerdeUnknownVariant { variant, expected, .. } => {
            let hint = suggest(variant, expected.clone());
            return (format!("unknown value `{variant}`"), Some(hint));
        }
        YamlError::SerdeMissingField { field, .. } => format!("the key `{field}` is missing"),
        YamlError::DuplicateMappingKey { key: Some(key), .. } => format!("`{key}` is set twice"),
        YamlError::NullIntoString { .. } => "a value is missing".to_owned(),
        YamlError::MultipleDocuments { .. } => "a second YAML document starts here".to_owned(),
        YamlError::Unexpected { expected, .. } => match *expected {
            "sequence start" => "expected a list, such as `[a, b]`".to_owned(),
            "mapping start" => "expected keys with values, such as `key: value`".to_owned(),
            "string scalar" => "expected text".to_owned(),
            other => format!("expected {other}"),
        },
        YamlError::Budget { breach: BudgetBreach::Depth { .. }, .. } => too_deep(),
        YamlError::ExternalMessage { msg, .. } if msg.contains("recursion limit") => too_deep(),
        YamlError::AliasReplayLimitExceeded { .. }
        | YamlError::Budget { breach: BudgetBreach::ScalarBytes { .. }, .. } => {
            "aliases repeat more than the limit allows".to_owned()
        }
        other => UserMessageFormatter.format_message(other).into_owned(),
    };
    (message, syntax_hint(line).map(str::to_owned))
}

/// The usual ways in which YAML reads a line otherwise than it was meant.
fn syntax_hint(line: &str) -> Option<&'static str> {
    if line.starts_with('\t') {
        Some("indent with spaces, not tabs")
    } else if line.contains('\u{a0}') {
        Some("this line has a no-break space: type a plain one")
    } else if line.starts_with("```") {
        Some("remove the Markdown fence around the config")
    } else if [": {{", ": #", ": *", "- *", "[*"].iter().any(|start| line.contains(start)) {
        Some("put a value that starts with `{{`, `#` or `*` in quotes")
    } else {
        None
    }
}

/// Where each key and list item of a document stands.
#[derive(Default)]
struct Outline(Vec<(String, Location, Outline)>);

impl Outline {
    /// The place of the path, or of as much of it as the file spells out.
    fn locate(&self, path: &[String]) -> Option<Location> {
        let (step, rest) = path.split_first()?;
        let (_, location, inner) = self.0.iter().find(|(name, ..)| name == step)?;
        inner.locate(rest).or(Some(*location))
    }
}

impl<'de> Deserialize<'de> for Outline {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

macro_rules! scalars_have_no_outline {
    ($($visit:ident($($scalar:ty)?)),*) => {
        $(fn $visit<E>(self $(, _: $scalar)?) -> Result<Self, E> { Ok(self) })*
    };
}

impl<'de> Visitor<'de> for Outline {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any YAML")
    }

    scalars_have_no_outline! {
        visit_unit(), visit_none(), visit_bool(bool), visit_i64(i64), visit_u64(u64),
        visit_f64(f64), visit_str(&str)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element::<Spanned<Self>>()? {
            self.0.push((self.0.len().to_string(), item.referenced, item.value));
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = entries.next_entry::<Spanned<String>, Self>()? {
            self.0.push((key.value, key.referenced, value));
        }
        Ok(self)
    }
}
