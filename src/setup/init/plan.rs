//! What `init` does to each file.

use serde::Serialize;

pub const WORKFLOW: &str = ".github/workflows/baton.yml";
pub const PROOF_WORKFLOW: &str = ".github/workflows/proof.yml";
pub const FORM: &str = ".github/ISSUE_TEMPLATE/task.yml";

#[derive(Debug, Serialize)]
pub struct Plan {
    pub files: Vec<File>,
    pub notes: Vec<String>,
    pub next: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct File {
    pub path: String,
    pub action: Action,
    pub contents: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    Create,
    Replace,
    /// Only baton's part of it changes.
    Update,
    Remove,
    /// It is not as baton wrote it, and `--force` was not given.
    Keep,
    Unchanged,
}
