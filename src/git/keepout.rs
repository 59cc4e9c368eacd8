//! What baton never commits or pushes for an agent.

use std::path::Path;

use git2::{Commit, DiffDelta, Repository};

use super::Flaw;
use super::worktree::Git;
use crate::model::path_glob::PathGlob;

/// The last glob that matches decides, as in a `.gitignore`.
const SECRET_FILES: &str = ".env .env.* *.env .envrc .netrc .pypirc .git-credentials \
    credentials.json *.pem *.key *.p12 *.pfx *.jks id_rsa id_ecdsa id_ed25519 *.tfstate \
    !*.example !*.sample !*.template !*.dist";

/// A shorter value, such as the password `postgres`, turns up in honest code.
const SHORTEST_VALUE: usize = 16;

/// Larger files are not searched for the values of secrets.
const MAX_SEARCHED_BYTES: usize = 4 << 20;

/// It is not `Debug`, so it is never logged.
#[derive(Clone)]
pub struct Keepout {
    /// Each glob, and whether a match is a secret.
    known: Vec<(PathGlob, bool)>,
    configured: Vec<(PathGlob, bool)>,
    outputs: Vec<PathGlob>,
    values: Vec<String>,
    /// Variables that git's filters must not get.
    pub withheld: Vec<String>,
}

impl Keepout {
    /// `secrets` and `outputs` are globs. `values` are secrets that no file may hold.
    pub fn new(secrets: &[String], outputs: &[String], mut values: Vec<String>) -> Self {
        let read = |glob: &str| {
            Some((PathGlob::anywhere(glob.trim_start_matches('!')).ok()?, !glob.starts_with('!')))
        };
        values.retain(|value| value.len() >= SHORTEST_VALUE);
        Self {
            known: SECRET_FILES.split_whitespace().filter_map(read).collect(),
            configured: secrets.iter().filter_map(|glob| read(glob)).collect(),
            outputs: outputs.iter().flat_map(|glob| PathGlob::rooted(glob)).collect(),
            values,
            withheld: Vec::new(),
        }
    }

    pub(super) fn is_secret(&self, path: &Path) -> bool {
        let configured = self.configured.iter().rfind(|(glob, _)| glob.covers(path));
        let known = || self.known.iter().rfind(|(glob, _)| glob.names(path));
        configured.or_else(known).is_some_and(|(_, is_secret)| *is_secret)
    }

    /// Whether a check writes the file, which the agent may have run itself.
    pub(super) fn is_output(&self, path: &Path) -> bool {
        self.outputs.iter().any(|glob| glob.names(path))
    }

    /// The first secret that this commit adds.
    pub(super) fn search(&self, repository: &Repository, commit: &Commit<'_>) -> Git<Option<Flaw>> {
        let message = String::from_utf8_lossy(commit.message_bytes());
        if self.values.iter().any(|value| message.contains(value)) {
            return Ok(Some(Flaw::SecretInMessage));
        }
        let (tree, parents) = (commit.tree()?, commit.parents().map(|parent| parent.tree()));
        let parents = parents.collect::<Git<Vec<_>>>()?;
        let diff = repository.diff_tree_to_tree(parents.first(), Some(&tree), None)?;
        let (present, removed): (Vec<_>, Vec<_>) =
            diff.deltas().partition(|delta| delta.new_file().exists());
        for delta in present {
            let (Some(path), blob) = (delta.new_file().path(), delta.new_file().id()) else {
                continue;
            };
            let earlier = || parents.iter().flat_map(|parent| parent.get_path(path));
            let is_merged_in = earlier().any(|entry| entry.id() == blob);
            let mut gone = removed.iter().map(DiffDelta::old_file).filter(|old| old.id() == blob);
            let mut is_renamed = || gone.any(|old| old.path().is_some_and(|it| self.is_secret(it)));
            let is_new_secret = earlier().next().is_none() && self.is_secret(path) && !is_renamed();
            if is_new_secret || (!is_merged_in && self.adds_a_value(repository, &delta)) {
                return Ok(Some(Flaw::Secret { path: path.to_owned() }));
            }
        }
        Ok(None)
    }

    fn adds_a_value(&self, repository: &Repository, delta: &DiffDelta<'_>) -> bool {
        let text = |id| {
            let blob =
                repository.find_blob(id).ok().filter(|blob| blob.size() <= MAX_SEARCHED_BYTES);
            blob.map(|blob| String::from_utf8_lossy(blob.content()).into_owned())
                .unwrap_or_default()
        };
        let new = text(delta.new_file().id());
        let mut found = self.values.iter().filter(|value| new.contains(*value));
        found.any(|value| !text(delta.old_file().id()).contains(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_known_by_name_and_the_config_has_the_last_word() {
        let globs = ["vault/**", "!tests/*.pem", "private/", "./creds.txt"].map(str::to_owned);
        let keepout = Keepout::new(&globs, &[], Vec::new());
        for (paths, is_secret) in [
            (".env app/.env.local deploy/id_rsa tls/server.pem vault/a/b", true),
            ("app/private/a creds.txt web.dist/id_rsa", true),
            (
                ".env.example id_rsa.pub tests/server.pem src/env.rs src/vault/a src/creds.txt",
                false,
            ),
        ] {
            for path in paths.split(' ') {
                assert_eq!(keepout.is_secret(Path::new(path)), is_secret, "{path}");
            }
        }
    }
}
