//! `docs/reference/commands.md` is made here, and `action.yml` is held to the code.

use std::collections::BTreeSet;

use baton::error::ErrorKind;
use baton::ops::CommandLine;
use baton::setup::recommended::declared;
use clap::{Arg, Command, CommandFactory};
use regex_lite::Regex;

use super::{ROOT, files, read};
use crate::support::*;

const PAGE: &str = "docs/reference/commands.md";

/// A row for each variable, or for several that go together.
const ENVIRONMENT: &[(&str, &str)] = &[
    (
        "GITHUB_TOKEN GH_TOKEN",
        "The token. With neither set, baton asks `gh auth token` for that of the server.",
    ),
    (
        "GITHUB_REPOSITORY",
        "`OWNER/NAME`. Without it, the git remote: `origin`, else `upstream`, else the only one.",
    ),
    (
        "GITHUB_SERVER_URL",
        "An Enterprise Server. Without it the server is github.com, or the remote's host if `gh` is logged in to that.",
    ),
    (
        "GITHUB_API_URL GITHUB_GRAPHQL_URL",
        "The two APIs, when they are not at their usual place on the server.",
    ),
    (
        "GH_ENTERPRISE_TOKEN",
        "Left to `gh`, and used only for a server that the variables above name.",
    ),
    ("BATON_PROJECT_TOKEN", "The token for project boards."),
    ("LINEAR_API_KEY", "An API key or an OAuth token, when the issues are in Linear."),
    (
        "LINEAR_CLIENT_ID LINEAR_CLIENT_SECRET",
        "The client credentials of a Linear app, used when there is no key.",
    ),
    ("LINEAR_API_URL", "Linear's endpoint, in place of the public one."),
    ("BATON_WORKER", "The name to show as the holder of a claim."),
    ("BATON_CLAIM", "The claim id, in place of `--claim`."),
    (
        "BATON_ISSUE BATON_BRANCH BATON_BASE BATON_WORKTREE BATON_BRIEF BATON_RESULT BATON_STAGE BATON_ROUND BATON_MODEL",
        "Set by `baton work` for [the agent](work.md#what-the-agent-gets).",
    ),
    (
        "GITHUB_ENV GITHUB_PATH GITHUB_STATE",
        "The runner's files, which `baton work` withholds from the agent.",
    ),
    ("BATON_NOTIFY_URL", "A webhook that is told when an issue needs a person."),
    ("XDG_CACHE_HOME", "Where `prove` keeps its checkouts and results. The default is `~/.cache`."),
    (
        "PYTHONPATH NODE_PATH CARGO_TARGET_DIR CARGO_BUILD_BUILD_DIR PYTEST_ADDOPTS GOFLAGS",
        "`prove` sets these for the checks, so that they run the right code and the right tests.",
    ),
    ("BATON_HTTP_TIMEOUT", "How long one request may take. The default is `30s`."),
    ("BATON_LOG_FORMAT", "`text` or `json`, for the log on standard error."),
    ("HTTPS_PROXY NO_PROXY", "A proxy, and the hosts that go around it."),
    (
        "SSL_CERT_FILE SSL_CERT_DIR NODE_EXTRA_CA_CERTS",
        "Certificate authorities to trust besides the built-in ones.",
    ),
    (
        "NO_COLOR CLICOLOR_FORCE",
        "Turn colour off, or on in a pipe. Otherwise only a terminal gets colour.",
    ),
    (
        "GITHUB_ACTIONS GITHUB_BASE_REF GITHUB_EVENT_NAME GITHUB_EVENT_PATH GITHUB_HEAD_REF GITHUB_JOB GITHUB_OUTPUT GITHUB_RUN_ID GITHUB_SHA GITHUB_STEP_SUMMARY GITHUB_WORKSPACE RUNNER_DEBUG RUNNER_TEMP RUNNER_WORKSPACE",
        "Set by the Actions runner.",
    ),
];

