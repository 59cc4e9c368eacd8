//! The operations by name, as the command line and the action's `command` input spell them.

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use serde_json::json;

use super::Output;
use super::context::{Context, Options};
use super::{
    ask, attach, brief, claim, doctor, event, evidence, findings, gate, graph, init, land, move_to,
    pr, prove, queue, release, renew, report, run, start, status, submit, sweep, sync, work,
};
use crate::error::{Error, Result};

/// GitHub as a dependable state machine for work shared by coding agents and people.
#[derive(Debug, Parser)]
#[command(name = "baton", version)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    Start(start::Args),
    Submit(submit::Args),
    Ask(ask::Args),
    Init(init::Args),
    Doctor(doctor::Args),
    Status(status::Args),
    Inbox(super::inbox::Args),
    Queue(queue::Args),
    Issue(super::issue::Args),
    Brief(brief::Args),
    Graph(graph::Args),
    Claim(claim::Args),
    Renew(renew::Args),
    Move(move_to::Args),
    Run(run::Args),
    Prove(prove::Args),
    Evidence(evidence::Args),
    Attach(attach::Args),
    Pr(pr::Args),
    Gate(gate::Args),
    Findings(findings::Args),
    Release(release::Args),
    Land(land::Args),
    Work(work::Args),
    Memory(super::memory::Args),
    Report(report::Args),
    Sync(sync::Args),
    Sweep(sweep::Args),
    Event(event::Args),
    /// Serve the everyday commands to an agent as MCP tools, on standard input and output
    #[command(after_help = "Examples:\n  baton mcp")]
    Mcp,
    /// The action's entry point: run the command that the INPUT_* variables describe
    #[command(after_help = "Examples:\n  INPUT_COMMAND=claim INPUT_ISSUE=12 baton action")]
    Action,
    /// Print the script that completes baton's commands and options in a shell
    #[command(after_help = "Examples:\n  source <(baton completions bash)\n  \
        baton completions zsh > ~/.zfunc/_baton\n  \
        baton completions fish > ~/.config/fish/completions/baton.fish")]
    Completions {
        /// The shell
        shell: Shell,
    },
    /// `baton` with no command.
    #[command(skip)]
    Overview,
}

impl Command {
    pub async fn run(self, context: &Context) -> Result<Output> {
        Ok(match self {
            Self::Start(args) => start::run(args, context).await?.into_json(),
            Self::Submit(args) => submit::run(args, context, |_| {}, |_, _| {}).await?.into_json(),
            Self::Ask(args) => ask::run(args, context).await?.into_json(),
            Self::Init(args) => init::run(args, context, |_| ()).await?.into_json(),
            Self::Doctor(args) => doctor::run(args, context).await?.into_json(),
            Self::Status(args) => status::run(args, context).await?.into_json(),
            Self::Inbox(args) => super::inbox::run(args, context).await?.into_json(),
            Self::Queue(args) => queue::run(args, context).await?.into_json(),
            Self::Issue(args) => super::issue::run(args, context).await?,
            Self::Brief(args) => brief::run(args, context).await?.into_json(),
            Self::Graph(args) => graph::run(args, context).await?.into_json(),
            Self::Claim(args) => claim::run(args, context).await?.into_json(),
            Self::Renew(args) => renew::run(args, context).await?.into_json(),
            Self::Move(args) => move_to::run(args, context).await?.into_json(),
            Self::Evidence(args) => evidence::run(args, context).await?.into_json(),
            Self::Attach(args) => attach::run(args, context).await?.into_json(),
            Self::Pr(args) => pr::run(args, context).await?.into_json(),
            Self::Gate(args) => gate::run(args, context).await?.into_json(),
            Self::Findings(args) => findings::run(args, context).await?.into_json(),
            Self::Release(args) => release::run(args, context).await?.into_json(),
            Self::Land(args) => land::run(args, context).await?.into_json(),
            Self::Memory(args) => super::memory::run(args, context).await?,
            Self::Report(args) => report::run(args, context).await?.into_json(),
            Self::Sync(args) => sync::run(args, context).await?.into_json(),
            Self::Sweep(args) => sweep::run(args, context).await?.into_json(),
            Self::Event(args) => event::run(args, context).await?.into_json(),
            Self::Overview => super::overview::run(context).await?.into_json(),
            Self::Completions { shell } => completions(shell),
            Self::Run(_) | Self::Prove(_) | Self::Work(_) | Self::Mcp | Self::Action => {
                return Err(Error::usage("this command runs only from a command line"));
            }
        })
    }
}

fn completions(shell: Shell) -> Output {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "baton", &mut script);
    let script = &*String::from_utf8_lossy(&script);
    Output::new(script, json!({ "shell": shell.to_string(), "script": script }))
}

/// A server runs operations on many threads, so this must compile.
const _: fn(Command, &'static Context) -> Box<dyn Send> = |it, context| Box::new(it.run(context));
