//! Gemini CLI's `--output-format stream-json`.

use serde_json::Value;

use super::account::{Account, Event, Stop, apart, text};
use crate::model::usage::Usage;

/// More than any summary needs.
const MAX_MESSAGE_BYTES: usize = 1 << 20;

/// Says whether it knows this kind of line.
pub fn read(line: &Value, account: &mut Account) -> bool {
    match line["type"].as_str() {
        Some("init") => {
            account.note_session(&line["session_id"]);
            account.model = text(&line["model"]);
        }
        // It comes in pieces, and is whole when something else follows.
        Some("message") if line["role"] == "assistant" => {
            let message = account.message.get_or_insert_default();
            message.extend(line["content"].as_str().filter(|_| message.len() < MAX_MESSAGE_BYTES));
            account.has_begun = true;
        }
        Some("message") => {}
        Some("tool_use") => {
            account.events.extend(account.message.take().map(Event::Said));
            account.use_tool(line["tool_name"].as_str().unwrap_or("tool"), &line["parameters"]);
        }
        Some("tool_result") => account.print(&line["output"]),
        Some("error") => account.print(&line["message"]),
        Some("result") => {
            account.events.extend(account.message.clone().map(Event::Said));
            account.usage = usage(&line["stats"]);
            if line["status"] == "error" {
                account.fail(None, &line["error"]["message"]);
            }
        }
        _ => return false,
    }
    true
}

/// The exit code is 41 with no key, and else the HTTP status modulo 256.
pub fn finish(exit_code: u8, account: &mut Account) {
    account.stop = match exit_code {
        41 | 145 | 147 => Some(Stop::Login),
        173 | 244..=248 => Some(Stop::Quota),
        _ => account.stop,
    };
}

fn usage(stats: &Value) -> Option<Usage> {
    let usage = apart(&stats["input_tokens"], &stats["cached"], &stats["output_tokens"])?;
    // Thoughts are billed as output, and show only in the total.
    let total = stats["total_tokens"].as_u64().unwrap_or_default();
    let rest = total.saturating_sub(stats["input_tokens"].as_u64()?);
    Some(Usage { output_tokens: usage.output_tokens.max(rest), ..usage })
}
