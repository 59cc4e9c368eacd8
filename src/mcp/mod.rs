//! `baton mcp`: the tools of `ops::tools` as an MCP server on standard input and output.

mod reply;

use std::collections::BTreeMap;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, Implementation, ListToolsResult,
    PaginatedRequestParams, ServerCapabilities, ServerConfig, ToolAnnotations,
};
use rmcp::service::{RequestContext, ServerInitializeError};
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;

use crate::error::{Error, Result};
use crate::model::IssueId;
use crate::ops::tools::{Call, Relay, TOOLS, Tool, ToolInfo};
use crate::ops::{Context, Output, start};

const BY_HAND: &str = "Baton hands out issues. Call `start`, make the change with a test for it, \
    commit, and call `submit`. Call `ask` if only a person can settle something.";

const UNDER_WORK: &str = "You are working on one issue for `baton work`. Edit the files and exit: \
    baton then runs the checks, pushes and opens the pull request.";

struct Server {
    context: Context,
    /// Under `baton work`, every call goes to the worker.
    relay: Option<Relay>,
    /// The tasks that renew the claims. Tools that write share one checkout, and take turns on this.
    leases: Mutex<BTreeMap<IssueId, JoinHandle<Result<()>>>>,
}

/// Returns when the client closes standard input.
pub async fn serve(context: &Context) -> Result<Output> {
    let (relay, leases) = (Relay::find(context), Mutex::default());
    let failed = |cause: String| Error::failed(format!("the MCP connection failed: {cause}"));
    match (Server { context: context.clone(), relay, leases }).serve(rmcp::transport::stdio()).await
    {
        Ok(running) => drop(running.waiting().await.map_err(|cause| failed(cause.to_string()))?),
        Err(ServerInitializeError::ConnectionClosed(_)) => {}
        Err(cause) => return Err(failed(cause.to_string())),
    }
    Ok(Output::default())
}

impl Server {
    async fn call(&self, info: &ToolInfo, call: Call) -> Result<Output> {
        if let Some(relay) = &self.relay {
            return relay.send(call).await;
        }
        let (tool, context) = (call.parse()?, &self.context);
        if info.is_read_only {
            return tool.run(context).await;
        }
        let mut leases = self.leases.lock().await;
        let Tool::Start(args) = tool else { return tool.run(context).await };
        let named = args.issue.as_ref().and_then(|issue| issue.repo.clone());
        let output = start::run(args, context).await?;
        if let (Some(issue), Some(won)) = (&output.result.claim.issue, &output.result.claim.won) {
            let (id, mut context) = (issue.issue.clone(), context.clone());
            context.options.repo = named.or(context.options.repo);
            let lease = tokio::spawn(start::keep(id.clone(), won.claim.clone(), context));
            leases.insert(id, lease).iter().for_each(JoinHandle::abort);
        }
        Ok(output.into_json())
    }
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("baton", env!("CARGO_PKG_VERSION")))
            .with_instructions(if self.relay.is_some() { UNDER_WORK } else { BY_HAND })
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let tools = TOOLS.iter().filter(|it| self.relay.is_none() || it.is_under_work).map(|it| {
            rmcp::model::Tool::new(it.name, it.description, (it.input)())
                .with_raw_output_schema((it.output)().into())
                .with_annotations(
                    ToolAnnotations::new().read_only(it.is_read_only).destructive(false),
                )
        });
        Ok(ListToolsResult::with_all_items(tools.collect()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        request_context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let (name, arguments) = (request.name.into_owned(), request.arguments.unwrap_or_default());
        let Some(info) = TOOLS.iter().find(|it| it.name == name) else {
            return Err(ErrorData::invalid_params(format!("there is no tool {name:?}"), None));
        };
        // Every write leaves a state that the next call completes, so one can be cut short.
        let output = tokio::select! {
            output = self.call(info, Call { name, arguments }) => output,
            () = request_context.ct.cancelled() => Err(Error::failed("the call was cancelled")),
        };
        Ok(reply::of(output.unwrap_or_else(Output::from)).into())
    }
}
