//! The command line and the action, their input and their output.

mod action;
mod command_line;
mod conformance;
mod errors;
mod evidence;
mod help;
mod limits;
mod report;
mod runners;
