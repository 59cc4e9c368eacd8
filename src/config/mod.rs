//! `.github/baton.yml`: the format, its defaults and its checks.
//!
//! A section is a module with a type that derives `Deserialize` and `JsonSchema`, and a field of
//! [`Config`]. Its doc comments become the editor's help in `baton.schema.json`. A value that can
//! be judged alone is checked as it is read; one that depends on others, in `Config::check`.

pub mod agent;
pub mod board;
pub mod budget;
pub mod card_template;
pub mod checks;
pub mod claim;
pub mod duration;
pub mod front_matter;
pub mod gate;
pub mod labels;
pub mod merge;
pub mod notify;
mod number;
pub mod preset;
pub mod problem;
pub mod proof;
pub mod pull_request;
pub mod queue;
pub mod ready;
mod source;
pub mod stage;
pub mod states;
pub mod tracker;
pub mod tracker_info;
pub mod work;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;

pub use self::board::{BoardConfig, BoardOwner, BoardUrl, Boards, StatusConfig};
pub use self::checks::CheckConfig;
pub use self::claim::ClaimConfig;
pub use self::gate::GateConfig;
pub use self::labels::LabelPattern;
pub use self::merge::{MergeConfig, MergeWhen};
pub use self::preset::Preset;
use self::problem::Problem;
pub use self::proof::ProofConfig;
pub use self::queue::QueueConfig;
pub use self::ready::ReadyConfig;
pub use self::source::MAX_BYTES;
use self::source::Source;
pub use self::tracker::TrackerConfig;
use crate::error::{Error, Result};
use crate::model::{Actor, BranchPattern, Machine, Role, is_branch_name, or_default};

/// Where the config is looked for, in order.
pub const PATHS: [&str; 2] = [".github/baton.yml", ".github/baton.yaml"];
const VERSION: u32 = 1;

