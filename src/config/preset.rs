//! The built-in machines. Each is a config file that a user could have written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::states::{self, States};
use crate::model::Machine;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// From triage to done, with `ai:` labels.
    #[default]
    Ai,
    /// Two labels: `ready` and `agent-working`.
    Simple,
    /// Three labels: `todo`, `work` and `review`.
    Review,
    /// Plan, implement and verify, with `phase:` labels and guards.
    Phases,
    /// Like `ai`, but a merged issue stays open until a person has checked it in production.
    Production,
}

impl Preset {
    pub fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value.map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// The preset as a `states:` section.
    pub fn source(self) -> &'static str {
        match self {
            Self::Ai => include_str!("presets/ai.yml"),
            Self::Simple => include_str!("presets/simple.yml"),
            Self::Review => include_str!("presets/review.yml"),
            Self::Phases => include_str!("presets/phases.yml"),
            Self::Production => {
                concat!(include_str!("presets/ai.yml"), include_str!("presets/released.yml"))
            }
        }
    }

    pub fn machine(self) -> Machine {
        #[derive(Default, Deserialize)]
        struct File {
            states: States,
        }
        // The text is fixed at build time, and a test puts it through every check.
        let file: File = serde_saphyr::from_str(self.source()).unwrap_or_default();
        states::assemble(&file.states)
    }
}

impl Default for Machine {
    fn default() -> Self {
        Preset::default().machine()
    }
}
