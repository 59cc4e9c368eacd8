//! GitHub: one repository, read and written through its GraphQL and REST APIs.

mod access;
mod boards;
mod brief;
mod check_output;
mod client;
pub mod documents;
mod endpoints;
pub mod event;
mod job;
mod label_cache;
mod labels;
mod lock;
pub(crate) mod nodes;
mod overview;
mod page_sizes;
pub(crate) mod pulls;
pub(crate) mod reply;
mod repository;
mod settings;
mod work;

pub use boards::{BoardClient, ListedCard};
pub use client::Client;
pub use endpoints::Endpoints;
pub use job::Job;
pub use lock::{StoredBookmark, StoredImport, StoredLandLock, Swap};
pub use repository::GitHub;
pub use work::{Work, WorkQuery};
