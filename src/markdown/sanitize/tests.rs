use pulldown_cmark::{Event, Options, Parser, Tag};
use regex_lite::Regex;

use super::*;
pub use crate::markdown::scan::lines::GFM;
use crate::markdown::{commands, keywords};

/// Shows each joiner as `·`.
fn seen(text: String) -> String {
    text.replace(JOINER, "·")
}

#[test]
fn ordinary_text_is_left_alone() {
    for text in [
        "Fix the parser (see #12), then close it.",
        "parse_body::handles_crlf: 2 * 3 < 7 && a -> b",
        "Call `run(&mut x[0])` for dev@example.com in C:\\src and .github/baton.yml",
        "検索を追加 👩‍💻 https://example.com/a_b?c=1&d=2",
    ] {
        assert_eq!([inline(text), paragraphs(text), title(text)], [text; 3]);
    }
    let summary = "**Done:** two things.\n\n- `a | b`\n  1. c\n- d";
    assert_eq!(paragraphs(summary), summary);
}

#[test]
fn what_would_act_is_broken() {
    for (text, safe) in [
        ("not fixed: #30", "not f·ixed: #30"),
        ("implements\nENG-1", "i·mplements ENG-1"),
        ("\x1b[31m@team\x1b[0m\u{202e}", "@·team"),
        ("<!-- baton:end -->", "&lt;!-- baton:end --&gt;"),
        ("`Vec<T>` `a|b` `c`", "`Vec<·T>` \\`a\\|b\\` `c`"),
        ("![x](y)", "!\\[x\\](y)"),
        ("::error::x", ": :error::x"),
        ("/baton claim", "/·baton claim"),
        ("1. one", "1\\. one"),
    ] {
        assert_eq!(seen(inline(text)), safe);
    }
    assert_eq!(paragraphs("# a\n\n\n\n```\nb\n---"), "\\# a\n\n\\`\\`\\`\nb\n\\---");
    assert_eq!(code("`a` | b"), "`` `a` \\| b ``");
    assert_eq!(fenced("a\r\n```\n##[group]\n"), "````text\na\n```\n## [group]\n````");
}

#[test]
fn clipping_counts_characters() {
    assert_eq!([3, 2, 1, 0].map(|max| clip("検索é", max)), ["検索é", "検…", "…", ""]);
    assert_eq!(title(&"fix #1 ".repeat(99)).chars().count(), 256);
}

const PIECES: &str = " , , ,\n,\n,\n\n,\r,\t,    ,fixes,Closes ,fi,xes ,:,\
    #1,#,1,o/r#2,GH-3,ENG-4,https://github.com/o/r/issues/5,www.,@,@user,a,é,<!--,-->,<,>,--,!,\
    <img src=x>,</details>,<a@b.c>,![x](y),[,],(,),[a]: b,[^a],[x] ,`,`,``,```,~~~,*,**,**a**,_,~,\\,|,\
    -,- ,+,1. ,=,.,&,&#64;,&commat;,&lt;,;,::,::error::,##[,/baton claim,/,\x1b[1m,\x1b,\0,\u{200b},\
    \u{202e},\u{2028},\u{2060},\u{a0}";

/// A few pieces of what could act, in any order.
pub fn sample(rng: &mut fastrand::Rng) -> String {
    let phrases =
        Vec::from_iter(crate::markdown::keywords::other_phrases().map(|it| format!("{it} ")));
    let pieces: Vec<&str> = PIECES.split(',').chain(phrases.iter().map(String::as_str)).collect();
    (0..rng.usize(..12)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
}

pub fn samples() -> impl Iterator<Item = String> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..2000).map(move |_| sample(&mut rng))
}

/// The text that a reader sees, and the elements that hold it.
fn render(markdown: &str) -> (String, Vec<Tag<'_>>) {
    let (mut text, mut tags) = (String::new(), Vec::new());
    for event in Parser::new_ext(markdown, GFM | Options::ENABLE_FOOTNOTES) {
        match event {
            Event::Text(part) | Event::Code(part) => text += &part,
            Event::Start(tag) => tags.push(tag),
            Event::End(pulldown_cmark::TagEnd::Strong) => {}
            Event::End(_) | Event::SoftBreak => text.push('\n'),
            other => panic!("{markdown:?} holds {other:?}"),
        }
    }
    (text, tags)
}

#[test]
fn text_stays_text() {
    let acts = r"(?m)<!--|-->|##\[|^\s*::|^\s*/baton\b|\B@\w|[\x00-\x08\x0b-\x1f\u{200b}\u{202e}]";
    let (acts, mention) = (Regex::new(acts).unwrap(), Regex::new(r"\B@\w").unwrap());
    for text in samples() {
        let markdown = [inline(&text), paragraphs(&text), code(&text), fenced(&text)];
        for safe in markdown.iter().chain([&title(&text)]) {
            assert!(!acts.is_match(safe), "{text:?} gave {safe:?}");
            assert_eq!(keywords::closed_by_commit(safe), [], "{text:?} gave {safe:?}");
        }
        for safe in &markdown {
            assert_eq!(keywords::closed_by_body(safe), [], "{text:?} gave {safe:?}");
            assert_eq!(commands::parse(safe), None, "{text:?} gave {safe:?}");
            let page = format!("{safe}\n\n# End\n\n[a]: /elsewhere");
            let (shown, mut tags) = render(&page);
            assert!(matches!(tags.pop(), Some(Tag::Heading { .. })), "{text:?} gave {safe:?}");
            assert!(!mention.is_match(&shown), "{text:?} gave {safe:?}");
            let is_plain = |tag: &Tag<'_>| {
                matches!(
                    tag,
                    Tag::Paragraph | Tag::List(_) | Tag::Item | Tag::Strong | Tag::CodeBlock(_)
                )
            };
            assert!(tags.iter().all(is_plain), "{text:?} gave {safe:?}");
        }
    }
}

#[test]
fn a_line_stays_in_its_cell_or_item_and_loses_nothing() {
    let letters = |text: &str| text.replace(['`', ' ', '\n', JOINER], "");
    for text in samples() {
        let expected = letters(&one_line(&text));
        for safe in [inline(&text), code(&text)] {
            let row = format!("| {safe} | end |\n|-|-|");
            assert_eq!(letters(&render(&row).0), format!("{expected}end"), "{row:?}");
            assert!(render(&format!("- {safe}")).1.len() == 2, "{text:?} gave {safe:?}");
        }
    }
}

#[test]
fn attached_code_keeps_its_colons_and_mentions_nobody() {
    let code = "use ::std::fmt;\nf :: Int\n[::1]:80";
    assert_eq!(super::listing(code), format!("```text\n{code}\n```"));
    assert_eq!(super::document(code), code);
}
