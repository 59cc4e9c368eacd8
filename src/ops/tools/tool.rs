//! From a tool's name and arguments to its operation.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::catalog::{Issues, TOOLS};
use crate::error::{Error, Result};
use crate::ops::issue::{comment, create, link};
use crate::ops::{
    Context, Output, ask, brief, inbox, prove, queue, release, start, status, submit,
};
use crate::system::text::suggest;

/// A longer queue would only fill the agent's context.
const QUEUE_LIMIT: usize = 20;

#[derive(Debug, Serialize, Deserialize)]
pub struct Call {
    pub name: String,
    pub arguments: Map<String, Value>,
}

/// A call on its way from an agent to its worker.
#[derive(Serialize, Deserialize)]
pub(super) struct Message {
    pub call: Call,
    pub repo: Option<String>,
    pub dry_run: bool,
}

#[derive(Debug, Deserialize)]
#[serde(tag = "name", content = "arguments", rename_all = "snake_case")]
pub enum Tool {
    Queue(queue::Args),
    Status(status::Args),
    Brief(brief::Args),
    Start(start::Args),
    Prove(prove::Args),
    Submit(submit::Args),
    Ask(ask::Args),
    Comment(comment::Request),
    CreateIssue(create::Args),
    Link(link::Args),
    Release(release::Args),
    Inbox(inbox::Args),
}

impl Call {
    pub fn parse(mut self) -> Result<Tool> {
        let name = self.name.clone();
        let info = TOOLS.iter().find(|it| it.name == name).ok_or_else(|| {
            Error::usage(format!("there is no tool {name:?}"))
                .hint(suggest(&name, TOOLS.iter().map(|it| it.name)))
        })?;
        let schema = (info.input)();
        let known =
            schema.get("properties").and_then(Value::as_object).into_iter().flat_map(Map::keys);
        let known = Vec::from_iter(known.map(String::as_str));
        let takes = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        let invalid = |cause: String| {
            Error::usage(format!("bad arguments for `{name}`: {cause}"))
                .hint(format!("it takes {takes}"))
        };
        self.arguments.retain(|_, value| !value.is_null());
        if let Some(unknown) = self.arguments.keys().find(|key| !known.contains(&key.as_str())) {
            return Err(invalid(format!("there is no {unknown:?}")));
        }
        serde_json::from_value(json!(self)).map_err(|cause| invalid(cause.to_string()))
    }
}

impl Tool {
    pub async fn run(self, context: &Context) -> Result<Output> {
        Ok(match self {
            Self::Queue(args) => {
                let args = queue::Args { limit: args.limit.or(Some(QUEUE_LIMIT)), ..args };
                queue::run(args, context).await?.map(|issues| Issues { issues }).into_json()
            }
            Self::Status(args) => status::run(args, context).await?.into_json(),
            Self::Brief(args) => brief::run(args, context).await?.into_json(),
            Self::Start(args) => start::run(args, context).await?.into_json(),
            Self::Prove(args) => prove::run(args, context, |_| {}, |_, _| {}).await?.into_json(),
            Self::Submit(args) => submit::run(args, context, |_| {}, |_, _| {}).await?.into_json(),
            Self::Ask(args) => ask::run(args, context).await?.into_json(),
            Self::Comment(request) => comment::post(request, context).await?.into_json(),
            Self::CreateIssue(args) => create::run(args, context).await?.into_json(),
            Self::Link(args) => link::run(args, context).await?.into_json(),
            Self::Release(args) => release::run(args, context).await?.into_json(),
            Self::Inbox(args) => {
                inbox::run(args, context).await?.map(|issues| Issues { issues }).into_json()
            }
        })
    }
}
