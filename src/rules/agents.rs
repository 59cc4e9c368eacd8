//! Which agent and model run a stage.

use std::ffi::OsString;

use crate::config::agent::{AgentPreset, OutputFormat};
use crate::config::budget::Price;
use crate::config::work::{Stage, WorkConfig};
use crate::error::{Error, Result};
use crate::model::usage::{Usage, rounded};

/// What the command line says of the agent. It outranks all the config but a stage.
#[derive(Debug, Default)]
pub struct Asked {
    pub preset: Option<String>,
    pub model: Option<String>,
    /// What follows `--`: a command, or arguments for a preset.
    pub words: Vec<OsString>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Program<'a> {
    Script(&'a str),
    Command(&'a OsString, &'a [OsString]),
    Preset(&'a AgentPreset, &'a [OsString]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Agent<'a> {
    pub program: Program<'a>,
    /// A preset's name, or `custom`.
    pub name: &'a str,
    pub model: Option<&'a str>,
}

const CUSTOM: &str = "custom";

impl Asked {
    pub fn has_command(&self) -> bool {
        let is_program = |first: &OsString| !first.as_encoded_bytes().starts_with(b"-");
        self.preset.is_none() && self.words.first().is_some_and(is_program)
    }
}

/// `attempt` counts from 1.
pub fn choose<'a>(
    work: &'a WorkConfig,
    asked: &'a Asked,
    stage: &'a Stage,
    attempt: u32,
) -> Result<Agent<'a>> {
    let (usual, model) = (usual(work, asked, attempt), stage.model.as_deref());
    match (&stage.run, stage.agent.as_deref()) {
        (Some(script), _) => Ok(Agent { program: Program::Script(script), name: CUSTOM, model }),
        // Another agent would know neither the model nor the arguments.
        (None, Some(name)) if !usual.as_ref().is_ok_and(|it| it.name == name) => {
            preset(work, name, model, &[])
        }
        _ => usual.map(|usual| Agent { model: model.or(usual.model), ..usual }),
    }
}

fn usual<'a>(work: &'a WorkConfig, asked: &'a Asked, attempt: u32) -> Result<Agent<'a>> {
    let model = asked.model.as_deref();
    if let Some((program, args)) = asked.words.split_first().filter(|_| asked.has_command()) {
        return Ok(Agent { program: Program::Command(program, args), name: CUSTOM, model });
    }
    let entry = |attempt: u32| {
        let listed = work.attempts.iter().take(attempt.max(1) as usize).next_back();
        let listed = listed.filter(|_| asked.preset.is_none());
        let named = asked.preset.as_ref().or(listed.and_then(|it| it.agent.as_ref()));
        (listed, named.or(work.preset.as_ref()))
    };
    let (listed, name) = entry(attempt);
    // The command line speaks of the agent that tries first.
    let (model, words) = if name == entry(1).1 { (model, &*asked.words) } else { (None, &[][..]) };
    let usual_model = work.model.as_deref().filter(|_| {
        name == work.preset.as_ref() || (work.preset.is_none() && work.agent.is_none())
    });
    let model = model.or(listed.and_then(|it| it.model.as_deref())).or(usual_model);
    match (name, &work.agent) {
        (Some(name), _) => preset(work, name, model, words),
        (None, Some(script)) if words.is_empty() => {
            Ok(Agent { program: Program::Script(script), name: CUSTOM, model })
        }
        _ => Err(Error::usage("no agent is named").hint(format!(
            "pass --agent {}, give a command after `--`, or set `work.preset` or `work.agent` in the config",
            work.preset_names().join("|")
        ))),
    }
}

fn preset<'a>(
    work: &'a WorkConfig,
    name: &'a str,
    model: Option<&'a str>,
    args: &'a [OsString],
) -> Result<Agent<'a>> {
    let preset = work.find_preset(name).ok_or_else(|| {
        let names = work.preset_names().join(", ");
        Error::usage(format!("there is no agent `{name}`"))
            .hint(format!("use one of {names}, or give any other as a command after `--`"))
    })?;
    Ok(Agent { program: Program::Preset(preset, args), name, model })
}

