//! Every decision that baton makes, as pure functions: no I/O and no clock.
//!
//! Start at [`planner`]. Each step there reads the [`facts::Facts`], which never change, and takes
//! an [`state::IssueState`] and returns the next.

pub mod agent_scope;
pub mod agents;
mod approval;
pub mod attachments;
pub mod board;
mod branches;
pub mod brief;
pub mod budget;
pub mod claim;
pub mod config;
pub mod effects;
pub mod evidence;
mod facts;
pub mod flow;
pub mod gate;
mod guards;
pub mod issues;
pub mod landing;
pub mod leftovers;
mod linking;
pub mod memory;
mod moves;
pub mod next;
mod planner;
pub mod proof;
mod pulls;
pub mod queue;
mod records;
pub mod red_base;
mod relations;
mod replay;
mod requests;
pub mod resume;
pub mod reviews;
mod rework;
pub mod section;
mod settle;
pub mod stages;
mod state;
mod transitions;

pub use facts::Decision;
pub use linking::issues_of;
pub use planner::{candidates, decide};
pub use records::status_authors;
pub use requests::claim::check_room;
pub use section::amend::rescue;
