//! The YAML at the top of a plan's file.

use std::collections::BTreeMap;

use serde_json::Value;

use super::source::Source;
use crate::error::{Error, Result};
use crate::system::text::{clip, suggest};

const KEYS: [&str; 3] = ["depends_on", "parent", "labels"];

#[derive(Debug, Default, PartialEq)]
pub struct FrontMatter {
    pub depends_on: Vec<String>,
    pub parent: Option<String>,
    pub labels: Vec<String>,
    /// One for each key that baton does not know. Other tools may have put it there.
    pub warnings: Vec<String>,
}

/// The front matter, which may be absent, and the text after it. Lines end in `\n`.
pub fn split<'t>(text: &'t str, file: &str) -> Result<(FrontMatter, &'t str)> {
    let (first, rest) = text.trim_start().split_once('\n').unwrap_or_default();
    match first.trim_end() {
        "---" => {}
        "+++" => {
            return Err(Error::usage(format!("{file}: the front matter is TOML"))
                .hint("write it as YAML, between two lines of `---`"));
        }
        _ => return Ok((FrontMatter::default(), text)),
    }
    let is_inside = |line: &&str| !matches!(line.trim_end(), "---" | "...");
    let length = rest.split_inclusive('\n').take_while(is_inside).map(str::len).sum();
    let (yaml, after) = rest.split_at_checked(length).unwrap_or_default();
    if after.is_empty() {
        return Err(Error::usage(format!("{file}: the front matter never ends"))
            .hint("close it with a line of `---`"));
    }
    // With the lines before it, so that an error names the file's own line.
    let skipped = text.lines().count() - rest.lines().count();
    let front = parse(&format!("{}{yaml}", "\n".repeat(skipped)), file)?;
    Ok((front, after.split_once('\n').unwrap_or_default().1))
}

fn parse(yaml: &str, file: &str) -> Result<FrontMatter> {
    if let Some(at) = yaml.lines().position(hides_an_id) {
        return Err(Error::usage(format!(
            "{file}: line {}: YAML takes `#` for the start of a comment",
            at + 1
        ))
        .hint("put the issue in quotes, as in \"#12\""));
    }
    let keys: Option<BTreeMap<String, Value>> = Source::decode(yaml.as_bytes(), file)?.read()?;
    let mut front = FrontMatter::default();
    for (key, value) in keys.unwrap_or_default() {
        let names = || {
            names(&value).ok_or_else(|| {
                Error::usage(format!("{file}: `{key}` is neither a name nor a list of names"))
                    .hint("put a name that holds `: ` in quotes")
            })
        };
        match key.to_lowercase().replace(['-', '_', ' '], "").as_str() {
            "dependson" => front.depends_on.extend(names()?),
            "labels" => front.labels.extend(names()?),
            "parent" => {
                for name in names()? {
                    if front.parent.replace(name).is_some() {
                        return Err(Error::usage(format!(
                            "{file}: an issue has only one `parent`"
                        )));
                    }
                }
            }
            _ => front.warnings.push(format!(
                "{file}: ignored the key `{}`; {}",
                clip(&key, 40),
                suggest(&key, KEYS)
            )),
        }
    }
    Ok(front)
}

/// As in `parent: #12`, which would otherwise read as no parent.
fn hides_an_id(line: &str) -> bool {
    let Some((before, after)) = line.split_once('#') else { return false };
    before.trim_end().ends_with([':', '-', '[', ','])
        && !before.contains(['"', '\''])
        && after.starts_with(|c: char| c.is_ascii_digit())
}

/// A list, or one text with commas.
fn names(value: &Value) -> Option<Vec<String>> {
    let scalar = |value: &Value| match value {
        Value::Null => Some(String::new()),
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    };
    let names = match value {
        Value::Array(items) => items.iter().map(scalar).collect::<Option<Vec<_>>>()?,
        _ => scalar(value)?.split(',').map(str::to_owned).collect(),
    };
    Some(names.iter().map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_names() {
        for text in [
            "---\ndepends_on: [a.md, b.md]\n---\n# T",
            "\n\n--- \nDepends-On:\n  - a.md\n  -\n  - 'b.md' # why\n...\n# T",
            "---\ndependsOn: a.md, b.md\nparent:\n---  \n# T",
        ] {
            let expected = FrontMatter {
                depends_on: vec!["a.md".into(), "b.md".into()],
                ..FrontMatter::default()
            };
            assert_eq!(split(text, "c.md"), Ok((expected, "# T")), "{text}");
        }
        for text in ["# T", "---\n---\n# T", "---\n# nothing\n---\n# T"] {
            assert_eq!(split(text, "c.md"), Ok((FrontMatter::default(), "# T")), "{text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_named() {
        for (text, words) in [
            ("---\nparent: a.md\n# T", "never ends"),
            ("+++\nparent = 'a.md'\n+++\n", "is TOML"),
            ("\n---\nlabels: a\nparent: #12\n---\n", "line 4: YAML takes `#`"),
            ("---\ndepends_on:\n  - #12\n---\n", "line 3: YAML takes `#`"),
            ("---\nparent: [a.md, b.md]\n---\n", "only one `parent`"),
            ("---\nlabels:\n  - area: web\n---\n", "neither a name"),
            ("---\nlabels: a\nlabels: b\n---\n", "c.md"),
            ("---\nJust prose.\n---\n", "c.md"),
        ] {
            let message = split(text, "c.md").unwrap_err().message;
            assert!(message.contains(words), "{text}: {message}");
        }
        let (front, _) = split("---\ndepend_on: a.md\n---\n", "c.md").unwrap();
        assert_eq!(
            front.warnings,
            ["c.md: ignored the key `depend_on`; did you mean `depends_on`?"]
        );
    }
}
