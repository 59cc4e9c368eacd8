//! The checks that a project's manifests suggest.

use serde_json::Value;

use crate::setup::RepoFiles;

/// The files at the root that tell what kind of project this is.
pub const MANIFESTS: [&str; 13] = [
    "Cargo.toml",
    "package.json",
    "pnpm-lock.yaml",
    "yarn.lock",
    "bun.lock",
    "pyproject.toml",
    "setup.py",
    "requirements.txt",
    "pytest.ini",
    "uv.lock",
    "poetry.lock",
    "go.mod",
    "go.work",
];

pub struct Proposed {
    pub name: String,
    /// It names every test, and goes on after a failure, so that a proof can compare them.
    pub run: String,
    pub report: Option<&'static str>,
}

fn check(name: &str, run: String, report: Option<&'static str>) -> Proposed {
    Proposed { name: name.to_owned(), run, report }
}

/// With several languages, each name says which one it is for.
pub fn propose(files: &RepoFiles) -> Vec<Proposed> {
    let projects =
        [("rust", rust(files)), ("js", node(files)), ("python", python(files)), ("go", go(files))];
    let is_mixed = projects.iter().filter(|(_, checks)| !checks.is_empty()).count() > 1;
    let named = projects.into_iter().flat_map(|(language, checks)| {
        checks.into_iter().map(move |check| match is_mixed {
            true => Proposed { name: format!("{}-{language}", check.name), ..check },
            false => check,
        })
    });
    named.collect()
}

fn rust(files: &RepoFiles) -> Vec<Proposed> {
    let is_workspace = files.text("Cargo.toml").lines().any(|line| line.starts_with("[workspace"));
    let run =
        format!("cargo test{} --no-fail-fast", if is_workspace { " --workspace" } else { "" });
    Vec::from_iter(files.has("Cargo.toml").then(|| check("test", run, None)))
}

/// For each runner, the flags that have it write a report, and that report. Node's own runner names
/// its tests as it is.
const JS_RUNNERS: [(&str, &str, &str); 3] = [
    ("jest", "--json --outputFile=jest-report.json", "jest-report.json"),
    ("vitest", "--reporter=default --reporter=junit --outputFile=vitest.xml", "vitest.xml"),
    ("mocha", "--reporter json --reporter-option output=mocha-report.json", "mocha-report.json"),
];

fn node(files: &RepoFiles) -> Vec<Proposed> {
    let package: Value = serde_json::from_str(&files.text("package.json")).unwrap_or_default();
    let managers = [("pnpm-lock.yaml", "pnpm"), ("yarn.lock", "yarn"), ("bun.lock", "bun")];
    let manager = by_lock(files, &managers).unwrap_or("npm");
    let scripts = ["test", "lint", "typecheck"].into_iter().filter_map(|name| {
        // `npm init` writes a test script that only fails.
        let script =
            package["scripts"][name].as_str().filter(|it| !it.contains("no test specified"))?;
        // Flags go to the script's last command.
        let last =
            script.rsplit(['&', ';', '|']).next().filter(|_| name == "test").unwrap_or_default();
        let runner = JS_RUNNERS.iter().find(|it| last.split_whitespace().any(|word| word == it.0));
        let dashes = if manager == "npm" { " --" } else { "" };
        let flags = runner.map(|(_, flags, _)| format!("{dashes} {flags}")).unwrap_or_default();
        Some(check(name, format!("{manager} run {name}{flags}"), runner.map(|it| it.2)))
    });
    scripts.collect()
}

fn python(files: &RepoFiles) -> Vec<Proposed> {
    let manifests = ["pyproject.toml", "setup.py", "requirements.txt", "pytest.ini"];
    let runner = by_lock(files, &[("uv.lock", "uv run "), ("poetry.lock", "poetry run ")]);
    let flags = "--continue-on-collection-errors --junitxml=junit.xml";
    let test =
        check("test", format!("{}pytest {flags}", runner.unwrap_or_default()), Some("junit.xml"));
    Vec::from_iter(manifests.iter().any(|path| files.has(path)).then_some(test))
}

fn go(files: &RepoFiles) -> Vec<Proposed> {
    let is_go = files.has("go.mod") || files.has("go.work");
    Vec::from_iter(is_go.then(|| check("test", "go test -v ./...".to_owned(), None)))
}

fn by_lock<'a>(files: &RepoFiles, tools: &[(&str, &'a str)]) -> Option<&'a str> {
    tools.iter().find(|(lock, _)| files.has(lock)).map(|(_, tool)| *tool)
}
