//! Each tool's name, description and schemas.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::error::Error;
use crate::model::inbox::Row;
use crate::model::{Brief, Entry};
use crate::ops::issue::{Changed, comment, create, link};
use crate::ops::{IssueResult, ask, brief, inbox, prove, queue, release, start, status, submit};

pub struct ToolInfo {
    pub name: &'static str,
    pub description: &'static str,
    pub is_read_only: bool,
    /// An agent under `baton work` may call it.
    pub is_under_work: bool,
    pub input: fn() -> Map<String, Value>,
    pub output: fn() -> Map<String, Value>,
}

/// A tool's result must be an object, where the command prints a list.
#[derive(Serialize, JsonSchema)]
pub(super) struct Issues<T> {
    pub issues: T,
}

/// Each tool costs an agent context on every turn, so there are few, in few words.
pub const TOOLS: [ToolInfo; 12] = [
    tool::<queue::Args, Issues<Vec<Entry>>>("queue", "List the issues that can be started, the best first.").read_only(),
    tool::<status::Args, status::StatusResult>("status", "Show an issue's state, its holder and what is next.").read_only().under_work(),
    tool::<brief::Args, Brief>("brief", "Read an issue's task, acceptance criteria, answers and review comments.").read_only().under_work(),
    tool::<start::Args, start::StartResult>(
        "start",
        "Claim an issue, or the next one, switch this checkout to its branch, and get its brief. Then edit, commit and call `submit`.",
    ),
    tool::<prove::Args, prove::ProofResult>(
        "prove",
        "Run the tests with and without your change, to see which go from red to green and whether any was weakened.",
    ).under_work(),
    tool::<submit::Args, submit::SubmitResult>(
        "submit",
        "Hand in the committed work: run the checks, push, open the pull request and release the claim. If a check fails, the claim is kept: fix it, commit and call again.",
    ),
    tool::<ask::Args, IssueResult>(
        "ask",
        "Ask a person a question that you cannot go on without. The issue is handed over, so stop afterwards.",
    ).under_work(),
    tool::<comment::Request, Changed>("comment", "Comment on an issue.").under_work(),
    tool::<create::Args, create::Created>(
        "create_issue",
        "File a follow-up, or a part of an issue that is too large. It waits for a person's approval.",
    ).under_work(),
    tool::<link::Args, Changed>("link", "Give an issue a blocker or a parent.").under_work(),
    tool::<release::Args, IssueResult>("release", "Give up the claim without submitting, and say why."),
    tool::<inbox::Args, Issues<Vec<Row>>>("inbox", "List what waits for a person.").read_only(),
];

const fn tool<I: JsonSchema, O: JsonSchema>(
    name: &'static str,
    description: &'static str,
) -> ToolInfo {
    let (input, output) = (input::<I>, output::<O>);
    ToolInfo { name, description, is_read_only: false, is_under_work: false, input, output }
}

impl ToolInfo {
    const fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }

    const fn under_work(self) -> Self {
        Self { is_under_work: true, ..self }
    }
}

fn input<T: JsonSchema>() -> Map<String, Value> {
    let mut schema = object::<T>(SchemaSettings::draft2020_12());
    let properties = schema.entry("properties").or_insert_with(|| json!({}));
    let properties = properties.as_object_mut().into_iter().flat_map(Map::values_mut);
    // To leave an argument out says the same as null, in fewer words.
    for property in properties.filter_map(Value::as_object_mut) {
        property.remove("default");
        for value in property.values_mut() {
            let Value::Array(choices) = value else { continue };
            choices.retain(|it| *it != "null" && it["type"] != "null");
            if let [only @ Value::String(_)] = &mut choices[..] {
                *value = only.take();
            }
        }
    }
    schema.insert("additionalProperties".into(), false.into());
    schema
}

/// A refusal has only `error`, so nothing is required.
fn output<T: JsonSchema>() -> Map<String, Value> {
    #[derive(JsonSchema)]
    #[allow(dead_code, reason = "only its schema is used")]
    struct Reply<T> {
        #[serde(flatten)]
        result: T,
        error: Error,
        notes: Vec<String>,
    }
    let mut schema = object::<Reply<T>>(SchemaSettings::draft2020_12().for_serialize());
    schema.remove("required");
    schema
}

fn object<T: JsonSchema>(settings: SchemaSettings) -> Map<String, Value> {
    // Gemini warns of each format that it does not know, such as `uint64`.
    let plain = RecursiveTransform(|schema: &mut schemars::Schema| _ = schema.remove("format"));
    let settings = settings.with(|it| it.inline_subschemas = true).with_transform(plain);
    let generator = settings.into_generator();
    let mut schema = std::mem::take(generator.into_root_schema_for::<T>().ensure_object());
    schema.retain(|key, _| !["$schema", "title", "description"].contains(&key.as_str()));
    schema
}
