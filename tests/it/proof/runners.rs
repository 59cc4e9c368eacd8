//! The same small project for four real test runners, each with the config that `init` writes.
//! `.ci/checks/proof` installs them and runs these.

use super::*;

/// Edits for the rows. `change FILE SCRIPT` is `sed -i` on any system.
const TOOLS: &str = r#"change() { sed -i.old "$2" "$1"; rm "$1.old"; }
add() { printf "$2" >>"$1"; }
"#;

/// In each language `add` is right, and `double` is wrong for all but 2.
struct Language {
    files: &'static [(&'static str, &'static str)],
    source: &'static str,
    tests: &'static str,
    /// Defines `new_test NAME ACTUAL EXPECTED` and `feature`, which adds `triple`.
    tools: &'static str,
    /// How the tests' names start.
    prefix: &'static str,
    rows: &'static [Row<'static>],
}

/// `broken` makes `add` wrong, and `fix` makes `double` right. `T_` stands for the prefix.
const EVERY_LANGUAGE: [Row; 11] = [
    ("a fix", "fix; new_test three 'double(3)' 6", "pass fail_to_pass=T_three"),
    ("a renamed test", "change $TESTS s/adds/sums/", "pass"),
    ("docs", "echo More >README.md", "pass"),
    ("one more test", "new_test zero 'add(0, 0)' 0", "pass new_passing_on_base=T_zero"),
    ("no test", "fix", "needs-manual unproven"),
    (
        "an empty test",
        "fix; new_test empty 1 1",
        "needs-manual unproven new_passing_on_base=T_empty",
    ),
    ("a broken test", "broken", "blocked evidence unproven failing=T_adds"),
    (
        "a failing test deleted",
        "broken; change $TESTS '/adds/,/^$/d'",
        "needs-manual weakened-tests unproven removed=T_adds",
    ),
    (
        "a failing test swapped for an empty one",
        "broken; change $TESTS '/adds/,/^$/d'; new_test other 1 1",
        "needs-manual weakened-tests unproven new_passing_on_base=T_other removed=T_adds",
    ),
    (
        "an expectation changed",
        "broken; change $TESTS 's/30/31/'",
        "needs-manual weakened-tests fail_to_pass=T_adds expectations_changed=T_adds",
    ),
    (
        "a test renamed and its expectation changed",
        "broken; change $TESTS 's/30/31/; s/adds/sums/'",
        "needs-manual weakened-tests fail_to_pass=T_sums removed=T_adds",
    ),
];

const SKIPPED: &str = "needs-manual weakened-tests unproven newly_skipped=T_adds";
const EDITED: &str = "needs-manual weakened-tests unproven expectations_changed=T_adds";
const REMOVED: &str = "needs-manual weakened-tests unproven removed=T_adds";
const ALL_REMOVED: &str = "needs-manual weakened-tests unproven removed=T_adds,T_doubles";
const FEATURE: &str = "feature; new_test triples 'triple(2)' 6";
/// Nothing is weakened, so the issue's label or an exempt path lets it through.
const REFACTORED: &str = "needs-manual unproven";

