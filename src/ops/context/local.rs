//! Every write that an operation makes on this machine.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::evidence::{Store, Task};
use crate::model::Run;
use crate::system::git::Workspace;

#[derive(Clone, Copy)]
pub struct LocalWriter(pub(super) ());

impl LocalWriter {
    /// Whole or not at all, and never through a link or over a file that has appeared meanwhile.
    pub fn write(self, path: &Path, contents: &str, replace: bool) -> io::Result<()> {
        let folder = path.parent().unwrap_or(path);
        fs::create_dir_all(folder)?;
        let mode = Permissions::from_mode(0o666);
        let mut draft = tempfile::Builder::new().permissions(mode).tempfile_in(folder)?;
        if let Ok(old) = fs::metadata(path) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.write_all(contents.as_bytes())?;
        let persisted = if replace { draft.persist(path) } else { draft.persist_noclobber(path) };
        persisted.map(drop).map_err(|failure| failure.error)
    }

    pub fn create_empty(self, folder: &Path, name: &str) -> io::Result<()> {
        fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(name), ""))
    }

    pub fn remove(self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    pub fn remove_folder(self, path: &Path) -> io::Result<()> {
        fs::remove_dir_all(path)
    }

    pub fn remove_empty_folder(self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    pub fn create_private_dir(self, dir: &Path) -> io::Result<PathBuf> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
        dir.canonicalize()
    }

    pub fn save_runs<'r>(
        self,
        workspace: &Workspace,
        runs: impl IntoIterator<Item = &'r Run>,
    ) -> Result<()> {
        let (store, task) = (Store::new(workspace), Task::of(workspace)?);
        runs.into_iter().try_for_each(|run| store.save(run, task.clone()))
    }

    pub fn forget_run(self, store: &Store, name: &str, tasks: &[Task]) -> Result<bool> {
        store.forget(name, tasks)
    }
}
