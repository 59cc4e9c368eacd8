//! The parts of SARIF 2.1.0 that baton reads. Producers write `null` freely, so all is optional.

use std::collections::HashMap;

use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};

use crate::evidence::report::json::LooseNumber;

#[derive(Deserialize)]
pub struct Log {
    pub version: Option<String>,
    /// The outer `None` is a missing key; the inner, a tool that failed to produce runs.
    #[serde(default, deserialize_with = "present")]
    pub runs: Option<Option<Vec<Run>>>,
}

fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(json: D) -> Result<Option<T>, D::Error> {
    T::deserialize(json).map(Some)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Run {
    pub tool: Option<Tool>,
    pub invocations: Option<Vec<Invocation>>,
    pub artifacts: Option<Vec<Artifact>>,
    pub original_uri_base_ids: Option<HashMap<String, ArtifactLocation>>,
    /// Only checked here. The second pass reads them.
    pub results: Option<Vec<IgnoredAny>>,
}

#[derive(Deserialize)]
pub struct Tool {
    pub driver: Option<Component>,
    pub extensions: Option<Vec<Component>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Component {
    pub name: Option<String>,
    pub rules: Option<Vec<Rule>>,
    pub global_message_strings: Option<HashMap<String, Message>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Rule {
    pub id: Option<String>,
    pub default_configuration: Option<Configuration>,
    pub short_description: Option<Message>,
    pub message_strings: Option<HashMap<String, Message>>,
}

#[derive(Deserialize)]
pub struct Configuration {
    pub level: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Invocation {
    pub execution_successful: Option<bool>,
    pub tool_execution_notifications: Option<Vec<Notification>>,
    pub tool_configuration_notifications: Option<Vec<Notification>>,
    pub rule_configuration_overrides: Option<Vec<Override>>,
}

#[derive(Deserialize)]
pub struct Notification {
    pub level: Option<String>,
    pub message: Option<Message>,
}

#[derive(Deserialize)]
pub struct Override {
    pub descriptor: Option<Reference>,
    pub configuration: Option<Configuration>,
}

/// To a rule, or to the component that has it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Reference {
    pub id: Option<String>,
    pub index: Option<LooseNumber>,
    pub tool_component: Option<Box<Reference>>,
}

#[derive(Deserialize)]
pub struct Artifact {
    pub location: Option<ArtifactLocation>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ArtifactLocation {
    pub uri: Option<String>,
    pub uri_base_id: Option<String>,
    pub index: Option<LooseNumber>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SarifResult {
    pub rule_id: Option<String>,
    pub rule_index: Option<LooseNumber>,
    pub rule: Option<Reference>,
    pub kind: Option<String>,
    pub level: Option<String>,
    pub baseline_state: Option<String>,
    pub message: Option<Message>,
    pub locations: Option<Vec<Location>>,
    pub suppressions: Option<Vec<Suppression>>,
    pub fixes: Option<Vec<Fix>>,
}

#[derive(Deserialize)]
pub struct Message {
    pub text: Option<String>,
    pub id: Option<String>,
    pub arguments: Option<Vec<serde_json::Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Location {
    pub physical_location: Option<PhysicalLocation>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PhysicalLocation {
    pub artifact_location: Option<ArtifactLocation>,
    pub region: Option<Region>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Region {
    pub start_line: Option<LooseNumber>,
}

#[derive(Deserialize)]
pub struct Suppression {
    /// Drafts of the standard called it `state`.
    #[serde(alias = "state")]
    pub status: Option<String>,
}

#[derive(Deserialize)]
pub struct Fix {
    pub description: Option<Message>,
}
