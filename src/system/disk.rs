//! Files that are read within a limit, and written whole or not at all.

use std::io::{self, Read, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// A process that is killed meanwhile leaves the file as it was.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::usage(format!("cannot read {}: {error}", path.display())))?;
    if bytes.len() as u64 > limit {
        return Err(Error::usage(format!(
            "{} is over the size limit of {}",
            path.display(),
            indicatif::HumanBytes(limit)
        )));
    }
    Ok(bytes)
}
