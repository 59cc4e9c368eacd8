//! Finds fields and options by the names that people write.

use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result};
use crate::model::{Board, Choice, Field, same_label};

/// The exact name, else the only one that differs just in case, emoji or punctuation.
fn find<'a, T>(items: &'a [T], name: fn(&T) -> &str, wanted: &str) -> Option<&'a T> {
    let only = |is_alike: &dyn Fn(&str) -> bool| {
        let mut alike = items.iter().filter(|item| is_alike(name(item)));
        alike.next().filter(|_| alike.next().is_none())
    };
    let exact = items.iter().find(|item| name(item) == wanted);
    exact.or_else(|| only(&|name| same_label(name, wanted))).or_else(|| {
        let wanted = words(wanted);
        only(&|name| !wanted.is_empty() && words(name) == wanted)
    })
}

/// `+` and `#` count as letters, or C, C++ and C# would be one name.
fn words(name: &str) -> Vec<String> {
    let is_emoji_code =
        |word: &&str| word.len() > 2 && word.starts_with(':') && word.ends_with(':');
    let parts = name.split_whitespace().filter(|word| !is_emoji_code(word));
    let text = parts.collect::<Vec<_>>().join(" ").nfc().collect::<String>().to_lowercase();
    text.split(|letter: char| !letter.is_alphanumeric() && !"+#".contains(letter))
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

pub fn field<'a>(board: &'a Board, name: &str) -> Result<&'a Field> {
    find(&board.fields, |field| &field.name, name).ok_or_else(|| {
        let names = listed(board.fields.iter().map(|field| &field.name));
        Error::failed(format!("there is no field `{name}`; the fields are {names}"))
            .hint("add the field to the board, or correct its name under `board` in the config")
    })
}

pub fn choice<'a>(field: &'a Field, name: &str) -> Option<&'a Choice> {
    find(&field.choices, |choice| &choice.name, name)
}

pub fn no_choice(field: &Field, what: &str) -> Error {
    let names = listed(field.choices.iter().map(|choice| &choice.name));
    Error::failed(format!("{} has no option {what}; its options are {names}", field.name))
        .hint("add the option to the board, or name one of these under `board` in the config")
}

fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}
