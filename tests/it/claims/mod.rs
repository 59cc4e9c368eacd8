//! Taking, keeping and storing a claim.

mod handover;
mod leases;
mod people;
mod stored;
mod taking;
