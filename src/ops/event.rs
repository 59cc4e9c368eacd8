use serde::Serialize;

use super::sweep::{self, SweepResult};
use super::{Changes, Context, Output};
use crate::engine::{Batch, Hint};
use crate::error::{Error, Result};
use crate::github::event::{self, Route};
use crate::model::request::Request;
use crate::system::disk::read_file;

/// Handle the GitHub Actions event that started this job
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  GITHUB_EVENT_NAME=issues GITHUB_EVENT_PATH=event.json baton event"
)]
pub struct Args {}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum EventResult {
    Swept(SweepResult),
    Followed(Changes),
    /// Only trying shows what a Dependabot run may do, so what it cannot do is no failure.
    Dependabot(Changes),
    ReadOnly {
        #[serde(flatten)]
        changes: Changes,
        #[serde(skip)]
        pull: u64,
    },
}

pub async fn run(_: Args, context: &Context) -> Result<EventResult> {
    let (Some(name), Some(path)) = (&context.env.github_event_name, &context.env.github_event_path)
    else {
        return Err(Error::usage("GITHUB_EVENT_NAME and GITHUB_EVENT_PATH are not both set")
            .hint("outside a workflow, use `baton sync ID` or `baton sweep`"));
    };
    let route = event::route(name, &read_file(path, event::MAX_BYTES)?)
        .map_err(|error| error.context(path.display()))?;
    follow(route, context).await
}

/// Brings in order whatever an event points at, however the event came.
pub async fn follow(route: Route, context: &Context) -> Result<EventResult> {
    let (engine, mut batch) = (|| context.judging_engine(None), Batch::default());
    match route {
        Route::Sweep => return sweep::run(sweep::Args {}, context).await.map(EventResult::Swept),
        Route::Issue { id, labelled } => {
            let hint = Hint { labelled, ..Hint::default() };
            batch.add(&id, Ok(engine()?.follow(&id, &Request::Sync, hint).await?));
        }
        Route::Named(issue) => {
            let engine = engine()?;
            let repo = engine.github().repo();
            let id = issue.local_to(repo).ok_or_else(|| {
                Error::usage(format!("{issue} is not in {repo}"))
                    .hint("run the workflow in that repository")
            })?;
            batch.add(id, Ok(engine.follow(id, &Request::Sync, Hint::default()).await?));
        }
        Route::Pull { number, ended_on } => {
            batch = engine()?.follow_pull(number, ended_on.as_deref()).await?
        }
        Route::DependabotPull(number) => {
            let followed = async { engine()?.follow_pull(number, None).await }.await;
            let batch = followed.unwrap_or_else(|error| Batch { problems: vec![error], ..batch });
            return Ok(EventResult::Dependabot(Changes::new(batch, context)));
        }
        Route::Checks { branch, commit } => {
            batch = engine()?.follow_checks(&branch, &commit).await?
        }
        Route::Queue { pull, commit } => batch = engine()?.follow_queue(pull, &commit).await?,
        Route::ReadOnlyPull(pull) => {
            return Ok(EventResult::ReadOnly { changes: Changes::new(batch, context), pull });
        }
        Route::Ignore => {}
    }
    Ok(EventResult::Followed(Changes::new(batch, context)))
}

impl From<EventResult> for Output {
    fn from(result: EventResult) -> Self {
        const NEXT: &str = "the next `workflow_run` event or sweep";
        match result {
            EventResult::Swept(sweep) => sweep.into(),
            EventResult::Followed(changes) => changes.output(),
            EventResult::Dependabot(changes) => {
                let mut output = changes.output();
                let left =
                    |cause| format!("Dependabot's run leaves the writing to {NEXT}: {cause}");
                output.notices.append(&mut output.warnings);
                output.notices.extend(output.errors.drain(..).map(left));
                output
            }
            EventResult::ReadOnly { changes, pull } => {
                let cause = format!("this run for pull request #{pull} has a read-only token");
                Self {
                    notices: vec![format!("{cause}; {NEXT} does the writing")],
                    ..changes.output()
                }
            }
        }
    }
}
