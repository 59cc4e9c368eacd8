//! The sweep's bookmark. Like a claim, it is the message of a commit on a ref of baton's own.

use serde::Deserialize;

use super::PERMISSION;
use super::swap::update;
use crate::error::Result;
use crate::github::GitHub;
use crate::github::client::encode;
use crate::model::Bookmark;
use crate::model::stored::Unreadable;
use crate::system::Writer;

const NAME: &str = "baton/sweep";
const README: &str = "Baton keeps the place of an unfinished sweep on this ref.\n";

pub struct StoredBookmark {
    commit: String,
    pub record: Result<Bookmark, Unreadable>,
}

impl GitHub {
    pub async fn bookmark(&self) -> Result<Option<StoredBookmark>> {
        #[derive(Deserialize)]
        struct Commit {
            message: String,
        }
        let Some(commit) = self.tip(NAME).await? else { return Ok(None) };
        let reply = self.get(&format!("git/commits/{}", encode(&commit))).await?;
        let message = reply.found(PERMISSION)?.map(|found: Commit| found.message);
        let record = Bookmark::from_message(&message.unwrap_or_default());
        Ok(Some(StoredBookmark { commit, record }))
    }

    /// Moves the bookmark, or with None removes it. This fails if another sweep has done so since.
    pub async fn move_bookmark(
        &self,
        writer: &Writer,
        from: Option<&StoredBookmark>,
        to: Option<&Bookmark>,
    ) -> Result<()> {
        let before = from.map(|stored| stored.commit.as_str());
        let after = match to {
            Some(bookmark) => {
                let tree = self.tree_of_readme(writer, README).await?;
                Some(self.commit_tree(writer, &tree, before, &bookmark.to_message()).await?)
            }
            None => None,
        };
        self.update_refs(writer, &[update("", NAME, before, after.as_deref())]).await
    }
}
