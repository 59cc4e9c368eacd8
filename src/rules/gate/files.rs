//! The rules about files whose change takes an approving review.

use super::rule::{Input, Rule};
use crate::model::{ChangedFile, Reason};
use crate::rules::proof::files::is_named_like_a_test;
use crate::system::path_glob::PathGlob;

pub const PROTECTED_PATHS: Rule =
    Rule { name: "protected-paths", is_on_by_default: true, check: protected_paths };
pub const DELETED_TESTS: Rule =
    Rule { name: "deleted-tests", is_on_by_default: false, check: deleted_tests };

fn protected_paths(input @ Input { facts, .. }: &Input) -> Vec<Reason> {
    let globs =
        Vec::from_iter(facts.config.gate.protected.iter().flat_map(|it| PathGlob::rooted(it)));
    if globs.is_empty() {
        return vec![];
    }
    let is_protected =
        |file: &ChangedFile| globs.iter().any(|glob| glob.covers(file.path.as_ref()));
    needs_approval(&PROTECTED_PATHS, "changes", input, is_protected)
}

fn deleted_tests(input: &Input) -> Vec<Reason> {
    needs_approval(&DELETED_TESTS, "deletes", input, |file| {
        file.deleted && is_named_like_a_test(&file.path)
    })
}

fn needs_approval(
    rule: &Rule,
    verb: &str,
    Input { details, evidence, .. }: &Input,
    objects: impl Fn(&ChangedFile) -> bool,
) -> Vec<Reason> {
    let files: Vec<_> = details.files.iter().filter(|file| objects(file)).collect();
    let what = match files.as_slice() {
        _ if evidence.decisions.is_approved => return vec![],
        [] if details.lists_all_files() => return vec![],
        [] => "changes more files than GitHub lists".to_owned(),
        [file] => format!("{verb} `{}`", file.path),
        [file, rest @ ..] => format!("{verb} `{}` and {} more", file.path, rest.len()),
    };
    vec![rule.needs_manual(format!("it {what}, which takes an approving review of this commit"))]
}
