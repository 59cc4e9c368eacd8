//! What to work on next, and what a worker is told of it.

mod brief;
mod order;
mod relations;
