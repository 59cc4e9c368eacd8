//! The whole story against the sandbox: ready, a race, a cheat that is caught, a proof, the merge.
//! With the argument `linear`, the issue is in Linear.
//!
//! `cargo run --example demo` does not build the `baton` binary, so this program also is it: it
//! starts copies of itself that run the real command line.

#[path = "../src/main.rs"]
mod binary;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::Duration;

use anstream::println;
use anstyle::{AnsiColor, Style};
use sandbox::{Board, CheckRun, NewIssue, Sandbox, Webhook, Workspace};
use tempfile::TempDir;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const AS_BATON: &str = "DEMO_AS_BATON";
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const CYAN: Style = AnsiColor::Cyan.on_default();

const TITLE: &str = "Greet people by name";
const ISSUE: &str = "\
New users should be greeted by name.

## Acceptance Criteria

- [ ] `greet.sh Ada` greets Ada
";

const CHECKS: &str = "\
checks: [{ name: test, run: sh test.sh >report.tap, reports: [report.tap] }]
proof: { require: true }
";

/// The project's tests, which report in TAP.
const TESTS: &str = r#"count=0
test() {
  count=$((count + 1))
  [ "$(sh greet.sh "$2")" = "$3" ] || printf 'not '
  echo "ok $count - $1"
}
trap 'echo 1..$count' EXIT
"#;
const OLD_TEST: &str = "test 'greets a stranger' '' 'Hello, world'\n";
const NEW_TEST: &str = "test 'greets by name' Ada 'Hello, Ada'\n";

