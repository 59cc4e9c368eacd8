//! Baton's own workflow and action: what `init` writes, and what `doctor` holds others to.

use serde_json::Value;

use super::workflow::{Workflow, quoted};
use crate::config::{Config, read_yaml};

pub const RECOMMENDED: &str = include_str!("../../examples/workflows/baton.yml");
const ACTION: &str = include_str!("../../action.yml");

/// Under `workflow_run`, a name is a pattern in which these have a meaning.
const PATTERN_MARKS: [char; 7] = ['\\', '*', '?', '+', '[', ']', '!'];

/// The names under `inputs` or `outputs` in `action.yml`, with what it says of each.
pub fn declared(section: &str) -> Vec<(String, Value)> {
    let action: Value = read_yaml(ACTION.as_bytes(), "action.yml").unwrap_or_default();
    action[section].as_object().cloned().into_iter().flatten().collect()
}

pub fn workflow() -> Workflow {
    Workflow::parse(RECOMMENDED.as_bytes(), "").unwrap_or_default()
}

/// The recommended workflow for a repository whose CI workflows have these names.
pub fn recommended_for(ci: &[String]) -> String {
    let escape = |c: char| PATTERN_MARKS.contains(&c).then_some('\\').into_iter().chain([c]);
    let entries = ci.iter().map(|name| quoted(&name.chars().flat_map(escape).collect::<String>()));
    match entries.collect::<Vec<_>>().join(", ").as_str() {
        "" => RECOMMENDED.to_owned(),
        entries => RECOMMENDED.replacen("workflows: [CI]", &format!("workflows: [{entries}]"), 1),
    }
}

/// A credential that the workflow's own token cannot stand in for.
pub struct Secret {
    pub input: &'static str,
    /// The variable that baton reads, which `init` also takes as the secret's name.
    pub variable: &'static str,
    pub holds: &'static str,
    /// Inputs, each with its variable, that together do instead.
    pub alternative: Vec<(&'static str, &'static str)>,
}

impl Secret {
    /// The line for `with:`.
    pub fn line(&self) -> String {
        format!("{}: ${{{{ secrets.{} }}}}", self.input, self.variable)
    }
}

pub fn secrets_for(config: &Config) -> Vec<Secret> {
    let board = config.board.first().map(|_| Secret {
        input: "project-token",
        variable: "BATON_PROJECT_TOKEN",
        holds: "a token with the `project` and `repo` scopes",
        alternative: Vec::new(),
    });
    let credentials = config.tracker.external().map_or(&[][..], |it| it.info().credentials);
    let alternative = credentials.iter().filter(|it| it.holds.is_none());
    let tracker = credentials.iter().filter_map(|it| {
        let alternative = alternative.clone().map(|it| (it.input, it.variable)).collect();
        Some(Secret { input: it.input, variable: it.variable, holds: it.holds?, alternative })
    });
    board.into_iter().chain(tracker).collect()
}
