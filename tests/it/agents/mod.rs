//! `baton work` with agents that it knows by name.

mod real;
mod scripted_model;