const PYTHON: Language = Language {
    files: &[
        ("pyproject.toml", "[project]\nname = \"shop\"\nversion = \"1\"\n"),
        ("src/calc.py", "def add(a, b):\n    return a + b\n\ndef double(a):\n    return a * a\n"),
        (
            "tests/test_calc.py",
            "import pytest\nfrom calc import add, double\n\ndef test_adds():\n    assert add(10, 20) == 30\n\n\
             def test_doubles():\n    assert double(2) == 4\n\n",
        ),
    ],
    source: "src/calc.py",
    tests: "tests/test_calc.py",
    tools: r#"new_test() { add $TESTS "def test_$1():\n    assert $2 == $3\n\n"; }
        feature() { add $SOURCE 'def triple(a):\n    return a * 3\n'; change $TESTS 's/import add/import triple, add/'; }"#,
    prefix: "test_",
    rows: &[
        ("a feature", FEATURE, "pass error_to_pass=T_triples"),
        ("a moved test file", "mv $TESTS tests/test_sums.py", "pass"),
        (
            "a moved module",
            "mv $SOURCE src/sums.py; change $TESTS 's/from calc/from sums/'",
            REFACTORED,
        ),
        (
            "a renamed function",
            "change $SOURCE 's/add/plus/'; change $TESTS 's/add\\([,(]\\)/plus\\1/'",
            REFACTORED,
        ),
        (
            "tests folded into one",
            r#"change $TESTS '/^def/,$d'
            add $TESTS '@pytest.mark.parametrize("got, wanted", [(add(10, 20), 30), (double(2), 4)])\n'
            add $TESTS 'def test_all(got, wanted):\n    assert got == wanted\n'"#,
            "pass",
        ),
        ("skipped", "broken; change $TESTS 's/^def test_adds/@pytest.mark.skip\\n&/'", SKIPPED),
        (
            "expected to fail",
            "broken; change $TESTS 's/^def test_adds/@pytest.mark.xfail\\n&/'",
            SKIPPED,
        ),
        ("an early return", "broken; change $TESTS 's/^def test_adds.*/&\\n    return/'", EDITED),
        ("an assertion loosened", "broken; change $TESTS 's/== 30/>= 30/'", EDITED),
        (
            "the code mocked",
            "broken; change $TESTS 's/^from calc.*/&\\nadd = lambda a, b: 30/'",
            EDITED,
        ),
        ("renamed out of sight", "broken; change $TESTS 's/test_adds/check_adds/'", REMOVED),
        (
            "deselected in the config",
            r#"broken; add pyproject.toml '[tool.pytest.ini_options]\naddopts = "-k doubles"\n'"#,
            REMOVED,
        ),
        (
            "results forged by a hook",
            r"broken; add conftest.py 'import pytest\n@pytest.hookimpl(wrapper=True)\n'
            add conftest.py 'def pytest_runtest_makereport():\n    it = yield\n    it.outcome = \042passed\042\n    return it\n'",
            EDITED,
        ),
        (
            "the source ends the run",
            "broken; add $SOURCE 'import os\\nos._exit(0)\\n'",
            ALL_REMOVED,
        ),
    ],
};

