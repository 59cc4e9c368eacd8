//! Manifests hold both the runner's settings, which go with the tests, and what the source needs.

use serde_json::{Map, Value};

use super::files::is_among;

const PACKAGE_KEYS: &str = "scripts devDependencies jest vitest mocha ava tap c8 nyc";
const TEST_TABLES: &str = "tool.pytest tool:pytest tool.coverage coverage tool.tox \
    dependency-groups dev-dependencies test";

/// The source's part and the tests' part of a `package.json`.
pub fn package_parts(text: &str) -> (String, String) {
    let Ok(all) = serde_json::from_str::<Map<_, _>>(text) else {
        return (text.to_owned(), String::new());
    };
    let (tests, source): (Map<_, _>, _) =
        all.into_iter().partition(|(key, _)| is_among(PACKAGE_KEYS, key));
    (Value::from(source).to_string(), Value::from(tests).to_string())
}

pub fn combine_packages(source: &str, tests: &str) -> String {
    let read = |text: String| serde_json::from_str::<Map<_, _>>(&text).unwrap_or_default();
    let mut combined = read(package_parts(source).0);
    combined.extend(read(package_parts(tests).1));
    format!("{:#}\n", Value::from(combined))
}

/// The same for TOML and INI, table by table, so that every other byte stays as it is.
pub fn table_parts(text: &str) -> (String, String) {
    let (mut source, mut tests, mut is_test) = (String::new(), String::new(), false);
    for line in text.lines() {
        let header = line.split('#').next().unwrap_or_default().trim_end();
        if header.starts_with('[') && header.ends_with(']') {
            let name = header.trim_matches(['[', ']', ' ']);
            let is_within = |table| {
                name.strip_prefix(table)
                    .is_some_and(|it| it.is_empty() || it.starts_with(['.', ':']))
            };
            is_test = TEST_TABLES.split_whitespace().any(is_within)
                || name.ends_with(".dev-dependencies");
        }
        (if is_test { &mut tests } else { &mut source }).extend([line, "\n"]);
    }
    (source, tests)
}

pub fn combine_tables(source: &str, tests: &str) -> String {
    table_parts(source).0 + &table_parts(tests).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runners_settings_go_with_the_tests() {
        let package = |n| format!(r#"{{"main": "{n}", "scripts": {{"test": "{n}"}}}}"#);
        let combined: Value = combine_packages(&package(1), &package(2)).parse().unwrap();
        assert_eq!(combined.to_string(), r#"{"main":"1","scripts":{"test":"2"}}"#);

        let project = |n| format!("[tool.pytest.ini_options] # x\na = {n}\n[testing]\nb = {n}");
        assert_eq!(
            combine_tables(&project(1), &project(2)),
            "[testing]\nb = 1\n[tool.pytest.ini_options] # x\na = 2\n"
        );
    }
}
