//! What `codex exec --json` prints.

use serde_json::Value;

use super::account::{Account, apart};

/// Says whether it knows this kind of line.
pub fn read(line: &Value, account: &mut Account) -> bool {
    let (item, usage) = (&line["item"], &line["usage"]);
    match (line["type"].as_str().unwrap_or_default(), item["type"].as_str().unwrap_or_default()) {
        ("thread.started", _) => account.note_session(&line["thread_id"]),
        ("item.started", "command_execution") => account.use_tool("shell", item),
        ("item.started", "mcp_tool_call") => {
            account.use_tool(item["tool"].as_str().unwrap_or("tool"), &item["arguments"]);
        }
        ("item.completed", "command_execution") => account.print(&item["aggregated_output"]),
        ("item.completed", "file_change") => account.use_tool("edit", &item["changes"][0]),
        ("item.completed", "agent_message") => account.say(&item["text"]),
        ("item.completed", "error") => account.print(&item["message"]),
        ("turn.completed", _) => {
            account.usage = apart(
                &usage["input_tokens"],
                &usage["cached_input_tokens"],
                &usage["output_tokens"],
            );
        }
        ("turn.failed", _) => account.fail(None, &line["error"]["message"]),
        // It may only announce a retry.
        ("error", _) => account.print(&line["message"]),
        ("turn.started" | "item.started" | "item.updated" | "item.completed", _) => {}
        _ => return false,
    }
    true
}
