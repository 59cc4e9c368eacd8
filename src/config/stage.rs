//! A stage of `baton work`.

use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::Deserialize;

use super::labels::LabelPattern;
use super::problem::{Problem, check_globs};
use super::{duration, number, or_default};
use crate::system::path_glob::any_covers;
use crate::system::text::suggest;

const MAX_REVIEWERS: usize = 8;

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Stage {
    /// Letters, digits, `-` and `_`.
    pub name: String,
    /// A shell command. The default is the agent.
    pub run: Option<String>,
    /// A preset's name, for another agent than the run's.
    pub agent: Option<String>,
    /// The model that the agent uses in this stage.
    pub model: Option<String>,
    /// Reviewers that run at once, each on a copy of the commit. Their edits are dropped.
    #[serde(deserialize_with = "or_default")]
    pub parallel: Vec<Reviewer>,
    /// The stage runs only if the change so far touches a file that one of these globs covers.
    #[serde(deserialize_with = "or_default")]
    pub paths: Vec<String>,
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

/// What it leaves out, it takes from its stage.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Reviewer {
    /// Letters, digits, `-` and `_`. The default is its number.
    pub name: Option<String>,
    /// A shell command.
    pub run: Option<String>,
    /// A preset's name.
    pub agent: Option<String>,
    /// The model that the agent uses.
    pub model: Option<String>,
    /// What the brief tells this reviewer, after the stage's own prompt.
    pub prompt: Option<String>,
    /// It runs only if the change touches a file that one of these globs covers.
    #[serde(deserialize_with = "or_default")]
    pub paths: Vec<String>,
}

impl Default for Stage {
    fn default() -> Self {
        Self {
            name: String::new(),
            run: None,
            agent: None,
            model: None,
            parallel: Vec::new(),
            paths: Vec::new(),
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

pub(super) fn some_duration<'de, D: serde::Deserializer<'de>>(
    from: D,
) -> Result<Option<TimeDelta>, D::Error> {
    let text = Option::<String>::deserialize(from)?;
    text.map(|text| duration::parse(&text).map_err(serde::de::Error::custom)).transpose()
}

impl Stage {
    /// Each of the reviewers in `parallel`, as a stage of its own.
    pub fn reviewers(&self) -> Vec<Self> {
        let stage = |(it, number): (&Reviewer, u8)| {
            let (run, agent, model) = match (&it.run, &it.agent) {
                (None, None) => (&self.run, &self.agent, it.model.as_ref().or(self.model.as_ref())),
                _ => (&it.run, &it.agent, it.model.as_ref()),
            };
            let prompts = self.prompt.iter().chain(&it.prompt).cloned();
            Self {
                name: format!("{}-{}", self.name, it.name.clone().unwrap_or(number.to_string())),
                run: run.clone(),
                agent: agent.clone(),
                model: model.cloned(),
                prompt: prompts.reduce(|first, second| format!("{first}\n\n{second}")),
                paths: it.paths.clone(),
                parallel: Vec::new(),
                ..self.clone()
            }
        };
        self.parallel.iter().zip(1..=u8::MAX).map(stage).collect()
    }

    pub fn applies_to(&self, changed: &[String]) -> bool {
        self.paths.is_empty() || changed.iter().any(|file| any_covers(&self.paths, file))
    }

    /// Those that start a command: the reviewers, or else the stage itself.
    pub fn parts(&self) -> Vec<Self> {
        if self.parallel.is_empty() { vec![self.clone()] } else { self.reviewers() }
    }

    pub(super) fn check(&self, index: &str, earlier: &[&str]) -> Result<(), Problem> {
        let (name, at) = (self.name.as_str(), |key| ["work", "stages", index, key]);
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
            return Err(Problem::at(&at("name"), "a stage needs a `name` of one word")
                .hint("use letters, digits, `-` and `_`"));
        }
        if earlier.contains(&name) {
            return Err(Problem::at(&at("name"), format!("two stages are named `{name}`")));
        }
        check_command(&self.run, &at("run"))?;
        check_globs(&self.paths, &at("paths"))?;
        if self.run.is_some() && self.agent.is_some() {
            return Err(Problem::at(&at("agent"), "both `run` and `agent` are set")
                .hint("keep one of them"));
        }
        if self.parallel.len() > MAX_REVIEWERS {
            return Err(Problem::at(&at("parallel"), format!("over {MAX_REVIEWERS} reviewers")));
        }
        let reviewers = self.reviewers();
        let mut names = earlier.to_vec();
        for reviewer in &reviewers {
            reviewer.check(index, &names)?;
            names.push(&reviewer.name);
        }
        check_target(&self.back_to, earlier, &at("back_to"), "earlier stage")
    }
}

/// An empty command exits 0, which would count as a finished stage.
pub(super) fn check_command(command: &Option<String>, path: &[&str]) -> Result<(), Problem> {
    match command {
        Some(blank) if blank.trim().is_empty() => Err(Problem::at(path, "the command is empty")),
        _ => Ok(()),
    }
}

pub(super) fn check_target(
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
