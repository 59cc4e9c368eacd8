//! The optional rules about titles, commit messages and files.

use crate::config::GateConfig;
use crate::model::gate::{Reason, Rule};
use crate::model::pull::{ChangedFile, Details, Pull, short};
use crate::rules::section::title::conventional_subject;
use crate::system::path_glob::PathGlob;
use crate::system::text::clip;

/// GitHub lists no more of a pull request's files.
const MOST_FILES: usize = 3_000;

/// How an assistant's reply starts, and no description of a change does.
const CHATTER: [&str; 24] = [
    "let me ",
    "let's ",
    "now let",
    "now i ",
    "now i'",
    "i'll ",
    "i will ",
    "i've ",
    "i have successfully",
    "i apologize",
    "i'm going to",
    "you're right",
    "you're absolutely",
    "here's the ",
    "here is the ",
    "great!",
    "perfect!",
    "excellent!",
    "done!",
    "sure!",
    "sure,",
    "certainly!",
    "okay,",
    "as an ai",
];

pub fn judge(pull: &Pull, details: &Details, config: &GateConfig) -> Vec<Reason> {
    let mut reasons = Vec::new();
    let commits = details.commits.iter().map(|commit| {
        let subject = commit.message.lines().next().unwrap_or_default();
        (format!("commit {}", short(&commit.id)), subject, Rule::ConventionalCommits)
    });
    let title = ("the title".to_owned(), pull.title.as_str(), Rule::ConventionalTitle);
    for (place, text, form) in [title].into_iter().chain(commits) {
        let quoted = clip(text, 60);
        if is_chatter(text) {
            reasons
                .push(Rule::Chatter.blocks(format!("{place} is an agent's chatter: \"{quoted}\"")));
        }
        let is_gits_own = text.starts_with("Merge ") || text.starts_with("Revert \"");
        if conventional_subject(text).is_none() && !is_gits_own {
            reasons
                .push(form.blocks(format!("{place} is not `type(scope): subject`: \"{quoted}\"")));
        }
    }
    if !details.approved {
        let protected = Vec::from_iter(config.protected.iter().flat_map(|it| PathGlob::rooted(it)));
        if !protected.is_empty() {
            let is_protected =
                |file: &ChangedFile| protected.iter().any(|glob| glob.covers(file.path.as_ref()));
            reasons.extend(needs_approval(Rule::ProtectedPaths, "changes", details, is_protected));
        }
        let is_deleted_test = |file: &ChangedFile| file.deleted && is_test(&file.path);
        reasons.extend(needs_approval(Rule::DeletedTests, "deletes", details, is_deleted_test));
    }
    reasons
}

fn needs_approval(
    rule: Rule,
    verb: &str,
    details: &Details,
    objects: impl Fn(&ChangedFile) -> bool,
) -> Option<Reason> {
    let files: Vec<_> = details.files.iter().filter(|file| objects(file)).collect();
    let what = match files.as_slice() {
        [] if details.files.len() < MOST_FILES => return None,
        [] => "changes more files than GitHub lists".to_owned(),
        [file] => format!("{verb} `{}`", file.path),
        [file, rest @ ..] => format!("{verb} `{}` and {} more", file.path, rest.len()),
    };
    Some(rule.needs_manual(format!("it {what}, which takes an approving review of this commit")))
}

fn is_chatter(text: &str) -> bool {
    let text = conventional_subject(text).unwrap_or(text).trim().to_lowercase().replace('’', "'");
    CHATTER.iter().any(|opening| text.starts_with(opening))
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
    fn chatter_is_told_from_a_description() {
        for text in ["Let me fix that", "Great! It works", "fix: I’ll try again", " PERFECT!"] {
            assert!(is_chatter(text), "{text}");
        }
        for text in ["Let members leave", "Great-circle distance", "Perfect hashing", "Now is UTC"]
        {
            assert!(!is_chatter(text), "{text}");
        }
    }

    #[test]
    fn a_conventional_title_has_a_known_type_and_a_subject() {
        for text in ["feat: a", "fix(cart)!: a", "Docs: a"] {
            assert_eq!(conventional_subject(text), Some("a"));
        }
        for text in ["Add a", "feat:a", "feat(): a", "feat(x: a", "wip: a", "fix:  "] {
            assert_eq!(conventional_subject(text), None, "{text}");
        }
    }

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
