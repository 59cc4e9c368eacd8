//! Which files are tests, which are docs, and which are source.

use std::collections::BTreeSet;

use crate::config::{Config, ProofConfig};
use crate::system::path_glob::any_covers;

const TEST_WORDS: &str = "test tests spec specs e2e";
const DATA_FOLDERS: &str = "fixtures testdata test_data test-data snapshots mocks golden";
const RUNNER_FILES: &str = "conftest.py pytest.ini .pytest.ini pytest.toml tox.ini noxfile.py \
    .coveragerc nextest.toml phpunit.xml phpunit.xml.dist .rspec .taprc";
/// Each goes on with a dot and an extension, or ends there.
const RUNNER_STEMS: &str = "jest.config jest.setup vitest.config vitest.setup vitest.workspace \
    .mocharc ava.config karma.conf playwright.config cypress.config .nycrc .c8rc";
const DOC_NAMES: &str = "README LICENSE LICENCE CHANGELOG CHANGES NEWS AUTHORS NOTICE COPYING";
const CODE: &str = "py js jsx mjs cjs ts tsx mts cts go rs rb sh bash java kt scala cs php c h cc cpp swift ex exs";
const INTERPRETERS: &str = "sh bash zsh dash source . python python3 node tsx ruby perl pwsh";

pub fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The file's name up to its first dot.
pub fn file_stem(path: &str) -> &str {
    file_name(path).split('.').next().unwrap_or_default()
}

pub fn extension(path: &str) -> &str {
    file_name(path).rsplit_once('.').map_or("", |(_, extension)| extension)
}

pub fn is_code(path: &str) -> bool {
    is_among(CODE, extension(path))
}

fn folders(path: &str) -> impl Iterator<Item = String> {
    path.rsplit('/').skip(1).map(|folder| folder.trim_matches('_').to_lowercase())
}

/// Wide, for where a mistake only asks for a review.
pub fn is_named_like_a_test(path: &str) -> bool {
    let file = file_name(path);
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let is_test_word = |word: &str| is_among(TEST_WORDS, word);
    folders(path).any(|folder| is_test_word(&folder))
        || stem.split(['_', '.', '-']).any(is_test_word)
        || ["Test", "Tests", "Spec"].iter().any(|suffix| stem.ends_with(suffix))
}

/// By the habits of the file's language, since source that is taken for a test needs no proof.
fn has_a_tests_name(path: &str) -> bool {
    let name = file_name(path);
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let has_ends = |part: &str, first: &str, last: &str| {
        let words = || part.split(['_', '-']);
        words().next().is_some_and(|it| is_among(first, it))
            || words().next_back().is_some_and(|it| is_among(last, it))
    };
    let has_part = |last| stem.split('.').any(|part| has_ends(part, "test tests e2e", last));
    match extension(path) {
        "go" => stem.ends_with("_test"),
        "py" | "rs" | "json" | "yaml" | "yml" | "toml" => has_part("test tests e2e"),
        // Maven and Gradle keep their tests elsewhere.
        "java" | "kt" | "scala" | "groovy" if path.contains("src/main/") => false,
        _ => {
            has_part("test tests e2e spec specs")
                || ["Test", "Tests", "Spec"].iter().any(|it| stem.ends_with(it))
        }
    }
}

/// A test, or data that tests read.
pub fn is_test(path: &str, config: &ProofConfig) -> bool {
    if !config.tests.is_empty() {
        return any_covers(&config.tests, path);
    }
    // A workflow called `test.yml` is no test, and neither is `docs/spec.md`.
    let is_elsewhere = [".github/", "docs/", "doc/"].iter().any(|it| path.starts_with(it));
    let is_test_folder = |it: String| {
        is_among(TEST_WORDS, &it) || is_among(DATA_FOLDERS, &it) || it.ends_with(".tests")
    };
    !is_elsewhere
        && (has_a_tests_name(path) || folders(path).any(is_test_folder) || path.ends_with(".snap"))
}

pub fn is_runner_config(path: &str) -> bool {
    let name = file_name(path);
    let has_stem =
        |stem| name.strip_prefix(stem).is_some_and(|it| it.is_empty() || it.starts_with('.'));
    is_among(RUNNER_FILES, name) || RUNNER_STEMS.split_whitespace().any(has_stem)
}

