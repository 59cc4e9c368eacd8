use super::*;

#[test]
fn junit_gives_every_test_once_and_what_did_not_load_apart() {
    let report = r#"<testsuites name="all"><testsuite name="cart"><testsuite name="sums">
        <testcase classname="test" name="rounds sword&amp;fish"/></testsuite>
        <testcase classname="m" name="m_again"><failure/></testcase><testcase classname="m" name="m_again"/>
        <testcase classname="a.test.js" name="cart &gt; adds"><skipped/></testcase>
        <testcase classname="" name="tests.bad"><error message="collection failure"/></testcase>
        <testcase classname="b.test.js" name="b.test.js"><failure/></testcase></testsuite>
        <testcase classname="test" name="$ROOT/test/bad.js"><failure/></testcase>
        <testcase classname="test" name="$ROOT/test/empty.js"/></testsuites>"#;
    let expected = [
        "Passed cart › sums › rounds ***",
        "Flaky m › m_again",
        "Skipped a.test.js › cart › adds",
        "Unloaded test/bad.js",
        "Unloaded b.test.js",
        "Unloaded tests.bad",
    ];
    assert_eq!(listed(&read_of_run(report)), expected);
    assert_eq!(read(report).inventory, Default::default());
}

#[test]
fn tap_gives_tests_under_their_parents_and_without_numbers() {
    let expected = ["Passed cart › adds", "Failed cart › total › rounds", "Failed cart › total"];
    assert_eq!(listed(&read_of_run(NESTED)), expected);
    let buffered = "ok 1 - cart {\n    ok 1 - adds\n    1..1\n}\nok 2\n1..2";
    let expected = ["Passed cart", "Passed cart › adds", "Passed (unnamed)"];
    assert_eq!(listed(&read_of_run(buffered)), expected);
}

#[test]
fn lines_are_given_by_their_path_from_the_root() {
    let lcov = "SF:$ROOT/src/a.py\nDA:1,0\nDA:2,0\nDA:1,3\nend_of_record";
    let cobertura = r#"<coverage><sources><source>/usr/lib</source><source>$ROOT/src</source></sources>
        <class filename="a.py"><line number="1" hits="3"/><line number="2" hits="0"/></class></coverage>"#;
    for report in [lcov, cobertura] {
        assert_eq!(lines(&read_of_run(report)), ["src/a.py:1", "src/a.py:2!"]);
        assert_eq!(read(report).inventory, Default::default());
    }
}

#[test]
fn a_package_names_its_files_from_its_own_folder() {
    let files = [
        ("web/coverage/report", "SF:src/a.js\nDA:1,1\nend_of_record"),
        ("web/src/a.js", ""),
        ("src/a.js", ""),
    ];
    assert_eq!(lines(&read_among(&files)), ["web/src/a.js:1"]);
}
