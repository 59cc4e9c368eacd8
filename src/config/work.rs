//! The `work` section.

use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::problem::{Problem, check_globs};
use super::{duration, number, or_default};
use crate::system::text::suggest;

/// Each finished stage is stored in the claim record.
const MAX_STAGES: usize = 20;

/// The rounds are counted among the ten attempts that the claim record keeps.
const MAX_REWORKS: usize = 9;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WorkConfig {
    /// The agent as a shell command, for when none follows `--`.
    pub agent: Option<String>,
    /// A shell command that prepares each new worktree.
    pub setup: Option<String>,
    /// How long one run of the agent, the setup or a check may take.
    #[serde(deserialize_with = "duration::deserialize")]
    #[schemars(with = "String", extend("default" = "1h"))]
    pub timeout: TimeDelta,
    /// How often failing checks go back to a stage.
    #[serde(deserialize_with = "number::deserialize")]
    pub fix_rounds: u32,
    /// How often a pull request is reworked before its issue goes to a person.
    #[schemars(range(max = MAX_REWORKS))]
    #[serde(deserialize_with = "number::deserialize")]
    pub max_reworks: usize,
    /// The run stops when this many issues fail in a row. 0 never stops it.
    #[serde(deserialize_with = "number::deserialize")]
    pub max_failures: u32,
    /// The longest time between two checks of the claim, and two looks at an empty queue.
    #[serde(deserialize_with = "duration::deserialize")]
    #[schemars(with = "String", extend("default" = "1m"))]
    pub poll: TimeDelta,
    /// Variables that the agent and the checks get although baton would withhold them.
    #[serde(deserialize_with = "or_default")]
    pub pass_env: Vec<String>,
    /// Globs of more files that are never committed. One that starts with `!` allows a file.
    #[serde(deserialize_with = "or_default")]
    pub secrets: Vec<String>,
    /// Commands that run in turn. The default is one run of the agent.
    #[serde(deserialize_with = "or_default")]
    pub stages: Vec<Stage>,
    /// The stage at which work on an open pull request starts, if not the first.
    pub rework_from: Option<String>,
    /// How an analysis-only issue is handled.
    #[serde(deserialize_with = "or_default")]
    pub analysis: Analysis,
    /// Keeps the lessons of merged work, and shows them in later briefs.
    pub memory: bool,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Stage {
    /// Letters, digits, `-` and `_`.
    pub name: String,
    /// A shell command. The default is the agent.
    pub run: Option<String>,
    /// What the brief tells this stage to do.
    pub prompt: Option<String>,
    /// The stage runs only for an issue with such a label.
    pub label: Option<LabelPattern>,
    /// The stage is passed over for an issue with such a label.
    pub unless_label: Option<LabelPattern>,
    /// Whether the checks run when the stage has changed something. They always run at the end.
    pub checks: bool,
    /// Afterwards the issue waits until a person makes it ready again.
    pub approve: bool,
    /// The earlier stage to which this one can send the work back.
    pub back_to: Option<String>,
    /// How often it can do so in one attempt.
    #[serde(deserialize_with = "number::deserialize")]
    pub max_returns: u32,
    /// Instead of `work.timeout` and `--timeout`.
    #[serde(deserialize_with = "some_duration")]
    #[schemars(with = "Option<String>")]
    pub timeout: Option<TimeDelta>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Analysis {
    /// A shell command. The default is the agent.
    pub run: Option<String>,
    /// What the brief asks for.
    pub prompt: Option<String>,
}

impl Default for WorkConfig {
    fn default() -> Self {
        Self {
            agent: None,
            setup: None,
            timeout: TimeDelta::hours(1),
            fix_rounds: 2,
            max_reworks: 3,
            max_failures: 5,
            poll: TimeDelta::minutes(1),
            pass_env: Vec::new(),
            secrets: Vec::new(),
            stages: Vec::new(),
            rework_from: None,
            analysis: Analysis::default(),
            memory: false,
        }
    }
}

impl Default for Stage {
    fn default() -> Self {
        Self {
            name: String::new(),
            run: None,
            prompt: None,
            label: None,
            unless_label: None,
            checks: true,
            approve: false,
            back_to: None,
            max_returns: 2,
            timeout: None,
        }
    }
}

impl Analysis {
    pub fn stage(&self) -> Stage {
        let Self { run, prompt } = self.clone();
        Stage { name: "analysis".to_owned(), run, prompt, checks: false, ..Stage::default() }
    }
}

fn some_duration<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<TimeDelta>, D::Error> {
    let text = Option::<String>::deserialize(from)?;
    text.map(|text| duration::parse(&text).map_err(serde::de::Error::custom)).transpose()
}

impl WorkConfig {
    pub(super) fn check(&self) -> Result<(), Problem> {
        check_command(&self.agent, &["work", "agent"])?;
        check_command(&self.analysis.run, &["work", "analysis", "run"])?;
        let globs = self.secrets.iter().map(|it| it.trim_start_matches('!'));
        check_globs(globs, &["work", "secrets"])?;
        if self.stages.len() > MAX_STAGES {
            return Err(Problem::at(&["work", "stages"], format!("over {MAX_STAGES} stages")));
        }
        if self.max_reworks > MAX_REWORKS {
            let message = format!("baton counts up to {MAX_REWORKS} rounds");
            return Err(Problem::at(&["work", "max_reworks"], message));
        }
        let mut earlier = Vec::new();
        for (index, stage) in self.stages.iter().enumerate() {
            stage.check(&index.to_string(), &earlier)?;
            earlier.push(stage.name.as_str());
        }
        check_target(&self.rework_from, &earlier, &["work", "rework_from"], "stage")
    }
}

impl Stage {
    fn check(&self, index: &str, earlier: &[&str]) -> Result<(), Problem> {
        let (name, at) = (self.name.as_str(), |key| ["work", "stages", index, key]);
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
            return Err(Problem::at(&at("name"), "a stage needs a `name` of one word")
                .hint("use letters, digits, `-` and `_`"));
        }
        if earlier.contains(&name) {
            return Err(Problem::at(&at("name"), format!("two stages are named `{name}`")));
        }
        check_command(&self.run, &at("run"))?;
        check_target(&self.back_to, earlier, &at("back_to"), "earlier stage")
    }
}

/// An empty command exits 0, which would count as a finished stage.
fn check_command(command: &Option<String>, path: &[&str]) -> Result<(), Problem> {
    match command {
        Some(blank) if blank.trim().is_empty() => Err(Problem::at(path, "the command is empty")),
        _ => Ok(()),
    }
}

fn check_target(
    target: &Option<String>,
    names: &[&str],
    path: &[&str],
    kind: &str,
) -> Result<(), Problem> {
    let Some(unknown) = target.as_deref().filter(|name| !names.contains(name)) else {
        return Ok(());
    };
    let hint = (!names.is_empty()).then(|| suggest(unknown, names.iter().copied()));
    Err(Problem { hint, ..Problem::at(path, format!("there is no {kind} `{unknown}`")) })
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    #[test]
    fn stages_that_cannot_work_are_refused() {
        for (work, fault) in [
            ("stages: [{ run: x }]", "needs a `name`"),
            ("stages: [{ name: a }, { name: a }]", "two stages are named `a`"),
            ("stages: [{ name: a, back_to: b }, { name: b }]", "no earlier stage `b`"),
            ("stages: [{ name: a, run: ' ' }]", "the command is empty"),
            ("rework_from: a", "no stage `a`"),
            ("secrets: ['a**']", "is not a glob"),
        ] {
            let error = Config::parse(format!("work: {{ {work} }}").as_bytes(), "f", |_| Ok(()))
                .unwrap_err();
            assert!(error.message.contains(fault), "{work}: {error}");
        }
    }
}
