//! How an issue moves from state to state.

mod approval;
mod labels;
mod machines;
mod pulls;
mod story;
