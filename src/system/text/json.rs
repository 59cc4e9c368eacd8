//! JSON as models and people write it.

use serde_json::Value;

/// The value that opens the text, and its source as strict JSON of the same length. It may have
/// trailing commas, which can mean only one thing.
pub fn first_json(text: &str) -> serde_json::Result<(Value, String)> {
    let read = |text: &str| {
        let mut values = serde_json::Deserializer::from_str(text).into_iter();
        let value = values.next().unwrap_or_else(|| serde_json::from_str(""))?;
        Ok((value, text.get(..values.byte_offset()).unwrap_or_default().to_owned()))
    };
    read(text).or_else(|cause: serde_json::Error| {
        match cause.to_string().starts_with("trailing comma") {
            true => read(&without_trailing_commas(text)),
            false => Err(cause),
        }
    })
}

/// Has a space for each comma that ends a list or an object, and stops where the first value does.
fn without_trailing_commas(text: &str) -> String {
    let mut json = String::new();
    let (mut depth, mut quoted, mut escaped) = (0_usize, false, false);
    for (at, mut next) in text.char_indices() {
        let is_last =
            || text.get(at + 1..).is_some_and(|it| it.trim_start().starts_with([']', '}']));
        match next {
            _ if escaped => escaped = false,
            '\\' => escaped = quoted,
            '"' => quoted = !quoted,
            _ if quoted => {}
            '[' | '{' => depth += 1,
            ']' | '}' if depth <= 1 => return format!("{json}{next}"),
            ']' | '}' => depth -= 1,
            ',' if is_last() && !json.trim_end().ends_with(['[', '{']) => next = ' ',
            _ => {}
        }
        json.push(next);
    }
    json
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_comma_after_the_last_item_is_dropped() {
        let (value, source) = first_json(r#"[{"é": "\",]", }, ] and [1,]"#).unwrap();
        assert_eq!(
            (value, &*source),
            (serde_json::json!([{"é": "\",]"}]), r#"[{"é": "\",]"  }  ]"#)
        );
        for text in ["[,]", "[1,,]", "[[1,], [,]]", "[[1,],", ""] {
            assert!(first_json(text).is_err(), "{text}");
        }
    }
}
