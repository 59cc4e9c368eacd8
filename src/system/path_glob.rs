//! The config's globs for files of the repository.

use std::path::Path;

use glob::{MatchOptions, Pattern, PatternError};

/// `*` stays within one folder, and a folder covers what is in it.
#[derive(Debug, Clone)]
pub struct PathGlob(Pattern);

impl PathGlob {
    /// It starts at the repository's root, with or without a leading `/` or `./`.
    pub fn rooted(glob: &str) -> Result<Self, PatternError> {
        let parts = glob.trim().split('/').filter(|part| !matches!(*part, "" | "."));
        let path = Vec::from_iter(parts).join("/");
        let is_root = path.is_empty() && !glob.trim().is_empty();
        Pattern::new(if is_root { "**" } else { &path }).map(Self)
    }

    /// As in a `.gitignore`, a bare name may be in any folder.
    pub fn anywhere(glob: &str) -> Result<Self, PatternError> {
        match glob.trim().trim_end_matches('/') {
            name if !matches!(name, "" | ".") && !name.contains('/') => {
                Self::rooted(&format!("**/{name}"))
            }
            _ => Self::rooted(glob),
        }
    }

    pub fn covers(&self, path: &Path) -> bool {
        path.ancestors().any(|path| path != "" && self.names(path))
    }

    /// Whether it fits the file itself, and not a folder above it.
    pub fn names(&self, path: &Path) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.0.matches_with(&path.to_string_lossy(), options)
    }
}

/// Whether one of these globs, read as in a `.gitignore`, covers the file.
pub fn any_covers(globs: &[String], file: &str) -> bool {
    globs.iter().flat_map(|it| PathGlob::anywhere(it)).any(|glob| glob.covers(Path::new(file)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_path_covers_the_same_files() {
        for glob in ["ci", "ci/", "/ci", "./ci", "./ci/", "ci/*", "ci/**", " ci//keys"] {
            for glob in [PathGlob::rooted(glob).unwrap(), PathGlob::anywhere(glob).unwrap()] {
                assert!(glob.covers(Path::new("ci/keys/a")), "{glob:?}");
                assert!(!glob.covers(Path::new("cid/keys/a")), "{glob:?}");
            }
        }
    }

    #[test]
    fn the_root_covers_everything() {
        for glob in [".", "/", "./"]
            .into_iter()
            .flat_map(|it| [PathGlob::rooted(it), PathGlob::anywhere(it)])
        {
            assert!(glob.unwrap().covers(Path::new("a/b")));
        }
    }

    #[test]
    fn only_a_bare_name_may_be_in_any_folder() {
        let is_covered = |glob: Result<PathGlob, _>| glob.unwrap().covers(Path::new("a/b.lock"));
        assert!(
            is_covered(PathGlob::anywhere("*.lock")) && is_covered(PathGlob::rooted("**/*.lock"))
        );
        assert!(
            !is_covered(PathGlob::rooted("*.lock")) && !is_covered(PathGlob::anywhere("/*.lock"))
        );
    }
}
