//! The record of a plan's import. It is on a ref, where every clone finds it and no edit of an
//! issue can lose it.

use crate::error::{Error, Fault, Result};
use crate::github::GitHub;
use crate::model::ImportRecord;
use crate::model::stored::{Unreadable, short_digest};
use crate::system::Writer;

const README: &str = "Baton keeps what it imported from one plan on this ref.\n";

#[derive(Debug, Clone, Default)]
pub struct StoredImport {
    name: String,
    /// None until the first import.
    commit: Option<String>,
    /// Known once this run has written a record.
    tree: Option<String>,
    pub record: ImportRecord,
}

impl GitHub {
    /// Whatever cannot be read is an error, and never a plan that is new.
    pub async fn import_record(&self, plan: &str) -> Result<StoredImport> {
        self.read_import(format!("baton/imports/{}", short_digest(plan))).await
    }

    async fn read_import(&self, name: String) -> Result<StoredImport> {
        let Some((commit, message)) = self.tip_with_message(&name).await? else {
            return Ok(StoredImport { name, ..StoredImport::default() });
        };
        let what = format!("the import's record at refs/{name}");
        let record = ImportRecord::from_message(&message).map_err(|unreadable| match unreadable {
            _ if message.is_empty() => Error::failed(format!("{what} is not readable yet"))
                .hint("run the command again")
                .fault(Fault::Unknown),
            Unreadable::Damaged(_) => unreadable.into_error(&what).hint(
                "put the ref back on the commit before; without the ref, every issue is created anew",
            ),
            Unreadable::Newer(_) => unreadable.into_error(&what),
        })?;
        Ok(StoredImport { name, commit: Some(commit), tree: None, record })
    }

    /// Whether another run has written a record since this one.
    pub async fn is_import_overtaken(&self, ours: &StoredImport) -> Result<bool> {
        Ok(self.tip(&ours.name).await? != ours.commit
            && self.read_import(ours.name.clone()).await?.record.sequence > ours.record.sequence)
    }

    /// None if another record got there first.
    pub async fn swap_import_record(
        &self,
        writer: &Writer,
        before: &StoredImport,
        record: ImportRecord,
    ) -> Result<Option<StoredImport>> {
        let tree = match &before.tree {
            Some(tree) => tree.clone(),
            None => self.tree_of_readme(writer, README).await?,
        };
        let record = ImportRecord { sequence: before.record.sequence.saturating_add(1), ..record };
        let (name, parent) = (before.name.clone(), before.commit.as_deref());
        let ours = self.commit_tree(writer, &tree, parent, &record.to_message()).await?;
        let is_won = self.move_own_ref(writer, &name, parent, &ours).await?;
        Ok(is_won.then_some(StoredImport { name, commit: Some(ours), tree: Some(tree), record }))
    }
}
