//! The files of a repository that bear on baton, from a checkout or from the default branch.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read};
use std::path::Path;

use super::workflow::Workflow;
use crate::config::{self, Config};
use crate::error::{Error, Result};

const WORKFLOWS: &str = ".github/workflows";
const TEMPLATES: &str = ".github/ISSUE_TEMPLATE";

/// Contents by path from the repository's root.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RepoFiles(pub BTreeMap<String, Vec<u8>>);

impl RepoFiles {
    /// No file that matters is deeper than these.
    pub const FOLDERS: [&str; 4] = ["", ".github", WORKFLOWS, TEMPLATES];

    /// Where people put a config that baton will not find.
    pub const MISPLACED_CONFIGS: [&str; 4] =
        ["baton.yml", "baton.yaml", ".baton.yml", ".baton.yaml"];

    pub fn is_wanted(path: &str) -> bool {
        config::PATHS.contains(&path)
            || Self::MISPLACED_CONFIGS.contains(&path)
            || is_workflow(path)
            || is_template(path)
    }

    /// Reads the wanted files of a checkout, and `more` where they exist.
    pub fn read(root: &Path, more: &[&str]) -> Result<Self> {
        let mut paths: Vec<String> = more.iter().map(|path| (*path).to_owned()).collect();
        for folder in Self::FOLDERS {
            let entries = match root.join(folder).read_dir() {
                Err(cause) if cause.kind() == ErrorKind::NotFound => continue,
                entries => entries.map_err(|cause| unreadable(folder, &cause))?,
            };
            let paths_in = entries.flatten().map(|entry| Path::new(folder).join(entry.file_name()));
            let named = paths_in.map(|path| path.display().to_string());
            paths.extend(named.filter(|path| Self::is_wanted(path)));
        }
        let mut files = Self::default();
        for path in paths.into_iter().filter(|path| root.join(path).is_file()) {
            // One byte past the limit is enough for the config to be refused.
            let (mut bytes, limit) = (Vec::new(), config::MAX_BYTES as u64 + 1);
            std::fs::File::open(root.join(&path))
                .and_then(|file| file.take(limit).read_to_end(&mut bytes))
                .map_err(|cause| unreadable(&path, &cause))?;
            files.0.insert(path, bytes);
        }
        Ok(files)
    }

    pub fn has(&self, path: &str) -> bool {
        self.0.contains_key(path)
    }

    /// With Unix line ends, since git may have changed them. Empty if absent or not text.
    pub fn text(&self, path: &str) -> String {
        let text = self.0.get(path).and_then(|bytes| crate::system::text::decode(bytes).ok());
        text.unwrap_or_default().replace("\r\n", "\n")
    }

    pub fn config_path(&self) -> Option<&'static str> {
        config::PATHS.into_iter().find(|path| self.has(path))
    }

    pub fn config(&self) -> Result<Config> {
        let file = self.config_path().and_then(|path| self.0.get_key_value(path));
        let Some((path, bytes)) = file else { return Ok(Config::default()) };
        crate::rules::config::parse(bytes, path)
    }

    pub fn workflows(&self) -> impl Iterator<Item = (&str, Result<Workflow>)> {
        let files = self.0.iter().filter(|(path, _)| is_workflow(path));
        files.map(|(path, bytes)| (path.as_str(), Workflow::parse(bytes, path)))
    }

    pub fn readable_workflows(&self) -> Vec<Workflow> {
        self.workflows().filter_map(|(_, workflow)| workflow.ok()).collect()
    }

    pub fn issue_templates(&self) -> impl Iterator<Item = String> {
        self.0.keys().filter(|path| is_template(path)).map(|path| self.text(path))
    }
}

fn is_in(path: &str, folder: &str) -> bool {
    Path::new(path).parent() == Some(Path::new(folder))
}

fn is_workflow(path: &str) -> bool {
    is_in(path, WORKFLOWS) && (path.ends_with(".yml") || path.ends_with(".yaml"))
}

fn is_template(path: &str) -> bool {
    is_in(path, TEMPLATES)
        && [".yml", ".yaml", ".md"].iter().any(|ending| path.ends_with(ending))
        && !path.ends_with("/config.yml")
}

fn unreadable(path: &str, cause: &std::io::Error) -> Error {
    Error::failed(format!("cannot read {path}: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_in_a_folder_counts_for_it() {
        assert!(RepoFiles::is_wanted(".github/workflows/baton.yml"));
        assert!(!RepoFiles::is_wanted(".github/workflows-old.yml"));
        assert!(!RepoFiles::is_wanted(".github/ISSUE_TEMPLATE_old.md"));
    }
}