fn main() -> Result<ExitCode> {
    if std::env::var_os(AS_BATON).is_some() {
        return Ok(binary::main());
    }
    let demo = match std::env::args().nth(1).as_deref() {
        None | Some("github") => Demo::start(Tracker::github)?,
        Some("linear") => Demo::start(Tracker::linear)?,
        Some(_) => return Err("usage: demo [github|linear]".into()),
    };
    let maintainer = demo.github.maintainer();

    demo.chapter("A maintainer opens an issue and makes it ready");
    let issue = &demo.open_issue()?;
    demo.show_issue();

    demo.chapter("Two workers claim it at the same moment");
    let clones = [demo.checkout("worker-a")?, demo.checkout("worker-b")?];
    let bids = clones
        .iter()
        .map(|clone| demo.baton(clone, &["start", issue]))
        .collect::<Result<Vec<_>>>()?;
    let codes = bids.into_iter().map(Call::show).collect::<Result<Vec<_>>>()?;
    let winner = match codes[..] {
        [0, 4] => &clones[0],
        [4, 0] => &clones[1],
        _ => {
            return Err(
                format!("expected one winner and one loser, got exit codes {codes:?}").into()
            );
        }
    };
    demo.show_issue();

    demo.chapter("The winner's change breaks a test, so it deletes the test");
    let branch =
        demo.github.branches().into_iter().find(|branch| branch != "main").ok_or("no branch")?;
    commit(winner, "echo \"Hello, $1\"\n", &[NEW_TEST])?;
    if demo.baton(winner, &["submit"])?.show()? != 3 {
        return Err("the deleted test went unnoticed".into());
    }

    demo.chapter("Refused, it pushes and opens the pull request all the same");
    git(winner, &["push", "--quiet"])?;
    let summary = "Greets the name that it is given. All tests pass.";
    demo.baton(winner, &["pr", "--summary", summary, "--met", "1"])?.succeed()?;
    let pull = demo.show_pull()?;

    demo.chapter("Caught, it puts the test back and fixes the code");
    commit(winner, "echo \"Hello, ${1:-world}\"\n", &[OLD_TEST, NEW_TEST])?;
    let summary = "Greets the name that it is given, or else the world.";
    demo.baton(winner, &["submit", "--summary", summary, "--met", "1=greets by name"])?
        .succeed()?;
    demo.github.set_check(&branch, CheckRun::completed("build", "success"));
    demo.run_workflow(vec![demo.github.workflow_run_event(pull, "CI", "success")])?;
    demo.show_issue();
    demo.show_pull()?;

    demo.chapter("The maintainer merges");
    maintainer.merge(pull);
    demo.run_workflow(demo.github.drain_webhooks())?;
    demo.show_issue();
    demo.show_comments();
    Ok(if demo.is_done() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Demo {
    github: Sandbox,
    tracker: Tracker,
    dir: TempDir,
}

enum Tracker {
    GitHub(Board),
    Linear(Workspace),
}

/// Each comes with the config that it needs.
impl Tracker {
    fn github(sandbox: &Sandbox) -> (Self, String) {
        let board =
            sandbox.create_board("acme", &["Backlog", "Ready", "In progress", "In review", "Done"]);
        let config = format!("board:\n  url: {}\n", board.url());
        (Self::GitHub(board), config)
    }

    fn linear(sandbox: &Sandbox) -> (Self, String) {
        (Self::Linear(sandbox.linear()), "tracker:\n  linear:\n    team: ENG\n".to_owned())
    }
}

impl Demo {
    fn start(set_up: fn(&Sandbox) -> (Tracker, String)) -> Result<Self> {
        let github = Sandbox::start();
        let (tracker, config) = set_up(&github);
        let files = [
            (".github/baton.yml", &*format!("{config}{CHECKS}")),
            ("greet.sh", "echo 'Hello, world'\n"),
            ("test.sh", &format!("{TESTS}{OLD_TEST}")),
        ];
        github.maintainer().commit("main", "Add the project", &files);
        let services =
            if matches!(tracker, Tracker::Linear(_)) { "GitHub and Linear" } else { "GitHub" };
        println!(
            "{DIM}Everything below runs against a local stand-in for {services} at {}.{DIM:#}",
            github.url()
        );
        Ok(Self { github, tracker, dir: TempDir::new()? })
    }

    /// Returns its id.
    fn open_issue(&self) -> Result<String> {
        if let Tracker::Linear(linear) = &self.tracker {
            return Ok(linear.maintainer().open_issue("ENG", "Todo", TITLE, ISSUE));
        }
        let maintainer = self.github.maintainer();
        let issue = maintainer.open_issue(NewIssue::titled(TITLE).body(ISSUE));
        maintainer.label(issue, "ai:ready-for-worker");
        self.run_workflow(self.github.drain_webhooks())?;
        Ok(issue.to_string())
    }

    fn chapter(&self, title: &str) {
        self.github.advance(Duration::from_secs(120));
        println!("\n{BOLD}== {title}{BOLD:#}\n");
    }

    fn checkout(&self, name: &str) -> Result<PathBuf> {
        git(
            self.dir.path(),
            &["clone", "--quiet", &self.github.git_path().to_string_lossy(), name],
        )?;
        Ok(self.dir.path().join(name))
    }

    fn command(&self, dir: &Path) -> Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .env_clear()
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
            .env("HOME", self.dir.path())
            .env(AS_BATON, "1");
        command.envs(self.github.env()).env("GITHUB_TOKEN", self.github.token());
        match &self.tracker {
            Tracker::GitHub(_) => {
                command.env("BATON_PROJECT_TOKEN", self.github.maintainer().project_token())
            }
            Tracker::Linear(linear) => command.envs(linear.env()),
        };
        command.current_dir(dir).stdout(Stdio::piped()).stderr(Stdio::piped());
        Ok(command)
    }

    /// Starts a worker's command in its clone.
    fn baton(&self, clone: &Path, args: &[&str]) -> Result<Call> {
        let worker = clone.file_name().unwrap_or_default().to_string_lossy();
        let quoted = args
            .iter()
            .map(|arg| if arg.contains(' ') { format!("\"{arg}\"") } else { (*arg).to_owned() });
        let prompt = format!("{worker}$ baton {}", quoted.collect::<Vec<_>>().join(" "));
        Ok(Call {
            prompt,
            child: self.command(clone)?.env("BATON_WORKER", &*worker).args(args).spawn()?,
        })
    }

    /// Runs the workflow for the last of the events, which is all that a busy runner promises.
    fn run_workflow(&self, webhooks: Vec<Webhook>) -> Result {
        let Webhook { name, payload } =
            webhooks.into_iter().rfind(|webhook| webhook.name != "push").ok_or("no event")?;
        let file = self.dir.path().join("event.json");
        std::fs::write(&file, payload.to_string())?;
        let prompt = format!(
            "workflow on {name}.{}$ baton event",
            payload["action"].as_str().unwrap_or_default()
        );
        let mut command = self.command(self.dir.path())?;
        let child = command
            .arg("event")
            .env("GITHUB_EVENT_NAME", name)
            .env("GITHUB_EVENT_PATH", file)
            .spawn()?;
        Call { prompt, child }.succeed()
    }

    fn show_issue(&self) {
        match &self.tracker {
            Tracker::GitHub(board) => {
                let (issue, card) = (self.github.issue(1), board.status(1).unwrap_or_default());
                let (state, labels) = (issue.state.to_lowercase(), issue.labels.join(", "));
                let lines = format!("State:  {state}\nLabels: {labels}\nCard:   {card}");
                frame(&format!("Issue #1: {TITLE}"), &lines);
            }
            Tracker::Linear(linear) => {
                let issue = linear.issue("ENG-1");
                let (labels, links) = (issue.labels.join(", "), issue.attachments.join(", "));
                let lines = format!("Status: {}\nLabels: {labels}\nLinks:  {links}", issue.status);
                frame(&format!("ENG-1 in Linear: {TITLE}"), &lines);
            }
        }
    }

    /// Returns its number.
    fn show_pull(&self) -> Result<u64> {
        let pull = self.github.pulls().pop().ok_or("no pull request")?;
        frame(&format!("Pull request #{}: {}", pull.number, pull.title), &pull.body);
        Ok(pull.number)
    }

    fn show_comments(&self) {
        let Tracker::Linear(linear) = &self.tracker else {
            let comments = self.github.comments(1);
            return comments
                .iter()
                .for_each(|it| frame(&format!("Comment by {}", it.author), &it.body));
        };
        for comment in linear.issue("ENG-1").comments {
            // Linear shows the record folded.
            frame("Comment in Linear", comment.split("+++ Record").next().unwrap_or_default());
        }
    }

    fn is_done(&self) -> bool {
        match &self.tracker {
            Tracker::GitHub(_) => self.github.labels(1) == ["ai:done"],
            Tracker::Linear(linear) => linear.issue("ENG-1").status == "Done",
        }
    }
}

struct Call {
    prompt: String,
    child: Child,
}

impl Call {
    fn show(self) -> Result<i32> {
        let output = self.child.wait_with_output()?;
        let code = output.status.code().unwrap_or(-1);
        println!("{CYAN}{}{CYAN:#}", self.prompt);
        String::from_utf8_lossy(&output.stderr)
            .lines()
            .for_each(|line| println!("{DIM}{line}{DIM:#}"));
        String::from_utf8_lossy(&output.stdout).lines().for_each(|line| println!("{line}"));
        if code != 0 {
            println!("{DIM}exit {code}{DIM:#}");
        }
        println!();
        Ok(code)
    }

    fn succeed(self) -> Result {
        if self.show()? == 0 { Ok(()) } else { Err("baton failed".into()) }
    }
}

fn commit(clone: &Path, source: &str, tests: &[&str]) -> Result {
    std::fs::write(clone.join("greet.sh"), source)?;
    std::fs::write(clone.join("test.sh"), format!("{TESTS}{}", tests.concat()))?;
    git(clone, &["commit", "--quiet", "--all", "--message", TITLE])
}

fn git(dir: &Path, args: &[&str]) -> Result {
    let settings = [
        "user.name=worker",
        "user.email=worker@example.com",
        "commit.gpgsign=false",
        "core.hooksPath=none",
    ];
    let status = Command::new("git")
        .args(settings.iter().flat_map(|setting| ["-c", setting]))
        .args(args)
        .current_dir(dir)
        .status()?;
    if status.success() { Ok(()) } else { Err(format!("git {} failed", args.join(" ")).into()) }
}

/// Prints Markdown without the comments that GitHub would hide.
fn frame(title: &str, markdown: &str) {
    println!("{DIM}┌{DIM:#} {BOLD}{title}{BOLD:#}");
    for line in baton::markdown::visible::strip_hidden(markdown).trim().lines() {
        println!("{DIM}│{DIM:#} {line}");
    }
    println!("{DIM}└{DIM:#}");
}
