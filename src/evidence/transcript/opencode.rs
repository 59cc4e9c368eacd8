//! What `opencode run --format json` prints.

use serde_json::Value;

use super::account::{Account, cost};
use crate::model::usage::Usage;

/// Says whether it knows this kind of line.
pub fn read(line: &Value, account: &mut Account) -> bool {
    account.note_session(&line["sessionID"]);
    let (part, error) = (&line["part"], &line["error"]);
    match line["type"].as_str() {
        Some("step_start" | "reasoning") => {}
        Some("text") => account.say(&part["text"]),
        Some("tool_use") => {
            account.use_tool(part["tool"].as_str().unwrap_or("tool"), &part["state"]["input"]);
            account.print(&part["state"]["output"]);
        }
        Some("step_finish") => {
            // Once a step is unreadable, no later one makes the sum right.
            let so_far = if account.has_counted { account.usage } else { Some(Usage::default()) };
            account.usage = so_far.zip(usage(part)).map(|(so_far, step)| so_far.plus(step));
            (account.has_counted, account.has_begun) = (true, true);
        }
        Some("error") if error["name"] == "ProviderAuthError" => {
            account.fail(Some(401), &error["data"]["message"]);
        }
        Some("error") => {
            account.fail(error["data"]["statusCode"].as_u64(), &error["data"]["message"])
        }
        _ => return false,
    }
    true
}

/// A sum that lacks a step is no sum.
pub fn skip(line: &str, account: &mut Account) {
    if line.contains("step_finish") {
        (account.usage, account.has_counted) = (None, true);
    }
}

/// It reports a cost of 0 for a model whose price it does not know.
pub fn finish(account: &mut Account) {
    if let Some(usage) = account.usage.as_mut().filter(|usage| usage.tokens() > 0) {
        usage.cost_usd.take_if(|cost| *cost == 0.0);
    }
}

fn usage(part: &Value) -> Option<Usage> {
    let (tokens, extra) = (&part["tokens"], |count: &Value| count.as_u64().unwrap_or_default());
    Some(Usage {
        input_tokens: tokens["input"].as_u64()?.saturating_add(extra(&tokens["cache"]["write"])),
        output_tokens: tokens["output"].as_u64()?.saturating_add(extra(&tokens["reasoning"])),
        cached_tokens: extra(&tokens["cache"]["read"]),
        cost_usd: cost(&part["cost"]),
    })
}
