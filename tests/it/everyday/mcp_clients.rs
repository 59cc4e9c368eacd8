//! The official MCP clients against the real binary. `.ci/checks/mcp` installs them.

use std::process::Command;

use super::*;

const CLIENTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/clients");

/// `schema` is the protocol revision that the client and the server must settle on.
fn takes_an_issue_to_its_pull_request(client: &[&str], schema: &str) {
    let checkout = Checkout::new("");
    checkout.ready_issue();
    git(&checkout.dir, &["config", "user.name", "agent"]);
    git(&checkout.dir, &["config", "user.email", "agent@example.com"]);
    let server =
        checkout.write_file("server", "tee \"$OUT/sent\" | \"$BATON\" mcp | tee \"$OUT/received\"");
    let baton = checkout.call("").env("BATON", binary()).0;
    let script = |words: &[&str]| {
        let mut command = Command::new(words[0]);
        command.arg(format!("{CLIENTS}/{}", words[1])).args(&words[2..]);
        command.envs(baton.get_envs().filter_map(|(name, value)| Some((name, value?))));
        Call(command).within(&checkout.dir)
    };
    script(client).arg(server).ok();
    assert_has(&checkout.pull(3).body, "Adds a sum");
    checkout.call("gate 3").ok();

    assert_eq!(read(checkout.world.dir.path(), "received").contains("resultType"), schema > "2026");
    match std::env::var("MCP_SCHEMAS") {
        Ok(folder) => {
            let schema = format!("{folder}/mcp-{schema}.schema.json");
            let validate = script(&["python3", "validate_mcp.py", &schema]);
            println!("{}", validate.arg(checkout.world.dir.path()).ok().stdout);
        }
        Err(_) => println!("Skipped: the schemas, since MCP_SCHEMAS is not set."),
    }
}

#[test]
#[ignore = "needs the clients"]
fn python() {
    takes_an_issue_to_its_pull_request(&["python3", "mcp_client.py", "auto"], "2026-07-28");
    takes_an_issue_to_its_pull_request(&["python3", "mcp_client.py", "legacy"], "2025-11-25");
}

#[test]
#[ignore = "needs the clients"]
fn typescript() {
    takes_an_issue_to_its_pull_request(&["node", "mcp_client.cjs"], "2025-11-25");
}