fn exit_codes() -> Vec<[String; 2]> {
    use ErrorKind::*;
    let meaning = |kind| match kind {
        Failed => {
            "GitHub, the network or the disk failed. The message says what was and was not done."
        }
        Usage => "Bad usage, config or input file.",
        Refused => "A rule refused, a verdict is not `pass`, or `doctor` found an error.",
        NotHolder => "The claim is someone else's, or was lost.",
        NothingReady => "No issue is ready.",
    };
    let errors = [Failed, Usage, Refused, NotHolder, NothingReady];
    let errors = errors.map(|kind| [kind.exit_code().to_string(), meaning(kind).to_owned()]);
    let done = ["0", "Done, or nothing needed doing."].map(str::to_owned);
    let signal = ["130, 143", "Interrupted. The next command or sweep completes the work."]
        .map(str::to_owned);
    [done].into_iter().chain(errors).chain([signal]).collect()
}

fn table(head: [&str; 2], rows: impl IntoIterator<Item = [String; 2]>) -> String {
    let line = |cells: [String; 2]| {
        format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
    };
    match rows.into_iter().map(line).collect::<String>() {
        none if none.is_empty() => none,
        rows => format!("| {} |\n|---|---|\n{rows}\n", head.join(" | ")),
    }
}

fn arguments(command: &Command, is_global: bool) -> String {
    let row = |arg: &Arg| {
        let mut help =
            arg.get_help().unwrap_or_else(|| panic!("`{arg}` needs a doc comment")).to_string();
        if arg.get_action().takes_values() {
            let values = Vec::from_iter(
                arg.get_possible_values().iter().map(|v| format!("`{}`", v.get_name())),
            );
            help.extend((!values.is_empty()).then(|| format!(": {}", values.join(", "))));
            help.extend(
                arg.get_default_values()
                    .iter()
                    .map(|value| format!(" [default: {}]", value.display())),
            );
        }
        let short = arg.get_short().map(|short| format!("`-{short}`, ")).unwrap_or_default();
        [format!("{short}`{arg}`"), help]
    };
    let is_listed = |arg: &&Arg| {
        arg.is_global_set() == is_global && !arg.is_hide_set() && arg.get_id() != "help"
    };
    table(["Argument", "Meaning"], command.get_arguments().filter(is_listed).map(row))
}

fn section(command: &Command) -> String {
    let help = command.get_after_help().unwrap().to_string();
    let (notes, examples) = help.split_once("Examples:\n").unwrap();
    let (examples, more) = examples.split_once("\n\n").unwrap_or((examples, ""));
    let examples: String = examples
        .lines()
        .map(|line| format!("{}\n", line.strip_prefix("  ").unwrap_or(line)))
        .collect();
    let usage = command
        .clone()
        .render_usage()
        .to_string()
        .replace("Usage: ", "")
        .replace("\n       ", "\n");
    let notes = [notes.trim(), more.trim()].map(|text| {
        if text.is_empty() { String::new() } else { format!("```text\n{text}\n```\n\n") }
    });
    format!(
        "### {}\n\n{}.\n\n```text\n{usage}\n```\n\n{}{}```sh\n{examples}```\n\n{}",
        command.get_bin_name().unwrap(),
        command.get_long_about().or(command.get_about()).unwrap().to_string().trim_end_matches('.'),
        arguments(command, false),
        notes.concat(),
        String::from_iter(
            command.get_subcommands().filter(|it| it.get_name() != "help").map(section)
        ),
    )
}

fn of_the_action(section: &str) -> Vec<[String; 2]> {
    let row = |(name, about): (String, serde_json::Value)| {
        let default = about["default"].as_str().map(|value| format!(" The default is `{value}`."));
        [
            format!("`{name}`"),
            about["description"].as_str().unwrap().to_owned() + &default.unwrap_or_default(),
        ]
    };
    declared(section).into_iter().map(row).collect()
}

fn page() -> String {
    let mut cli = CommandLine::command();
    cli.build();
    let commands = || {
        cli.get_subcommands()
            .filter(|command| command.get_name() != "help" && !command.is_hide_set())
    };
    let index = commands().map(|c| {
        [format!("[`{0}`](#baton-{0})", c.get_name()), c.get_about().unwrap().to_string()]
    });
    let variables = ENVIRONMENT
        .iter()
        .map(|(names, about)| [format!("`{}`", names.replace(' ', "`, `")), (*about).to_owned()]);
    let parts = [
        "<!-- Generated: UPDATE_GENERATED=1 cargo test --workspace reference -->\n\n# Commands, inputs and exit codes\n\n",
        "Most commands take an issue, as in `baton status 12`. Add `--dry-run` to see what a command would write, or `--json` for a result that a script can read. Results go to standard output and logs to standard error. [Config](config.md) lists the config's keys.\n\n",
        &format!("## Commands\n\n{}", table(["Command", "What it does"], index)),
        &format!("Every command takes these options:\n\n{}", arguments(&cli, true)),
        &commands().map(section).collect::<String>(),
        &format!("## Action inputs\n\n{}", table(["Input", "Meaning"], of_the_action("inputs"))),
        &format!("## Action outputs\n\n{}", table(["Output", "Meaning"], of_the_action("outputs"))),
        &format!("## Environment\n\n{}", table(["Variable", "Meaning"], variables)),
        &format!("## Exit codes\n\n{}", table(["Code", "Meaning"], exit_codes())),
        "`baton run` passes on the exit code of its command.\n",
    ];
    parts.concat()
}