/// Shows `look` each agent that a run may come to start, other than for an analysis.
pub fn check_each(
    work: &WorkConfig,
    asked: &Asked,
    look: impl Fn(&Agent) -> Result<()>,
) -> Result<()> {
    asked.preset.iter().try_for_each(|name| preset(work, name, None, &[]).map(drop))?;
    let only = work.stages.is_empty().then(Stage::default);
    for stage in work.stages.iter().chain(&only).flat_map(Stage::parts) {
        for attempt in (1..).take(work.attempts.len().max(1)) {
            look(&choose(work, asked, &stage, attempt)?)?;
        }
    }
    Ok(())
}

impl Agent<'_> {
    pub fn preset(&self) -> Option<&AgentPreset> {
        if let Program::Preset(preset, _) = self.program { Some(preset) } else { None }
    }

    pub fn format(&self) -> OutputFormat {
        self.preset().map(|preset| preset.output).unwrap_or_default()
    }

    /// The price of the model that it `reported` or was given, else its own.
    pub fn price<'w>(&self, reported: Option<&str>, work: &'w WorkConfig) -> Option<&'w Price> {
        [reported, self.model, Some(self.name)]
            .into_iter()
            .flatten()
            .find_map(|it| work.prices.get(it))
    }

    /// A command of the user's may report a cost, so only its first run can tell.
    pub fn require_price(&self, work: &WorkConfig) -> Result<()> {
        if !self.format().lacks_cost() || self.price(None, work).is_some() {
            return Ok(());
        }
        let (name, key) = (self.name, self.model.unwrap_or(self.name));
        Err(Error::usage(format!("{name} reports no cost, so a budget in dollars cannot be kept")).hint(format!(
            "set a budget in tokens, or give the dollars for a million tokens: `work: {{ prices: {{ {key}: {{ input: N, output: N }} }} }}`"
        )))
    }
}

/// The agent's own figure stands.
pub fn priced(usage: Usage, price: Option<&Price>) -> Usage {
    let cost = |Price { input, output, cached }: &Price| {
        let parts = [
            (usage.input_tokens, *input),
            (usage.output_tokens, *output),
            (usage.cached_tokens, cached.unwrap_or(*input)),
        ];
        rounded(parts.iter().map(|(tokens, price)| *tokens as f64 * price / 1e6).sum())
    };
    Usage { cost_usd: usage.cost_usd.or(price.map(cost)), ..usage }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `line` is the preset, the model and the words after `--`, with `.` for none.
    fn chosen(work: &str, line: &str, attempt: u32) -> String {
        let work = crate::rules::config::parse(format!("work: {{ {work} }}").as_bytes(), "f")
            .unwrap()
            .work;
        let mut words = line.split(' ');
        let mut next = || words.next().filter(|it| *it != ".").map(str::to_owned);
        let asked = Asked { preset: next(), model: next(), words: words.map(Into::into).collect() };
        let stage = work.stages.first().cloned().unwrap_or_default();
        choose(&work, &asked, &stage, attempt).map_or_else(
            |error| error.message,
            |Agent { program, name, model }| match program {
                Program::Preset(_, args) => format!("{name} {model:?} {args:?}"),
                Program::Script(script) => format!("sh {script} {model:?}"),
                Program::Command(program, _) => format!("{}", program.display()),
            },
        )
    }

    #[test]
    fn a_stage_outranks_the_command_line_which_outranks_the_config() {
        let attempts =
            "preset: claude, model: big, attempts: [{ model: small }, {}, { agent: codex }]";
        for (work, line, attempt, expected) in [
            (attempts, ". .", 1, r#"claude Some("small") []"#),
            (attempts, ". . -x", 2, r#"claude Some("big") ["-x"]"#),
            (attempts, ". .", 9, "codex None []"),
            (attempts, ". m -x", 3, "codex None []"),
            (attempts, "gemini . y", 1, r#"gemini None ["y"]"#),
            (attempts, ". m", 1, r#"claude Some("m") []"#),
            (attempts, ". . ./mine -x", 1, "./mine"),
            ("agent: mine, attempts: [{ model: small }]", ". .", 1, r#"sh mine Some("small")"#),
            ("stages: [{ name: a, agent: codex }]", "claude m -x", 1, "codex None []"),
            ("stages: [{ name: a, model: own }]", "claude m -x", 1, r#"claude Some("own") ["-x"]"#),
            ("", "clod .", 1, "there is no agent `clod`"),
            ("", ". . -x", 1, "no agent is named"),
        ] {
            assert_eq!(chosen(work, line, attempt), expected, "{work} {line} {attempt}");
        }
    }
}
