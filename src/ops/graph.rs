use serde::Serialize;

use super::Output;
use super::context::{Context, read_config};
use crate::config::Preset;
use crate::error::Result;
use crate::markdown::graph;
use crate::model::Role;

/// Print the states and their moves as a Mermaid diagram
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton graph\n  baton graph --preset phases\n  baton graph --config .github/baton.yml"
)]
pub struct Args {
    /// Draw a built-in set of states, not the repository's
    #[arg(long, value_enum)]
    pub preset: Option<Preset>,
}

#[derive(Debug, Serialize)]
pub struct Graph {
    pub states: Vec<Node>,
    pub mermaid: String,
}

#[derive(Debug, Serialize)]
pub struct Node {
    pub name: String,
    pub label: Option<String>,
    pub role: Option<Role>,
    pub to: Vec<String>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Graph>> {
    let machine = match (args.preset, &context.options.config) {
        (Some(preset), _) => preset.machine(),
        (None, Some(path)) => read_config(path)?.machine,
        (None, None) => context.engine()?.config().await?.machine.clone(),
    };
    let states = machine.states.iter().map(|state| {
        let to = machine.moves_from(state).map(|to| to.name.clone()).collect();
        Node { name: state.name.clone(), label: state.label.clone(), role: state.role, to }
    });
    let graph = Graph { states: states.collect(), mermaid: graph::render(&machine) };
    let summary = Some(format!("```mermaid\n{}```\n", graph.mermaid));
    Ok(Output { summary, ..Output::new(graph.mermaid.clone(), graph) })
}
