//! How an issue moves from state to state.

mod approval;
mod apps;
mod holds;
mod labels;
mod locked;
mod machines;
mod pulls;
mod stacked;
mod story;
