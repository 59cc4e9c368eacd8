//! Rust keeps tests in the file that they test. This takes them out, and puts others in.

use std::collections::BTreeMap;
use std::ops::Range;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// Tests in modules that nest deeper than this count as source.
const MAX_DEPTH: usize = 16;

#[derive(Default)]
pub struct Outline {
    /// Each item that only tests see, with the headers of the blocks around it.
    tests: Vec<(String, Range<usize>)>,
    /// Where each `mod` or `impl` block closes. The file itself has no header.
    ends: BTreeMap<String, usize>,
}

impl Outline {
    /// Text that cannot be read as tokens is all source.
    pub fn of(text: &str) -> Self {
        let mut outline = Self::default();
        outline.ends.insert(String::new(), text.len());
        if let Ok(tokens) = text.parse() {
            outline.read(tokens, "", 0);
        }
        // The library keeps a copy of every text that it has read.
        proc_macro2::extra::invalidate_current_thread_spans();
        outline
    }

    pub fn tests(&self) -> impl Iterator<Item = Range<usize>> {
        self.tests.iter().map(|(_, range)| range.clone())
    }

    fn read(&mut self, tokens: TokenStream, block: &str, depth: usize) {
        let (mut tokens, mut item) = (tokens.into_iter().peekable(), Vec::new());
        while let Some(token) = tokens.next() {
            let is_inner_attribute = matches!(&item[..], [a, b] if is(a, '#') && is(b, '!'));
            let is_end = is(&token, ';')
                || (braces(&token).is_some() && !tokens.peek().is_some_and(|next| is(next, ';')));
            item.push(token);
            if is_inner_attribute {
                item.clear();
            } else if is_end {
                self.item(&std::mem::take(&mut item), block, depth);
            }
        }
    }

    fn item(&mut self, item: &[TokenTree], block: &str, depth: usize) {
        let (Some(first), Some(last)) = (item.first(), item.last()) else { return };
        let attributes = Vec::from_iter(item.chunks(2).map_while(|pair| match pair {
            [hash, TokenTree::Group(attribute)] if is(hash, '#') => Some(attribute),
            _ => None,
        }));
        if attributes.iter().any(|attribute| is_for_tests(attribute)) {
            let range = first.span().byte_range().start..last.span().byte_range().end;
            return self.tests.push((block.to_owned(), range));
        }
        let header = item.iter().skip(attributes.len() * 2).filter_map(|token| match token {
            TokenTree::Ident(word) if word != "pub" => Some(word.to_string()),
            _ => None,
        });
        let header = Vec::from_iter(header).join(" ");
        let has_items = header.starts_with("mod ") || header.starts_with("impl ");
        if let Some(body) = braces(last).filter(|_| has_items && depth < MAX_DEPTH) {
            let inner = format!("{block}/{header}");
            self.ends.insert(inner.clone(), body.span_close().byte_range().start);
            self.read(body.stream(), &inner, depth + 1);
        }
    }
}

fn is(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == mark)
}

fn braces(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    }
}

/// `#[test]`, `#[tokio::test]`, `#[cfg(test)]` or `#[cfg(all(test, …))]`.
fn is_for_tests(attribute: &Group) -> bool {
    let mut tokens = attribute.stream().into_iter();
    let mut path = String::new();
    let arguments = tokens.find_map(|token| match token {
        TokenTree::Group(arguments) => Some(arguments.stream()),
        other => {
            path += &other.to_string();
            None
        }
    });
    let has_test = |tokens: TokenStream| {
        tokens.into_iter().any(|token| matches!(token, TokenTree::Ident(word) if word == "test"))
    };
    match (path.as_str(), &Vec::from_iter(arguments.clone().unwrap_or_default())[..]) {
        ("cfg", [TokenTree::Ident(all), TokenTree::Group(parts)]) => {
            all == "all" && has_test(parts.stream())
        }
        ("cfg", _) => arguments.is_some_and(has_test),
        _ => matches!(path.as_str(), "test" | "rstest") || path.ends_with("::test"),
    }
}

/// The text without its tests, and the tests alone.
pub fn parts(text: &str) -> (String, String) {
    let (mut source, mut tests, mut done) = (String::new(), String::new(), 0);
    for range in Outline::of(text).tests() {
        source += text.get(done..range.start).unwrap_or_default();
        // With its indent, by which a test's end is found.
        let indent = source.get(source.trim_end_matches([' ', '\t']).len()..).unwrap_or_default();
        tests.extend([indent, text.get(range.clone()).unwrap_or_default(), "\n"]);
        done = range.end;
    }
    (source + text.get(done..).unwrap_or_default(), tests)
}

/// The source of one version with the tests of another. Tests of a block that is missing are left out.
pub fn combine(source: &str, tests: &str) -> String {
    let mut combined = parts(source).0;
    let ends = Outline::of(&combined).ends;
    let items = Outline::of(tests).tests.into_iter();
    let mut items = Vec::from_iter(
        items.filter_map(|(block, range)| Some((*ends.get(&block)?, tests.get(range)?))),
    );
    items.sort_by_key(|(end, _)| *end);
    for (end, item) in items.into_iter().rev() {
        if combined.is_char_boundary(end) {
            combined.insert_str(end, &format!("\n{item}\n"));
        }
    }
    combined
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(number: u8) -> String {
        format!(
            "#![doc = \"é\"]\nconst S{number}: &str = \"#[test] }}\";\n\
             #[cfg(not(test))] fn real{number}() {{}}\n#[cfg(test)] use a::{{b{number}}};\n\
             mod inner {{ fn f{number}() {{}} #[tokio::test] async fn t{number}() {{ '}}'; }} }}\n\
             /// Tests.\n#[cfg(all(test, unix))]\nmod tests {{ fn u{number}() {{}} }}\n"
        )
    }

    #[test]
    fn tests_move_between_versions_and_stay_in_their_modules() {
        let combined = combine(&version(1), &version(2));
        assert_eq!(
            Vec::from_iter(combined.split_whitespace()).join(" "),
            "#![doc = \"é\"] const S1: &str = \"#[test] }\"; #[cfg(not(test))] fn real1() {} \
             mod inner { fn f1() {} #[tokio::test] async fn t2() { '}'; } } \
             #[cfg(test)] use a::{b2}; /// Tests. #[cfg(all(test, unix))] mod tests { fn u2() {} }"
        );
    }

    #[test]
    fn text_that_is_not_rust_is_all_source() {
        for text in ["#[test] fn a() {", "\"", "\u{feff}fn a() {}", ""] {
            assert_eq!(parts(text), (text.to_owned(), String::new()));
        }
    }
}
