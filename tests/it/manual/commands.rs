//! Every `baton …` line, run with the real binary against the sandbox.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use baton::ops::CommandLine;
use clap::CommandFactory;
use regex_lite::Regex;

use super::{Kind, assert_none, files, pages, read};
use crate::support::*;

/// A command that is still waiting for work by then has long since accepted its arguments.
const PATIENCE: Duration = Duration::from_secs(20);

struct Example {
    place: String,
    /// A sentence may name a command without all that it needs.
    is_whole: bool,
}

/// Placeholders get values that any argument of their kind takes.
fn fill(word: &str) -> String {
    let value = match word.trim_end_matches("...") {
        "OWNER/NAME" | "OWNER/REPO" => "acme/widgets",
        "URL" => "https://github.com/orgs/acme/projects/1",
        "ENG" | "TEAM" => "ENG",
        "SHELL" => "bash",
        "OUTCOME" => "success",
        "DURATION" => "1h",
        _ if word.contains('$') => "1",
        name if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_uppercase()) => "1",
        _ => word,
    };
    value.to_owned()
}

/// The arguments of each call of baton in a script: where a command can start, up to where it ends.
fn calls(script: &str) -> Vec<Vec<String>> {
    let start = r"(?m)(?:^|[|;&(]|\brun:|\b(?:if|then|do|while|until|exec|!) )[ \t]*(?:\$ )?(?:\w+=\S* +)*baton ";
    let words = r#"((?:"[^"]*"|'[^']*'|[^\n|;&<>()#"']|\b#)*)"#;
    let script =
        Regex::new(r"\$\{\{.*?\}\}|\$\([^b()][^()]*\)").unwrap().replace_all(script, "$$X");
    let script = script.replace("\\\n", " ").replace(" 2>", " >");
    let call = Regex::new(&format!("{start}{words}")).unwrap();
    let found = call.captures_iter(&script).filter_map(|found| shlex::split(&found[1]));
    found.map(|words| words.iter().map(|word| fill(word)).collect()).collect()
}

fn examples() -> BTreeMap<Vec<String>, Example> {
    let mut scripts = Vec::new();
    for piece in pages().into_iter().flat_map(|page| page.pieces) {
        let prompted = || {
            let joined = piece.text.replace("\\\n", " ");
            joined.split_inclusive('\n').filter(|line| line.starts_with("$ ")).collect()
        };
        match &piece.kind {
            Kind::Block(name) if ["sh", "bash", "shell", "yaml", "yml"].contains(&&**name) => {
                scripts.push((piece.place, piece.text, true));
            }
            Kind::Block(_) => scripts.push((piece.place.clone(), prompted(), true)),
            // What follows `[` is a synopsis.
            Kind::Span if piece.text.starts_with("baton ") => {
                scripts.push((
                    piece.place,
                    piece.text.split(['[', '…']).next().unwrap().to_owned(),
                    false,
                ));
            }
            _ => {}
        }
    }
    for path in files("examples/**/*.yml").chain(files("examples/**/*.sh")) {
        scripts.push((path.display().to_string(), read(path), true));
    }
    for command in CommandLine::command().get_subcommands() {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let place = format!("baton {} --help", command.get_name());
        assert!(!calls(&help).is_empty(), "`{place}` needs an `Examples:` block in `after_help`");
        scripts.push((place, help, true));
    }
    scripts.sort_by_key(|(.., is_whole)| *is_whole);
    let each = scripts.into_iter().flat_map(|(place, script, is_whole)| {
        calls(&script)
            .into_iter()
            .map(move |words| (words, Example { place: place.clone(), is_whole }))
    });
    each.collect()
}

/// Why the command line was rejected, if it was.
fn rejection(world: &World, clone: &Path, words: &[String], is_whole: bool) -> Option<String> {
    // With nothing on the PATH, no example can start an agent, a build or `gh`.
    let call = world.baton("").within(clone).env("PATH", world.dir.path().join("nothing"));
    let mut running = words.iter().fold(call, |call, word| call.arg(word));
    let log = tempfile::NamedTempFile::new().unwrap();
    let stdio = std::process::Stdio::null;
    let mut child =
        running.0.stdin(stdio()).stdout(stdio()).stderr(log.reopen().unwrap()).spawn().unwrap();
    let started = Instant::now();
    eventually(|| child.try_wait().unwrap().is_some() || started.elapsed() > PATIENCE);
    child.kill().unwrap();
    let code = child.wait().unwrap().code();

    let said = std::fs::read_to_string(log.path()).unwrap();
    let is_rejected = code == Some(2) && said.contains("'--help'");
    let is_partial = ["required arguments were not provided", "a value is required for"]
        .iter()
        .any(|words| said.contains(words));
    let is_fault = code == Some(101) || (is_rejected && (is_whole || !is_partial));
    is_fault.then(|| said.split("\n\n").next().unwrap().to_owned())
}

#[test]
fn every_command_in_the_manual_and_the_help_is_accepted() {
    let world = World::new();
    world.ready_issue();
    let clone = world.clone_into("clone");
    let faults = examples().into_iter().filter_map(|(words, Example { place, is_whole })| {
        let why = rejection(&world, &clone, &words, is_whole)?;
        Some(format!("{place}: baton {}\n    {why}", words.join(" ")))
    });
    assert_none(
        faults.collect(),
        "correct the command. Variables and words in capitals, such as ID, are run as `1` (see \
         `fill`). Fence a synopsis or a command's output as `text`.",
    );
    for line in ["clam 1", "claim 1 --wroker a", "release 1 --outcome fine"] {
        let words = calls(&format!("baton {line}")).remove(0);
        assert!(rejection(&world, &clone, &words, false).is_some(), "{line}");
    }
}

#[test]
fn calls_are_found_wherever_a_command_can_start() {
    let script = "id=$(baton claim --next | jq .issue) # baton nothing\n\
        A=b baton move \"$id\" \\\n  working --summary 'a; b' 2>&1 && baton status o/r#1 # why\n\
        - run: baton pr ${{ steps.a.outputs.issue }}\ncargo install baton --locked";
    let found: Vec<_> = calls(script).iter().map(|words| words.join(",")).collect();
    assert_eq!(found, ["claim,--next", "move,1,working,--summary,a; b", "status,o/r#1", "pr,1"]);
}
