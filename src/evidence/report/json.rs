//! Walks large JSON without holding it.

use std::fmt;
use std::io::{BufRead, BufReader};
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};
use serde_json::Value;

use super::input::{Bytes, Input, MAX_DEPTH, Position, require_unicode};
use crate::error::{Error, Result};

/// A line or an index, written as `3`, `3.0`, `"3"` or the range `"3-5"`. Anything else, such as
/// SARIF's -1, is none.
#[derive(Clone, Copy, Deserialize)]
#[serde(from = "Value")]
pub struct LooseNumber(pub Option<u64>);

impl From<Value> for LooseNumber {
    fn from(value: Value) -> Self {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let first = text.split(['-', ':', ',']).next().unwrap_or_default();
        Self(first.trim().trim_end_matches(".0").parse().ok())
    }
}

/// Checks the whole document, and reads the few fields that `T` has.
pub fn open<T: DeserializeOwned>(bytes: &mut dyn Bytes) -> Result<T> {
    require_unicode(bytes)?;
    check_nesting(bytes)?;
    parse(bytes, PhantomData)
}

/// Visits the items of the list that `keys` lead to, holding one at a time.
pub fn each<T: DeserializeOwned>(
    bytes: &mut dyn Bytes,
    keys: &[&str],
    mut visit: impl FnMut(T),
) -> Result<()> {
    parse(bytes, Items { keys, visit: &mut visit })
}

struct Items<'a, T> {
    keys: &'a [&'a str],
    visit: &'a mut dyn FnMut(T),
}

impl<'de, T: Deserialize<'de>> DeserializeSeed<'de> for Items<'_, T> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        if self.keys.is_empty() { json.deserialize_seq(self) } else { json.deserialize_map(self) }
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.keys.is_empty() { "a list" } else { "an object" })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match self.keys.split_first().filter(|(first, _)| **first == key) {
                Some((_, keys)) => map.next_value_seed(Items { keys, visit: &mut *self.visit })?,
                None => map.next_value().map(|IgnoredAny| ())?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            (self.visit)(item);
        }
        Ok(())
    }
}

/// Whether the object that starts with `head` has one of these keys at its top level.
pub fn has_key(head: &str, keys: &[&str]) -> bool {
    let find = || {
        let mut rest = head.trim_start().strip_prefix('{')?;
        while !keys.contains(&take::<String>(&mut rest)?.as_str()) {
            rest = rest.trim_start().strip_prefix(':')?;
            take::<IgnoredAny>(&mut rest)?;
            rest = rest.trim_start().strip_prefix(',')?;
        }
        Some(())
    };
    find().is_some()
}

fn take<T: DeserializeOwned>(text: &mut &str) -> Option<T> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    let value = values.next()?.ok()?;
    *text = text.get(values.byte_offset()..)?;
    Some(value)
}

/// Reads the whole document through `seed`.
pub fn parse<'de, S: DeserializeSeed<'de>>(bytes: &mut dyn Bytes, seed: S) -> Result<S::Value> {
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(Input::open(bytes)?));
    let parsed = seed.deserialize(&mut json).and_then(|value| json.end().map(|()| value));
    parsed.map_err(|cause| error(Position::START, &cause))
}

/// Places serde's error in the file, given where its JSON starts.
pub fn error(start: Position, cause: &serde_json::Error) -> Error {
    let place = match cause.line() {
        0 | 1 => Position { column: start.column + cause.column().saturating_sub(1), ..start },
        line => Position { line: start.line + line - 1, column: cause.column().max(1) },
    };
    let message = cause.to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
    if cause.is_eof() { place.cut_short("the JSON ends early") } else { place.error(message) }
}

/// serde sets no limit on the nesting of values that it skips.
pub fn check_nesting(bytes: &mut dyn Bytes) -> Result<()> {
    let mut input = Input::open(bytes)?;
    let (mut depth, mut quoted, mut escaped) = (0_usize, false, false);
    loop {
        let chunk = input.peek(1)?;
        let too_deep = chunk.iter().position(|&byte| {
            match byte {
                _ if escaped => escaped = false,
                b'\\' => escaped = quoted,
                b'"' => quoted = !quoted,
                b'[' | b'{' if !quoted => depth += 1,
                b']' | b'}' if !quoted => depth = depth.saturating_sub(1),
                _ => {}
            }
            depth > MAX_DEPTH
        });
        let length = too_deep.unwrap_or(chunk.len());
        input.consume(length);
        match too_deep {
            Some(_) => return Err(input.position().too_deep()),
            None if length == 0 => return Ok(()),
            None => {}
        }
    }
}
