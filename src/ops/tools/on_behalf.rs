//! The worker's side under `baton work`: it runs an agent's tools with its own token.

use std::io;

use async_trait::async_trait;
use serde_json::json;

use super::tool::{Message, Tool};
use crate::error::{Error, Result};
use crate::model::IssueRef;
use crate::ops::issue::create;
use crate::ops::prove::ProofResult;
use crate::ops::{Context, IssueArg, Output};
use crate::work::{AgentRun, Responder};

pub struct OnBehalf(pub Context);

#[async_trait(?Send)]
impl Responder for OnBehalf {
    async fn respond(&self, request: &io::Result<Vec<u8>>, agent: &AgentRun<'_>) -> Vec<u8> {
        let output = self.carry_out(request, agent).await.unwrap_or_else(Output::from);
        agent.mask(&json!(output).to_string()).into_bytes()
    }
}

impl OnBehalf {
    async fn carry_out(
        &self,
        request: &io::Result<Vec<u8>>,
        agent: &AgentRun<'_>,
    ) -> Result<Output> {
        let unreadable =
            |cause: String| Error::usage(format!("the worker cannot read the request: {cause}"));
        let bytes = request.as_ref().map_err(|cause| unreadable(cause.to_string()))?;
        let Message { call, repo, dry_run } =
            serde_json::from_slice(bytes).map_err(|cause| unreadable(cause.to_string()))?;
        if let Some(repo) = repo {
            let id = agent.scope()?.own.clone();
            agent.scope()?.reach(Some(&IssueRef { repo: Some(repo.parse()?), id }))?;
        }
        let mut context = self.0.clone();
        context.options.dry_run = dry_run;
        let reach = |IssueArg { issue }: &mut IssueArg| {
            *issue = Some(agent.scope()?.reach(issue.as_ref())?);
            Ok::<_, Error>(())
        };

        let (name, mut tool) = (call.name.clone(), call.parse()?);
        match &mut tool {
            Tool::Status(args) => reach(&mut args.issue)?,
            Tool::Brief(args) => {
                reach(&mut args.issue)?;
                let mut brief = crate::ops::brief::read(&args.issue, &context).await?;
                // The machine's next step is for a worker that pushes and opens the pull request itself.
                brief.next_step = None;
                return Ok(crate::ops::brief::output(brief).into_json());
            }
            Tool::Comment(request) => {
                reach(&mut request.issue)?;
                agent.scope()?.count_edit()?;
                request.text = agent.mask(&request.text);
            }
            Tool::Link(args) => {
                reach(&mut args.issue)?;
                let mut scope = agent.scope()?;
                for named in args.blocked_by.iter_mut().chain(&mut args.parent) {
                    *named = scope.reach(Some(named))?;
                }
                scope.count_edit()?;
                args.issue
                    .issue
                    .iter()
                    .for_each(|it| scope.note_parent(&it.id, args.parent.as_ref()));
            }
            Tool::CreateIssue(args) => return create(std::mem::take(args), agent, &context).await,
            Tool::Ask(args) => {
                agent.scope()?.require_own(args.holder.issue.issue.as_ref())?;
                return Ok(ask(args.question()?, agent, dry_run));
            }
            Tool::Prove(_) => {
                let (proof, head, is_exempt) = agent.prove().await?;
                return Ok(ProofResult::output(proof, head, is_exempt).into_json());
            }
            Tool::Start(_) | Tool::Submit(_) | Tool::Release(_) => {
                return Err(Error::refused(format!("`{name}` is the worker's job under `baton work`"))
                    .hint("finish your edits and exit: baton then runs the checks, pushes and opens the pull request; `baton ask TEXT` hands the issue to a person"));
            }
            Tool::Queue(_) | Tool::Inbox(_) => {
                return Err(Error::refused(format!(
                    "`{name}` lists issues that are out of this agent's reach"
                ))
                .hint("`baton brief` shows its own"));
            }
        }
        tool.run(&context).await
    }
}

async fn create(mut args: create::Args, agent: &AgentRun<'_>, context: &Context) -> Result<Output> {
    let reach = {
        let scope = agent.scope()?;
        scope.require_room()?;
        for named in args.blocked_by.iter_mut().chain(&mut args.parent) {
            *named = scope.reach(Some(named))?;
        }
        scope.issues()
    };
    [&mut args.title].into_iter().chain(&mut args.body).for_each(|text| *text = agent.mask(text));
    let parent = args.parent.clone();
    let output = create::run_within(Some(reach), args, context).await?;
    if let Some(id) = output.result.id.clone() {
        agent.say(&format!("filed {}", IssueRef::from(id.clone())));
        agent.scope()?.note_parent(&id, parent.as_ref());
        agent.scope()?.note_created(id);
    }
    Ok(output.into_json())
}

/// The agent is still editing, so nothing can be pushed or handed over yet.
fn ask(question: &str, agent: &AgentRun<'_>, dry_run: bool) -> Output {
    if !dry_run {
        agent.ask(question);
    }
    let verb = if dry_run { "would go" } else { "goes" };
    let notice =
        format!("the question {verb} to a person when you exit, with your work so far; stop now");
    Output { notices: vec![notice], ..Output::new("", json!({ "dry_run": dry_run })) }
}
