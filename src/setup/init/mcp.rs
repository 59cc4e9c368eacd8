//! Baton's entry among a project's MCP servers.

use serde_json::{Map, Value, json};

pub const PATH: &str = ".mcp.json";
const SERVERS: &str = "mcpServers";
const NAME: &str = "baton";

fn entry() -> Value {
    json!({ "command": "baton", "args": ["mcp"] })
}

pub fn has_entry(text: &str) -> bool {
    read(text).is_some_and(|file| file.get(SERVERS).is_some_and(|it| it.get(NAME).is_some()))
}

/// None if the file cannot be read, or has another entry of that name.
pub fn with_entry(text: &str, force: bool) -> Option<String> {
    let mut file = read(text)?;
    let servers = file.entry(SERVERS).or_insert_with(|| json!({})).as_object_mut()?;
    match servers.insert(NAME.to_owned(), entry()) {
        Some(old) if old == entry() => Some(text.to_owned()),
        Some(_) if !force => None,
        _ => Some(write(&file, text)),
    }
}

/// Empty if nothing else is left, and none if a person has changed the entry.
pub fn without_entry(text: &str, force: bool) -> Option<String> {
    if !has_entry(text) {
        return Some(text.to_owned());
    }
    let mut file = read(text)?;
    let servers = file.get_mut(SERVERS)?.as_object_mut()?;
    servers.shift_remove(NAME).filter(|old| force || *old == entry())?;
    Some(if servers.is_empty() && file.len() == 1 { String::new() } else { write(&file, text) })
}

fn read(text: &str) -> Option<Map<String, Value>> {
    if text.trim().is_empty() { Some(Map::new()) } else { serde_json::from_str(text).ok() }
}

/// With the indentation and the line ends of the `old` text, so that the diff shows only the entry.
fn write(file: &Map<String, Value>, old: &str) -> String {
    let second = old.lines().nth(1).unwrap_or_default();
    let indent = second.strip_suffix(second.trim_start()).filter(|it| !it.is_empty());
    let newline = if old.contains("\r\n") { "\r\n" } else { "\n" };
    let line = |line: &str| {
        let depth = (line.len() - line.trim_start().len()) / 2;
        [&indent.unwrap_or("  ").repeat(depth), line.trim_start(), newline].concat()
    };
    format!("{:#}", json!(file)).lines().map(line).collect()
}
