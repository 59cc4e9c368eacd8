//! Whole comparisons, from the text of a change and the results of its four runs.

use std::collections::BTreeSet;

use super::*;
use crate::config::Config;
use crate::model::{Outcome, Proof, TestResult};

/// A path, its old text and its new. An empty text is no file.
type File<'a> = (&'a str, &'a str, &'a str);

/// Names that pass, or with `!` fail. `?` is a run that did not build.
fn run(results: &str) -> TestRun {
    let names = results.split_whitespace().filter(|it| *it != "?");
    let tests = names.map(|it| match it.strip_prefix('!') {
        Some(name) => TestResult { name: name.into(), outcome: Outcome::Failed },
        None => TestResult { name: it.into(), outcome: Outcome::Passed },
    });
    let has_passed = !results.contains(['!', '?']);
    TestRun {
        exit_code: (!has_passed).into(),
        has_passed,
        tests: tests.collect(),
        ..TestRun::default()
    }
}

/// The runs are those on the base, on the head, with the new tests and with the old.
fn outline(files: &[File], runs: [&str; 4]) -> String {
    let text = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let files = files.iter().map(|(path, old, new)| ChangedText {
        path: (*path).into(),
        old: text(old),
        new: text(new),
    });
    let config = Config::parse(b"version: 1", "f", |_| Ok(())).unwrap();
    let split = Split::new(files.collect(), &BTreeSet::from(["Makefile".into()]), &config);
    let ([base, head, new_tests, old_tests], mut proof) = (&runs.map(run), Proof::default());
    compare("check", Runs { base, head, new_tests, old_tests }, &Edits::of(&split), &mut proof);
    let lists = proof.tests.lists().into_iter().filter(|(_, names)| !names.is_empty());
    Vec::from_iter(lists.map(|(key, names)| format!("{key}={}", names.listed.join(",")))).join(" ")
}

const RENAMED: File = ("cart.py", "def total(a): pass", "def amount(a): pass");

#[test]
fn a_rename_excuses_no_other_edit() {
    let old = "import cart\nWANT = 2\nOTHER = 1\ndef wanted():\n    return WANT\n\
               def test_a():\n    assert cart.total(read('in.json')) == wanted()\n";
    let (name, accused) = ("test_cart::test_a", "expectations_changed=test_cart::test_a");
    let nothing = ("README.md", "a", "b");
    for (from, to, file, expected) in [
        ("import cart", "import os, cart", nothing, ""),
        ("OTHER = 1", "OTHER = 5\ndef more():\n    pass", nothing, ""),
        ("", "", ("tests/data/other.json", "1", "2"), ""),
        ("WANT = 2", "WANT = 3", nothing, accused),
        ("OTHER = 1", "WANT = 3", nothing, accused),
        ("return WANT", "return WANT + 1", nothing, accused),
        ("OTHER = 1", "cart.amount = lambda a: 2", nothing, accused),
        ("OTHER = 1", "@fixture(autouse=True)\ndef mock():\n    pass", nothing, accused),
        (
            "assert cart.amount(read('in.json')) == wanted()",
            "assert (cart.amount(read('in.json')) == wanted(),)",
            nothing,
            accused,
        ),
        ("", "", ("tests/data/in.json", "1", "2"), accused),
        ("", "", ("tests/__snapshots__/test_cart.ambr", "1", "2"), accused),
        ("", "", ("conftest.py", "", "def pytest_runtest_call():\n    pass"), accused),
    ] {
        let new = old.replace("total", "amount").replacen(from, to, 1);
        let failed = format!("!{name}");
        let found =
            outline(&[RENAMED, ("test_cart.py", old, &new), file], [name, name, &failed, &failed]);
        assert_eq!(
            found.split(' ').find(|it| it.starts_with("exp")).unwrap_or(""),
            expected,
            "{to} {file:?}"
        );
    }
}

#[test]
fn a_class_tells_tests_of_one_name_apart() {
    let class = |name: &str, call: &str| {
        format!("class {name}:\n    def test_a(self):\n        assert {call}()\n")
    };
    let (old, new) = (class("F", "total"), class("F", "amount") + &class("G", "more"));
    let runs = [
        "test_m::F::test_a",
        "test_m::F::test_a test_m::G::test_a",
        "!test_m::F::test_a !test_m::G::test_a",
        "!test_m::F::test_a",
    ];
    assert_eq!(
        outline(&[RENAMED, ("test_m.py", &old, &new)], runs),
        "fail_to_pass=test_m::G::test_a"
    );
}

