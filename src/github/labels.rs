//! The repository's labels. GraphQL takes them by id, so the ids that pass by are kept.

use std::collections::HashMap;

use http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::GitHub;
use super::reply::{Page, unreadable};
use crate::error::{Error, Fault, Result};
use crate::model::plan::Label;
use crate::system::Writer;
use crate::system::http::Repeat;

#[derive(Debug, Deserialize)]
pub struct LabelNode {
    pub id: String,
    pub name: String,
}

#[derive(Default)]
pub struct Known {
    ids: HashMap<String, String>,
    /// The first page held them all, so any other name is missing.
    is_complete: bool,
}

impl Known {
    pub fn start(&mut self, page: Page<LabelNode>) {
        self.is_complete = page.next().is_none();
        page.into_nodes().for_each(|label| self.learn(&label));
    }

    pub fn learn(&mut self, label: &LabelNode) {
        self.ids.insert(label.name.to_lowercase(), label.id.clone());
    }

    pub fn forget_all(&mut self) {
        *self = Self::default();
    }
}

impl GitHub {
    pub(crate) async fn label_id(&self, name: &str) -> Result<Option<String>> {
        self.overview().await?;
        let (known, is_complete) = {
            let labels = self.labels.lock();
            (labels.ids.get(&name.to_lowercase()).cloned(), labels.is_complete)
        };
        if known.is_some() || is_complete { Ok(known) } else { self.look_up_label(name).await }
    }

    async fn look_up_label(&self, name: &str) -> Result<Option<String>> {
        let reply = self.query("Label", json!({ "label": name })).await?;
        let label: Option<LabelNode> = reply.at("/repository/label", "issues: write")?;
        Ok(label.inspect(|label| self.labels.lock().learn(label)).map(|label| label.id))
    }

    pub(crate) async fn ensure_label(&self, writer: &Writer, label: &Label) -> Result<String> {
        #[derive(Deserialize)]
        struct Created {
            node_id: String,
        }
        if let Some(id) = self.label_id(&label.name).await? {
            return Ok(id);
        }
        // A second try can only be told that the label exists.
        let reply =
            self.client.post(writer, &self.path("labels"), json!(label), Repeat::Safe).await?;
        if reply.status == StatusCode::UNPROCESSABLE_ENTITY
            && reply.message().contains("already_exists")
        {
            return self
                .look_up_label(&label.name)
                .await?
                .ok_or_else(|| unreadable("a label exists and cannot be found"));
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
