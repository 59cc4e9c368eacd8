//! Claude Code's `--output-format stream-json`.

use serde_json::Value;

use super::account::{Account, Stop, cost, text};
use crate::model::usage::Usage;

/// Says whether it knows this kind of line.
pub fn read(line: &Value, account: &mut Account) -> bool {
    account.note_session(&line["session_id"]);
    let content = line["message"]["content"].as_array().into_iter().flatten();
    match line["type"].as_str() {
        Some("system") if line["subtype"] == "init" => account.model = text(&line["model"]),
        Some("system" | "rate_limit_event") => {}
        // The result says the same.
        Some("assistant") if line["is_api_error_message"] == true => {}
        Some("assistant") => content.for_each(|block| match block["name"].as_str() {
            Some(tool) => account.use_tool(tool, &block["input"]),
            None => account.say(&block["text"]),
        }),
        Some("user") => content.for_each(|block| account.print(&block["content"])),
        Some("result") => result(line, account),
        _ => return false,
    }
    true
}

fn result(line: &Value, account: &mut Account) {
    account.usage = usage(line);
    if line["subtype"] == "error_max_budget_usd" {
        account.stop = Some(Stop::Budget);
    } else if line["is_error"] == true {
        let why = if line["result"].is_string() { &line["result"] } else { &line["errors"][0] };
        account.fail(line["api_error_status"].as_u64(), why);
    } else {
        account.message = text(&line["result"]).or(account.message.take());
    }
}

/// From `modelUsage`, since `usage` leaves out subagents and is zero after a budget stop.
fn usage(line: &Value) -> Option<Usage> {
    let of_model = |it: &Value| {
        let count = |key: &str| it[key].as_u64();
        let written = count("cacheCreationInputTokens").unwrap_or_default();
        Some(Usage {
            input_tokens: count("inputTokens")?.saturating_add(written),
            output_tokens: count("outputTokens")?,
            cached_tokens: count("cacheReadInputTokens").unwrap_or_default(),
            cost_usd: None,
        })
    };
    let models: Vec<_> =
        line["modelUsage"].as_object()?.values().map(of_model).collect::<Option<_>>()?;
    Some(Usage {
        cost_usd: cost(&line["total_cost_usd"]),
        ..Usage::sum(models).unwrap_or_default()
    })
}
