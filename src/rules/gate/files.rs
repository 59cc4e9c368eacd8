//! The rules about files whose change takes an approving review.

use super::rule::{Input, Rule};
use crate::model::{ChangedFile, Details, Reason};
use crate::system::path_glob::PathGlob;

pub const PROTECTED_PATHS: Rule =
    Rule { name: "protected-paths", is_on_by_default: true, check: protected_paths };
pub const DELETED_TESTS: Rule =
    Rule { name: "deleted-tests", is_on_by_default: false, check: deleted_tests };

/// GitHub lists no more of a pull request's files.
const MOST_FILES: usize = 3_000;

fn protected_paths(Input { facts, details, .. }: &Input) -> Vec<Reason> {
    let globs =
        Vec::from_iter(facts.config.gate.protected.iter().flat_map(|it| PathGlob::rooted(it)));
    if globs.is_empty() {
        return vec![];
    }
    let is_protected =
        |file: &ChangedFile| globs.iter().any(|glob| glob.covers(file.path.as_ref()));
    needs_approval(&PROTECTED_PATHS, "changes", details, is_protected)
}

fn deleted_tests(Input { details, .. }: &Input) -> Vec<Reason> {
    needs_approval(&DELETED_TESTS, "deletes", details, |file| file.deleted && is_test(&file.path))
}

fn needs_approval(
    rule: &Rule,
    verb: &str,
    details: &Details,
    objects: impl Fn(&ChangedFile) -> bool,
) -> Vec<Reason> {
    let files: Vec<_> = details.files.iter().filter(|file| objects(file)).collect();
    let what = match files.as_slice() {
        _ if details.approved => return vec![],
        [] if details.files.len() < MOST_FILES => return vec![],
        [] => "changes more files than GitHub lists".to_owned(),
        [file] => format!("{verb} `{}`", file.path),
        [file, rest @ ..] => format!("{verb} `{}` and {} more", file.path, rest.len()),
    };
    vec![rule.needs_manual(format!("it {what}, which takes an approving review of this commit"))]
}

fn is_test(path: &str) -> bool {
    let (folders, file) = path.rsplit_once('/').unwrap_or(("", path));
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    let is_test_word = |word: &str| ["test", "tests", "spec", "specs", "e2e"].contains(&word);
    folders.split('/').any(|folder| is_test_word(&folder.trim_matches('_').to_lowercase()))
        || stem.split(['_', '.', '-']).any(is_test_word)
        || ["Test", "Tests", "Spec"].iter().any(|suffix| stem.ends_with(suffix))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn test_files_are_known_by_the_habits_of_many_languages() {
        let tests =
            "tests/a.rs src/a/tests.rs test_a.py a_test.go a.spec.ts x/__tests__/a.js ATest.java";
        assert_eq!(tests.split(' ').find(|path| !is_test(path)), None);
        assert_eq!(
            "latest.rs contest/a.py a.spec Testing.md".split(' ').find(|p| is_test(p)),
            None
        );
    }
}
