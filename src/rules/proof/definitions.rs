//! Finds the tests in a file of any language, by the words that start one and by its indent.

use super::files::is_among;

const FUNCTION_WORDS: &str = "def fn func fun function sub void Task";
const TITLE_WORDS: &str = "test it specify scenario xit xtest";
/// Between these, a line's indent means nothing.
const LONG_QUOTES: [&str; 4] = ["\"\"\"", "'''", "r#\"", "\"#"];

#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    pub name: String,
    pub file: String,
    /// Its words, literals and operators, with its attributes and without its name.
    pub tokens: Vec<String>,
}

/// Helpers are among them. No result ever names one.
pub fn definitions(file: &str, text: &str) -> Vec<Definition> {
    let lines = Vec::from_iter(text.lines());
    let found = lines.iter().enumerate().filter_map(|(at, line)| {
        let name = function_name(line).or_else(|| title(line))?;
        let (before, after) = (lines.get(..at)?, lines.get(at + 1..)?);
        let (above, below) = (attributes(before, indent(line)), body(after, indent(line)));
        let own = line.replacen(name, "", 1);
        let text = [above, &[&own], below].concat().join("\n");
        Some(Definition { name: name.replace('\\', ""), file: file.into(), tokens: tokens(&text) })
    });
    found.collect()
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

pub fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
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
    let literal = string_literal(rest)?;
    literal.get(1..literal.len() - 1)
}

/// The string that `text` starts with, if it ends on the same line.
fn string_literal(text: &str) -> Option<&str> {
    let mut chars = text.char_indices();
    let (_, quote) = chars.next().filter(|(_, c)| "\"'`".contains(*c))?;
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '\n' => break,
            _ if c == quote => return text.get(..=at),
            _ => {}
        }
    }
    None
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

fn body<'l>(lines: &'l [&'l str], depth: usize) -> &'l [&'l str] {
    let (mut is_quoted, mut is_raw) = (false, false);
    let length = lines.iter().take_while(|line| {
        let text = line.trim_start();
        let is_closer = indent(line) == depth && text.starts_with([')', ']', '{', '}']);
        let is_inside = is_quoted || is_raw || text.is_empty() || indent(line) > depth || is_closer;
        is_quoted ^= LONG_QUOTES.iter().map(|it| line.matches(it).count()).sum::<usize>() % 2 == 1;
        is_raw ^= line.matches('`').count() % 2 == 1;
        is_inside
    });
    lines.get(..length.count()).unwrap_or_default()
}

/// Comments, layout and the kind of quotes make no difference.
pub fn tokens(text: &str) -> Vec<String> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = if rest.starts_with("# ") || rest.starts_with("// ") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(literal) = string_literal(rest) {
            tokens.push(format!("\"{}\"", literal.trim_matches(first)));
            literal.len()
        } else if is_word(first) {
            let word = rest.split(|c| !is_word(c)).next().unwrap_or(rest);
            tokens.push(word.to_owned());
            word.len()
        } else {
            tokens.extend(
                (!first.is_whitespace() && !"(){}[],;".contains(first)).then(|| first.into()),
            );
            first.len_utf8()
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_has_its_attributes_and_its_body_and_no_more() {
        for (text, expected) in [
            (
                "x = 1\n@cases(\n  [1],\n)\ndef test_a(n):  # why\n  s = '''\nq\n'''\n  n\ny = 2",
                "test_a: @ cases 1 def n : s = \"\" ' q \"\" ' n",
            ),
            ("func (s *S) TestA() {\n\tf(`\nq\n`)\n}\nvar y", "TestA: func s * S f ` q `"),
            (
                "describe('x', () => {\n  it('it\\'s', () => {\n    f(1)\n  })\n})",
                "it's: it \"\" = > f 1",
            ),
            ("#[test] pub fn a() { b!(\"é\") }\nconst C", "a: # test pub fn b ! \"é\""),
        ] {
            let found = definitions("f", text).into_iter();
            let found = found.map(|it| format!("{}: {}", it.name, it.tokens.join(" ")));
            assert_eq!(Vec::from_iter(found), [expected]);
        }
    }
}
