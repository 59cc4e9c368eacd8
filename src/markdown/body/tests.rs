use super::*;
use crate::markdown::{commands, keywords, sanitize, visible};
use crate::model::Criterion;

fn criteria_of(text: &str) -> Vec<String> {
    let show = |c: &Criterion| format!("{}{}", if c.done { "+" } else { "-" }, c.text);
    parse(text).criteria.iter().map(show).collect()
}

fn relations_of(text: &str) -> String {
    let relations = parse(text).relations;
    relations.iter().map(|r| format!("{:?} {}", r.kind, r.target)).collect::<Vec<_>>().join(", ")
}

#[test]
fn only_rendered_boxes_count() {
    let text = "- [x] a\n  1. [X] b\n\n<!--\n\n- [ ] c\n\n-->\n\n```\n- [ ] d\n```\n\n[ ] e\n\n    - [ ] f";
    assert_eq!(parse(text).checklist, Checklist { done: 2, total: 2 });
    assert_eq!(criteria_of(text), ["+a", "+b"]);
}

#[test]
fn criteria_are_found_under_any_kind_of_heading() {
    for heading in [
        "# Acceptance Criteria",
        "###### ✅ 2. ACCEPTANCE CRITERIA (required):",
        "Definition of done\n---",
        "**Acceptance criteria:**",
        "__Done when__:",
        "Acceptance criteria:",
    ] {
        let text = format!(
            "- [ ] before\n\n{heading}\n- [x] `run()` is **fast**\n  and small\n  - a detail\n\n\
             - plain\n- [ ]\n\n# Terms\n- [x] after\n"
        );
        for text in [text.replace('\n', "\r\n"), text] {
            assert_eq!(criteria_of(&text), ["+`run()` is fast and small", "-plain"], "{heading}");
        }
    }
}

#[test]
fn a_forms_other_boxes_do_not_stand_in_for_empty_criteria() {
    assert!(
        criteria_of("### Acceptance Criteria\n\n_No response_\n\n### Terms\n\n- [x] a").is_empty()
    );
}

#[test]
fn a_heading_typed_into_a_field_stays_in_its_value() {
    let body = parse("### Description\n\na\n\n### Notes\n\nb\n\n### Scope\n\nc\n\n## End\n\nd");
    let known = ["Description".to_owned(), "scope".to_owned()];
    assert_eq!(body.section("description", &known), Some("a\n\n### Notes\n\nb"));
    assert_eq!(body.section("Scope", &known), Some("c"));
}

#[test]
fn a_section_needs_something_visible() {
    for (text, value) in [
        ("## Scope\r\n\r\nthe parser\r\n", Some("the parser")),
        ("**Scope**\nthe parser", Some("the parser")),
        ("**Scope:** the parser", Some("the parser")),
        ("**Scope**: the parser", Some("the parser")),
        ("## Scope\n**All**", Some("**All**")),
        ("## Scope\n### In\n`x`", Some("### In\n`x`")),
        ("## Scope\n![](a.png)", Some("![](a.png)")),
        ("### Scope\n\n_No response_\n\n### Other\n\ntext", None),
        ("## Scope\n<!-- say what -->\n## Other\ntext", None),
        ("## Scope\n- [ ]\n- ...\n### In\n", None),
        ("```\n## Scope\ntext\n```", None),
        ("> ## Scope\n> text", None),
        ("## Out of scope\ntext", None),
    ] {
        assert_eq!(parse(text).section("Scope", &[]), value, "{text}");
    }
}

#[test]
fn relations_are_read_through_markup_and_along_lists() {
    for (text, relations) in [
        ("**Depends on:** #25", "DependsOn #25"),
        (
            "_Blocked by_ #1 (the parser), o/r#2 and ENG-3.",
            "DependsOn #1, DependsOn o/r#2, DependsOn ENG-3",
        ),
        ("Depends on #1, blocks #2. See #3", "DependsOn #1, Blocks #2"),
        ("The fix depends on [that](https://github.com/o/r/issues/4)", "DependsOn o/r#4"),
        ("Depends-on: ~~#1~~ #2, #2", "DependsOn #2"),
        ("### Depends on\n\n#1, #2\n\n### Notes\n\n- #3", "DependsOn #1, DependsOn #2"),
        (
            "Blocked by:\n- [ ] #1 like #9\n- the API (#2)\n\nAlso\n- #3",
            "DependsOn #1, DependsOn #2",
        ),
        ("- Depends on:\n  - #1\n- #2", "DependsOn #1"),
        ("| Parent issue: #1 |\n|-|\n| Related to #2 |", "ChildOf #1, RelatedTo #2"),
        ("This supersedes #1 and is a follow-up to #2", "Supersedes #1, FollowUp #2"),
    ] {
        assert_eq!(relations_of(text), relations, "{text}");
    }
}

