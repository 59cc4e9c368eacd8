//! One file for each command.

pub mod args;
mod attach;
mod brief;
mod claim;
mod completions;
pub mod context;
mod doctor;
mod event;
mod evidence;
mod findings;
mod gate;
mod graph;
mod init;
mod move_to;
mod pr;
mod queue;
mod release;
mod renew;
mod report;
pub mod results;
mod run;
mod status;
mod sweep;
mod sync;
mod work;
pub mod worktree;

use clap::Subcommand;

use crate::cli::output::Output;
use crate::error::Result;
use crate::ops::context::Context;

#[derive(Debug, Subcommand)]
pub enum Command {
    Init(init::Args),
    Doctor(doctor::Args),
    Status(status::Args),
    Queue(queue::Args),
    Brief(brief::Args),
    Graph(graph::Args),
    Claim(claim::Args),
    Renew(renew::Args),
    Move(move_to::Args),
    Run(run::Args),
    Evidence(evidence::Args),
    Attach(attach::Args),
    Pr(pr::Args),
    Gate(gate::Args),
    Findings(findings::Args),
    Release(release::Args),
    Work(work::Args),
    Report(report::Args),
    Sync(sync::Args),
    Sweep(sweep::Args),
    Event(event::Args),
    Action(crate::action::inputs::Args),
    Completions(completions::Args),
}

impl Command {
    pub async fn run(self, context: &Context) -> Result<Output> {
        match self {
            Self::Init(args) => args.run(context).await,
            Self::Doctor(args) => args.run(context).await,
            Self::Status(args) => args.run(context).await,
            Self::Queue(args) => args.run(context).await,
            Self::Brief(args) => args.run(context).await,
            Self::Graph(args) => args.run(context).await,
            Self::Claim(args) => args.run(context).await,
            Self::Renew(args) => args.run(context).await,
            Self::Move(args) => args.run(context).await,
            Self::Run(args) => args.run(context).await,
            Self::Attach(args) => args.run(context).await,
            Self::Evidence(args) => args.run(context).await,
            Self::Pr(args) => args.run(context).await,
            Self::Gate(args) => args.run(context).await,
            Self::Findings(args) => args.run(context).await,
            Self::Release(args) => args.run(context).await,
            Self::Work(args) => args.run(context).await,
            Self::Report(args) => args.run(context).await,
            Self::Sync(args) => args.run(context).await,
            Self::Sweep(args) => args.run(context).await,
            Self::Event(args) => args.run(context).await,
            Self::Action(args) => args.run(context).await,
            Self::Completions(args) => args.run(),
        }
    }

    /// `run` and `work` have commands to stop. The readers may block on a pipe, where only a
    /// signal's default action ends it.
    pub fn minds_its_own_signals(&self) -> bool {
        matches!(self, Self::Run(_) | Self::Work(_) | Self::Evidence(_) | Self::Findings(_))
    }

    /// Whether the result also goes to the runner's outputs, annotations and job summary.
    pub fn is_a_workflow_step(&self) -> bool {
        matches!(self, Self::Event(_) | Self::Action(_))
    }
}