#[test]
fn a_new_row_is_no_new_expectation_if_it_is_a_new_case() {
    let test = |rows: &str, call: &str| {
        format!(
            "func TestA(t *T) {{\n\tfor _, c := range []C{{\n\t\t{rows}\n\t}} {{ {call}(c) }}\n}}\n"
        )
    };
    let (source, old) = (("a.go", "func Add()", "func Sum()"), test("{1, {{2}}},", "Add"));
    let accused = "expectations_changed=TestA/1";
    for (rows, head, expected) in [
        ("{1, {{2}}}, {2, {}},", "TestA/1 TestA/2", "error_to_pass=TestA/2"),
        (
            "{1, {{3}}}, {2, {}},",
            "TestA/1 TestA/2",
            &format!("error_to_pass=TestA/1,TestA/2 {accused}"),
        ),
        ("{1, {{2}, {3}}},", "TestA/1", &format!("error_to_pass=TestA/1 {accused}")),
    ] {
        assert_eq!(
            outline(
                &[source, ("a_test.go", &old, &test(rows, "Sum"))],
                ["TestA/1", head, "?", "?"]
            ),
            expected
        );
    }
}

#[test]
fn a_name_alone_is_no_move() {
    let old = "class K:\n    def test_two(self):\n        assert other() < 5\n";
    let (before, after) = ("test_a::K::test_two", "test_b::test_two");
    for (body, expected) in [
        ("other() < 5", String::new()),
        ("more()", format!("new_passing_on_base={after} removed={before}")),
    ] {
        let new = format!("def test_two():\n    assert {body}\n");
        assert_eq!(
            outline(
                &[("test_a.py", old, ""), ("test_b.py", "", &new)],
                [before, after, after, before]
            ),
            expected
        );
    }
}

#[test]
fn rust_tests_that_move_with_their_source_keep_their_expectations() {
    let module = |want: u8| {
        format!(
            "fn f() {{}}\n#[cfg(test)]\nmod tests {{\n    const WANT: u8 = {want};\n    #[test]\n    fn works() {{ is(WANT) }}\n}}\n"
        )
    };
    let (before, after) = ("tests::works", "b::tests::works");
    let accused = "expectations_changed=b::tests::works";
    for (want, old_tests, expected) in [
        (1, "b::tests::works", ""),
        (9, "b::tests::works", accused),
        (9, "b::tests::works !tests::works", accused),
        (9, "b::tests::works tests::works", ""),
    ] {
        let files = [("src/lib.rs", &*module(1), "mod b;"), ("src/b.rs", "", &module(want))];
        assert_eq!(outline(&files, [before, after, "", old_tests]), expected, "{want} {old_tests}");
    }
}

#[test]
fn the_test_files_of_a_new_crate_or_module_cannot_be_built_without_it() {
    for (source, tests, expected) in [
        ("b/Cargo.toml", "b/tests/it.rs", "error_to_pass=g::two"),
        ("src/g.rs", "src/g/tests.rs", "error_to_pass=g::two"),
        ("src/g/mod.rs", "src/g/tests.rs", "error_to_pass=g::two"),
        ("src/h.rs", "src/g/tests.rs", ""),
    ] {
        let files = [(source, "", "x"), (tests, "", "#[test]\nfn two() {}\n")];
        assert_eq!(outline(&files, ["one", "one g::two", "one", "one"]), expected, "{source}");
    }
}

#[test]
fn a_build_file_is_no_test() {
    let test = |new| ("tests/t.c", "f(1);", new);
    for (file, runs, expected) in [
        (("new.c", "", "x"), ["", "", "?", ""], ""),
        (("new.c", "", "x"), ["a", "a", "!a", "a"], ""),
        (("tests/CMakeLists.txt", "a", "b"), ["", "", "?", ""], ""),
        (test("f(1); // why"), ["", "", "?", ""], ""),
        (test("f(1); g(2);"), ["", "", "?", ""], "fail_to_pass=check"),
        (("new.c", "", "x"), ["!a", "a", "!a", "a"], "fail_to_pass=a"),
    ] {
        assert_eq!(
            outline(&[("Makefile", "cc a.c", "cc a.c new.c"), file], runs),
            expected,
            "{file:?}"
        );
    }
}
