//! What `init` tells agents, and where.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value, json};

use crate::support::*;

const COPILOT: &str = ".github/copilot-instructions.md";
const RELEASED: &str = include_str!("../../../src/setup/init/agents-unmarked.md");

fn blocks(clone: &std::path::Path, path: &str) -> usize {
    read(clone, path).matches("<!-- baton:start").count()
}

#[test]
fn every_instruction_file_in_use_gets_the_block_once() {
    let world = World::new();
    let clone = clone_with(&world, &[("CLAUDE.md", "Be brief.\n"), (COPILOT, "Use tabs.\r\n")]);
    world.baton("init").within(&clone).ok().says("updated CLAUDE.md").says("created AGENTS.md");
    assert_eq!(["AGENTS.md", "CLAUDE.md", COPILOT].map(|path| blocks(&clone, path)), [1; 3]);
    assert!(!clone.join("GEMINI.md").exists());
    for part in ["Be brief.", "baton start", "--met 1", "baton ask", "issue create", "BATON_ISSUE"]
    {
        assert_has(&read(&clone, "CLAUDE.md"), part);
    }
    assert_eq!(world.baton("init --json").within(&clone).ok().json()["changed"], false);
}

#[test]
fn links_and_imports_are_followed_and_nothing_outside_is_written() {
    let world = World::new();
    let clone = clone_with(&world, &[("CLAUDE.md", "@AGENTS.md\n"), ("docs/rules.md", "Rules.\n")]);
    let outside = world.write_file("outside.md", "Private.\n");
    fs::create_dir(clone.join(".github")).unwrap();
    symlink("docs/rules.md", clone.join("AGENTS.md")).unwrap();
    symlink("../AGENTS.md", clone.join(COPILOT)).unwrap();
    symlink(&outside, clone.join("GEMINI.md")).unwrap();
    world.baton("init").within(&clone).ok().says("GEMINI.md is a link that leaves the repository");
    assert_eq!(["docs/rules.md", "CLAUDE.md", "GEMINI.md"].map(|it| blocks(&clone, it)), [1, 0, 0]);

    world.baton("init --remove").within(&clone).ok();
    assert_eq!(read(&clone, "docs/rules.md"), "Rules.\n");
    assert!(["AGENTS.md", COPILOT, "GEMINI.md"].iter().all(|it| clone.join(it).is_symlink()));
}

#[test]
fn what_the_last_release_wrote_is_upgraded_and_can_be_removed() {
    let world = World::new();
    let pointer = "Mine.\nBefore you work on an issue, read .github/baton-agents.md.\n";
    let separate = ".github/baton-agents.md";
    let edited = RELEASED.replace("Fetch the branch", "Fetch");
    let files = [("AGENTS.md", pointer), (separate, RELEASED), ("GEMINI.md", &edited)];
    let clone = clone_with(&world, &files);
    world.baton("init").within(&clone).ok().says("GEMINI.md also has older instructions");
    assert_eq!(["AGENTS.md", separate].map(|path| blocks(&clone, path)), [0, 1]);
    assert!(!read(&clone, separate).contains("baton claim"));

    world.baton("init --remove").within(&clone).ok();
    assert_eq!([read(&clone, "AGENTS.md"), read(&clone, "GEMINI.md")], ["Mine.\n", &edited]);
    assert!(!clone.join(separate).exists());
}

#[test]
fn the_mcp_entry_is_offered_and_joins_the_others() {
    let world = World::new();
    let theirs = "{\n\t\"mcpServers\": {\n\t\t\"z\": {\n\t\t\t\"command\": \"z\"\n\t\t}\n\t},\n\t\"a\": 1\n}\n";
    let clone = clone_with(&world, &[(".mcp.json", theirs)]);
    let (path, init) = (clone.join(".mcp.json"), |line| world.baton(line).within(&clone).ok());
    fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
    init("init").says("`baton init --mcp`");
    assert_eq!(read(&clone, ".mcp.json"), theirs);

    init("init --mcp").says("updated .mcp.json");
    let servers =
        json!({ "z": { "command": "z" }, "baton": { "command": "baton", "args": ["mcp"] } });
    let merged: Value = read(&clone, ".mcp.json").parse().unwrap();
    assert_eq!(merged, json!({ "mcpServers": servers, "a": 1 }));
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(!init("init").stdout.contains("--mcp"));
    init("init --remove");
    assert_eq!(read(&clone, ".mcp.json"), theirs);

    let own = r#"{"mcpServers": {"baton": {"command": "/opt/baton"}}}"#;
    for (text, said) in [("// mine\n{}", "is not plain JSON"), (own, "kept your .mcp.json")] {
        fs::write(&path, text).unwrap();
        init("init --mcp").says(said);
        init("init --remove");
        assert_eq!(read(&clone, ".mcp.json"), text);
    }
}
