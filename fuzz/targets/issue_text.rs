//! Any text as an issue's body: it is read consistently, and once made inert it stays text.
#![no_main]

use baton::markdown::{body, commands, keywords, sanitize, visible};
use pulldown_cmark::{Event, Options, Parser, Tag};

libfuzzer_sys::fuzz_target!(|text: &str| {
    reads_consistently(text);
    for safe in
        [sanitize::inline, sanitize::paragraphs, sanitize::code, sanitize::fenced].map(|f| f(text))
    {
        does_nothing(&safe);
        renders_as_text(&safe);
    }
    let title = sanitize::title(text);
    assert!(title.chars().count() <= 256 && !title.contains('\n'));
    assert_eq!(keywords::closed_by_commit(&title), [], "{title:?}");
});

fn reads_consistently(text: &str) {
    let body = body::parse(text);
    assert!(body.checklist.done <= body.checklist.total);
    assert!(body.criteria.iter().filter(|item| item.done).count() <= body.checklist.done);
    assert!(body.criteria.iter().all(|item| !item.text.is_empty() && !item.text.contains('\n')));
    for heading in &body.sections.headings {
        assert!(body.sections.source.get(heading.span.clone()).is_some(), "{heading:?}");
        assert!(body.section(&heading.key, &[]).is_none_or(|section| text.contains(section)));
    }
    let shown = visible::strip_hidden(text);
    assert!(!shown.contains(['\u{1b}', '\u{200b}', '\u{202e}']), "{shown:?}");
}

fn does_nothing(safe: &str) {
    assert_eq!(keywords::closed_by_body(safe), [], "{safe:?}");
    assert_eq!(keywords::closed_by_commit(safe), [], "{safe:?}");
    assert_eq!(commands::parse(safe), None, "{safe:?}");
    assert!(!safe.contains("<!--") && !safe.contains("##["), "{safe:?}");
    assert!(!safe.lines().any(|line| line.trim_start().starts_with("::")), "{safe:?}");
}

/// It adds no HTML or image, and leaves nothing open that would swallow what follows.
fn renders_as_text(safe: &str) {
    let page = format!("{safe}\n\n# End");
    let options = Options::ENABLE_TABLES | Options::ENABLE_TASKLISTS;
    let mut headings = 0;
    for event in Parser::new_ext(&page, options) {
        match event {
            Event::Start(Tag::Heading { .. }) => headings += 1,
            Event::Html(_) | Event::InlineHtml(_) | Event::Start(Tag::Image { .. }) => {
                panic!("{safe:?} holds {event:?}")
            }
            _ => {}
        }
    }
    assert_eq!(headings, 1, "{safe:?}");
}
