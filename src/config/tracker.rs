//! The `tracker` section.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::problem::Problem;
use super::states::unknown_state;
use crate::model::id::IssueId;
use crate::model::machine::Machine;

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TrackerConfig {
    /// Keep the issues in Linear. The lock, branches and pull requests stay on GitHub.
    pub linear: Option<LinearConfig>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinearConfig {
    /// The team's key, such as the `ENG` of `ENG-12`.
    pub team: String,
    /// Only issues in this project, by name or by the id that ends its URL. New issues go into it.
    pub project: Option<String>,
    /// Only issues with this label. New issues get it.
    pub label: Option<String>,
    /// The team's status for each state. A state that is left out gets one by its role.
    #[serde(default, deserialize_with = "super::or_default")]
    pub states: IndexMap<String, String>,
}

impl LinearConfig {
    pub fn key(&self) -> String {
        self.team.to_ascii_uppercase()
    }

    pub fn owns(&self, id: &IssueId) -> bool {
        id.in_team().is_some_and(|(team, _)| team.eq_ignore_ascii_case(&self.team))
    }

    pub(super) fn check(&self, machine: &Machine) -> Result<(), Problem> {
        let at = |key| ["tracker", "linear", key];
        team_key(&self.team).map_err(|fault| Problem::at(&at("team"), fault))?;
        for (key, name) in [("project", &self.project), ("label", &self.label)] {
            if name.as_ref().is_some_and(|name| name.trim().is_empty()) {
                return Err(Problem::at(&at(key), format!("the {key} has no name"))
                    .hint("name it, or remove this line"));
            }
        }
        if let Some(label) = self.label.as_ref().filter(|label| machine.labelled(label).is_some()) {
            return Err(Problem::at(&at("label"), format!("`{label}` is a state's label"))
                .hint("choose a label that stays on the issue, such as `agent`"));
        }
        match self.states.keys().find(|name| machine.named(name).is_none()) {
            Some(name) => Err(unknown_state(&["tracker", "linear", "states", name], name, machine)),
            None => Ok(()),
        }
    }
}

pub fn team_key(text: &str) -> Result<String, String> {
    match IssueId::read(&format!("{text}-1")) {
        None => Err(format!(
            "`{text}` is not a team's key: write the letters that start its issue ids, such as `ENG`"
        )),
        Some(id) if id.as_str() == "GH-1" => {
            Err("`GH-12` is how GitHub's own issue 12 is written: give the team another key"
                .to_owned())
        }
        Some(_) => Ok(text.to_owned()),
    }
}
