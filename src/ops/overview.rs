//! `baton` with no command: where you are, and what to do next.
//!
//! It makes requests only on an issue's branch, and still answers if those fail.

use serde::Serialize;

use super::context::variable;
use super::worktree::claims::SavedClaims;
use super::{Context, Output, fields};
use crate::error::Result;
use crate::evidence::Task;
use crate::markdown::claim_duration;
use crate::model::{ClaimId, IssueId, IssueRef};
use crate::setup::RepoFiles;
use crate::setup::workflow::Workflow;
use crate::system::git::Workspace;
use crate::system::text::one_line;
use crate::work::find_worker;

#[derive(Debug, Serialize)]
pub struct Overview {
    pub here: String,
    pub issue: Option<IssueId>,
    pub next: Vec<Suggestion>,
}

#[derive(Debug, Serialize)]
pub struct Suggestion {
    pub command: String,
    pub purpose: &'static str,
}

const SUBMIT: (&str, &str) =
    ("baton submit", "check and push your commits, and open the pull request");
const ASK: (&str, &str) = ("baton ask TEXT", "hand the issue to a person with a question");
const BRIEF: (&str, &str) = ("baton brief", "read the task");
const STATUS: (&str, &str) = ("baton status", "see where the issue stands");
const START: (&str, &str) = ("baton start", "take the next ready issue");
const INBOX: (&str, &str) = ("baton inbox", "see what waits for a person");
const WORK: (&str, &str) = ("baton work", "have an agent work through the queue");
const HELP: (&str, &str) = ("baton --help", "list every command");

pub async fn run(context: &Context) -> Result<Output<Overview>> {
    let given = variable("BATON_ISSUE").and_then(|id| IssueId::read(&id));
    if given.is_some()
        || std::env::current_dir().is_ok_and(|dir| dir.ancestors().find_map(find_worker).is_some())
    {
        let name = given.clone().map_or("an issue".to_owned(), |id| IssueRef::from(id).to_string());
        let here = format!(
            "`baton work` runs you on {name}. Edit the files and write your result; baton does the rest."
        );
        return Ok(output(here, given, &[BRIEF, ("baton prove", "try your tests"), ASK]));
    }
    let Some(workspace) = context.workspace()? else {
        let here = "This is not a git repository. Run baton in a clone, or pass --repo OWNER/NAME.";
        return Ok(output(here.to_owned(), None, &[HELP]));
    };
    let files = RepoFiles::read(workspace.root(), &[])?;
    let config = match files.config() {
        Ok(config) => config,
        Err(error) => {
            let next = [("baton doctor", "see what is wrong")];
            let here = "Baton's config here has an error.".to_owned();
            return Ok(Output { warnings: vec![error.message], ..output(here, None, &next) });
        }
    };
    if let Some(id) = workspace.branch()?.and_then(|name| config.branch.issue_of(&name)) {
        return Ok(on_a_branch(&id, context).await.unwrap_or_else(|error| {
            let here = format!("You are on the branch of {}.", IssueRef::from(id.clone()));
            let cure = error.hint.map(|hint| format!("; {hint}")).unwrap_or_default();
            let warnings = vec![format!("the issue could not be read: {}{cure}", error.message)];
            Output { warnings, ..output(here, Some(id), &[STATUS, SUBMIT]) }
        }));
    }
    let is_set_up = files.config_path().is_some()
        || files.readable_workflows().iter().any(Workflow::handles_events);
    Ok(match remembered(&workspace) {
        Some(id) => {
            let name = IssueRef::from(id.clone());
            let here = format!("You claimed {name} in this worktree, and are not on its branch.");
            let (status, start) = (format!("baton status {id}"), format!("baton start {id}"));
            output(
                here,
                Some(id),
                &[(&start, "switch to its branch"), (&status, "see its holder"), INBOX],
            )
        }
        None if is_set_up => {
            output("You have no issue in hand.".to_owned(), None, &[START, INBOX, WORK, HELP])
        }
        None => {
            let init = ("baton init", "write the config, the workflow and instructions for agents");
            let start = (START.0, "take the next ready issue, with the default config");
            output("Baton is not set up in this repository.".to_owned(), None, &[init, start, HELP])
        }
    })
}

async fn on_a_branch(id: &IssueId, context: &Context) -> Result<Output<Overview>> {
    let engine = context.engine()?;
    let (plan, _, step) = engine.status(id).await?;
    let (status, saved) = (plan.status, SavedClaims::open(context, engine.github().repo(), id)?);
    let given = context.env.baton_claim.clone().map(ClaimId);
    let login = &engine.github().overview().await?.viewer.login;
    let is_own = status.holder().is_some_and(|holder| {
        holder.is_login(login) || saved.list().iter().chain(&given).any(|it| holder.has_id(it))
    });
    let claim = status.holder().map(|holder| {
        let who = if is_own { "yours" } else { &format!("held by {}", holder.worker) };
        format!("{who} {}", claim_duration(holder, status.held_by_pull))
    });
    let details = fields([
        ("State", status.state.clone()),
        ("Claim", claim.or(Some("nobody holds it".to_owned()))),
        ("Pull request", status.pull_request.as_ref().map(|pull| pull.url.clone())),
        ("Waiting", step.map(|step| step.to_string())),
    ]);
    let (name, title) = (IssueRef::from(id.clone()), one_line(&status.title));
    let here = format!("You are on the branch of {name}: {title}\n{}", details.trim_end());
    let again = format!("baton start {id}");
    let next: &[_] = match status.is_free(&engine.config().await?.machine) {
        _ if is_own => &[SUBMIT, ASK, BRIEF],
        true => &[(&again, "take this issue, and go on with it"), INBOX],
        false => &[START, INBOX],
    };
    Ok(output(here, Some(id.clone()), next))
}

/// An issue whose claim id this worktree has saved.
fn remembered(workspace: &Workspace) -> Option<IssueId> {
    Task::of(workspace).ok()?.issues.iter().filter_map(|name| IssueId::read(name)).max()
}

fn output(here: String, issue: Option<IssueId>, next: &[(&str, &'static str)]) -> Output<Overview> {
    let width = next.iter().map(|(command, _)| command.len()).max().unwrap_or_default();
    let lines = next.iter().map(|(command, purpose)| format!("  {command:width$}  {purpose}\n"));
    let text = format!("{here}\n\nNext:\n{}", String::from_iter(lines));
    let next = next.iter().map(|&(it, purpose)| Suggestion { command: it.to_owned(), purpose });
    Output::new(text, Overview { here, issue, next: next.collect() })
}
