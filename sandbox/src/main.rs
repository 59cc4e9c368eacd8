//! Serves a seeded sandbox until it is killed, and prints its environment for a shell.

use std::process::ExitCode;

use chrono::Days;
use sandbox::{FieldKind, NewIssue, Sandbox};

const ISSUES: [(&str, &str); 3] = [
    (
        "Add a greeting",
        "Greet the user by name.\n\n## Acceptance criteria\n\n- [ ] Prints the name\n",
    ),
    ("Fix the crash on empty input", "An empty file makes the parser crash.\n"),
    ("Document the exit codes", "List each exit code in the README.\n"),
];

fn main() -> ExitCode {
    let Ok(port) = std::env::args().nth(1).map_or(Ok(0), |port| port.parse()) else {
        eprintln!("usage: baton-sandbox [PORT]");
        return ExitCode::from(2);
    };
    let sandbox = match Sandbox::start_on(port) {
        Ok(sandbox) => sandbox,
        Err(error) => {
            eprintln!("cannot serve on port {port}: {error}");
            return ExitCode::FAILURE;
        }
    };
    for (title, body) in ISSUES {
        sandbox.maintainer().open_issue(NewIssue::titled(title).body(body));
    }
    let board = sandbox.create_board("acme", &["Todo", "In Progress", "Done"]);
    let today = sandbox.now().date_naive();
    let sprints = [1, 2].map(|n| (format!("Sprint {n}"), today + Days::new(14 * (n - 1)), 14));
    board
        .add_field("Worker", FieldKind::Text)
        .add_field("Attempt", FieldKind::Number)
        .add_field("Started", FieldKind::Date)
        .add_field("Priority", FieldKind::select(&["High", "Low"]))
        .add_field("Areas", FieldKind::multi_select(&["CLI", "Docs"]))
        .add_field("Sprint", FieldKind::Iteration(sprints.into()))
        .add_issue_field("Finished", FieldKind::Date);
    sandbox.drain_webhooks();
    let own = [
        ("GITHUB_TOKEN", sandbox.token()),
        ("SANDBOX_MAINTAINER_TOKEN", sandbox.maintainer().project_token()),
        ("SANDBOX_BOARD", board.url()),
        ("SANDBOX_GIT", sandbox.git_path().display().to_string()),
        ("SANDBOX", format!("{}/_sandbox", sandbox.url())),
    ];
    for (name, value) in sandbox.env().into_iter().chain(sandbox.linear().env()).chain(own) {
        println!("export {name}='{}'", value.replace('\'', r"'\''"));
    }
    loop {
        std::thread::park();
    }
}
