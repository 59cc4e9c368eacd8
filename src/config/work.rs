//! The `work` section.

use chrono::TimeDelta;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::agent::{AgentPreset, BUILT_IN};
use super::budget::{BudgetConfig, Price, some_amount};
use super::problem::{Problem, check_globs};
pub use super::stage::Stage;
use super::stage::{check_command, check_target, some_duration};
use super::{duration, number, or_default};

/// Each finished stage is stored in the claim record.
const MAX_STAGES: usize = 20;

/// The rounds are counted among the ten attempts that the claim record keeps.
const MAX_REWORKS: usize = 9;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WorkConfig {
    /// The agent as a shell command, for when none follows `--`.
    pub agent: Option<String>,
    /// The agent by name: `claude`, `codex`, `gemini`, `opencode` or one of `presets`.
    pub preset: Option<String>,
    /// The model that the agent uses.
    pub model: Option<String>,
    /// The agent and model of each attempt in turn. The last is for all that follow.
    #[serde(deserialize_with = "or_default")]
    pub attempts: Vec<AttemptConfig>,
    /// Agents of your own, by name. One replaces the built-in agent of its name.
    #[serde(deserialize_with = "or_default")]
    pub presets: IndexMap<String, AgentPreset>,
    /// What one issue may use, over all its attempts.
    #[serde(deserialize_with = "or_default")]
    pub budget: BudgetConfig,
    /// For agents that report no cost, by the name of the model or of the agent.
    #[serde(deserialize_with = "or_default")]
    pub prices: IndexMap<String, Price>,
    /// An agent that prints nothing for this long is stopped.
    #[serde(deserialize_with = "some_duration")]
    #[schemars(with = "Option<String>")]
    pub idle_timeout: Option<TimeDelta>,
    /// A stage's findings with a lower `confidence` are dropped. It runs from 0 to 1.
    #[serde(deserialize_with = "some_amount")]
    #[schemars(range(min = 0, max = 1))]
    pub min_confidence: Option<f64>,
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

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AttemptConfig {
    /// A preset's name. The default is `work.preset`, or else `work.agent`.
    pub agent: Option<String>,
    /// The model that it uses.
    pub model: Option<String>,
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
            preset: None,
            model: None,
            attempts: Vec::new(),
            presets: IndexMap::new(),
            budget: BudgetConfig::default(),
            prices: IndexMap::new(),
            idle_timeout: None,
            min_confidence: None,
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

impl Analysis {
    pub fn stage(&self) -> Stage {
        let Self { run, prompt } = self.clone();
        Stage { name: "analysis".to_owned(), run, prompt, checks: false, ..Stage::default() }
    }
}

impl WorkConfig {
    pub fn find_preset(&self, name: &str) -> Option<&AgentPreset> {
        self.presets.get(name).or_else(|| BUILT_IN.get(name))
    }

    pub fn preset_names(&self) -> Vec<&str> {
        let own = self.presets.keys().filter(|name| !BUILT_IN.contains_key(*name));
        BUILT_IN.keys().chain(own).map(String::as_str).collect()
    }

    fn check_agents(&self) -> Result<(), Problem> {
        if self.agent.is_some() && self.preset.is_some() {
            return Err(Problem::at(&["work", "preset"], "both `agent` and `preset` are set")
                .hint("`agent` is a command and `preset` a name, so keep one of them"));
        }
        self.presets.iter().try_for_each(|(name, preset)| preset.check(name))?;
        let check = |name, path: &[&str]| check_target(name, &self.preset_names(), path, "agent");
        check(&self.preset, &["work", "preset"])?;
        for (index, attempt) in self.attempts.iter().enumerate() {
            check(&attempt.agent, &["work", "attempts", &index.to_string(), "agent"])?;
        }
        for (index, stage) in self.stages.iter().enumerate() {
            for name in stage.parallel.iter().map(|it| &it.agent).chain([&stage.agent]) {
                check(name, &["work", "stages", &index.to_string()])?;
            }
        }
        Ok(())
    }

    pub(super) fn check(&self) -> Result<(), Problem> {
        check_command(&self.agent, &["work", "agent"])?;
        self.check_agents()?;
        if self.min_confidence > Some(1.0) {
            return Err(Problem::at(&["work", "min_confidence"], "expected a number from 0 to 1"));
        }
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
            ("stages: [{ name: a, run: x, agent: claude }]", "both `run` and `agent`"),
            ("stages: [{ name: a, parallel: [{ agent: clod }] }]", "no agent `clod`"),
            ("stages: [{ name: a, parallel: [{ name: b }, { name: b }] }]", "named `a-b`"),
            ("attempts: [{ agent: clod }]", "no agent `clod`"),
            ("agent: x, preset: claude", "both `agent` and `preset`"),
            ("presets: { a: { command: [] } }", "must name the program"),
            ("presets: { a: { command: [a, '{{ modle }}'] } }", "names no value"),
            ("presets: { a: { command: [a], settings: { ../b: '{}' } } }", "inside the worktree"),
            ("budget: { issue: -1 }", "expected a number"),
            ("min_confidence: 80", "from 0 to 1"),
            ("rework_from: a", "no stage `a`"),
            ("secrets: ['a**']", "is not a glob"),
        ] {
            let error = Config::parse(format!("work: {{ {work} }}").as_bytes(), "f", |_| Ok(()))
                .unwrap_err();
            assert!(error.message.contains(fault), "{work}: {error}");
        }
    }
}
