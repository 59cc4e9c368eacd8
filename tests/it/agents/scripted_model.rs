//! `tests/agents/model.py`, and the settings that point each CLI at it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/agents/model.py");

pub struct ScriptedModel {
    server: Child,
    url: String,
    /// Also the CLIs' home.
    dir: TempDir,
}

impl ScriptedModel {
    pub fn start(script: &Value) -> Self {
        // The CLIs also talk to their makers, and a mistake here could reach a live model.
        let routes = fs::read_to_string("/proc/net/route").unwrap();
        assert!(routes.lines().count() <= 1, "there is a network: run .ci/checks/agents");

        let dir = TempDir::new().unwrap();
        write(dir.path(), "script.json", &script.to_string());
        write(dir.path(), "log.jsonl", "");
        let mut server = Command::new("python3")
            .args([PROGRAM, "script.json", "log.jsonl"])
            .current_dir(&dir)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let url = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        write_settings(dir.path(), &url);
        Self { server, url, dir }
    }

    /// Gives the call a new home, and dummy keys for this model.
    pub fn serve(&self, call: Call) -> Call {
        let keys = ["ANTHROPIC_API_KEY", "CODEX_API_KEY", "GEMINI_API_KEY"];
        keys.iter()
            .fold(call, |call, name| call.env(name, "dummy-key-for-tests"))
            .env("HOME", self.dir.path())
            .env("TMPDIR", self.dir.path().join("tmp"))
            .env("XDG_RUNTIME_DIR", self.dir.path().join("tmp"))
            .env("ANTHROPIC_BASE_URL", &self.url)
            .env("GOOGLE_GEMINI_BASE_URL", &self.url)
            .env("CLAUDE_CODE_MAX_RETRIES", "0")
    }

    /// Each has the `path`, the `request`, the `answer` and what was `billed`.
    pub fn requests(&self) -> Vec<Value> {
        let log = read(self.dir.path(), "log.jsonl");
        log.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The text of the request that got this answer.
    #[track_caller]
    pub fn request_for(&self, answer: &str) -> String {
        let found = self.requests().into_iter().find(|it| it["answer"] == answer);
        found.unwrap_or_else(|| panic!("the model never answered {answer:?}")).to_string()
    }

    /// The sum of one kind of token, by its key in a `usage`.
    pub fn billed(&self, key: &str) -> u64 {
        self.requests().iter().filter_map(|it| it["billed"][key].as_u64()).sum()
    }
}

impl Drop for ScriptedModel {
    fn drop(&mut self) {
        // This closes its standard input, which ends it.
        _ = self.server.wait();
    }
}

/// Only where the model is, and that a refusal is not retried. The rest is up to the presets.
fn write_settings(home: &Path, url: &str) {
    let codex = format!(
        r#"model_provider = "scripted"
[model_providers.scripted]
name = "scripted"
base_url = "{url}/v1"
env_key = "CODEX_API_KEY"
wire_api = "responses"
request_max_retries = 0
stream_max_retries = 0
"#
    );
    let gemini = json!({
        "security": { "auth": { "selectedType": "gemini-api-key" } },
        "general": { "maxAttempts": 1 },
    });
    let opencode = json!({
        "model": "anthropic/claude-sonnet-4-6",
        "provider": { "anthropic": { "options": { "baseURL": format!("{url}/v1") } } },
    });
    write(home, ".codex/config.toml", &codex);
    write(home, ".gemini/settings.json", &gemini.to_string());
    write(home, ".config/opencode/opencode.json", &opencode.to_string());
    write(home, ".gitconfig", "[user]\nname = agent\nemail = agent@example.com\n");
    fs::create_dir(home.join("tmp")).unwrap();
}

fn write(dir: &Path, name: &str, text: &str) {
    let path = dir.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}
