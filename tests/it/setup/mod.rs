//! Setting a repository up, and checking it.

mod doctor;
mod init;
mod instructions;
mod remove;
