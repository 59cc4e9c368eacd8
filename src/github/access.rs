//! What a person may do in the repository.

use std::collections::{BTreeMap, BTreeSet};

use chrono::TimeDelta;
use futures_util::future::try_join_all;
use serde::Deserialize;
use serde_json::Value;

use super::GitHub;
use super::client::encode;
use super::nodes::access;
use crate::error::{Error, Result};
use crate::model::Access;

/// A long-running command notices within this time that someone's access has changed.
const ACCESS_LIFE: TimeDelta = TimeDelta::minutes(10);

#[derive(Deserialize)]
struct Permission {
    permission: String,
    #[serde(default)]
    role_name: String,
    #[serde(default)]
    user: Value,
}

impl GitHub {
    pub async fn access_of(&self, logins: BTreeSet<String>) -> Result<BTreeMap<String, Access>> {
        let found = try_join_all(logins.iter().map(|login| self.access(login))).await?;
        Ok(logins.into_iter().zip(found).collect())
    }

    /// The number that stays when a login is changed.
    pub async fn account_id(&self, login: &str) -> Result<Option<u64>> {
        Ok(self.permission(login).await?.and_then(|found| found.user.get("id")?.as_u64()))
    }

    /// The handle by which a mutation names the account.
    pub async fn account_key(&self, login: &str) -> Result<String> {
        let user = self.permission(login).await?.map(|found| found.user).unwrap_or_default();
        let key = user.get("node_id").and_then(Value::as_str).map(str::to_owned);
        key.ok_or_else(|| Error::failed(format!("GitHub has no user {login}")))
    }

    async fn access(&self, login: &str) -> Result<Access> {
        let now = self.client.now()?;
        let known = self.people.lock().get(login).copied();
        if let Some((access, _)) = known.filter(|(_, at)| now - *at < ACCESS_LIFE) {
            return Ok(access);
        }
        // `permission` folds triage into read, and `role_name` may be an organisation's own word.
        let higher = |found: Permission| access(&found.permission).max(access(&found.role_name));
        let access = self.permission(login).await?.map_or(Access::Outsider, higher);
        self.people.lock().insert(login.to_owned(), (access, now));
        Ok(access)
    }

    async fn permission(&self, login: &str) -> Result<Option<Permission>> {
        self.get(&format!("collaborators/{}/permission", encode(login)))
            .await?
            .found("contents: read")
    }
}
