//! What an agent's CLI prints: its progress, its last words and what it used.
//!
//! A CLI may change its output in any release, so nothing here is required. What is missing or
//! of another shape costs a figure, and a line that is not understood goes to the log as it is.

mod account;
mod claude;
mod codex;
mod gemini;
mod opencode;
#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

pub use self::account::{Account, Event, Stop};

/// A line can hold a whole file that the agent has read.
const MAX_LINE_BYTES: usize = 16 << 20;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OutputFormat {
    /// Not read. The agent may report its usage in its result.
    #[default]
    Text,
    /// Claude Code's `stream-json`.
    Claude,
    /// What `codex exec --json` prints.
    Codex,
    /// Gemini CLI's `stream-json`.
    Gemini,
    /// What `opencode run --format json` prints.
    Opencode,
}

impl OutputFormat {
    /// Whether it is known to leave the cost out.
    pub fn lacks_cost(self) -> bool {
        matches!(self, Self::Codex | Self::Gemini)
    }

    /// Whether a resumed conversation reports its usage from its very start.
    pub fn is_cumulative(self) -> bool {
        matches!(self, Self::Claude | Self::Codex)
    }
}

pub struct Transcript {
    format: OutputFormat,
    line: Vec<u8>,
    account: Account,
}

impl Transcript {
    pub fn new(format: OutputFormat) -> Self {
        Self { format, line: Vec::new(), account: Account::default() }
    }

    /// Takes a chunk of standard output, and gives what its whole lines tell.
    pub fn push(&mut self, chunk: &[u8]) -> Vec<Event> {
        for piece in chunk.split_inclusive(|byte| *byte == b'\n') {
            let room = MAX_LINE_BYTES.saturating_sub(self.line.len());
            self.line.extend(piece.iter().take(room));
            if piece.ends_with(b"\n") {
                self.read_line();
            }
        }
        std::mem::take(&mut self.account.events)
    }

    pub fn finish(mut self, exit_code: u8) -> Account {
        self.read_line();
        match self.format {
            OutputFormat::Gemini => gemini::finish(exit_code, &mut self.account),
            OutputFormat::Opencode => opencode::finish(&mut self.account),
            _ => {}
        }
        self.account
    }

    fn read_line(&mut self) {
        let (line, account) = (std::mem::take(&mut self.line), &mut self.account);
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim_end();
        let is_known = serde_json::from_str::<Value>(line).is_ok_and(|json| match self.format {
            OutputFormat::Text => false,
            OutputFormat::Claude => claude::read(&json, account),
            OutputFormat::Codex => codex::read(&json, account),
            OutputFormat::Gemini => gemini::read(&json, account),
            OutputFormat::Opencode => opencode::read(&json, account),
        });
        if !is_known && !line.is_empty() {
            if self.format == OutputFormat::Opencode {
                opencode::skip(line, account);
            }
            account.events.push(Event::Output(line.to_owned()));
        }
    }
}
