use super::*;
use crate::model::MAX_LISTED;

#[test]
fn failing_every_rerun_is_one_failure() {
    let results = read(
        r#"<testsuite failures="3"><testcase name="a"><failure message="no">no: 1</failure>
        <rerunFailure message="no"/><rerunError message="no"/></testcase></testsuite>"#,
    );
    assert_eq!((counts(&results), cases(&results)), ([0, 1, 0, 0, 0], vec![("a", "no: 1")]));
}

#[test]
fn each_case_has_one_outcome_however_it_is_written() {
    for (case, expected) in [
        ("><skipped/><failure/><error/>", [0, 0, 1, 0, 0]),
        ("><failure/><failure/><skipped/>", [0, 1, 0, 0, 0]),
        (r#" status="notrun">"#, [0, 0, 0, 1, 0]),
        (r#" status="run" result="skipped">"#, [0, 0, 0, 1, 0]),
        (r#" status="run" result="completed">"#, [1, 0, 0, 0, 0]),
        (r#" status="fail">"#, [0, 1, 0, 0, 0]),
        (r#"><skipped type="todo"/><failure/>"#, [0, 0, 0, 1, 0]),
        ("><system-out><![CDATA[<failure/>]]]]></system-out><!-- <error/> -->", [1, 0, 0, 0, 0]),
        ("><properties><error/></properties>", [1, 0, 0, 0, 0]),
    ] {
        let report = format!("<j:testsuite><testcase{case}</testcase></j:testsuite>");
        assert_eq!(counts(&read(report)), expected, "{case}");
    }
}

#[test]
fn nested_suites_and_joined_files_are_all_counted() {
    let report = "<?xml version='1.0'?>\n<testsuites><testcase/><testsuite><testsuite><testcase/>\
                  </testsuite></testsuite></testsuites>\n";
    assert_eq!(counts(&read(format!("> npm test\n\n{report}\u{feff}{report}"))), [4, 0, 0, 0, 0]);
}

#[test]
fn colour_codes_and_forbidden_references_lose_nothing() {
    let results = read(
        r#"<testsuite><testcase name="&#27;[1mb&#0;old &#55357;&#56832;" file="$ROOT/t.py" line="7">
        <failure>&#x1b;[31ma &lt; b & c &nbsp;<![CDATA[ &lt;]]></failure></testcase></testsuite>"#,
    );
    assert_eq!(cases(&results), [("bold 😀", "a < b & c &nbsp; &lt;")]);
    assert_eq!((results.cases[0].file.as_deref(), results.cases[0].line), (Some("t.py"), Some(7)));
}

#[test]
fn a_failure_without_a_message_shows_the_masked_output() {
    let report = "<testsuite><testcase name='a'><failure/><system-err>got sword&amp;fish\
                  </system-err></testcase></testsuite>";
    assert_eq!(cases(&read(report)), [("a", "got ***")]);
}

#[test]
fn many_long_failures_are_counted_and_few_are_kept() {
    let long = format!("<testcase><error>{}</error></testcase>", "é ".repeat(30_000));
    let rest = "<testcase><failure/></testcase><testcase><skipped/></testcase>".repeat(200);
    let results = read(format!("<testsuite>{long}{rest}</testsuite>"));
    assert_eq!((counts(&results), results.cases.len()), ([0, 200, 1, 200, 0], 2 * MAX_LISTED));
    assert_eq!(results.cases[0].message.chars().count(), 2000);
}
