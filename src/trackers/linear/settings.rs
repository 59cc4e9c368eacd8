//! Linear's section of the config, its credentials, and how it reads text. `config::tracker`
//! declares this module.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use crate::config::problem::Problem;
use crate::config::states::unknown_state;
use crate::config::tracker_info::{Credential, InitFlag, TrackerInfo, TrackerSettings};
use crate::error::Error;
use crate::model::{IssueId, Machine, segments};

pub const NAME: &str = "Linear";
pub const API_KEY: &str = "LINEAR_API_KEY";
pub const CLIENT_ID: &str = "LINEAR_CLIENT_ID";
pub const CLIENT_SECRET: &str = "LINEAR_CLIENT_SECRET";

pub const INFO: TrackerInfo = TrackerInfo {
    key: "linear",
    name: NAME,
    credentials: &[
        Credential {
            variable: API_KEY,
            input: "linear-key",
            is_secret: true,
            holds: Some("a Linear API key"),
        },
        Credential {
            variable: CLIENT_ID,
            input: "linear-client-id",
            is_secret: false,
            holds: None,
        },
        Credential {
            variable: CLIENT_SECRET,
            input: "linear-client-secret",
            is_secret: true,
            holds: None,
        },
    ],
    init: InitFlag {
        value_name: "TEAM",
        help: "The key of the Linear team that has the issues, such as ENG",
        example: "ENG",
        parse: team_key,
        settings: |team| {
            format!("team: {team}\nlabel: agent # baton leaves the team's other issues alone")
        },
    },
    healthy: "reachable, with the team and all that the config names",
    read_id: id_in_url,
    closing_phrases: &[
        "closing",
        "fixing",
        "resolving",
        "complete",
        "completes",
        "completed",
        "completing",
        "implement",
        "implements",
        "implemented",
        "implementing",
        "linear issue",
    ],
    mention_paths: &["/profiles/"],
};

/// Before an id, these tell Linear that the pull request does not finish the issue.
const NOT_CLOSING: [&str; 10] = [
    "ref",
    "refs",
    "references",
    "part of",
    "contributes to",
    "toward",
    "towards",
    "relates to",
    "related to",
    "skip",
];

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
    #[serde(default, deserialize_with = "crate::model::or_default")]
    pub states: IndexMap<String, String>,
}

impl LinearConfig {
    pub fn key(&self) -> String {
        self.team.to_ascii_uppercase()
    }
}

impl TrackerSettings for LinearConfig {
    fn info(&self) -> &'static TrackerInfo {
        &INFO
    }

    fn check(&self, machine: &Machine) -> Result<(), Problem> {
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

    fn owns(&self, id: &IssueId) -> bool {
        id.in_team().is_some_and(|(team, _)| team.eq_ignore_ascii_case(&self.team))
    }

    fn example_id(&self, number: u64) -> String {
        format!("{}-{number}", self.key())
    }

    fn ids_in(&self, text: &str) -> Vec<IssueId> {
        let is_break = |c: char| !c.is_alphanumeric();
        let ids = text.match_indices('-').filter_map(|(at, _)| {
            let (before, after) = text.split_at_checked(at)?;
            let team = before.rsplit(is_break).next()?;
            let number = after.split(is_break).nth(1)?;
            let lead = format!(" {}", before.strip_suffix(team)?.to_lowercase());
            let lead = lead.replace(is_break, " ");
            let is_partial =
                NOT_CLOSING.iter().any(|words| lead.trim_end().ends_with(&format!(" {words}")));
            IssueId::read(&format!("{team}-{number}")).filter(|_| !is_partial)
        });
        ids.collect()
    }

    fn warnings(&self) -> Vec<Error> {
        let unscoped = (self.label.is_none() && self.project.is_none()).then(|| {
            let key = self.key();
            Error::usage(format!(
                "all of team {key} is in scope, so a worker may take any issue in its Todo"
            ))
            .hint("set `tracker.linear.label` or `project`, unless the whole team works this way")
        });
        Vec::from_iter(unscoped)
    }

    fn setup_steps(&self) -> Vec<String> {
        Vec::from_iter(self.label.as_ref().map(|label| {
            format!(
                "Create the label `{label}` in Linear, and put it on each issue that is for baton."
            )
        }))
    }
}

fn team_key(text: &str) -> Result<String, String> {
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

fn id_in_url(text: &str) -> Option<IssueId> {
    let url = Url::parse(text).ok().filter(|_| text.contains("://"))?;
    let [_workspace, "issue", id, ..] = segments(&url)[..] else { return None };
    IssueId::read(id).filter(|id| id.number().is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_a_whole_word_that_no_phrase_holds_back() {
        let config: LinearConfig = serde_json::from_str(r#"{ "team": "ENG" }"#).unwrap();
        for (text, expected) in [
            ("ann/eng-12-add-search", "ENG-12"),
            ("fix-eng-12_again", "ENG-12"),
            ("[ENG-1][ENG-2] Café", "ENG-1 ENG-2"),
            ("Add prefs ENG-1", "ENG-1"),
            ("ENG-1 (part of ENG-2)", "ENG-1"),
            ("Refs: ENG-1", ""),
            ("ENG-1x, ENG- 1, éENG-1, -", ""),
        ] {
            let ids: Vec<_> = config.ids_in(text).iter().map(IssueId::to_string).collect();
            assert_eq!(ids.join(" "), expected, "{text}");
        }
    }
}
