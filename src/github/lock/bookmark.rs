//! The sweep's bookmark. Like a claim, it is the message of a commit on a ref of baton's own.

use super::swap::update;
use crate::error::Result;
use crate::github::GitHub;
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
        let Some((commit, message)) = self.tip_with_message(NAME).await? else { return Ok(None) };
        Ok(Some(StoredBookmark { commit, record: Bookmark::from_message(&message) }))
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
