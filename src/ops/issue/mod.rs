//! `baton issue`, with one file for each of its commands.

pub mod comment;
pub mod create;
mod folder;
pub mod import;
pub mod link;
pub mod list;
mod shared;

pub use shared::{Changed, text_or_file};

use super::{Context, Output};
use crate::error::Result;

/// List, create, comment on and link issues, or import a plan
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton issue list\n  \
    baton issue create --title \"Add search\" --ready\n  baton issue link 13 --blocked-by 12")]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    List(list::Args),
    Create(create::Args),
    Comment(comment::Args),
    Link(link::Args),
    Import(import::Args),
}

pub async fn run(args: Args, context: &Context) -> Result<Output> {
    Ok(match args.command {
        Command::List(args) => list::run(args, context).await?.into_json(),
        Command::Create(args) => create::run(args, context).await?.into_json(),
        Command::Comment(args) => comment::run(args, context).await?.into_json(),
        Command::Import(args) => import::run(args, context).await?.into_json(),
        Command::Link(args) => link::run(args, context).await?.into_json(),
    })
}
