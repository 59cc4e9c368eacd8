//! Finds the tests in a file of any language, and the code around them, by first words and indent.

use super::files::is_among;
use super::tokens::{is_word, nesting, string_literal, tokens};

const FUNCTION_WORDS: &str = "def fn func fun function sub void Task";
const TITLE_WORDS: &str = "test it specify scenario xit xtest";
const IMPORT_WORDS: &str = "import from use using package mod extern require require_relative";
const DECLARING_WORDS: &str = "class struct enum type trait interface const static let var val mut";
const MODIFIERS: &str = "pub crate super export public private final abstract";
/// Between these, a line's indent means nothing.
const LONG_QUOTES: [&str; 4] = ["\"\"\"", "'''", "r#\"", "\"#"];
/// Blocks that nest deeper are not looked into.
const MAX_DEPTH: usize = 16;

#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    /// Empty for a statement that declares nothing.
    pub name: String,
    pub file: String,
    /// The classes and suites around it, from the outside in.
    pub owners: Vec<String>,
    /// Its words, literals and operators, with its attributes and without a function's name.
    pub tokens: Vec<String>,
}

#[derive(Default)]
pub struct Definitions {
    /// Helpers are among them. No result ever names one.
    pub tests: Vec<Definition>,
    /// What a test may depend on: helpers, constants and other statements, but no imports.
    pub support: Vec<Definition>,
}

impl Definitions {
    pub fn of(file: &str, text: &str) -> Self {
        let mut found = Self::default();
        found.read(file, &Vec::from_iter(text.lines()), &[], 0);
        found
    }

    fn read(&mut self, file: &str, lines: &[&str], owners: &[String], depth: usize) {
        let mut next = 0;
        while let Some(line) = lines.get(next).filter(|_| depth < MAX_DEPTH) {
            let (above, start) =
                (attributes(&lines[..next], indent(line)), without_attributes(line));
            let words = tokens(file, start);
            next += 1;
            if words.iter().all(|it| nesting(it) != 0) || start.starts_with(['*', '/']) {
                continue;
            }
            let below = body(line, &lines[next..]);
            next += below.len();
            let define = |name: &str, owners: &[String], own: &str, below: &[&str]| Definition {
                name: name.replace('\\', ""),
                file: file.into(),
                owners: owners.into(),
                tokens: tokens(file, &[above, &[own], below].concat().join("\n")),
            };
            let words = Vec::from_iter(
                words
                    .iter()
                    .map(String::as_str)
                    .filter(|it| !is_among(MODIFIERS, it) && nesting(it) == 0),
            );
            let (function, title) = (function_name(line), title(line));
            let holds_tests = below.iter().any(|it| test_name(it).is_some());
            if let Some(name) = function.or(title) {
                let test = define(name, owners, &line.replacen(name, "", 1), below);
                let is_helper = function.is_some()
                    && !test.tokens.starts_with(&["#", "[", "test"].map(String::from));
                self.support.extend(is_helper.then(|| test.clone()));
                self.tests.push(test);
            } else if let Some(name) = declared_name(&words) {
                self.support.extend(
                    (!words.contains(&"require")).then(|| define(name, owners, line, below)),
                );
            } else if !holds_tests
                && !start.starts_with(['@', '"', '\''])
                && !words.first().is_some_and(|it| is_among(IMPORT_WORDS, it))
            {
                self.support.push(define("", owners, line, below));
            }

            if holds_tests && words.first() == Some(&"mod") {
                self.read(file, below, owners, depth + 1);
            } else if holds_tests {
                let quoted = start.find(['"', '\'', '`']).and_then(|at| unquoted(start.get(at..)?));
                let name = function.or(declared_name(&words)).or(quoted).unwrap_or(start);
                let owners = [owners, &[name.to_owned()]].concat();
                self.support.push(define("", &owners, &line.replacen(name, "", 1), &[]));
                self.read(file, below, &owners, depth + 1);
            }
        }
    }
}

fn test_name(line: &str) -> Option<&str> {
    function_name(line).or_else(|| title(line))
}

/// As in `CASES = …`, `const WANT: u8 = …` or `impl Clock for Fake`.
fn declared_name<'w>(words: &[&'w str]) -> Option<&'w str> {
    let keywords = words.iter().take_while(|it| is_among(DECLARING_WORDS, it)).count();
    let name = match words.get(keywords..)? {
        ["impl", rest @ ..] => rest.iter().skip_while(|it| **it != "for").nth(1).or(rest.first())?,
        [name, "=" | ":", ..] => name,
        [name, ..] if keywords > 0 => name,
        _ => return None,
    };
    Some(*name).filter(|name| name.starts_with(is_word))
}

