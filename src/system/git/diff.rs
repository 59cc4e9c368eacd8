//! The files in which two trees differ, and what those files hold.

use std::path::PathBuf;

use super::command::{Git, fields, path};
use crate::error::Result;

/// How many blobs are held in memory at once.
const BATCH: usize = 64;

/// Each side is the id of a blob. It is absent where there is no file, or a submodule.
pub(super) struct FileDiff {
    pub path: PathBuf,
    pub old: Option<String>,
    pub new: Option<String>,
    pub is_new_submodule: bool,
    /// The old and the new, as git prints them.
    pub modes: [String; 2],
}

impl Git {
    pub(super) fn diff(&self, from: &str, to: &str) -> Result<Vec<FileDiff>> {
        let line = format!("diff-tree -r -z --no-renames --ignore-submodules=none {from} {to} --");
        let raw = self.call(&line).bytes()?;
        let fields = Vec::from_iter(fields(&raw));
        let diffs = fields.as_chunks().0.iter().filter_map(|[header, name]| {
            let words = Vec::from_iter(str::from_utf8(header.get(1..)?).ok()?.split(' '));
            let [old_mode, new_mode, old, new, _] = words[..] else { return None };
            let blob = |mode, id: &str| (mode != "000000" && mode != "160000").then(|| id.into());
            Some(FileDiff {
                path: path(name),
                old: blob(old_mode, old),
                new: blob(new_mode, new),
                is_new_submodule: new_mode == "160000" && old_mode != new_mode,
                modes: [old_mode, new_mode].map(str::to_owned),
            })
        });
        Ok(diffs.collect())
    }

    pub(super) fn paths_at(&self, commit: &str) -> Result<Vec<String>> {
        let listed =
            self.call(&format!("ls-tree -r -z --name-only --full-tree {commit}")).bytes()?;
        Ok(fields(&listed).map(|path| String::from_utf8_lossy(path).into_owned()).collect())
    }

    pub(super) fn empty_tree(&self) -> Result<String> {
        self.call("hash-object -t tree --stdin").text()
    }

    /// Shows `visit` the id and the text of each blob that has at most `most` bytes.
    pub(super) fn read_blobs(
        &self,
        ids: &[&str],
        most: usize,
        mut visit: impl FnMut(&str, &str),
    ) -> Result<()> {
        let sizes = self.call("cat-file --batch-check").input(ids.join("\n")).text()?;
        let small = Vec::from_iter(sizes.lines().filter_map(|line| {
            let (id, size) = line.split_once(" blob ")?;
            Some((id, size.parse().ok().filter(|size| *size <= most)?))
        }));
        for batch in small.chunks(BATCH) {
            let ids = Vec::from_iter(batch.iter().map(|(id, _)| *id)).join("\n");
            let bytes = self.call("cat-file --batch=").input(ids).bytes()?;
            // An empty header line comes before each, and a newline after it.
            let mut start = 1;
            for (id, size) in batch {
                let blob = bytes.get(start..start + size).unwrap_or_default();
                visit(id, &String::from_utf8_lossy(blob));
                start += size + 2;
            }
        }
        Ok(())
    }
}
