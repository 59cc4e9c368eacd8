//! Nothing that baton prints or publishes can hold a token or command the runner.

use super::credentials::borrowed_tokens;
use super::environment::variables;
use crate::config::tracker;

/// Masking a shorter value would mangle ordinary text.
const SHORTEST_SECRET: usize = 8;

#[derive(Clone, Default)]
pub struct Secrets(Vec<String>);

impl Secrets {
    pub fn from_environment() -> Self {
        let is_secret = |name: &str| {
            let as_input = name.to_lowercase().replace('_', "-");
            name.ends_with("TOKEN")
                || tracker::credentials()
                    .any(|it| name.contains(it.variable) || as_input.contains(it.input))
        };
        Self(variables().filter(|(name, _)| is_secret(name)).map(|(_, value)| value).collect())
    }

    pub fn mask(&self, text: &str) -> String {
        let borrowed = borrowed_tokens();
        let secrets = self.0.iter().chain(&borrowed).filter(|it| it.len() >= SHORTEST_SECRET);
        secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }

    /// Makes text from anywhere safe for a terminal and for a runner's log.
    pub fn scrub(&self, text: &str) -> String {
        let text = self.mask(text).replace(|c: char| c.is_control() && c != '\n' && c != '\t', "");
        let lines = text.split_inclusive('\n').map(|line| {
            let line = line.replace("##[", "## [");
            if line.trim_start().starts_with("::") { line.replacen("::", ": :", 1) } else { line }
        });
        lines.collect()
    }
}
