//! `baton prove`, the gate's rules for it, and the proof under `baton work`.

mod checkout;
mod cost;
mod pulls;
mod results;
mod runners;
mod working;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

/// A test runner in shell, so that these tests need no other language. Each `it "NAME" SCRIPT`
/// in `tests/*.sh` is a test, and skips by exiting 77. It notes each of its runs in `$RUNS`.
const RUNNER: &str = r#"[ -z "$RUNS" ] || echo >>"$RUNS"
count=0 failed=0
for file in tests/*.sh; do
  for name in $(sed -n 's/^it "\([a-z0-9_]*\)".*/\1/p' "$file"); do
    count=$((count + 1))
    (it() { [ "$1" != "$name" ] || { eval "$2"; exit; }; }; . ./calc.sh; . "./$file") >/dev/null 2>&1
    case $? in
      0) echo "ok $count - $name" ;;
      77) echo "ok $count - $name # SKIP" ;;
      *) echo "not ok $count - $name"; failed=1 ;;
    esac
  done
done >report.tap
echo "1..$count" >>report.tap
exit $failed
"#;

const CHECKS: &str = "checks: [{ name: test, run: sh run.sh, reports: [report.tap] }]\n";
const REQUIRED: &str = "proof: { require: true }\n";

/// `double` is wrong for all but 2.
const CALC: &str = "add() { echo $(($1 + $2)); }\ndouble() { echo $(($1 * $1)); }\n";
const TESTS: &str = "it \"adds\" '[ $(add 1 2) = 3 ]'\nit \"doubles_two\" '[ $(double 2) = 4 ]'\n";

const FIX: &str = "sed -i.old 's/$1 \\* $1/$1 * 2/' calc.sh; rm calc.sh.old";
const ADD_TEST: &str = r#"echo 'it "doubles_three" "[ \$(double 3) = 6 ]"' >>tests/calc.sh"#;
const BREAK_ADD: &str = "sed -i.old 's/$1 + $2/$1 + $2 + 1/' calc.sh; rm calc.sh.old";
const DELETE_TEST: &str = "sed -i.old '/\"adds\"/d' tests/calc.sh; rm tests/calc.sh.old";

fn files(config: &str) -> [(&'static str, &str); 5] {
    [
        ("run.sh", RUNNER),
        ("calc.sh", CALC),
        ("tests/calc.sh", TESTS),
        (".gitignore", "report.tap\n"),
        (CONFIG, config),
    ]
}

/// A repository with no remote, whose `main` is the base.
struct Project {
    home: TempDir,
    root: PathBuf,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let home = TempDir::new().unwrap();
        let project = Self { root: home.path().join("shop"), home };
        for (path, text) in files {
            let path = project.root.join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        git(&project.root, &["init", "--quiet", "--initial-branch=main"]);
        commit(&project.root, "");
        project
    }

    fn shell() -> Self {
        Self::new(&files(CHECKS))
    }

    /// Commits the script's edits to the base.
    fn given(self, script: &str) -> Self {
        commit(&self.root, script);
        self
    }

    /// Commits the script's edits on a new branch from the base.
    fn change(&self, script: &str) -> &Self {
        git(&self.root, &["switch", "--quiet", "--force-create", "work", "main"]);
        commit(&self.root, script);
        self
    }

    /// With no token, and no way to learn of a repository.
    fn prove(&self, flags: &str) -> Call {
        Call::baton(&self.root, &format!("prove {flags}"))
            .env("HOME", self.home.path())
            .env("RUNS", self.home.path().join("runs"))
    }

    #[track_caller]
    fn outline(&self) -> String {
        outline(&self.prove("--json").run())
    }

    /// How often the runner has run since the last call.
    fn runs(&self) -> usize {
        let path = self.home.path().join("runs");
        let count = fs::read(&path).unwrap_or_default().len();
        fs::write(path, "").unwrap();
        count
    }
}

fn sh(dir: &Path, script: &str) {
    let mut shell = std::process::Command::new("sh");
    shell.args(["-ec", script]).current_dir(dir);
    Call(shell).ok();
}

fn commit(dir: &Path, script: &str) {
    sh(dir, script);
    git(dir, &["add", "--all"]);
    git(dir, &["commit", "--quiet", "--allow-empty", "--message", "Change it"]);
}

/// The verdict, the rules that object, and each list of tests that is not empty, without scopes.
#[track_caller]
fn outline(ran: &Ran) -> String {
    let json = ran.json();
    assert_eq!(ran.code, if json["verdict"] == "pass" { 0 } else { 3 }, "{ran:?}");
    let text = |value: &Value| value.as_str().unwrap_or_else(|| panic!("{ran:?}")).to_owned();
    let mut words = vec![text(&json["verdict"])];
    words.extend(json["reasons"].as_array().unwrap().iter().map(|it| text(&it["rule"])));
    words.dedup();
    let lists = json["tests"].as_object().unwrap().iter().filter_map(|(key, names)| {
        let names = names.as_array().unwrap().iter().map(text);
        let mut own =
            Vec::from_iter(names.map(|it| it.rsplit(['›', ':']).next().unwrap().trim().to_owned()));
        own.sort();
        (!own.is_empty()).then(|| format!("{key}={}", own.join(",")))
    });
    words.extend(lists);
    words.join(" ")
}

/// What the row shows, the edits as a script, and the outline of their proof.
type Row<'a> = (&'a str, &'a str, &'a str);

#[track_caller]
fn check(project: &Project, rows: &[Row], prove: impl Fn(&Project) -> String) {
    let faults = rows.iter().filter_map(|(name, script, expected)| {
        let found = prove(project.change(script));
        println!("{name}: {found}");
        (found != *expected).then(|| format!("{name}\n  expected: {expected}\n     found: {found}"))
    });
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
