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

/// Names and commands. With several languages, each name says which one it is for.
pub fn propose(files: &RepoFiles) -> Vec<(String, String)> {
    let projects =
        [("rust", rust(files)), ("js", node(files)), ("python", python(files)), ("go", go(files))];
    let is_mixed = projects.iter().filter(|(_, checks)| !checks.is_empty()).count() > 1;
    let named = projects.into_iter().flat_map(|(language, checks)| {
        checks.into_iter().map(move |(name, run)| {
            (if is_mixed { format!("{name}-{language}") } else { name.to_owned() }, run)
        })
    });
    named.collect()
}

type Checks = Vec<(&'static str, String)>;

fn rust(files: &RepoFiles) -> Checks {
    let is_workspace = files.text("Cargo.toml").lines().any(|line| line.starts_with("[workspace"));
    let run = if is_workspace { "cargo test --workspace" } else { "cargo test" };
    Vec::from_iter(files.has("Cargo.toml").then(|| ("test", run.to_owned())))
}

fn node(files: &RepoFiles) -> Checks {
    let package: Value = serde_json::from_str(&files.text("package.json")).unwrap_or_default();
    let managers = [("pnpm-lock.yaml", "pnpm"), ("yarn.lock", "yarn"), ("bun.lock", "bun")];
    let manager = by_lock(files, &managers).unwrap_or("npm");
    // `npm init` writes a test script that only fails.
    let is_real = |name: &&str| {
        package["scripts"][name].as_str().is_some_and(|run| !run.contains("no test specified"))
    };
    let scripts = ["test", "lint", "typecheck"].into_iter().filter(is_real);
    scripts.map(|name| (name, format!("{manager} run {name}"))).collect()
}

fn python(files: &RepoFiles) -> Checks {
    let manifests = ["pyproject.toml", "setup.py", "requirements.txt", "pytest.ini"];
    let runner = by_lock(files, &[("uv.lock", "uv run "), ("poetry.lock", "poetry run ")]);
    let run = format!("{}pytest", runner.unwrap_or_default());
    Vec::from_iter(manifests.iter().any(|path| files.has(path)).then_some(("test", run)))
}

fn go(files: &RepoFiles) -> Checks {
    // Without `-v`, Go prints nothing that can be counted.
    let is_go = files.has("go.mod") || files.has("go.work");
    Vec::from_iter(is_go.then(|| ("test", "go test -v ./...".to_owned())))
}

fn by_lock<'a>(files: &RepoFiles, tools: &[(&str, &'a str)]) -> Option<&'a str> {
    tools.iter().find(|(lock, _)| files.has(lock)).map(|(_, tool)| *tool)
}
