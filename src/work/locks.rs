//! The file locks by which the workers of one clone keep out of each other's way. The system frees
//! a lock when its process ends, however it ends.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::context::Context;
use crate::error::{Error, Result};
use crate::system::process::ProcessTag;

/// No issue's id starts with it.
const RUN: &str = "run_";
const POLL: Duration = Duration::from_millis(25);

/// A fetch fails on a worktree that is half made or half removed, so the jobs of every process
/// that shares the clone take turns.
pub async fn lock_clone(context: &Context<'_>) -> Result<File> {
    loop {
        match try_lock(context, "clone")? {
            Some(lock) => return Ok(lock),
            None => tokio::time::sleep(POLL).await,
        }
    }
}

/// A lock that shows this run to be alive, and by its name whose processes to end if it is not.
pub async fn lock_run(context: &Context<'_>) -> Result<Option<File>> {
    let _clone = lock_clone(context).await?;
    try_lock(context, &format!("{RUN}{}", context.tag.0))
}

/// The caller holds the clone's lock.
pub fn end_killed_runs(context: &Context<'_>) -> Result<()> {
    for entry in fs::read_dir(dir(context)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some(tag) = name.strip_prefix(RUN).and_then(|tag| tag.parse().ok())
            && try_lock(context, &name)?.is_some()
        {
            context.end_orphans(ProcessTag(tag), Path::new("/"));
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

pub fn try_lock(context: &Context<'_>, name: &str) -> Result<Option<File>> {
    let dir = dir(context);
    let failed = |cause| Error::failed(format!("cannot lock {}: {cause}", dir.display()));
    let file =
        fs::create_dir_all(&dir).and_then(|()| File::create(dir.join(name))).map_err(failed)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(failed(cause)),
    }
}

fn dir(context: &Context<'_>) -> PathBuf {
    context.clone.common_dir().join("baton/locks")
}
