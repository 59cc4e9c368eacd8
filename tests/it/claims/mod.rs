//! Taking, keeping and storing a claim.

mod leases;
mod stored;
mod taking;
