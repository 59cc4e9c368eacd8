//! A change as git has it, split into its tests and its source.

use std::path::PathBuf;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::short_sha;
use crate::rules::proof::{ChangedText, Content, Split, files};
use crate::system::git::{Blob, FileChange, Replacement, Workspace};

pub struct Change {
    /// The merge base.
    pub base: String,
    pub head: String,
    pub split: Split,
    pub(super) commits: usize,
    /// In the order of the split's files.
    pub(super) files: Vec<FileChange>,
    /// The base's `package.json`, whose scripts a check may name.
    pub(super) package: String,
    pub(super) base_has_tests: bool,
}

/// One of the two combinations that no commit has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tests {
    /// The head's tests on the base's source.
    New,
    /// The base's tests on the head's source.
    Old,
}

impl Change {
    /// `onto` is the commit that `head` would be merged into.
    pub fn read(clone: &Workspace, onto: &str, head: &str, config: &Config) -> Result<Self> {
        let Some(base) = clone.merge_base(onto, head)? else {
            let cure = match clone.is_shallow() {
                true => {
                    "the clone is shallow: run `git fetch --unshallow`, or check out with `fetch-depth: 0`"
                }
                false => "the two share no history, so name another base with --base",
            };
            let message = format!("{} and {} have no merge base", short_sha(head), short_sha(onto));
            return Err(Error::refused(message).hint(cure));
        };
        let files = clone.files_changed(&base, head)?;
        if files.is_empty() {
            return Err(Error::refused(format!("nothing has changed since {}", short_sha(&base)))
                .hint("commit the change on a branch, or name what came before it with --base"));
        }
        let text = |blob: &Option<Blob>| blob.as_ref().map(|blob| blob.text.clone());
        let texts = files.iter().map(|FileChange { path, old, new }| ChangedText {
            path: path.to_string_lossy().into_owned(),
            old: text(old),
            new: text(new),
        });
        let package = clone.file_at(&base, "package.json").unwrap_or_default();
        let package = String::from_utf8_lossy(&package).into_owned();
        let is_test = |path: &String| {
            path.ends_with(".rs")
                || (files::is_test(path, &config.proof)
                    && !files::scripts(config, "").contains(path))
        };
        Ok(Self {
            split: Split::new(texts.collect(), &files::scripts(config, &package), config),
            commits: clone.commits_between(onto, head)?,
            base_has_tests: clone.paths_at(&base)?.iter().any(is_test),
            head: head.to_owned(),
            base,
            files,
            package,
        })
    }

    /// The commit with the source, and the files that give it the other side's tests.
    pub(super) fn combination(
        &self,
        tests: Tests,
        left_out: &[&str],
    ) -> (&str, Vec<(PathBuf, Replacement)>) {
        let (source, contents) = match tests {
            Tests::New => (&self.base, self.split.new_tests()),
            Tests::Old => (&self.head, self.split.old_tests()),
        };
        let replacements = contents.into_iter().filter_map(|(index, content)| {
            let FileChange { path, old, new } = self.files.get(index)?;
            let replacement = match (content, if tests == Tests::New { new } else { old }) {
                _ if left_out.contains(&&*path.to_string_lossy()) => return None,
                (Content::Combined(text), _) => Replacement::Text(text),
                (Content::Whole, Some(blob)) => Replacement::Blob(blob.clone()),
                (Content::Whole, None) => Replacement::Nothing,
            };
            Some((path.clone(), replacement))
        });
        (source, replacements.collect())
    }
}
