//! What to work on next, and what a worker is told of it.

mod brief;
mod brief_of_pull;
mod order;
mod relations;
