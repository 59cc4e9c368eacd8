//! What every command shares: the token, the remote, logs, colour, pipes and completions.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::*;

/// Baton with no token, and a `gh` that is logged in to one host only.
fn with_gh(world: &World, line: &str, host: &str, token: &str) -> Call {
    let script = format!(
        "#!/bin/sh\n[ -n \"$GH_ENTERPRISE_TOKEN\" ] && echo \"$GH_ENTERPRISE_TOKEN\" && exit\n\
         [ \"$*\" = 'auth token --hostname {host}' ] && echo '{token}'\n"
    );
    let gh = world.write_file("gh", script);
    std::fs::set_permissions(gh, std::fs::Permissions::from_mode(0o755)).unwrap();
    world.baton(line).env("PATH", world.dir.path()).token("")
}

fn host(world: &World) -> String {
    world.url().replace("http://", "")
}

#[test]
fn with_no_token_set_gh_lends_the_one_for_this_server() {
    let world = World::new();
    let (issue, token) = (world.ready_issue(), world.user("writer").token());
    with_gh(&world, "status 1", "github.com", &token).exits(2).says("gh auth login");
    with_gh(&world, "claim 1", &host(&world), &token).ok();
    assert_eq!(world.claim_record(issue)["by"], "writer");

    world.maintainer().retitle(issue, &token);
    let shown = with_gh(&world, "status 1", &host(&world), &token).ok();
    assert!(shown.stdout.starts_with("#1 ***\n"), "{shown:?}");
    with_gh(&world, "status 1", &host(&world), "unused").token(&token).ok();
}

#[test]
fn a_remote_on_another_server_gets_only_the_token_of_a_login_to_it() {
    let world = World::new();
    world.ready_issue();
    let (clone, token) = (world.clone_into("clone"), world.user("writer").token());
    git(&clone, &["remote", "set-url", "origin", &format!("{}/acme/widgets.git", world.url())]);
    let from_the_remote = |host: &str| {
        let call = with_gh(&world, "status 1", host, &token).within(&clone);
        let call = call.token("for-github-com").env("GH_ENTERPRISE_TOKEN", "for-another-server");
        world.env().iter().fold(call, |call, (name, _)| call.env(name, ""))
    };
    world.take_requests();
    from_the_remote("github.com").exits(2).says(&format!("GITHUB_SERVER_URL={}", world.url()));
    assert!(world.take_requests().is_empty());
    from_the_remote(&host(&world)).ok().says("ready-for-worker");
}

#[test]
fn the_repository_is_found_from_any_form_of_remote() {
    let world = World::new();
    world.ready_issue();
    let clone = world.clone_into("clone");
    git(&clone, &["config", "url.git@git.example:.insteadOf", "short:"]);
    for remote in [
        "https://x:secret@git.example/acme/widgets.git/",
        "git@git.example:acme/widgets.git",
        "ssh://git@git.example:2222/acme/widgets",
        "git://git.example/acme/widgets",
        "short:acme/widgets",
    ] {
        git(&clone, &["remote", "set-url", "origin", remote]);
        world.baton("status 1").env("GITHUB_REPOSITORY", "").within(&clone).ok();
    }
}

#[test]
fn colour_stays_out_of_pipes_unless_forced_and_no_color_wins() {
    let world = World::new();
    world.ready_issue();
    for line in ["claim 1 --worker worker-a", "status 99", "--help"] {
        let is_coloured = |call: Call| {
            let ran = call.run();
            world.baton("release 1 --force --outcome abandoned").run();
            (ran.stdout + &ran.stderr).contains('\x1b')
        };
        let forced = || world.baton(line).env("CLICOLOR_FORCE", "1");
        assert!(!is_coloured(world.baton(line)), "{line}");
        assert!(is_coloured(forced()), "{line}");
        assert!(!is_coloured(forced().env("NO_COLOR", "1")), "{line}");
    }
    world.baton("claim 1 --json").env("CLICOLOR_FORCE", "1").ok().json();
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let world = World::new();
    world.ready_issue();
    for line in ["status 1", "status 1 --json", "completions bash", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = world.baton(line).0.stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((ended.status.code(), &*ended.stderr), (Some(0), &b""[..]), "{line}");
    }
}

#[test]
fn bash_completes_commands_and_options() {
    let world = World::new();
    let script = world.write_file("script", world.baton("completions bash").ok().stdout);
    let complete = |words: &str, last: usize| {
        let program = format!(
            "source \"$0\"; COMP_WORDS=({words}); COMP_CWORD={last}; \
             _baton baton \"${{COMP_WORDS[{last}]}}\" \"${{COMP_WORDS[{last}-1]}}\"; echo \"${{COMPREPLY[*]}}\""
        );
        Call(Command::new("bash")).arg("-c").arg(program).arg(&script).ok().stdout
    };
    assert_eq!(complete("baton cla", 1), "claim\n");
    assert_eq!(complete("baton claim --ado", 2), "--adopt\n");
    for shell in ["zsh", "fish"] {
        world.baton("completions").arg(shell).ok().says("adopt");
    }
}

#[test]
fn a_run_ends_with_its_requests_and_the_quota_left() {
    let world = World::new();
    world.new_issue("Add search");
    assert_eq!(
        world.baton("status 1").ok().stderr,
        "2 requests; quota left: 999/1000 REST requests, 999/1000 GraphQL points\n"
    );
    assert!(world.baton("status 9").exits(2).stderr.ends_with("998/1000 GraphQL points\n"));
    assert!(!world.baton("status 1").token("").exits(2).stderr.contains("request"));
}

#[test]
fn json_logs_are_one_object_a_line() {
    let world = World::new();
    world.advance(MINUTE);
    let by_flag = world.baton("status 9 -v --log-format json");
    for call in [by_flag, world.baton("status 9 -v").env("BATON_LOG_FORMAT", "json")] {
        let log = call.exits(2).stderr;
        let lines = Vec::from_iter(log.lines().map(|line| line.parse::<Value>().unwrap()));
        let [first, .., error, last] = &lines[..] else { panic!("{log}") };
        assert_eq!((&first["level"], &first["message"]), (&json!("DEBUG"), &json!("query Issue")));
        let request = json!({ "name": "request", "service": "GitHub", "operation": "query Issue" });
        assert_eq!(first["spans"], json!([{ "name": "issue", "id": "9" }, request]));
        assert_eq!((&error["level"], &error["exit_code"]), (&json!("ERROR"), &json!(2)));
        assert_eq!(error["hint"], "check the number, and --repo");
        assert_eq!(last["requests"], 2);
        assert!(last["graphql_left"].as_u64() > Some(990) && last["timestamp"].is_string());
    }
}

#[test]
fn text_logs_leave_the_spans_out() {
    let log = World::new().baton("status 9 -v").exits(2).stderr;
    assert_eq!(log.lines().next(), Some("DEBUG query Issue"));
}
