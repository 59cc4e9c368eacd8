//! What relations do: hold an issue back, and finish it when others have done its work.

pub(super) mod blockers;
pub(super) mod completion;
pub(super) mod graph;
pub(super) mod resolve;
