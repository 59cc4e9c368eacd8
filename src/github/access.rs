//! What a person may do in the repository.

use serde::Deserialize;

use super::{GitHub, encode};
use crate::error::Result;
use crate::model::actor::Access;

impl GitHub {
    pub async fn access(&self, login: &str) -> Result<Access> {
        #[derive(Deserialize)]
        struct Permission {
            permission: String,
            #[serde(default)]
            role_name: String,
        }
        let path = self.path(&format!("collaborators/{}/permission", encode(login)));
        let found: Option<Permission> = self.client.get(&path).await?.found("contents: read")?;
        // `permission` folds triage into read, and `role_name` may be an organisation's own word.
        Ok(found.map_or(Access::Outsider, |found| {
            access(&found.permission).max(access(&found.role_name))
        }))
    }
}

pub fn access(permission: &str) -> Access {
    match permission.to_lowercase().as_str() {
        "admin" | "maintain" | "write" => Access::Write,
        "triage" | "triage_plus" => Access::Triage,
        _ => Access::Outsider,
    }
}