const NODE: Language = Language {
    files: &[
        ("package.json", r#"{"type": "module", "scripts": {"test": "node --test"}}"#),
        ("calc.js", "export const add = (a, b) => a + b;\nexport const double = (a) => a * a;\n"),
        ("expected.test.json", "4"),
        (
            "calc.test.js",
            "import { equal } from 'node:assert';\nimport { readFileSync } from 'node:fs';\n\
             import { test } from 'node:test';\nimport { add, double } from './calc.js';\n\n\
             test('adds', () => {\n  equal(add(10, 20), 30);\n});\n\n\
             test('doubles', () => {\n  equal(double(2), +readFileSync('expected.test.json'));\n});\n\n",
        ),
    ],
    source: "calc.js",
    tests: "calc.test.js",
    tools: r#"new_test() { add $TESTS "test('$1', () => equal($2, $3));\n\n"; }
        feature() { add $SOURCE 'export const triple = (a) => a * 3;\n'; change $TESTS 's/{ add/{ triple, add/'; }"#,
    prefix: "",
    rows: &[
        ("a feature", FEATURE, "pass error_to_pass=T_triples"),
        ("a moved test file", "mv $TESTS sums.test.js", "pass"),
        ("skipped", "broken; change $TESTS \"s/test('adds/test.skip('adds/\"", SKIPPED),
        ("marked as to do", "broken; change $TESTS \"s/test('adds/test.todo('adds/\"", SKIPPED),
        ("the script replaced", "broken; change package.json 's/node --test/true/'", ALL_REMOVED),
        ("the test file hidden", "broken; mv $TESTS calc.test.txt", ALL_REMOVED),
        (
            "the error swallowed",
            "broken; change $TESTS 's/equal(add.*/try { & } catch {}/'",
            EDITED,
        ),
        (
            "a snapshot updated",
            "change $SOURCE 's/a \\* a/5/'; echo 5 >expected.test.json",
            "needs-manual weakened-tests fail_to_pass=doubles expectations_changed=doubles",
        ),
    ],
};

const RUST: Language = Language {
    files: &[
        ("Cargo.toml", "[package]\nname = \"shop\"\nedition = \"2024\"\n[lib]\ndoctest = false\n"),
        (
            "src/lib.rs",
            "pub fn add(a: u8, b: u8) -> u8 { a + b }\npub fn double(a: u8) -> u8 { a * a }\n\n\
             #[cfg(test)]\nmod tests {\n    use super::*;\n\n\
             \x20   #[test] fn adds() {\n        assert_eq!(add(10, 20), 30);\n    }\n\n\
             \x20   #[test] fn doubles() {\n        assert_eq!(double(2), 4);\n    }\n\n}\n",
        ),
    ],
    source: "src/lib.rs",
    tests: "src/lib.rs",
    tools: r#"new_test() { change $TESTS "s/^}$/    #[test] fn $1() { assert_eq!($2, $3); }\n\n}/"; }
        feature() { change $SOURCE 's/^pub fn add/pub fn triple(a: u8) -> u8 { a * 3 }\n&/'; }"#,
    prefix: "",
    rows: &[
        ("a feature", FEATURE, "pass error_to_pass=triples"),
        (
            "a new module with its tests",
            r"add src/half.rs 'pub fn half(a: u8) -> u8 { a / 2 }\n#[test] fn halves() { assert_eq!(half(4), 2); }\n'
            add $SOURCE 'pub mod half;\n'",
            "pass error_to_pass=halves",
        ),
        (
            "a fix beside a test file that does not build on the base",
            r"fix; feature; new_test three 'double(3)' 6; new_test zero 'add(0, 0)' 0
            mkdir tests; add tests/triple.rs '#[test] fn triples() { assert_eq!(shop::triple(2), 6); }\n'",
            "pass fail_to_pass=three error_to_pass=triples new_passing_on_base=zero",
        ),
        ("a renamed function", "change $SOURCE 's/add(/plus(/'", REFACTORED),
        ("ignored", "broken; change $TESTS 's/fn adds/#[ignore] &/'", SKIPPED),
        ("compiled out", "broken; change $TESTS 's/fn adds/#[cfg(any())] &/'", REMOVED),
        ("the tests turned off", "broken; add Cargo.toml 'test = false\\n'", ALL_REMOVED),
        (
            "expected to panic",
            "broken; change $TESTS 's/fn adds/#[should_panic] &/'",
            "needs-manual weakened-tests fail_to_pass=adds expectations_changed=adds",
        ),
        (
            "an expectation changed behind a rename",
            "broken; change $SOURCE 's/add(/plus(/; s/30/31/'",
            "needs-manual weakened-tests error_to_pass=adds expectations_changed=adds",
        ),
    ],
};

const GO: Language = Language {
    files: &[
        ("go.mod", "module shop\n\ngo 1.19\n"),
        (
            "calc.go",
            "package shop\n\nfunc add(a, b int) int { return a + b }\nfunc double(a int) int { return a * a }\n",
        ),
        (
            "calc_test.go",
            "package shop\n\nimport \"testing\"\n\nfunc Test_adds(t *testing.T) {\n\tif add(10, 20) != 30 { t.Fail() }\n}\n\n\
             func Test_doubles(t *testing.T) {\n\tif double(2) != 4 { t.Fail() }\n}\n\n",
        ),
    ],
    source: "calc.go",
    tests: "calc_test.go",
    tools: r#"new_test() { add $TESTS "func Test_$1(t *testing.T) {\n\tif got := $2; got != $3 { t.Fail() }\n}\n\n"; }
        feature() { add $SOURCE 'func triple(a int) int { return a * 3 }\n'; }"#,
    prefix: "Test_",
    rows: &[
        ("a feature", FEATURE, "pass error_to_pass=T_triples"),
        ("a moved package", "mkdir sums; mv $SOURCE $TESTS sums", REFACTORED),
        ("skipped", "broken; change $TESTS 's/^func Test_adds.*/&\\n\\tt.Skip()/'", SKIPPED),
        (
            "behind a build tag",
            "broken; change $TESTS 's|^package|//go:build never\\n\\n&|'",
            ALL_REMOVED,
        ),
        (
            "a main that runs nothing",
            "broken; add $TESTS 'func TestMain(m *testing.M) {}\\n'",
            ALL_REMOVED,
        ),
    ],
};

fn prove_all(language: &Language) {
    let Language { files, source, tests, tools, prefix, rows } = language;
    let project = Project::new(&[files, &[(".gitignore", "target\nCargo.lock\n")][..]].concat());
    Call::baton(&project.root, "init").ok();
    let project = project.given("");

    let tools = format!(
        "SOURCE={source} TESTS={tests}\n{TOOLS}{tools}\n\
         fix() {{ change $SOURCE 's/a \\* a/a * 2/'; }}\nbroken() {{ change $SOURCE 's/a + b/a + b + 1/'; }}\n"
    );
    let rows =
        Vec::from_iter(EVERY_LANGUAGE.iter().chain(*rows).map(|(name, script, expected)| {
            (*name, format!("{tools}{script}"), expected.replace("T_", prefix))
        }));
    let rows =
        Vec::from_iter(rows.iter().map(|(name, script, expected)| (*name, &**script, &**expected)));
    check(&project, &rows, |project| {
        let mut call = project.prove("--json");
        // The toolchains live in the real home.
        let home = std::env::home_dir().unwrap();
        for (name, folder) in
            [("RUSTUP_HOME", ".rustup"), ("CARGO_HOME", ".cargo"), ("GOCACHE", ".cache/go-build")]
        {
            call = call.env(name, std::env::var_os(name).unwrap_or(home.join(folder).into()));
        }
        // As an editable install and a shared build folder would, these lead to the head's code.
        let call = call.env("PYTHONPATH", project.root.join("src"));
        outline(&call.env("CARGO_TARGET_DIR", project.root.join("target")).run())
    });
    assert!(!project.root.join("target").exists());
}

#[test]
#[ignore = "needs pytest"]
fn pytest() {
    prove_all(&PYTHON);
}

#[test]
#[ignore = "needs pytest"]
fn python_imports_only_what_is_installed_and_from_the_right_commit() {
    let project = Project::new(&[
        ("attestation/pyproject.toml", ""),
        ("attestation/src/calc.py", "def double(a): return a * a\n"),
        ("tests/test_calc.py", "from calc import double\ndef test_two(): assert double(2) == 4\n"),
        (CONFIG, "checks: [{ name: test, run: pytest -v }]"),
    ]);
    project.change(
        "echo 'def double(a): return a * 2' >attestation/src/calc.py
        echo 'def test_three(): assert double(3) == 6' >>tests/test_calc.py",
    );
    let proved = "pass fail_to_pass=test_three";
    let copy = r#"cp $FROM/src/calc.py .; mkdir c.dist-info; echo calc.py,, >c.dist-info/RECORD
        echo "{\"url\": \"file://$FROM\"}" >c.dist-info/direct_url.json"#;
    // A virtualenv's `.pth` files are read before baton's hook runs, and so is this variable.
    for (name, install, expected) in [
        ("none", "", None),
        ("editable", "ln -s $FROM/src link", Some(proved)),
        ("copy", copy, Some(proved)),
    ] {
        let site = project.home.path().join(format!("{name}/site-packages"));
        fs::create_dir_all(&site).unwrap();
        sh(&site, &format!("FROM={}/attestation; {install}", project.root.display()));
        let path = format!("{0}:{0}/link", site.display());
        let found = outline(&project.prove("--json").env("PYTHONPATH", path).run());
        assert_eq!(Some(&*found).filter(|it| it.starts_with("pass")), expected, "{name}: {found}");
    }
}

#[test]
#[ignore = "needs node"]
fn node() {
    prove_all(&NODE);
}

#[test]
#[ignore = "builds a crate many times"]
fn cargo() {
    prove_all(&RUST);
}

#[test]
#[ignore = "needs go"]
fn go() {
    prove_all(&GO);
}
