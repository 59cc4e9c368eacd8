//! What a clone can say of two commits. All of it takes `git`.

use std::collections::HashMap;
use std::path::PathBuf;

use super::Workspace;
use super::command::fields;
use crate::error::Result;

/// A larger file is data, which is moved about whole and never read.
const MAX_TEXT_BYTES: usize = 2 << 20;

/// One version of a file.
#[derive(Debug, Clone)]
pub struct Blob {
    pub(super) mode: String,
    pub(super) id: String,
    /// Empty if it is too large.
    pub text: String,
}

/// A side is `None` where there is no file, or a submodule.
#[derive(Debug, Clone)]
pub struct FileChange {
    pub path: PathBuf,
    pub old: Option<Blob>,
    pub new: Option<Blob>,
}

impl FileChange {
    /// The numbers of the new version's lines that are not in the old.
    pub fn added_lines(&self) -> Vec<u64> {
        let [old, new] = [&self.old, &self.new].map(|it| it.as_ref().map_or("", |blob| &blob.text));
        let mut options = git2::DiffOptions::new();
        let options = Some(options.context_lines(0));
        let Ok(patch) =
            git2::Patch::from_buffers(old.as_bytes(), None, new.as_bytes(), None, options)
        else {
            return Vec::new();
        };
        let hunks = (0..patch.num_hunks()).flat_map(|index| patch.hunk(index));
        let lines = hunks.flat_map(|(it, _)| it.new_start()..it.new_start() + it.new_lines());
        lines.map(u64::from).collect()
    }
}

impl Workspace {
    /// Like [`Self::commit`], for a revision that a person typed.
    pub fn resolve(&self, revision: &str) -> Result<Option<String>> {
        let call = self.git.call("rev-parse --quiet --verify --end-of-options");
        call.arg(format!("{revision}^{{commit}}")).answer()
    }

    pub fn merge_base(&self, a: &str, b: &str) -> Result<Option<String>> {
        self.git.call(&format!("merge-base {a} {b}")).answer()
    }

    pub fn is_shallow(&self) -> bool {
        self.common_dir().join("shallow").exists()
    }

    /// How many commits `head` has that `base` lacks.
    pub fn commits_between(&self, base: &str, head: &str) -> Result<usize> {
        let count = self.git.call(&format!("rev-list --count {base}..{head} --")).text()?;
        Ok(count.parse().unwrap_or_default())
    }

    pub fn file_at(&self, commit: &str, path: &str) -> Option<Vec<u8>> {
        self.git.call("cat-file blob").arg(format!("{commit}:{path}")).bytes().ok()
    }

    pub fn paths_at(&self, commit: &str) -> Result<Vec<String>> {
        self.git.paths_at(commit)
    }

    pub fn files_changed(&self, from: &str, to: &str) -> Result<Vec<FileChange>> {
        let diffs = self.git.diff(from, to)?;
        let ids = diffs.iter().flat_map(|diff| [&diff.old, &diff.new]).flatten();
        let (ids, mut texts) = (Vec::from_iter(ids.map(String::as_str)), HashMap::new());
        self.git.read_blobs(&ids, MAX_TEXT_BYTES, |id, text| {
            texts.insert(id.to_owned(), text.to_owned());
        })?;
        let blob = |id: Option<String>, mode| {
            id.map(|id| Blob { text: texts.get(&id).cloned().unwrap_or_default(), id, mode })
        };
        let changes = diffs.into_iter().map(|diff| {
            let [old_mode, new_mode] = diff.modes;
            FileChange {
                path: diff.path,
                old: blob(diff.old, old_mode),
                new: blob(diff.new, new_mode),
            }
        });
        Ok(changes.collect())
    }

    /// The ignored files and folders, without what is in the folders.
    pub fn ignored(&self) -> Result<Vec<PathBuf>> {
        let line = "ls-files -z --others --ignored --exclude-standard --directory";
        Ok(fields(&self.git.call(line).bytes()?).map(super::command::path).collect())
    }
}