#[test]
fn what_is_quoted_denied_or_about_something_else_is_no_relation() {
    for text in [
        "`depends on #1`",
        "<!-- Depends on #1 -->",
        "> Depends on #1",
        "~~Depends on #1~~",
        "No longer blocked by #1, and it isn't blocked by #2",
        "#3 is blocked by #4",
        "Broken in code blocks #5",
        "Update these dependencies:\n- #6",
        "Requires python-3",
        "Depends on: nothing, unlike #7",
    ] {
        assert_eq!(relations_of(text), "", "{text}");
    }
}

fn read_every_way(text: &str) -> Body {
    let body = parse(text);
    body.section("a", &[]);
    commands::parse(text);
    keywords::closed_by_body(text);
    visible::strip_hidden(text);
    sanitize::paragraphs(text);
    body
}

#[test]
fn depth_costs_no_stack() {
    for marker in ["> ", "- ", "1. > "] {
        let text = marker.repeat(65_000 / marker.len()) + "- [x] deep";
        assert_eq!(read_every_way(&text).checklist, Checklist { done: 1, total: 1 });
    }
}

#[test]
fn any_text_gives_a_consistent_body() {
    let pieces: Vec<&str> =
        "\n,\n,\n\n,\r, ,\t,# ,a,é,**,:,- ,[x] ,[ ] ,> ,`,```,<!--,-->,<b>,</pre>,<,\
                             [,],](,),[^a]: ,[a]: ,|,|-|,~~,#1,blocks ,&#0;,\\,\u{feff}"
            .split(',')
            .collect();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..4000 {
        let text: String =
            (0..rng.usize(..30)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let body = read_every_way(&text);
        assert!(body.checklist.total <= text.matches('[').count(), "{text:?}");
        assert!(body.sections.headings.is_sorted_by_key(|heading| heading.span.start), "{text:?}");
    }
}

#[test]
fn prose_that_hedges_closes_nothing() {
    for text in [
        "Fixes part of #38.",
        "This should not be part of #32.",
        "Not sure whether this supersedes #34?",
        "This supersedes #36 only in part.",
    ] {
        assert_eq!(relations_of(text), "", "{text}");
    }
}

#[test]
fn a_remark_in_a_list_hides_no_blocker() {
    let blockers = |text| {
        let relations = parse(text).relations.into_iter();
        let blockers = relations.filter(|it| it.kind == crate::model::RelationKind::DependsOn);
        blockers.map(|it| it.target.to_string()).collect::<String>()
    };
    assert_eq!(blockers("### Dependencies\n- #8 - search follow-up\n- #9"), "#8#9");
    assert_eq!(blockers("Depends on:\n- #8\n- #9 (related to #5)\n- #10"), "#8#9#10");
    assert_eq!(blockers("### Blocked by\n- Related to #5\n- #9"), "#9");
    assert_eq!(
        blockers("### Dependencies\n- No longer blocked by #8\n- None, though #9 is similar"),
        ""
    );
}

#[test]
fn any_space_may_stand_before_the_colon_of_a_bold_label() {
    for gap in ["", " ", "\u{a0}", "\u{202f}"] {
        let body = parse(&format!("**Scope**{gap}: the parser"));
        assert_eq!(body.section("Scope", &[]), Some("the parser"), "{gap:?}");
    }
}

#[test]
fn criteria_need_not_be_boxes() {
    for (section, criteria) in [
        (
            "**AC1: it adds.** Try it.\n\n**AC2: it removes.**",
            &["-AC1: it adds. Try it.", "-AC2: it removes."][..],
        ),
        (
            "AC1: it adds\nand saves\nAC-2: it removes",
            &["-AC1: it adds and saves", "-AC-2: it removes"],
        ),
        ("**It adds.**", &["-It adds."]),
        ("All of these must be true:\n\nIt adds.\n\nIt removes.", &["-It adds.", "-It removes."]),
        ("Check these.\n\n- [x] It adds", &["+It adds"]),
        ("| In | Out |\n|-|-|\n| 1 | 2 |", &["-In Out 1 2"]),
        ("```\nGiven a cart\n```", &["-Given a cart"]),
        ("> - It adds", &["-It adds"]),
        ("![](mock.png)", &["-What the issue shows under its criteria"]),
        ("<!-- list them -->\n- [ ]\n- ...", &[]),
    ] {
        for heading in ["## Acceptance Criteria", "**Acceptance Criteria**", "Done when:"] {
            let text = format!("{heading}\n\n{section}\n\n## Notes\n\nNone.");
            assert_eq!(criteria_of(&text), criteria, "{text}");
        }
    }
    assert_eq!(criteria_of("**Done when:** it adds\nand saves"), ["-it adds and saves"]);
    assert_eq!(criteria_of("Why: money.\n\nAcceptance criteria: it adds."), ["-it adds."]);
    assert_eq!(criteria_of("### Migrate existing issues\n\n- [ ] Move them"), ["-Move them"]);
}

#[test]
fn a_form_keeps_typed_headings_and_drops_pledges() {
    for typed in ["### More", "## More", "### More\n\nAlso this."] {
        let text = format!(
            "### Acceptance Criteria\n\n- [x] a\n\n{typed}\n\n- [ ] b\n\n### Notes\n\n- c\n\n\
             ### Checks\n\n- [x] I've searched the issues\n\n### Code of Conduct\n\n- [x] Agreed"
        );
        assert_eq!(criteria_of(&text), ["+a", "-b"], "{typed}");
    }
    let text = "- [x] I searched existing issues\n- [ ] I’d like to help\n- [ ] I can read the log";
    assert_eq!(criteria_of(text), ["-I can read the log"]);
}

#[test]
fn a_criterion_stands_for_an_issue_only_if_it_says_no_more_than_its_name() {
    let of = |text: &str| named_issue(&Criterion { text: text.into(), done: false });
    for text in ["#2", "#2 the parser", "The parser (#2)", "The parser: #2."] {
        assert_eq!(of(text).unwrap().to_string(), "#2", "{text}");
    }
    assert_eq!(of("Write the guide for #2"), None);
}

#[test]
fn blockers_are_read_wrapped_and_in_running_text() {
    for (text, blockers, in_doubt) in [
        ("Blocked by #3,\n#4", "#3#4", ""),
        ("- Blocked by #3\n  and #4", "#3#4", ""),
        ("This one depends\non #3", "#3", ""),
        ("Waiting for #3. #4 is similar", "#3", ""),
        ("Blocked by #3 and by #4", "#3#4", "#4"),
        ("It depends on the parser\nfrom #3 (as did #9) and on #4, but not on #5", "#3#4", "#3#4"),
        ("This feature requires #3", "#3", "#3"),
        ("We can't start until #3 and #4 are merged", "#3#4", "#3#4"),
        ("Note that #3 must be merged first", "#3", "#3"),
        ("#3 is blocking this", "#3", "#3"),
        ("Part of #1. It depends on the design in #1", "", ""),
        ("It does not need #3, and #4 no longer blocks this", "", ""),
        ("Depends on: #3\nEpic: #5", "#3", ""),
        ("The dependency resolver broke in #3", "", ""),
        ("The only blocker is the parser, #3", "#3", "#3"),
        ("It depends on the locale, see #3", "", ""),
        ("It depends on the change to parser.rs in #3", "#3", "#3"),
        ("It depends on the v2.0 parser in #3. #4 is similar", "#3", "#3"),
        ("Wait for #3", "#3", ""),
        ("Do #3 first.", "#3", "#3"),
        ("This can't be done before #3 lands", "#3", "#3"),
        ("Do this before #3", "", ""),
        ("#3 is a prerequisite", "#3", "#3"),
        ("#3 is a prerequisite of #4", "", ""),
    ] {
        let body = parse(text);
        let held =
            body.relations.iter().filter(|it| it.kind == crate::model::RelationKind::DependsOn);
        assert_eq!(held.map(|it| it.target.to_string()).collect::<String>(), blockers, "{text}");
        assert_eq!(
            body.implied_blockers.iter().map(|it| it.blocker.to_string()).collect::<String>(),
            in_doubt,
            "{text}"
        );
    }
    assert_eq!(relations_of("This change blocks #3,\n#4"), "Blocks #3, Blocks #4");
    assert_eq!(relations_of("Part of #1\n#2 has the details"), "ChildOf #1");
}
