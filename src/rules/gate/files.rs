//! The rules about files whose change takes an approving review.

use super::rule::{Input, Rule};
use crate::model::{ChangedFile, Reason};
use crate::rules::proof::files::is_named_like_a_test;
use crate::system::path_glob::PathGlob;

pub const PROTECTED_PATHS: Rule =
    Rule { name: "protected-paths", is_on_by_default: true, check: protected_paths };
pub const DELETED_TESTS: Rule =
    Rule { name: "deleted-tests", is_on_by_default: false, check: deleted_tests };

fn protected_paths(input @ Input { facts, pull, .. }: &Input) -> Vec<Reason> {
    let globs =
        Vec::from_iter(facts.config.gate.protected.iter().flat_map(|it| PathGlob::rooted(it)));
    if globs.is_empty() {
        return vec![];
    }
    needs_approval(&PROTECTED_PATHS, "changes", input, |file| {
        let mut paths = [Some(&*file.path), facts.former_path(pull, file)].into_iter().flatten();
        paths.find(|path| globs.iter().any(|glob| glob.covers(path.as_ref())))
    })
}

/// A test that is renamed to something else is gone too.
fn deleted_tests(input @ Input { facts, pull, .. }: &Input) -> Vec<Reason> {
    needs_approval(&DELETED_TESTS, "deletes", input, |file| {
        match is_named_like_a_test(&file.path) {
            true => file.deleted.then_some(&*file.path),
            false => facts.former_path(pull, file).filter(|path| is_named_like_a_test(path)),
        }
    })
}

/// `objects` gives the path that the rule objects to.
fn needs_approval<'a>(
    rule: &Rule,
    verb: &str,
    Input { details, evidence, .. }: &Input<'a>,
    objects: impl Fn(&'a ChangedFile) -> Option<&'a str>,
) -> Vec<Reason> {
    if evidence.decisions.is_approved() {
        return vec![];
    }
    let what = match Vec::from_iter(details.files.iter().filter_map(objects)).as_slice() {
        [] if details.lists_all_files() => return vec![],
        [] => "changes more files than GitHub lists".to_owned(),
        [path] => format!("{verb} `{path}`"),
        [path, rest @ ..] => format!("{verb} `{path}` and {} more", rest.len()),
    };
    vec![rule.needs_manual(format!("it {what}, which takes an approving review of this commit"))]
}