/// Docs, and the config's own exceptions.
pub fn is_exempt(path: &str, config: &ProofConfig) -> bool {
    is_among("md mdx markdown rst adoc", extension(path))
        || (is_among(DOC_NAMES, file_stem(path)) && matches!(extension(path), "" | "txt"))
        || ["docs/", "doc/"].iter().any(|folder| path.starts_with(folder))
        || any_covers(&config.exempt.paths, path)
}

/// The files that the checks run as scripts, also by way of the scripts in `package`, the root's
/// `package.json`. Some may not exist.
pub fn scripts(config: &Config, package: &str) -> BTreeSet<String> {
    let mut commands = Vec::from_iter(config.checks.iter().map(|check| check.run.clone()));
    let named = commands.iter().filter_map(|command| package_script(command, package));
    commands.extend(named.collect::<Vec<_>>());

    let mut scripts = BTreeSet::new();
    for command in &commands {
        let mut folder = String::new();
        for part in command.split(['\n', ';', '&', '|', '(', ')']) {
            let words = part.split_whitespace().map(|word| word.trim_matches(['"', '\'']));
            let is_prefix = |word: &&str| word.contains('=') || is_among("exec env uv run", word);
            let names = match Vec::from_iter(words.skip_while(is_prefix))[..] {
                ["cd", to] => {
                    folder = format!("{}/", to.trim_start_matches("./").trim_end_matches('/'));
                    continue;
                }
                ["make", ..] => vec!["Makefile", "makefile", "GNUmakefile"],
                ["just", ..] => vec!["justfile", "Justfile"],
                [program, "-e" | "-eu" | "-x" | "-u", script, ..] | [program, script, ..]
                    if is_among(INTERPRETERS, program) =>
                {
                    vec![script]
                }
                [program, ..] if program.contains('/') => vec![program],
                _ => continue,
            };
            scripts
                .extend(names.iter().map(|it| format!("{folder}{}", it.trim_start_matches("./"))));
        }
    }
    scripts
}

/// What a command such as `npm run test` stands for.
pub fn package_script(command: &str, package: &str) -> Option<String> {
    let mut words = command.split_whitespace().filter(|it| *it != "run" && !it.starts_with('-'));
    words.next().filter(|manager| is_among("npm pnpm yarn bun", manager))?;
    let package: serde_json::Value = serde_json::from_str(package).ok()?;
    Some(package.get("scripts")?.get(words.next()?)?.as_str()?.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn test_files_are_known_by_the_habits_of_many_languages() {
        let is_test = |path: &&str| is_test(path, &ProofConfig::default());
        let tests = "tests/a.rs src/a/tests.rs test_a.py a_test.go a.spec.ts x/__tests__/a.js \
            ATest.java a/testdata/in.json src/__snapshots__/a.txt src/a.snap Shop.Tests/Cart.cs \
            app/tests.py a_spec.rb a.e2e-spec.ts a.test.d.ts test-a.js";
        assert_eq!(tests.split_whitespace().find(|path| !is_test(path)), None);
        let others = "latest.rs contest/a.py a.spec Testing.md .github/workflows/test.yml \
            openapi_spec.py ab_test_router.py spec.go test_mode.go spec.rs api-spec.yaml \
            ab-test-router.js spec_parser.rb src/main/java/PodSpec.java";
        assert_eq!(others.split_whitespace().find(is_test), None);
    }

    #[test]
    fn docs_are_exempt_and_code_with_their_names_is_not() {
        let is_exempt = |path: &&str| is_exempt(path, &ProofConfig::default());
        assert!(["a/b.md", "LICENSE", "NEWS.txt", "docs/logo.png"].iter().all(is_exempt));
        assert!(!["md", "requirements.txt", "CHANGES.py", "src/docs/a.py"].iter().any(is_exempt));
    }

    #[test]
    fn a_script_is_what_a_check_runs_and_not_what_it_looks_at() {
        let package = r#"{"scripts": {"unit": "node tools/run.js"}}"#;
        for (run, expected) in [
            ("CI=1 ./ci/all.sh --fast", "ci/all.sh"),
            ("cd api && sh -e check.sh", "api/check.sh"),
            ("npm run unit", "tools/run.js"),
            ("just check", "Justfile justfile"),
            ("mypy src/cart.py", ""),
        ] {
            let yaml = format!("checks: [{{ name: a, run: '{run}' }}]");
            let config = Config::parse(yaml.as_bytes(), "f", |_| Ok(())).unwrap();
            assert_eq!(Vec::from_iter(scripts(&config, package)).join(" "), expected);
        }
    }
}
