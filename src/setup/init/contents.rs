//! The contents of the files that `init` writes.

use super::checks::{self, Proposed};
use super::labels::ExistingLabels;
use crate::config::tracker_info::TrackerInfo;
use crate::config::{BoardUrl, Config, Preset};
use crate::model::{Role, heading_key};
use crate::setup::workflow::quoted;
use crate::setup::{RepoFiles, recommended};

pub const PROOF_WORKFLOW: &str = include_str!("../../../examples/workflows/proof.yml");
pub const AGENT_COMMENT: &str = "# The agent that `baton work` runs.";
pub const BOARD_COMMENT: &str = "# Its cards follow the states.";
pub const TRACKER_COMMENT: &str = "# The issues are in";
pub const GROUPS_COMMENT: &str = "# To allow an issue only one label of each:";
const CRITERIA: &str = "Acceptance Criteria";

#[derive(Debug, Default)]
pub struct Choices {
    pub preset: Preset,
    pub board: Option<BoardUrl>,
    /// With the value of its flag.
    pub tracker: Option<(&'static TrackerInfo, String)>,
    pub proof_job: bool,
    pub mcp: bool,
    pub force: bool,
    /// Those that are installed here.
    pub agents: Vec<String>,
    pub is_enterprise_server: bool,
}

pub fn config(choices: &Choices, files: &RepoFiles, existing: &ExistingLabels) -> String {
    let list = |items: Vec<String>| {
        Some(Vec::from_iter(items.iter().map(|it| quoted(it))).join(", "))
            .filter(|it| !it.is_empty())
    };
    let (manual, preset) = (env!("CARGO_PKG_REPOSITORY"), choices.preset.name());
    let exclude =
        list(existing.excluded()).map(|it| format!("  exclude: [{it}]\n")).unwrap_or_default();
    let mut parts = vec![
        format!(
            "# Every key: {manual}/blob/v1/docs/reference/config.md\nversion: 1\npreset: {preset}\n"
        ),
        format!(
            "# What an issue needs before a worker can claim it.\nready:\n  sections: [{CRITERIA}]\n{exclude}"
        ),
    ];
    parts.extend(
        list(existing.groups())
            .map(|groups| format!("{GROUPS_COMMENT}\n# label_groups: [{groups}]\n")),
    );

    let checks = checks::propose(files);
    let lines = checks.iter().map(|Proposed { name, run, report }| {
        let reports = report.map(|file| format!("    reports: [{file}]\n")).unwrap_or_default();
        format!("  - name: {name}\n    run: {}\n{reports}", quoted(run))
    });
    let listed = match lines.collect::<String>() {
        none if none.is_empty() => "# checks:\n#   - { name: test, run: make test }\n".to_owned(),
        lines => format!("checks:\n{lines}"),
    };
    parts.push(format!("# What `baton run` and `baton prove` run.\n{listed}"));
    parts.push("# A test must fail without a change, and none may be weakened, or else a person approves.\nproof: { require: true }\n".to_owned());
    let first = checks.first().map_or("test", |check| &check.name);
    parts.push(format!(
        "gate:\n  # A change to the workflows or to this file takes an approving review.\n  protected: [.github]\n  \
         # Checks or CI jobs without which the gate does not pass.\n  # require: [{first}]\n"
    ));
    parts.push(
        "# To have baton merge pull requests. Without this key it never does.\n# merge:\n\
         #   method: squash # or merge, rebase\n\
         #   when: approved # or `gate`, for which a passing gate is enough\n"
            .to_owned(),
    );

    parts.extend(choices.agents.first().map(|first| {
        let found = choices.agents.join(", ");
        format!("{AGENT_COMMENT} Found on this machine: {found}.\nwork:\n  preset: {first}\n  # budget: {{ issue: 5 }} # dollars\n")
    }));

    let board = |url| format!("{BOARD_COMMENT}\nboard:\n  url: {url}\n");
    parts.extend(choices.board.as_ref().map(board));
    parts.extend(choices.tracker.iter().map(|(tracker, value)| {
        let settings = (tracker.init.settings)(&quoted(value)).replace('\n', "\n    ");
        format!("{TRACKER_COMMENT} {}. Branches and pull requests stay here.\ntracker:\n  {}:\n    {settings}\n", tracker.name, tracker.key)
    }));
    parts.join("\n")
}

/// The recommended workflow, with this repository's CI and the secrets that its config needs.
pub fn workflow(choices: &Choices, config: &Config, ci: &[String]) -> String {
    let mut text = recommended::recommended_for(ci);
    if choices.is_enterprise_server {
        // That server rejects the whole file for this key.
        text = text.replacen("      queue: max\n", "", 1);
    }
    let secrets = recommended::secrets_for(config);
    if !secrets.is_empty() {
        text += "        with:\n";
    }
    text.extend(secrets.iter().map(|secret| format!("          {}\n", secret.line())));
    text
}

/// A form's fields become the headings of the issue's body.
pub fn issue_form(config: &Config) -> String {
    let mut text =
        "name: Task\ndescription: Work that an agent or a person can pick up\n".to_owned();
    let intake = config.machine.with_role(Role::Intake);
    if let Some(label) = intake.and_then(|state| state.label.as_ref()) {
        text += &format!("labels: [{}]\n", quoted(label));
    }
    text += "body:\n";
    let asked = config.required_sections();
    let mut keys = Vec::new();
    for title in ["Goal"].into_iter().chain(asked).chain([CRITERIA]) {
        let key = heading_key(title);
        if keys.contains(&key) {
            continue;
        }
        let help = match key.as_str() {
            "goal" => "      description: What should change, and why.\n",
            "acceptance criteria" => {
                "      description: One box for each thing that must be true when this is done.\n      value: \"- [ ] \"\n"
            }
            _ => "",
        };
        text += &format!(
            "  - type: textarea\n    attributes:\n      label: {}\n{help}    validations:\n      required: true\n",
            quoted(title)
        );
        keys.push(key);
    }
    text
}
