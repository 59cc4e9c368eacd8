//! The lock of a base branch. Like a claim, it is the message of a commit on a ref of baton's own.

use crate::error::{Error, Fault, Result};
use crate::github::GitHub;
use crate::model::LandLock;
use crate::model::stored::Unreadable;
use crate::system::Writer;

const PREFIX: &str = "baton/land/";
const README: &str = "Baton keeps the right to merge into one branch on this ref.\n";

#[derive(Debug, Clone, Default)]
pub struct StoredLandLock {
    /// None until the first landing.
    commit: Option<String>,
    /// Known once this run has written a record.
    tree: Option<String>,
    pub record: LandLock,
}

impl GitHub {
    /// Whatever cannot be read is an error, and never a free lock.
    pub async fn land_lock(&self, base: &str) -> Result<StoredLandLock> {
        let name = format!("{PREFIX}{base}");
        let Some((commit, message)) = self.tip_with_message(&name).await? else {
            return Ok(StoredLandLock::default());
        };
        let what = format!("the lock at refs/{name}");
        let record = LandLock::from_message(&message).map_err(|unreadable| match unreadable {
            _ if message.is_empty() => Error::failed(format!("{what} is not readable yet"))
                .hint("run the command again")
                .fault(Fault::Unknown),
            Unreadable::Damaged(_) => unreadable.into_error(&what).hint(format!(
                "once you are sure that nobody is landing, delete the ref: git push origin :refs/{name}"
            )),
            Unreadable::Newer(_) => unreadable.into_error(&what),
        })?;
        Ok(StoredLandLock { commit: Some(commit), tree: None, record })
    }

    /// None if another record got there first.
    pub async fn swap_land_lock(
        &self,
        writer: &Writer,
        base: &str,
        before: &StoredLandLock,
        record: LandLock,
    ) -> Result<Option<StoredLandLock>> {
        let tree = match &before.tree {
            Some(tree) => tree.clone(),
            None => self.tree_of_readme(writer, README).await?,
        };
        let parent = before.commit.as_deref();
        let ours = self.commit_tree(writer, &tree, parent, &record.to_message()).await?;
        let is_won = self.move_own_ref(writer, &format!("{PREFIX}{base}"), parent, &ours).await?;
        Ok(is_won.then_some(StoredLandLock { commit: Some(ours), tree: Some(tree), record }))
    }
}
