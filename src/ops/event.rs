use std::sync::OnceLock;

use super::{Changes, Context, Output, land, sweep};
use crate::engine::{Batch, Hint};
use crate::error::{Error, Result};
use crate::github::event::{self, Route};
use crate::model::{Request, Verdict};
use crate::system::disk::read_file;

const NEXT_RUN: &str = "the next `workflow_run` event or sweep";

/// Handle the GitHub Actions event that started this job
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  GITHUB_EVENT_NAME=issues GITHUB_EVENT_PATH=event.json baton event"
)]
pub struct Args {}

pub async fn run(_: Args, context: &Context) -> Result<Output<Changes>> {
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
pub async fn follow(route: Route, context: &Context) -> Result<Output<Changes>> {
    let connected = OnceLock::new();
    let engine = || match connected.get_or_init(|| context.judging_engine(None)) {
        Ok(engine) => Ok(engine),
        Err(error) => Err(error.clone()),
    };
    // When CI fails on one pull request, it is the next one's turn.
    let has_finished_ci = matches!(route, Route::Checks { .. });
    let (is_queue, mut batch) = (matches!(route, Route::Queue { .. }), Batch::default());
    match route {
        Route::Sweep => return Ok(sweep::run(sweep::Args {}, context).await?.map(Changes::Other)),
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
        // Only trying shows what a Dependabot run may do, so what it cannot do is no failure.
        Route::DependabotPull(number) => {
            let followed = async { engine()?.follow_pull(number, None).await }.await;
            let batch = followed.unwrap_or_else(|error| Batch { problems: vec![error], ..batch });
            let mut output = Changes::output(batch, context);
            let left =
                |cause| format!("Dependabot's run leaves the writing to {NEXT_RUN}: {cause}");
            output.notices.append(&mut output.warnings);
            output.notices.extend(output.errors.drain(..).map(left));
            return Ok(output);
        }
        Route::Checks { branch, commit } => {
            batch = engine()?.follow_checks(&branch, &commit).await?
        }
        Route::Queue { pull, commit } => batch = engine()?.follow_queue(pull, &commit).await?,
        Route::ReadOnlyPull(pull) => {
            let cause = format!("this run for pull request #{pull} has a read-only token");
            let notices = vec![format!("{cause}; {NEXT_RUN} does the writing")];
            return Ok(Output { notices, ..Changes::output(batch, context) });
        }
        Route::Ignore => {}
    }
    let may_land = batch.all_gates().any(|gate| {
        gate.issue.is_some() && !is_queue && (has_finished_ci || gate.verdict() == Verdict::Pass)
    });
    let output = Changes::output(batch, context);
    Ok(if may_land { land::after(engine()?, output, context).await } else { output })
}
