//! Agent presets: how to start a coding agent's CLI, as data.

use std::ffi::OsString;
use std::path::{Component, Path};
use std::sync::LazyLock;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::or_default;
use super::problem::Problem;
pub use crate::evidence::transcript::OutputFormat;

/// The text is fixed at build time, and a test puts it through every check.
pub static BUILT_IN: LazyLock<IndexMap<String, AgentPreset>> =
    LazyLock::new(|| serde_saphyr::from_str(include_str!("agents.yml")).unwrap_or_default());

const ARGS: &str = "{{ args }}";
const NAMES: [&str; 5] = ["model", "session", "budget", "worktree", "baton"];

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AgentPreset {
    /// The program and its arguments. An item, which may be a list, is left out if a `{{ name }}` in it has no value.
    pub command: Vec<Words>,
    /// How to read what it prints.
    #[serde(default)]
    pub output: OutputFormat,
    /// Variables to set for it.
    #[serde(default, deserialize_with = "or_default")]
    pub env: IndexMap<String, String>,
    /// JSON to merge into files of the worktree while it runs, by their paths.
    #[serde(default, deserialize_with = "or_default")]
    pub settings: IndexMap<String, String>,
    /// The command that installs it.
    pub install: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a word or a list of words; put a number in quotes")]
pub enum Words {
    One(String),
    Several(Vec<String>),
}

/// What a preset's `{{ name }}` stands for in one run.
#[derive(Default)]
pub struct Values {
    pub model: Option<String>,
    pub session: Option<String>,
    pub budget: Option<String>,
    pub worktree: Option<String>,
    /// The path of this program, as a JSON string.
    pub baton: Option<String>,
}

impl Values {
    /// None if the text names something that has no value. A value is never searched for names.
    pub fn fill(&self, text: &str) -> Option<String> {
        let Self { model, session, budget, worktree, baton } = self;
        let mut pieces = text.split("{{");
        let first = pieces.next()?.to_owned();
        pieces.try_fold(first, |filled, piece| {
            let (name, rest) = piece.split_once("}}")?;
            let mut values = NAMES.into_iter().zip([model, session, budget, worktree, baton]);
            Some(filled + values.find(|(it, _)| *it == name.trim())?.1.as_ref()? + rest)
        })
    }
}

impl Words {
    fn all(&self) -> &[String] {
        match self {
            Self::One(word) => std::slice::from_ref(word),
            Self::Several(words) => words,
        }
    }
}

impl AgentPreset {
    pub fn program(&self) -> &str {
        self.words().next().map_or("", String::as_str)
    }

    /// The user's `args` go where the preset says, or else at the end.
    pub fn command_line(&self, values: &Values, args: &[OsString]) -> Vec<OsString> {
        let filled = self.command.iter().flat_map(|words| match words.all() {
            [only] if only == ARGS => args.to_vec(),
            words => {
                let filled = words.iter().map(|word| values.fill(word).map(OsString::from));
                filled.collect::<Option<_>>().unwrap_or_default()
            }
        });
        let has_place = self.words().any(|word| word == ARGS);
        filled.chain(args.iter().filter(|_| !has_place).cloned()).collect()
    }

    pub fn can_resume(&self) -> bool {
        self.words().any(|word| word.replace(' ', "").contains("{{session}}"))
    }

    fn words(&self) -> impl Iterator<Item = &String> {
        self.command.iter().flat_map(Words::all)
    }

    pub(super) fn check(&self, name: &str) -> Result<(), Problem> {
        let at = |key| ["work", "presets", name, key];
        let first = self.command.first().map(Words::all).unwrap_or_default();
        let some = || Some("0".to_owned());
        let always = Values { worktree: some(), baton: some(), ..Values::default() };
        if self.program().trim().is_empty() || first.iter().any(|it| always.fill(it).is_none()) {
            return Err(Problem::at(
                &at("command"),
                "the first item must name the program, in every run",
            ));
        }
        let all = Values { model: some(), session: some(), budget: some(), ..always };
        let words = self.command.iter().map(Words::all).filter(|it| *it != [ARGS]).flatten();
        let mut texts = words.chain(self.env.values()).chain(self.settings.values());
        if let Some(text) = texts.find(|text| all.fill(text).is_none()) {
            return Err(Problem::at(
                &["work", "presets", name],
                format!("{text:?} names no value"),
            )
            .hint(format!("use {}, or {ARGS} as an item of its own", NAMES.join(", "))));
        }
        for (path, json) in &self.settings {
            let is_inside =
                Path::new(path).components().all(|it| matches!(it, Component::Normal(_)));
            let json =
                serde_json::from_str::<serde_json::Value>(&all.fill(json).unwrap_or_default());
            if !is_inside || !json.is_ok_and(|it| it.is_object()) {
                let message = format!(
                    "{path:?} must be a path inside the worktree, with a JSON object as text"
                );
                return Err(Problem::at(&at("settings"), message));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_presets_pass_the_checks_of_a_users() {
        assert_eq!(Vec::from_iter(BUILT_IN.keys()), ["claude", "codex", "gemini", "opencode"]);
        assert!(BUILT_IN.iter().all(|(name, it)| it.check(name).is_ok() && it.can_resume()));
    }

    #[test]
    fn an_item_without_a_value_is_left_out_and_a_value_stays_text() {
        let yaml =
            r#"command: [run, [-m, "{{model}}"], "{{ args }}", [resume, "{{ session }}"], "-"]"#;
        let preset: AgentPreset = serde_saphyr::from_str(yaml).unwrap();
        let values = Values { model: Some("{{ session }}".into()), ..Values::default() };
        assert_eq!(
            preset.command_line(&values, &["-x".into()]),
            ["run", "-m", "{{ session }}", "-x", "-"]
        );
    }
}
