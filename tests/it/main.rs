//! The real binary against the sandbox. One test binary, so that it is linked once.

pub mod support;

mod agents;
mod boards;
mod claims;
mod cli;
mod cost;
mod everyday;
mod gate;
mod land;
mod manual;
mod network;
mod planner;
mod proof;
mod queue;
mod released;
mod setup;
mod states;
mod trackers;
pub mod work;
