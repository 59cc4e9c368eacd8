//! Records on refs of their own, where an older baton does not rewrite them.

use std::collections::BTreeMap;

use super::swap::update;
use crate::error::{Error, Fault, Result};
use crate::github::GitHub;
use crate::model::stored::{Record, Unreadable};
use crate::system::Writer;

impl GitHub {
    /// With its commit. `name` is the ref without `refs/`.
    pub async fn record<T: Record>(&self, name: &str) -> Result<Option<(String, T)>> {
        let Some((commit, message)) = self.tip_with_message(name).await? else { return Ok(None) };
        Ok(Some((commit, read(name, &message)?)))
    }

    /// The records at these tips below `prefix`. A damaged one spoils only its own entry.
    pub async fn records<T: Record>(
        &self,
        prefix: &str,
        tips: &BTreeMap<String, String>,
    ) -> Result<BTreeMap<String, Result<T>>> {
        let records = self.commits(tips).await?.into_iter().map(|(name, node)| {
            let message = node.map(|node| node.message).unwrap_or_default();
            (name.clone(), read(&format!("{prefix}{name}"), &message))
        });
        Ok(records.collect())
    }

    /// Fails if the ref is no longer at `before`. Only a new look tells that from an outage.
    pub async fn replace_record(
        &self,
        writer: &Writer,
        name: &str,
        before: Option<&str>,
        message: &str,
    ) -> Result<()> {
        let after = self.commit_tree(writer, self.any_tree(writer).await?, before, message).await?;
        self.update_refs(writer, &[update("", name, before, Some(&after))]).await
    }
}

fn read<T: Record>(name: &str, message: &str) -> Result<T> {
    let what = format!("the record at refs/{name}");
    if message.is_empty() {
        return Err(Error::failed(format!("{what} is not readable yet")).fault(Fault::Unknown));
    }
    T::from_message(message).map_err(|unreadable| match unreadable {
        Unreadable::Damaged(_) => {
            unreadable.into_error(&what).hint(format!("delete it: git push origin :refs/{name}"))
        }
        Unreadable::Newer(_) => unreadable.into_error(&what),
    })
}
