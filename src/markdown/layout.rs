//! Pieces of layout that comments, sections and briefs share.

use super::inert;

pub fn blocks(parts: impl IntoIterator<Item = String>) -> String {
    joined(parts, "\n\n")
}

/// The parts that are not empty, with `separator` between them.
pub fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(separator)
}

/// A list of named values, the empty ones left out.
pub fn list<const N: usize>(lines: [(&str, Option<String>); N]) -> String {
    let filled = lines
        .into_iter()
        .filter_map(|(name, value)| Some((name, value.filter(|value| !value.trim().is_empty())?)));
    filled
        .map(|(name, value)| format!("- **{name}:** {}\n", value.trim_end().replace('\n', "\n  ")))
        .collect()
}

/// `file:line` as code, or nothing.
pub fn place(file: Option<&str>, line: Option<u64>) -> String {
    crate::text::place(file, line).map(|place| inert::code(&place)).unwrap_or_default()
}
