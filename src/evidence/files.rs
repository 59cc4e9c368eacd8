//! Finds the report files that globs name.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::collector::check_size;
use super::report::Reader;
use crate::error::{Error, Result};
use crate::model::{ProblemKind, Results};

/// Some file systems round modification times down to two seconds.
const CLOCK_SLACK: Duration = Duration::from_secs(2);

/// Reads the files and globs that a person named. An unreadable file is an error. Naming every
/// test takes memory in proportion.
pub fn read_reports(
    reader: &Reader<'_>,
    dir: &Path,
    patterns: &[String],
    names_tests: bool,
) -> Result<Results> {
    let mut results = Results::default();
    let mut files = Vec::new();
    for pattern in patterns {
        let matches = match pattern.as_str() {
            "-" => vec![PathBuf::from("-")],
            // A plain name that is missing is a mistake, which reading it reports.
            name if !name.contains(['*', '?', '[']) => vec![dir.join(name)],
            glob => expand(dir, glob)?,
        };
        if matches.is_empty() {
            results.flag(ProblemKind::Missing, unmatched(reader, pattern));
        }
        files.extend(matches);
    }
    for file in distinct(files) {
        results.merge(if names_tests {
            reader.report_of_run(&file, false)
        } else {
            reader.report(&file)
        }?);
    }
    Ok(results)
}

/// The reports that a command is to write, as they stood before it started.
pub struct ExpectedReports<'a> {
    dir: &'a Path,
    patterns: &'a [String],
    since: SystemTime,
    before: BTreeMap<PathBuf, Option<FileVersion>>,
}

/// Differs once a file has been written, however coarse its modification time.
#[derive(PartialEq)]
struct FileVersion {
    modified: SystemTime,
    changed: (i64, i64),
    inode: u64,
}

impl<'a> ExpectedReports<'a> {
    pub fn note(dir: &'a Path, patterns: &'a [String]) -> Result<Self> {
        let mut before = BTreeMap::new();
        for pattern in patterns {
            for file in expand(dir, pattern)? {
                before.insert(file.clone(), file_version(&file));
            }
        }
        Ok(Self { dir, patterns, since: SystemTime::now() - CLOCK_SLACK, before })
    }

    /// What earlier runs left behind.
    pub fn leftovers(&self) -> impl Iterator<Item = &PathBuf> {
        self.before.keys()
    }

    /// Reads what the command wrote. The run must still be recorded, so nothing is an error.
    pub fn read(&self, reader: &Reader<'_>, has_succeeded: bool) -> Results {
        let mut results = Results::default();
        let mut files = Vec::new();
        for pattern in self.patterns {
            let matches = expand(self.dir, pattern).unwrap_or_default();
            let (fresh, old): (Vec<_>, _) =
                matches.into_iter().partition(|file| self.is_fresh(file));
            if fresh.is_empty() {
                let aside = if old.is_empty() { "" } else { " that this run wrote" };
                results.flag(ProblemKind::Missing, unmatched(reader, pattern) + aside);
            }
            files.extend(fresh);
        }
        for file in distinct(files) {
            match reader.report_of_run(&file, has_succeeded) {
                Ok(report) => results.merge(report),
                Err(error) => results.flag(ProblemKind::Unreadable, error.message),
            }
            check_size(&mut results);
        }
        results
    }

    fn is_fresh(&self, file: &Path) -> bool {
        let now = file_version(file);
        now.as_ref().is_some_and(|now| now.modified >= self.since)
            && self.before.get(file) != Some(&now)
    }
}

fn file_version(file: &Path) -> Option<FileVersion> {
    let metadata = file.metadata().ok()?;
    let changed = (metadata.ctime(), metadata.ctime_nsec());
    Some(FileVersion { modified: metadata.modified().ok()?, changed, inode: metadata.ino() })
}

fn unmatched(reader: &Reader<'_>, pattern: &str) -> String {
    format!("{}: matches no file", reader.masker.name(pattern))
}

/// The files that match, in order. A file's own name matches it, whatever characters it has.
fn expand(dir: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
    if dir.join(pattern).is_file() {
        return Ok(vec![dir.join(pattern)]);
    }
    let full = Path::new(&glob::Pattern::escape(&dir.to_string_lossy())).join(pattern);
    // To the glob crate a closing `**` means directories only.
    let full = if full.ends_with("**") { full.join("*") } else { full };
    let matches = glob::glob(&full.to_string_lossy())
        .map_err(|cause| Error::usage(format!("bad glob {pattern:?}: {}", cause.msg)))?;
    Ok(matches.flatten().filter(|path| path.is_file()).collect())
}

/// A file counts once, however many globs and links lead to it.
fn distinct(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut seen = BTreeSet::new();
    files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    files
}
