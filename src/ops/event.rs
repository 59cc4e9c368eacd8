use super::sweep;
use crate::cli::output::Output;
use crate::engine::{Batch, Hint};
use crate::error::{Error, Result};
use crate::github::event::{self, Route};
use crate::model::request::Request;
use crate::ops::context::Context;
use crate::ops::results::issue as show;
use crate::system::disk::read_file;

/// Handle the GitHub Actions event that started this job
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  GITHUB_EVENT_NAME=issues GITHUB_EVENT_PATH=event.json baton event"
)]
pub struct Args {}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        let (Some(name), Some(path)) =
            (&context.env.github_event_name, &context.env.github_event_path)
        else {
            return Err(Error::usage("GITHUB_EVENT_NAME and GITHUB_EVENT_PATH are not both set")
                .hint("outside a workflow, use `baton sync ID` or `baton sweep`"));
        };
        let route = event::route(name, &read_file(path, event::MAX_BYTES)?)
            .map_err(|error| error.context(path.display()))?;
        let (mut batch, mut notices) = (Batch::default(), Vec::new());
        let engine = || {
            let mut engine = context.engine()?;
            engine.set_job(context.job());
            Ok::<_, Error>(engine)
        };
        match route {
            Route::Sweep => return sweep::Args {}.run(context).await,
            Route::Issue { id, labelled } => {
                let hint = Hint { labelled, ..Hint::default() };
                batch.add(&id, Ok(engine()?.follow(&id, &Request::Sync, hint).await?));
            }
            Route::Named(issue) => {
                let engine = engine()?;
                let repo = engine.github().repo();
                let id = issue.local_to(repo).ok_or_else(|| {
                    Error::usage(format!("{issue} is not in {repo}")).hint("run the workflow in that repository")
                })?;
                batch.add(id, Ok(engine.follow(id, &Request::Sync, Hint::default()).await?));
            }
            Route::Pull { number, ended_on } => batch = engine()?.follow_pull(number, ended_on.as_deref()).await?,
            Route::DependabotPull(number) => {
                let followed = async { engine()?.follow_pull(number, None).await }.await;
                let shown = followed.map(|batch| show::event(batch, context.options.dry_run));
                return Ok(as_notices(shown.unwrap_or_else(|error| {
                    show::event(Batch { problems: vec![error], ..batch }, context.options.dry_run)
                })));
            }
            Route::Checks { branch, commit } => batch = engine()?.follow_checks(&branch, &commit).await?,
            Route::Queue { pull, commit } => batch = engine()?.follow_queue(pull, &commit).await?,
            Route::ReadOnlyPull(number) => notices.push(format!(
                "this run for pull request #{number} has a read-only token; the next `workflow_run` event or sweep does the writing"
            )),
            Route::Ignore => {}
        }
        Ok(Output { notices, ..show::event(batch, context.options.dry_run) })
    }
}

/// Only trying shows what a Dependabot run may do, so what it cannot do is no failure.
fn as_notices(mut output: Output) -> Output {
    let errors = output.errors.drain(..).map(|error| error.message);
    output.notices.extend(output.warnings.drain(..).chain(errors.map(|cause| {
        format!(
            "Dependabot's run leaves the writing to the next `workflow_run` event or sweep: {cause}"
        )
    })));
    output
}
