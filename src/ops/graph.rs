use serde_json::json;

use crate::cli::output::Output;
use crate::config::Preset;
use crate::error::Result;
use crate::markdown::graph;
use crate::ops::context::{Context, read_config};

/// Print the states and their moves as a Mermaid diagram
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton graph\n  baton graph --preset phases\n  baton graph --config .github/baton.yml"
)]
pub struct Args {
    /// Draw a built-in set of states, not the repository's
    #[arg(long, value_enum)]
    preset: Option<Preset>,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let machine = match (self.preset, &context.options.config) {
            (Some(preset), _) => preset.machine(),
            (None, Some(path)) => read_config(path)?.machine,
            (None, None) => context.engine()?.config().await?.machine.clone(),
        };
        let mermaid = graph::render(&machine);
        let states = machine.states.iter().map(|state| {
            let to = Vec::from_iter(machine.moves_from(state).map(|to| &to.name));
            json!({ "name": state.name, "label": state.label, "role": state.role, "to": to })
        });
        let json = json!({ "states": Vec::from_iter(states), "mermaid": mermaid });
        Ok(Output {
            summary: Some(format!("```mermaid\n{mermaid}```\n")),
            ..Output::new(mermaid, json)
        })
    }
}
