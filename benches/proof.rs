//! The time of `baton prove`, with the base cached, as a multiple of one run of the tests.
//!
//! Each project has 40 tests that wait a quarter of a second, one after another. The change fixes
//! a function and adds a test for it, which is the case that takes the most runs. It needs pytest,
//! node and go, and fails if a target is missed.

#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;

use support::{CONFIG, binary, git};

const TESTS: usize = 40;
const TARGET: f64 = 3.3;

struct Runner {
    command: &'static str,
    manifest: [&'static str; 2],
    /// A file's name and text. `double` is wrong for all but 2.
    source: [&'static str; 2],
    tests: [&'static str; 2],
    /// With `NAME`, and the argument `N`.
    test: &'static str,
    /// Whether baton can tell it to run only the test that failed.
    has_target: bool,
}

const PYTEST: Runner = Runner {
    command: "pytest -v",
    manifest: ["pyproject.toml", ""],
    source: ["calc.py", "def double(a): return a * a\n"],
    tests: ["test_calc.py", "import time\nfrom calc import double\n"],
    test: "def test_NAME(): time.sleep(0.25); assert double(N) == N + N\n",
    has_target: true,
};

const NODE: Runner = Runner {
    command: "node --test",
    manifest: ["package.json", "{}"],
    source: ["calc.js", "exports.double = (a) => a * a;\n"],
    tests: [
        "calc.test.js",
        "const test = require('node:test'), { double } = require('./calc.js');\n",
    ],
    test: "test('NAME', async () => { await require('timers/promises').setTimeout(250); \
           require('assert').equal(double(N), N + N); });\n",
    has_target: true,
};

const RUNNERS: [Runner; 5] = [
    PYTEST,
    NODE,
    Runner {
        command: "cargo test --lib --no-fail-fast -- --test-threads 1",
        manifest: ["Cargo.toml", "[package]\nname = \"shop\"\nedition = \"2024\"\n"],
        source: ["src/lib.rs", "#[cfg(test)] mod tests;\npub fn double(a: u8) -> u8 { a * a }\n"],
        tests: ["src/tests.rs", "use std::{thread::sleep, time::Duration};\n"],
        test: "#[test] fn NAME() { sleep(Duration::from_millis(250)); assert_eq!(crate::double(N), N + N); }\n",
        has_target: true,
    },
    Runner {
        command: "go test -v -count=1 ./...",
        manifest: ["go.mod", "module shop\n"],
        source: ["calc.go", "package shop\nfunc double(a int) int { return a * a }\n"],
        tests: ["calc_test.go", "package shop\nimport (\"testing\"; \"time\")\n"],
        test: "func Test_NAME(t *testing.T) { time.Sleep(time.Second / 4); if double(N) != N + N { t.Fail() } }\n",
        has_target: true,
    },
    Runner { command: "node --test | cat", has_target: false, ..NODE },
];

fn main() -> ExitCode {
    println!("| Check | One run | `prove` | Multiple | Met |\n|---|--:|--:|--:|---|");
    let mut is_met = true;
    for runner in RUNNERS {
        let (once, proof) = measure(&runner);
        let met = match (runner.has_target, proof / once <= TARGET) {
            (false, _) => "no target",
            (true, true) => "yes",
            (true, false) => "**no**",
        };
        is_met &= met != "**no**";
        let command = runner.command.replace('|', "\\|");
        println!("| `{command}` | {once:.1} s | {proof:.1} s | {:.2} | {met} |", proof / once);
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// The seconds that one run takes when all is built, and that the proof takes.
fn measure(runner: &Runner) -> (f64, f64) {
    let home = tempfile::tempdir().expect("a folder");
    let root = &home.path().join("shop");
    let test = |name: &str, argument| runner.test.replace("NAME", name).replace('N', argument);
    let tests = String::from_iter((0..TESTS).map(|number| test(&format!("case_{number}"), "2")));
    let tests = format!("{}{tests}", runner.tests[1]);
    let config = format!("checks: [{{ name: test, run: '{}' }}]", runner.command);
    let ignored = [".gitignore", "target\nCargo.lock\n__pycache__\n"];
    write(
        root,
        &[runner.manifest, runner.source, [runner.tests[0], &tests], [CONFIG, &config], ignored],
    );
    git(root, &["init", "--quiet", "--initial-branch=main"]);
    commit(root, &[]);
    git(root, &["switch", "--quiet", "--create", "work"]);

    let seconds = |program: &Path, args: &[&str]| {
        let (mut command, start) = (Command::new(program), Instant::now());
        command
            .args(args)
            .current_dir(root)
            .env("XDG_CACHE_HOME", home.path())
            .env_remove("CARGO_TARGET_DIR");
        let output = command.output().expect("it starts");
        assert!(output.status.success(), "{output:?}");
        start.elapsed().as_secs_f64()
    };
    commit(root, &[["README.md", "This caches the base.\n"]]);
    seconds(&binary(), &["prove"]);

    let (fixed, tests) = (runner.source[1].replace("a * a", "a * 2"), tests + &test("three", "3"));
    commit(root, &[[runner.source[0], &fixed], [runner.tests[0], &tests]]);
    let [_, once] = [(); 2].map(|()| seconds("sh".as_ref(), &["-c", runner.command]));
    (once, seconds(&binary(), &["prove"]))
}

fn write(root: &Path, files: &[[&str; 2]]) {
    for [name, text] in files {
        let path = root.join(name);
        fs::create_dir_all(path.parent().unwrap_or(root))
            .and_then(|()| fs::write(path, text))
            .expect("a file");
    }
}

fn commit(root: &Path, files: &[[&str; 2]]) {
    write(root, files);
    git(root, &["add", "--all"]);
    git(root, &["commit", "--quiet", "--message", "Change it"]);
}
