//! The operations that an agent may call by name, over MCP or through its worker.
//!
//! A request is the operation's own `Args` as JSON. What an agent must not choose, such as a path
//! or `--ready`, is `#[serde(skip)]` there, and so cannot be expressed.

mod catalog;
mod on_behalf;
mod relay;
mod tool;

pub use catalog::{TOOLS, ToolInfo};
pub(super) use on_behalf::OnBehalf;
pub use relay::Relay;
pub use tool::{Call, Tool};
