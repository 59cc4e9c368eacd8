//! Requests are the scarce thing, so their numbers are part of the contract.

mod cases;
mod requests;
mod sweep_limits;
