//! A repository of baton's own that borrows a clone's objects, so that any commit can be checked
//! out, and new ones made, without a write to that clone.

use std::fs::{self, File, TryLockError};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Workspace;
use super::command::{Call, Git, fields, path};
use super::compare::Blob;
use crate::error::{Error, Result};

/// As many as can be in use at once.
const SLOTS: u32 = 256;

/// Holds only paths and its lock, so that its slow methods can run on another thread.
#[derive(Clone)]
pub struct Scratch {
    git: Git,
    clone: Workspace,
    _lock: Arc<File>,
}

/// What to put at a path of a commit.
pub enum Replacement {
    Nothing,
    Blob(Blob),
    Text(String),
}

impl Scratch {
    /// The first one in `dir` that is free. It is kept for the next caller, with its build cache.
    pub fn open(clone: &Workspace, dir: &Path) -> Result<Self> {
        let failed =
            |cause: std::io::Error| Error::failed(format!("cannot use {}: {cause}", dir.display()));
        for slot in 1..=SLOTS {
            let lock = File::create(dir.join(format!("{slot}.lock"))).map_err(failed)?;
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => continue,
                locked => locked.map_err(|cause| failed(cause.into()))?,
            }
            // Some tools take the project's name from its folder.
            let name =
                clone.common_dir().parent().and_then(Path::file_name).unwrap_or("clone".as_ref());
            let root = dir.join(slot.to_string()).join(name);
            // The last user may have been killed, or its checks may have done anything to it.
            let _ = fs::remove_dir_all(root.join(".git"));
            fs::create_dir_all(&root).map_err(failed)?;
            let git = Git { dir: root, ..clone.git.clone() };
            let scratch = Self { git, clone: clone.clone(), _lock: Arc::new(lock) };
            let format = clone.git.call("rev-parse --show-object-format").text()?;
            let init =
                scratch.git.call(&format!("init --quiet --template= --object-format={format}"));
            init.env("GIT_DEFAULT_REF_FORMAT", "files").run()?;
            let tags =
                clone.git.call("for-each-ref refs/tags").arg("--format=%(objectname) %(refname)");
            scratch.borrow(&tags.bytes()?).map_err(failed)?;
            return Ok(scratch);
        }
        Err(Error::failed(format!("all {SLOTS} checkouts in {} are in use", dir.display())))
    }

    /// Builds often take their version from the tags.
    fn borrow(&self, tags: &[u8]) -> std::io::Result<()> {
        let (own, theirs) = (self.path().join(".git"), self.clone.common_dir());
        fs::write(
            own.join("objects/info/alternates"),
            theirs.join("objects").as_os_str().as_bytes(),
        )?;
        if self.clone.is_shallow() {
            fs::copy(theirs.join("shallow"), own.join("shallow"))?;
        }
        fs::write(own.join("packed-refs"), tags)
    }

    pub fn path(&self) -> &Path {
        &self.git.dir
    }

    pub fn tree(&self, commit: &str) -> Result<String> {
        self.call(&format!("rev-parse --verify {commit}^{{tree}}")).text()
    }

    pub fn paths_at(&self, commit: &str) -> Result<Vec<String>> {
        self.git.paths_at(commit)
    }

    /// A child of `commit` with these files.
    pub fn commit_with(&self, commit: &str, files: &[(PathBuf, Replacement)]) -> Result<String> {
        let call =
            |line: &str| self.call(line).env("GIT_INDEX_FILE", self.path().join(".git/draft"));
        call(&format!("read-tree {commit}")).run()?;
        let mut orders = Vec::new();
        for (path, replacement) in files {
            let (mode, id) = match replacement {
                Replacement::Nothing => ("0", "0".repeat(commit.len())),
                Replacement::Blob(blob) => (blob.mode.as_str(), blob.id.clone()),
                Replacement::Text(text) => {
                    ("100644", call("hash-object -w --stdin").input(text.as_bytes()).text()?)
                }
            };
            orders.extend(
                [format!("{mode} {id}\t").as_bytes(), path.as_os_str().as_bytes(), b"\0"].concat(),
            );
        }
        call("update-index -z --index-info").input(orders).run()?;
        let tree = call("write-tree --missing-ok").text()?;
        self.commit_tree(&tree, &format!("-p {commit}"))
    }

    /// The merge of two commits, or None if they conflict. No file is checked out for it.
    pub fn merge(&self, onto: &str, head: &str) -> Result<Option<String>> {
        // Git exits 1 for a missing commit as it does for a conflict.
        self.tree(onto).and(self.tree(head))?;
        let merged = self.call(&format!("merge-tree --write-tree --no-messages {onto} {head}"));
        let tree = merged.answer().map_err(|error| {
            error.hint("landing takes git 2.38 or later, and a clone that is not partial")
        })?;
        tree.map(|tree| self.commit_tree(&tree, &format!("-p {onto} -p {head}"))).transpose()
    }

    fn commit_tree(&self, tree: &str, parents: &str) -> Result<String> {
        let identity = "-c user.name=baton -c user.email=baton@localhost";
        self.call(&format!("{identity} commit-tree --no-gpg-sign -m test {parents} {tree}")).text()
    }

    /// Leaves the commit's files and nothing else, but for what the `kept` patterns name. A file
    /// that is the same as before keeps its time, and so its place in a build cache.
    pub fn check_out(&self, commit: &str, kept: &[&str]) -> Result<()> {
        self.call(&format!("read-tree --reset {commit}")).run()?;
        self.call("update-index -q --refresh").answer()?;
        let clean = self.call("clean --quiet -ffdx");
        kept.iter().fold(clean, |clean, pattern| clean.arg("-e").arg(pattern)).run()?;
        let storage = self.clone.common_dir().join("lfs");
        let write = self.call("checkout-index --all --force --index").env("GIT_CONFIG_COUNT", "1");
        write.env("GIT_CONFIG_KEY_0", "lfs.storage").env("GIT_CONFIG_VALUE_0", storage).run()?;
        self.call(&format!("update-ref --no-deref HEAD {commit}")).run()
    }

    pub fn submodules(&self) -> Result<Vec<PathBuf>> {
        let listed = self.call("ls-files -z --stage").bytes()?;
        let links = fields(&listed).filter(|entry| entry.starts_with(b"160000 "));
        Ok(links
            .filter_map(|entry| entry.splitn(2, |byte| *byte == b'\t').nth(1))
            .map(path)
            .collect())
    }

    /// Git is told where it is, or a check that removed `.git` would turn it on a repository above.
    fn call(&self, line: &str) -> Call {
        self.git
            .call(line)
            .env("GIT_DIR", self.path().join(".git"))
            .env("GIT_WORK_TREE", self.path())
    }
}
