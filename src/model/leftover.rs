//! What baton has left on the server, outside issues, branches and pull requests.

use serde::Serialize;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Leftovers {
    pub refs: Vec<Leftover>,
    pub labels: Vec<Leftover>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Leftover {
    pub name: String,
    /// A ref's tip. It is deleted only if it is still there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    /// Why it stays. None if it is deleted.
    pub kept: Option<String>,
}
