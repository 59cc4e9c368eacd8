//! Talking to the services, and their failures.

mod conformance;
mod faults;
mod pace;
mod partial;
mod transport;
