use serde::Serialize;

use super::worktree::host::LocalHost;
use super::{Context, Output, pull_ref};
use crate::engine::{Engine, Landing, NoTester, Waiting};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{IssueRef, Repo};
use crate::system::git::Workspace;
use crate::system::process::Stream;
use crate::system::text::counted;
use crate::work::{Environment, LocalTester, notify_merged};

/// Merge the pull requests that are ready, once the checks pass on them together with the base
///
/// In a clone, baton runs the checks itself. Anywhere else it updates the branch and waits for CI.
#[derive(Debug, Default, clap::Args)]
#[command(after_help = "Examples:\n  baton land\n  baton land 34\n  baton land --dry-run")]
pub struct Args {
    /// Only this pull request: 34, #34, owner/repo#34 or its URL
    #[arg(value_name = "PR", value_parser = pull_ref)]
    pub pull: Option<IssueRef>,
}

#[derive(Debug, Default, Serialize)]
pub struct LandResult {
    pub landed: Vec<u64>,
    pub waiting: Vec<Waiting>,
    /// In a dry run, the pull requests that would be tried, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ready: Option<Vec<u64>>,
}

/// Runs no check, and so leaves the testing to CI.
pub async fn run(args: Args, context: &Context) -> Result<Output<LandResult>> {
    let (engine, only) = (context.judging_engine(args.pull.as_ref())?, number(&args));
    let mut landing = engine.land(only, None::<&mut NoTester>).await?;
    notify_merged(&engine, &mut landing).await;
    Ok(output(landing, only, context))
}

/// Runs the checks itself, if it is in a clone. `announce` and `sink` are as for `prove`.
pub async fn run_with_checks(
    args: Args,
    context: &Context,
    announce: impl Fn(&str),
    sink: impl Fn(Stream, &[u8]),
) -> Result<Output<LandResult>> {
    let (engine, only) = (context.judging_engine(args.pull.as_ref())?, number(&args));
    let (config, repo) = (engine.config().await?, engine.github().repo());
    let environment = Environment::new(config);
    let clone = context.workspace()?.filter(|clone| may_be_of(clone, repo));
    let clone = clone.map(|clone| clone.withholding(&environment.withheld));
    let host = LocalHost::new(environment, config, announce, sink)?;
    let mut tester = clone.as_ref().map(|clone| LocalTester::new(clone, repo, config, &host));
    let mut landing = engine.land(only, tester.as_mut()).await?;
    notify_merged(&engine, &mut landing).await;
    Ok(output(landing, only, context))
}

/// For an event or a sweep, which do not fail because a pull request has to wait.
pub(super) async fn after<T: Serialize>(
    engine: &Engine,
    mut output: Output<T>,
    context: &Context,
) -> Output<T> {
    if engine.merge_config().await.is_err() {
        return output;
    }
    let mut landing = engine.land(None, None::<&mut NoTester>).await.unwrap_or_else(Landing::from);
    notify_merged(engine, &mut landing).await;
    let busy = landing.error.take_if(|error| error.kind == ErrorKind::NotHolder);
    output.notices.extend(busy.map(|error| error.message));
    if !output.text.is_empty() && !output.text.ends_with('\n') {
        output.text.push('\n');
    }
    output.text += &lines(&landing, context.options.dry_run);
    output.warnings.append(&mut landing.warnings);
    output.errors.extend(landing.error);
    let has_changed = !landing.steps.is_empty();
    output.with([("changed", has_changed.then(|| true.to_string()))])
}

fn number(args: &Args) -> Option<u64> {
    args.pull.as_ref().map(|pull| pull.id.number().unwrap_or_default())
}

/// False if it has no remote, or each is known to be another repository.
fn may_be_of(clone: &Workspace, repo: &Repo) -> bool {
    let remotes = clone.remotes().unwrap_or_default();
    remotes.iter().any(|(_, url)| Repo::from_remote(url).is_none_or(|(_, named)| named == *repo))
}

fn lines(Landing { landed, waiting, turned_back, .. }: &Landing, dry_run: bool) -> String {
    let verb = if dry_run { "would land" } else { "landed" };
    let landed = landed.iter().map(|number| format!("✓ #{number} {verb}\n"));
    let waiting = waiting.iter().map(|it| waiting_line(it, turned_back.contains(&it.pull_request)));
    landed.chain(waiting).collect()
}

pub(super) fn waiting_line(waiting: &Waiting, is_turned_back: bool) -> String {
    let Waiting { pull_request, rule, message } = waiting;
    let (mark, verb) = if is_turned_back { ('✗', "is turned back") } else { ('•', "waits") };
    format!("{mark} #{pull_request} {verb} ({rule}): {}\n", message.replace(char::is_control, " "))
}

fn output(landing: Landing, only: Option<u64>, context: &Context) -> Output<LandResult> {
    let dry_run = context.options.dry_run;
    let text = lines(&landing, dry_run);
    let Landing { mut landed, waiting, turned_back, handed_on, warnings, error, .. } = landing;
    let is_idle = landed.is_empty() && handed_on.is_empty();
    let verdict = match only {
        _ if !turned_back.is_empty() => {
            let turned_back = counted(turned_back.len(), "pull request");
            Some(Error::refused(format!("{turned_back} did not land")))
        }
        Some(number) if is_idle => {
            Some(Error::refused(format!("pull request #{number} is not ready")))
        }
        _ => {
            is_idle.then(|| Error::new(ErrorKind::NothingReady, "no pull request is ready to land"))
        }
    };
    let changed = !dry_run && (!is_idle || !turned_back.is_empty());
    let ready = dry_run.then(|| std::mem::take(&mut landed));
    let output = Output::new(text, LandResult { landed, waiting, ready });
    Output { warnings, errors: Vec::from_iter(error.or(verdict)), ..output }
        .with([("changed", Some(changed.to_string()))])
}
