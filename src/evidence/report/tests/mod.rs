mod bad_input;
mod coverage;
mod inventory;
mod junit;
mod review;
mod sarif;
mod tap;

use std::path::Path;

pub use self::{review::review, sarif::log, tap::NESTED};
use super::Reader;
use crate::error::Result;
use crate::evidence::Masker;
pub use crate::evidence::collector::tests::listed;
pub use crate::model::ProblemKind::{Aborted, Incomplete};
use crate::model::{ProblemKind, Results};

/// Hands `read` a file named `report` at the root, and a reader that knows one secret.
fn with_file(
    content: impl AsRef<[u8]>,
    read: impl FnOnce(&Reader<'_>, &Path) -> Result<Results>,
) -> Result<Results> {
    let dir = tempfile::tempdir().unwrap();
    let content = match str::from_utf8(content.as_ref()) {
        Ok(text) => text.replace("$ROOT", dir.path().to_str().unwrap()).into_bytes(),
        Err(_) => content.as_ref().to_vec(),
    };
    std::fs::write(dir.path().join("report"), content).unwrap();
    let mut masker = Masker::default();
    masker.learn("sword&fish");
    read(&Reader { masker: &masker, root: dir.path() }, &dir.path().join("report"))
}

fn try_read(content: impl AsRef<[u8]>) -> Result<Results> {
    with_file(content, |reader, path| reader.report(path))
}

pub fn read(content: impl AsRef<[u8]>) -> Results {
    try_read(content).unwrap()
}

/// As the report of a command that succeeded, so with its inventory.
pub fn read_of_run(content: impl AsRef<[u8]>) -> Results {
    with_file(content, |reader, path| reader.report_of_run(path, true)).unwrap()
}

/// The same for the first of these files.
pub fn read_among(files: &[(&str, &str)]) -> Results {
    let read = |reader: &Reader<'_>, _: &Path| {
        for (name, content) in files {
            std::fs::create_dir_all(reader.root.join(name).parent().unwrap()).unwrap();
            std::fs::write(reader.root.join(name), content).unwrap();
        }
        reader.report_of_run(&reader.root.join(files[0].0), true)
    };
    with_file("", read).unwrap()
}

pub fn problems(content: impl AsRef<[u8]>) -> Vec<ProblemKind> {
    read(content).problems.iter().map(|problem| problem.kind).collect()
}

/// Each measured line as `file:line`, with `!` after it if it did not run.
pub fn lines(results: &Results) -> Vec<String> {
    let files = results.inventory.lines.iter();
    let all = files.flat_map(|(file, lines)| lines.iter().map(move |line| (file, line)));
    all.map(|(file, (line, ran))| format!("{file}:{line}{}", if *ran { "" } else { "!" })).collect()
}

pub fn refusal(content: impl AsRef<[u8]>) -> String {
    let error = try_read(content).unwrap_err();
    assert_eq!(error.kind.exit_code(), 2);
    error.message
}

/// Passed, failed, errored, skipped and flaky.
pub fn counts(results: &Results) -> [u64; 5] {
    let tests = results.tests.unwrap();
    assert_eq!(tests.total, tests.passed + tests.failed + tests.errored + tests.skipped);
    [tests.passed, tests.failed, tests.errored, tests.skipped, tests.flaky]
}

pub fn cases(results: &Results) -> Vec<(&str, &str)> {
    results.cases.iter().map(|case| (&*case.name, &*case.message)).collect()
}
