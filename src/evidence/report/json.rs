//! Walks large JSON without holding it.

use std::io::{BufRead, BufReader};

use serde::Deserialize;
use serde::de::DeserializeSeed;
use serde_json::Value;

use super::input::{Bytes, Input, MAX_DEPTH, Position};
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