/// The line's text after any of Rust's attributes, or C#'s.
fn without_attributes(line: &str) -> &str {
    let mut rest = line.trim();
    if rest
        .strip_prefix('[')
        .is_some_and(|it| it.starts_with(char::is_uppercase) && it.ends_with(']'))
    {
        return "";
    }
    while let Some(attribute) = rest.strip_prefix("#[").or(rest.strip_prefix("#![")) {
        rest = attribute.split_once("] ").map_or("", |(_, rest)| rest.trim_start());
    }
    rest
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn function_name(line: &str) -> Option<&str> {
    let mut rest = line.trim_start();
    // Modifiers and attributes may come first, as in `#[test] pub async fn`.
    for _ in 0..5 {
        let (word, after) = rest.split_once(' ')?;
        rest = after.trim_start();
        if is_among(FUNCTION_WORDS, word) {
            // Go puts a method's receiver before its name.
            let receiver = rest.strip_prefix('(').and_then(|it| it.split_once(") "));
            let rest = receiver.map_or(rest, |(_, rest)| rest);
            return rest.split(|c| !is_word(c)).next().filter(|name| !name.is_empty());
        }
    }
    None
}

/// As in `it.only("adds up", …)` or `await t.test('adds up', …)`.
fn title(line: &str) -> Option<&str> {
    let (call, rest) = line.split_at(line.find(['"', '\'', '`'])?);
    let callee = call.trim().trim_start_matches("await ").trim_end_matches('(');
    callee.split('.').take(2).find(|word| is_among(TITLE_WORDS, word))?;
    unquoted(rest)
}

fn unquoted(text: &str) -> Option<&str> {
    let literal = string_literal(text)?;
    literal.get(1..literal.len() - 1)
}

/// The decorators or attributes at the end of `lines`.
fn attributes<'l>(lines: &'l [&'l str], depth: usize) -> &'l [&'l str] {
    let mut start = lines.len();
    for (at, line) in lines.iter().enumerate().rev() {
        let text = line.trim_start();
        if indent(line) == depth && ["@", "#[", "["].iter().any(|it| text.starts_with(it)) {
            start = at;
        } else if text.is_empty() || !(indent(line) > depth || text.starts_with([')', ']'])) {
            break;
        }
    }
    lines.get(start..).unwrap_or_default()
}

/// Those of the `lines` after `first` that belong to it.
fn body<'l>(first: &str, lines: &'l [&'l str]) -> &'l [&'l str] {
    let toggles = |line: &str| {
        let quotes = LONG_QUOTES.iter().map(|it| line.matches(it).count()).sum::<usize>();
        (quotes % 2 == 1, line.matches('`').count() % 2 == 1)
    };
    let (depth, (mut is_quoted, mut is_raw)) = (indent(first), toggles(first));
    let length = lines.iter().take_while(|line| {
        let text = line.trim_start();
        let is_closer = indent(line) == depth && text.starts_with([')', ']', '{', '}']);
        let is_inside = is_quoted || is_raw || text.is_empty() || indent(line) > depth || is_closer;
        let (quote, raw) = toggles(line);
        (is_quoted, is_raw) = (is_quoted ^ quote, is_raw ^ raw);
        is_inside
    });
    lines.get(..length.count()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_has_its_attributes_and_its_body_and_no_more() {
        for (text, expected) in [
            (
                "x = 1\n@cases(\n  [1],\n)\ndef test_a(n):  # why\n  s = '''\nq\n'''\n  n\ny = 2",
                "test_a: @ cases ( [ 1 ] ) def ( n ) : s = \"\" ' q \"\" ' n",
            ),
            (
                "func (s *S) TestA() {\n\tf(`\nq\n`)\n}\nvar y",
                "TestA: func ( s * S ) ( ) { f ( ` q ` ) }",
            ),
            (
                "describe('x', () => {\n  it('it\\'s', () => {\n    f(1)\n  })\n})",
                "it's: it ( \"\" , ( ) = > { f ( 1 ) } )",
            ),
            (
                "#[test] pub fn a() { b!(\"é\") }\nconst C",
                "a: # [ test ] pub fn ( ) { b ! ( \"é\" ) }",
            ),
        ] {
            let found = Definitions::of(if text.contains("def ") { "f.py" } else { "f" }, text)
                .tests
                .into_iter();
            let found = found.map(|it| format!("{}: {}", it.name, it.tokens.join(" ")));
            assert_eq!(Vec::from_iter(found), [expected]);
        }
    }
}
