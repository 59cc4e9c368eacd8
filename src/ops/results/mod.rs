pub mod issue;
pub mod pull;
pub mod verdict;
