//! Whether a commit is what merging its parents gives, and nothing more. Its author and its message
//! are the pusher's word, so the merge is computed again. That needs no checkout.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::{try_join3, try_join4};
use serde::Deserialize;

use crate::error::Result;
use crate::github::GitHub;
use crate::github::client::encode;
use crate::github::nodes::Sha;
use crate::system::git::merges_to;

const PERMISSION: &str = "contents: read";

/// Each file that both sides changed costs three requests.
const MOST_FILES: usize = 50;

#[derive(Deserialize)]
struct Commit {
    parents: Vec<Sha>,
}

#[derive(Deserialize)]
struct Tree {
    tree: Vec<Entry>,
    truncated: bool,
}

#[derive(PartialEq, Deserialize)]
struct Entry {
    path: String,
    mode: String,
    #[serde(rename = "type")]
    kind: String,
    sha: String,
}

/// The side that changed it. None if both did, and differently.
fn changed_side<T: PartialEq>([base, ours, theirs]: [T; 3]) -> Option<T> {
    if ours == theirs || base == theirs { Some(ours) } else { (base == ours).then_some(theirs) }
}

impl GitHub {
    /// The commit's two parents, if it is their clean merge. What cannot be told counts as not
    /// clean, as does a merge that follows a rename.
    pub async fn clean_merge(&self, commit: &str) -> Result<Option<[String; 2]>> {
        if let Some(known) = self.merges.lock().get(commit) {
            return Ok(known.clone());
        }
        let reply = self.get(&format!("git/commits/{}", encode(commit))).await?;
        let Some(Commit { parents }) = reply.found(PERMISSION)? else { return Ok(None) };
        let parents = <[Sha; 2]>::try_from(parents).ok().map(|both| both.map(|it| it.sha));
        let parents = match parents {
            Some(parents) if self.is_merge_of(commit, &parents).await? => Some(parents),
            _ => None,
        };
        self.merges.lock().insert(commit.to_owned(), parents.clone());
        Ok(parents)
    }

    /// None if the two share no history.
    pub async fn merge_base(&self, a: &str, b: &str) -> Result<Option<String>> {
        #[derive(Deserialize)]
        struct Comparison {
            merge_base_commit: Sha,
        }
        let route = format!("compare/{}...{}?per_page=1", encode(a), encode(b));
        let found: Option<Comparison> = self.get(&route).await?.found(PERMISSION)?;
        Ok(found.map(|it| it.merge_base_commit.sha))
    }

    async fn is_merge_of(&self, commit: &str, [ours, theirs]: &[String; 2]) -> Result<bool> {
        let Some(base) = self.merge_base(theirs, ours).await? else { return Ok(false) };
        let files = |commit| self.files_at(commit);
        let (Some(base), Some(ours), Some(theirs), Some(merged)) =
            try_join4(files(&base), files(ours), files(theirs), files(commit)).await?
        else {
            return Ok(false);
        };
        let paths = [&base, &ours, &theirs, &merged].into_iter().flat_map(BTreeMap::keys);
        let mut both_changed = Vec::new();
        for path in BTreeSet::from_iter(paths) {
            let (sides, merged) =
                ([&base, &ours, &theirs].map(|it| it.get(path)), merged.get(path));
            match (changed_side(sides), sides, merged) {
                (Some(expected), ..) if expected == merged => {}
                (None, [Some(base), Some(ours), Some(theirs)], Some(merged)) => {
                    both_changed.push(([base, ours, theirs], merged));
                }
                _ => return Ok(false),
            }
        }
        if both_changed.len() > MOST_FILES {
            return Ok(false);
        }
        for (sides, merged) in both_changed {
            let is_text = sides.iter().all(|side| side.mode.starts_with("100"));
            if !is_text || changed_side(sides.map(|side| &side.mode)) != Some(&merged.mode) {
                return Ok(false);
            }
            let [base, ours, theirs] = sides.map(|side| self.blob(&side.sha));
            let (base, ours, theirs) = try_join3(base, ours, theirs).await?;
            if !merges_to([&base, &ours, &theirs], &merged.sha) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// None if there are more than GitHub lists.
    async fn files_at(&self, commit: &str) -> Result<Option<BTreeMap<String, Entry>>> {
        let reply = self.get(&format!("git/trees/{}?recursive=1", encode(commit))).await?;
        let Tree { tree, truncated } = reply.decode(PERMISSION)?;
        let files = tree.into_iter().filter(|entry| entry.kind != "tree");
        Ok((!truncated).then(|| files.map(|entry| (entry.path.clone(), entry)).collect()))
    }
}
