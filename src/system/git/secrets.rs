//! What baton never commits or pushes for an agent.

use std::collections::BTreeMap;
use std::path::Path;

use super::PushProblem;
use super::command::Git;
use super::diff::FileDiff;
use crate::error::Result;
use crate::system::path_glob::PathGlob;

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
pub struct SecretFilter {
    /// Each glob, and whether a match is a secret.
    known: Vec<(PathGlob, bool)>,
    configured: Vec<(PathGlob, bool)>,
    outputs: Vec<PathGlob>,
    values: Vec<String>,
}

impl SecretFilter {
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

    /// Whether `diff`, one of `all`, adds a file that is named like a secret. A tracked test key
    /// may be renamed, but `.env.example` may not become `.env`.
    pub(super) fn is_new_secret(&self, diff: &FileDiff, all: &[FileDiff]) -> bool {
        let is_source = |it: &FileDiff| it.new.is_none() && it.old == diff.new;
        (diff.old.is_none() && diff.new.is_some() && self.is_secret(&diff.path))
            && !all.iter().any(|it| is_source(it) && self.is_secret(&it.path))
    }

    /// The first secret that this commit adds.
    pub(super) fn search(
        &self,
        git: &Git,
        commit: &str,
        parents: &[&str],
    ) -> Result<Option<PushProblem>> {
        let text = git.call(&format!("cat-file commit {commit}")).text()?;
        let message = text.split_once("\n\n").unwrap_or_default().1;
        if self.values.iter().any(|value| message.contains(value)) {
            return Ok(Some(PushProblem::SecretInMessage));
        }
        let first = parents.first().map_or_else(|| git.empty_tree(), |it| Ok((*it).to_owned()))?;
        let all = git.diff(&first, commit)?;
        // What a merge takes from another parent is not its own doing.
        let mut own = Vec::from_iter(all.iter().map(|it| (it, self.is_new_secret(it, &all))));
        let mut versions: BTreeMap<_, _> =
            all.iter().map(|it| (it.path.clone(), vec![it.old.clone()])).collect();
        for parent in parents.iter().skip(1) {
            let other = git.diff(parent, commit)?;
            let other = BTreeMap::from_iter(other.iter().map(|it| (&it.path, &it.old)));
            own.retain(|(diff, _)| other.contains_key(&diff.path));
            for (diff, is_new) in &mut own {
                let old = other.get(&diff.path).and_then(|old| (*old).clone());
                *is_new &= old.is_none();
                versions.entry(diff.path.clone()).or_default().push(old);
            }
        }
        let earlier = |diff: &FileDiff| versions.get(&diff.path).into_iter().flatten();
        let new = self.values_in(git, own.iter().map(|(diff, _)| &diff.new))?;
        let suspects = own.iter().filter(|(it, _)| it.new.iter().any(|id| new.contains_key(id)));
        let old = self.values_in(git, suspects.flat_map(|(diff, _)| earlier(diff)))?;
        let adds_a_value = |diff: &FileDiff| {
            let before = || earlier(diff).flatten().filter_map(|id| old.get(id));
            let mut after = diff.new.iter().filter_map(|id| new.get(id)).flatten();
            after.any(|value| !before().any(|values| values.contains(value)))
        };
        let found = own.iter().find(|(diff, is_new)| *is_new || adds_a_value(diff));
        Ok(found.map(|(diff, _)| PushProblem::Secret { path: diff.path.clone() }))
    }

    /// The secret values in each blob that has any.
    fn values_in<'b>(
        &self,
        git: &Git,
        blobs: impl Iterator<Item = &'b Option<String>>,
    ) -> Result<BTreeMap<String, Vec<&String>>> {
        let (ids, mut found) = (Vec::from_iter(blobs.flat_map(Option::as_deref)), BTreeMap::new());
        if !ids.is_empty() {
            git.read_blobs(&ids, MAX_SEARCHED_BYTES, |id, text| {
                let values = Vec::from_iter(self.values.iter().filter(|it| text.contains(*it)));
                found.extend((!values.is_empty()).then(|| (id.to_owned(), values)));
            })?;
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_known_by_name_and_the_config_has_the_last_word() {
        let globs = ["vault/**", "!tests/*.pem", "private/", "./creds.txt"].map(str::to_owned);
        let secret_filter = SecretFilter::new(&globs, &[], Vec::new());
        for (paths, is_secret) in [
            (".env app/.env.local deploy/id_rsa tls/server.pem vault/a/b", true),
            ("app/private/a creds.txt web.dist/id_rsa", true),
            (
                ".env.example id_rsa.pub tests/server.pem src/env.rs src/vault/a src/creds.txt",
                false,
            ),
        ] {
            for path in paths.split(' ') {
                assert_eq!(secret_filter.is_secret(Path::new(path)), is_secret, "{path}");
            }
        }
    }
}
