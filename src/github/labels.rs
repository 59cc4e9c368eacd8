//! Finding, creating and deleting the repository's labels.

use http::StatusCode;
use serde_json::json;

use super::GitHub;
use super::client::encode;
use super::nodes::{Created, LabelNode};
use super::reply::unreadable;
use crate::error::{Error, Fault, Result};
use crate::model::Label;
use crate::system::Writer;

impl GitHub {
    pub(crate) async fn label_id(&self, name: &str) -> Result<Option<String>> {
        self.overview().await?;
        let cached = self.labels.lock().get(name);
        if let Some(id) = cached { Ok(id) } else { self.look_up_label(name).await }
    }

    async fn look_up_label(&self, name: &str) -> Result<Option<String>> {
        let reply = self.query("Label", json!({ "label": name })).await?;
        let label: Option<LabelNode> = reply.at("/repository/label", "issues: write")?;
        Ok(label.inspect(|label| self.labels.lock().learn(label)).map(|label| label.id))
    }

    /// One that is gone already counts as deleted.
    pub async fn delete_label(&self, writer: &Writer, name: &str) -> Result<()> {
        let path = self.path(&format!("labels/{}", encode(name).replace('/', "%2F")));
        let reply = self.client.delete(writer, &path).await?;
        if reply.status.is_success() || self.look_up_label(name).await?.is_none() {
            return Ok(());
        }
        reply.decode("issues: write")
    }

    pub(crate) async fn ensure_label(&self, writer: &Writer, label: &Label) -> Result<String> {
        if let Some(id) = self.label_id(&label.name).await? {
            return Ok(id);
        }
        // A second try can only be told that the label exists.
        let reply = self.client.post(writer, &self.path("labels"), json!(label)).await?;
        if reply.status == StatusCode::UNPROCESSABLE_ENTITY
            && reply.message().contains("already_exists")
        {
            let found = self.look_up_label(&label.name).await?;
            return found.ok_or_else(|| unreadable("a label exists and cannot be found"));
        }
        if reply.status == StatusCode::NOT_FOUND {
            return Err(Error::failed(format!(
                "label {} does not exist, and creating it takes write access",
                label.name
            ))
            .hint("have someone with write access run `baton sweep` once")
            .fault(Fault::Denied));
        }
        let Created { node_id: id } = reply.decode("issues: write")?;
        self.labels.lock().learn(&LabelNode { id: id.clone(), name: label.name.clone() });
        Ok(id)
    }
}