/// Baton's settings for one repository. Every key is optional.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "baton.yml")]
pub struct Config {
    /// The version of this format.
    #[schemars(range(min = 1, max = VERSION))]
    #[serde(deserialize_with = "number::deserialize")]
    pub version: Option<u32>,
    /// A built-in set of states. The default is `ai`.
    pub preset: Option<Preset>,
    /// Your own states by name, instead of a preset.
    pub states: Option<states::States>,
    /// What `preset` or `states` describes.
    #[serde(skip)]
    pub machine: Machine,
    /// Which issues baton manages.
    pub intake: Intake,
    /// What happens to a label change that the states do not allow.
    pub on_illegal: OnIllegal,
    /// Apps to trust like people with write access, such as `my-app` or `my-app[bot]`.
    #[serde(deserialize_with = "or_default")]
    pub trusted_bots: Vec<String>,
    /// The name of a work branch. The default is `ai/issue-{{ issue }}-{{ slug }}`.
    pub branch: BranchPattern,
    /// The base of work branches and pull requests, if not the default branch.
    pub base: Option<String>,
    /// How long claims last, and how many there may be.
    #[serde(deserialize_with = "or_default")]
    pub claim: ClaimConfig,
    /// Sets of labels of which an issue may have only one each.
    #[serde(deserialize_with = "or_default")]
    pub label_groups: Vec<LabelPattern>,
    /// What an issue needs before it can be claimed.
    #[serde(deserialize_with = "or_default")]
    pub ready: ReadyConfig,
    /// The labels by which issues are ordered.
    #[serde(deserialize_with = "or_default")]
    pub queue: QueueConfig,
    /// The commands that prove a change.
    #[serde(deserialize_with = "or_default")]
    pub checks: Vec<CheckConfig>,
    /// Showing that the tests fail without a change, and that none was weakened.
    #[serde(deserialize_with = "or_default")]
    pub proof: ProofConfig,
    /// How `baton work` runs an agent.
    #[serde(deserialize_with = "or_default")]
    pub work: work::WorkConfig,
    /// The messages that baton posts to a webhook.
    #[serde(deserialize_with = "or_default")]
    pub notify: notify::NotifyConfig,
    /// The labels and reviewers of a new pull request.
    #[serde(deserialize_with = "or_default")]
    pub pull_request: pull_request::PullRequestConfig,
    /// What a pull request needs to pass.
    #[serde(deserialize_with = "or_default")]
    pub gate: GateConfig,
    /// Lets `baton land` merge pull requests.
    #[serde(deserialize_with = "merge::deserialize")]
    pub merge: Option<MergeConfig>,
    /// A project board whose cards follow the states, or a list of boards.
    #[serde(deserialize_with = "or_default")]
    pub board: Boards,
    /// Where the issues are, if not on GitHub.
    #[serde(deserialize_with = "or_default")]
    pub tracker: TrackerConfig,
    /// The layout of baton's section in a pull request.
    #[serde(deserialize_with = "or_default")]
    pub section: SectionConfig,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Intake {
    /// Issues that have a state label.
    #[default]
    Labelled,
    /// Every new issue: it gets the state with the intake role.
    All,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OnIllegal {
    /// Undo the change and explain why.
    #[default]
    Revert,
    /// Explain, and let the change stand.
    Warn,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SectionConfig {
    /// A MiniJinja template, in place of `.github/baton-section.md`.
    pub template: Option<String>,
}

impl Config {
    /// `file` names it in errors. `check` adds what higher layers know: see `rules::config::parse`.
    pub fn parse(
        bytes: &[u8],
        file: &str,
        check: impl Fn(&Self) -> Result<(), Problem>,
    ) -> Result<Self> {
        check_size(bytes.len(), file)?;
        let source = Source::decode(bytes, file)?;
        // The version comes first: a newer file's keys would be reported as mistakes.
        let Some(header) = source.read::<Option<Header>>()? else { return Ok(Self::default()) };
        header.check().map_err(|problem| source.explain(problem))?;
        let mut config: Self = source.read()?;
        config.machine = config.build_machine().map_err(|problem| source.explain(problem))?;
        config.check().and_then(|()| check(&config)).map_err(|problem| source.explain(problem))?;
        Ok(config)
    }

    /// Whether an id is of the tracker's kind. Much ordinary text, such as `UTF-8`, looks like one.
    pub fn tracks(&self, id: &crate::model::IssueId) -> bool {
        self.tracker.external().map_or(id.number().is_some(), |tracker| tracker.owns(id))
    }

    /// Any App can write on a public repository, so being a bot proves no access.
    pub fn trusts_bot(&self, login: &str) -> bool {
        let mut trusted = self.trusted_bots.iter().map(String::as_str).chain(["github-actions"]);
        trusted.any(|name| Actor::bot(name.trim_start_matches('@')).is(login))
    }

    /// The sections that an issue's body needs on its way to a worker.
    pub fn required_sections(&self) -> impl Iterator<Item = &str> {
        let states =
            [Role::Ready, Role::Claimed, Role::Working].map(|role| self.machine.with_role(role));
        let guarded = states.into_iter().flatten().flat_map(|state| &state.guards.sections);
        let all = self.ready.sections.iter().chain(guarded).map(String::as_str);
        all.collect::<indexmap::IndexSet<_>>().into_iter()
    }

    fn build_machine(&self) -> Result<Machine, Problem> {
        match (self.preset, &self.states) {
            (Some(_), Some(_)) => {
                Err(Problem::at(&["preset"], "both `preset` and `states` are set")
                    .hint("`states` replaces the preset, so keep one of them"))
            }
            (None, Some(states)) => states::build(states),
            (preset, None) => Ok(preset.unwrap_or_default().machine()),
        }
    }

    fn check(&self) -> Result<(), Problem> {
        if self.intake == Intake::All && self.machine.with_role(Role::Intake).is_none() {
            return Err(Problem::at(&["intake"], "no state has the role `intake`")
                .hint("give new issues a state with `role: intake`, or remove this line"));
        }
        if let Some(base) = self.base.as_deref().filter(|base| !is_branch_name(base)) {
            return Err(Problem::at(&["base"], format!("{base:?} is not a valid branch name")));
        }
        labels::check_groups(&self.label_groups, &self.machine)?;
        self.ready.check(&self.machine)?;
        checks::check(&self.checks)?;
        if let Some(tracker) = self.tracker.external() {
            tracker.check(&self.machine)?;
            if !self.board.is_empty() {
                let name = tracker.info().name;
                let message = format!("a GitHub board cannot hold {name}'s issues");
                let hint = format!("remove `board`; {name}'s own board follows the statuses");
                return Err(Problem::at(&["board"], message).hint(hint));
            }
        }
        self.proof.check()?;
        self.pull_request.check()?;
        self.gate.check()?;
        self.merge.iter().try_for_each(MergeConfig::check)?;
        self.work.check()?;
        self.board.check(&self.machine)
    }
}

pub fn check_size(bytes: usize, file: &str) -> Result<()> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    Err(Error::usage(format!("{file} is over the size limit of {} KiB", MAX_BYTES / 1024)))
}

/// Reads any other YAML file with the config's limits, and its way of showing a fault.
pub fn read_yaml<T: serde::de::DeserializeOwned + Send>(bytes: &[u8], file: &str) -> Result<T> {
    Source::decode(bytes, file)?.read()
}

#[derive(Deserialize)]
struct Header {
    #[serde(default, deserialize_with = "number::deserialize")]
    version: Option<u32>,
}

impl Header {
    fn check(&self) -> Result<(), Problem> {
        match self.version {
            None | Some(1..=VERSION) => Ok(()),
            Some(0) => Err(Problem::at(&["version"], "versions start at 1")),
            Some(newer) => Err(Problem::at(
                &["version"],
                format!("this config is version {newer}, and this baton reads version {VERSION}"),
            )
            .hint("upgrade baton")),
        }
    }
}

/// The JSON Schema of the file, in the draft that editors support best.
pub fn json_schema() -> serde_json::Value {
    SchemaSettings::draft07().into_generator().into_root_schema_for::<Config>().to_value()
}

#[cfg(test)]
mod tests;