#[test]
fn the_reference_is_current() {
    if std::env::var_os("UPDATE_GENERATED").is_some() {
        std::fs::write(format!("{ROOT}/{PAGE}"), page()).unwrap();
    }
    assert!(
        read(PAGE) == page(),
        "{PAGE} is stale: run `UPDATE_GENERATED=1 cargo test --workspace reference`"
    );
}

/// The program's source without its tests.
fn source() -> String {
    let product = files("src/**/*.rs").filter(|path| !path.to_string_lossy().contains("tests"));
    product
        .map(|path| read(path).split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned())
        .collect()
}

fn matches(pattern: &str, text: &str) -> BTreeSet<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

/// The fields of a struct that is filled from the environment.
fn fields(name: &str) -> BTreeSet<String> {
    let body =
        matches(&format!(r"(?s)struct {name} \{{(.*?)\n\}}"), &source()).pop_first().unwrap();
    matches(r"(?m)^ +(?:pub )?(\w+):", &body)
}

fn names(section: &str) -> BTreeSet<String> {
    declared(section).into_iter().map(|(name, _)| name).collect()
}

#[test]
fn the_reference_has_every_variable_and_no_other() {
    let ours = r"((?:BATON|GITHUB|GH|LINEAR|RUNNER)_[A-Z_]+)";
    let mut used = matches(&format!("\"{ours}\""), &source());
    // `all` holds the variables that the trackers name themselves.
    used.extend(fields("Environment").iter().filter(|it| *it != "all").map(|it| it.to_uppercase()));
    let listed =
        ENVIRONMENT.iter().flat_map(|(names, _)| matches(ours, names)).collect::<BTreeSet<_>>();
    let differing = Vec::from_iter(used.symmetric_difference(&listed));
    assert!(differing.is_empty(), "add or remove {differing:?} in ENVIRONMENT, in {}", file!());
}

#[test]
fn action_yml_declares_the_inputs_that_the_code_reads() {
    let mut read: BTreeSet<_> = fields("Inputs").iter().map(|it| it.replace('_', "-")).collect();
    read.extend(baton::config::tracker::credentials().map(|it| it.input.to_owned()));
    assert_eq!(names("inputs"), read, "action.yml (left) and `Inputs` (right) must agree");
}

#[test]
fn action_yml_declares_the_outputs_that_the_steps_write() {
    let world = World::new();
    world.ready_issue();
    let mut written = BTreeSet::new();
    let mut step = |command: &str, inputs: &[(&str, &str)]| {
        let outputs = world.action(inputs).input("COMMAND", command).as_step(0).outputs;
        written.extend(outputs.keys().cloned());
        outputs
    };
    let claimed = step("claim", &[("ISSUE", "1")]);
    let head = world.push(&claimed["branch"], "search.rs");
    world.set_check(&head, sandbox::CheckRun::completed("test", "success"));
    step("pr", &[("ISSUE", "1"), ("CLAIM", &claimed["claim"])]);
    step("sweep", &[]);
    let report = world.write_file("report.tap", "ok 1\n1..1\n");
    step("evidence", &[("REPORTS", report.to_str().unwrap())]);
    assert_eq!(names("outputs"), written, "action.yml (left) and these steps (right) must agree");
}

#[test]
fn the_committed_schema_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/baton.schema.json");
    let schema = format!("{:#}\n", baton::rules::config::json_schema());
    if std::env::var_os("UPDATE_GENERATED").is_some() {
        std::fs::write(path, &schema).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == schema, "run it with UPDATE_GENERATED=1");
}
