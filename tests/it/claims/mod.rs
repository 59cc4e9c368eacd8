//! Taking, keeping and storing a claim.

mod handover;
mod leases;
mod people;
mod shared_engine;
mod stored;
mod taking;
