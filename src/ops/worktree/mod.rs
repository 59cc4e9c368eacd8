pub mod checkout;
pub mod claims;
pub mod reports;
