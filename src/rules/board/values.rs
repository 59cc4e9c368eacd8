//! Reads a template's text as a value of a field.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::names;
use crate::error::{Error, Result};
use crate::model::{Choice, Field, FieldKind, Value};

/// GitHub refuses a longer text value.
const TEXT_BYTES: usize = 1024;

pub enum Wanted {
    Set(Value),
    Clear,
    /// No iteration is current or next, as during a break.
    Unavailable,
}

pub fn check_writable(field: &Field) -> Result<()> {
    if field.kind != FieldKind::BuiltIn {
        return Ok(());
    }
    Err(Error::failed(format!("{} is a field that GitHub fills in", field.name))
        .hint("remove it from `board.fields`"))
}

pub fn read(field: &Field, text: &str, today: NaiveDate) -> Result<Wanted> {
    check_writable(field)?;
    let misfit = |kind: &str| {
        Error::failed(format!("{} takes {kind}, not `{text}`", field.name))
            .hint("correct its template in `board.fields`")
    };
    Ok(Wanted::Set(match field.kind {
        _ if text.is_empty() => return Ok(Wanted::Clear),
        FieldKind::Text | FieldKind::BuiltIn => {
            let fitting =
                text.char_indices().take_while(|(at, letter)| at + letter.len_utf8() <= TEXT_BYTES);
            Value::Text(fitting.map(|(_, letter)| letter).collect::<String>().trim_end().to_owned())
        }
        FieldKind::Number => {
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            Value::Number(rounded(number.ok_or_else(|| misfit("a number"))?))
        }
        FieldKind::Date => {
            Value::Date(text.parse().map_err(|_| misfit("a date such as 2026-01-31"))?)
        }
        FieldKind::MultiSelect => Value::Choices(several(field, text)?),
        FieldKind::Iteration if ["current", "next"].contains(&text) => {
            let found = iteration(field, text == "next", today);
            return Ok(found.map_or(Wanted::Unavailable, |found| Wanted::Set(found.into())));
        }
        FieldKind::SingleSelect | FieldKind::Iteration => one(field, text)?.into(),
    }))
}

/// A third must read back as it was written, however many digits GitHub keeps.
fn rounded(number: f64) -> f64 {
    format!("{number:.6}").parse().unwrap_or(number)
}

fn one<'a>(field: &'a Field, name: &str) -> Result<&'a Choice> {
    names::choice(field, name).ok_or_else(|| names::no_choice(field, &format!("`{name}`")))
}

/// Commas part the names, except where an option's own name has one.
fn several(field: &Field, text: &str) -> Result<BTreeSet<String>> {
    let pieces: Vec<_> = text.split(',').map(str::trim).filter(|piece| !piece.is_empty()).collect();
    let (mut keys, mut rest) = (BTreeSet::new(), pieces.as_slice());
    while let Some((first, others)) = rest.split_first() {
        let with_commas = (2..=rest.len()).rev().find_map(|count| {
            let (name, after) = rest.split_at_checked(count)?;
            let choice = names::choice(field, &name.join(", "))?;
            choice.name.contains(',').then_some((choice, after))
        });
        let (choice, after) = match with_commas {
            Some(found) => found,
            None => (one(field, first)?, others),
        };
        keys.insert(choice.key.clone());
        rest = after;
    }
    Ok(keys)
}

fn iteration(field: &Field, is_next: bool, today: NaiveDate) -> Option<&Choice> {
    let fits = |(start, days): (NaiveDate, u32)| {
        let day = (today - start).num_days();
        if is_next { day < 0 } else { (0..i64::from(days)).contains(&day) }
    };
    field.choices.iter().filter(|choice| choice.span.is_some_and(fits)).min_by_key(|it| it.span)
}
