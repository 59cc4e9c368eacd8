//! The loop: claim, work, and go on until the queue is empty or something says stop.

use std::path::Path;

use futures_util::future::join_all;
use tokio::sync::{Mutex, watch};

use super::attempt::{self, Attempt};
use super::calls::Responder;
use super::context::{Context, Options, RunState, Summary};
use super::display::Display;
use super::environment::Environment;
use super::finish::finish;
use super::job::{Job, is_transient};
use super::landing::Landings;
use super::notify::Notifier;
use super::outcome::{Outcome, OutcomeKind};
use super::{base, lease, locks, remote, spending, worktree};
use crate::engine::{Engine, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{ClaimRequest, IssueId, QueueFilter, Request, Role};
use crate::rules::agents::{self, Agent};
use crate::system::git::Workspace;
use crate::system::process::{Interrupts, ProcessTag, Signal, is_installed};

/// One run of `baton work`.
pub struct Worker<'a> {
    context: Context<'a>,
    responder: &'a dyn Responder,
    notifier: Option<Notifier<'a>>,
    landings: Option<Landings>,
    /// Held by the one job that is claiming, or waiting for the queue to fill.
    claimed: Mutex<Claimed>,
}

#[derive(Default)]
struct Claimed {
    count: usize,
    /// An issue that comes back is left to other workers, or to the next look at the queue.
    issues: Vec<IssueId>,
}

impl<'a> Worker<'a> {
    pub async fn new(
        engine: &'a Engine,
        clone: Workspace,
        options: Options,
        display: Display,
        responder: &'a dyn Responder,
    ) -> Result<Self> {
        let (config, repo) = (engine.config().await?, engine.github().repo());
        let (environment, remote) = (Environment::new(config), remote::choose(&clone, repo)?);
        let notifier = Notifier::new(&config.notify, repo);
        let notifier = notifier.inspect_err(|error| display.warn(&error.message)).ok().flatten();
        let clone = clone.withholding(&environment.withheld);
        let (tag, state) = (ProcessTag(fastrand::u32(..)), watch::Sender::default());
        let context = Context {
            engine,
            config,
            options,
            clone,
            remote,
            environment,
            display,
            tag,
            base_runs: Mutex::default(),
            state,
        };
        let is_in_dollars = context.options.budget.usd.or(config.work.budget.issue).is_some();
        agents::check_each(&config.work, &context.options.agent, |agent| {
            require_installed(agent)?;
            if is_in_dollars { agent.require_price(&config.work) } else { Ok(()) }
        })?;
        let landings = context.options.land.then(Landings::default);
        if landings.is_some() {
            engine.merge_config().await?;
        }
        Ok(Self { context, responder, notifier, landings, claimed: Mutex::default() })
    }

    /// For an engine that writes nothing: the claim, and the stages that would follow.
    pub async fn dry_run(&self) -> Result<(Report, Vec<String>)> {
        let (report, request) = claim(&self.context, &[]).await?;
        let flow = attempt::flow(&self.context, &report.status, request.analysis).await?;
        Ok((report, flow.remaining().map(|stage| stage.name.clone()).collect()))
    }

    pub async fn run(self) -> Result<Summary> {
        let context = &self.context;
        let _alive = locks::lock_run(context).await?;
        let mut interrupts = Interrupts::catch()?;
        let signals = async {
            let signal = interrupts.next().await;
            context.display.warn("saving the work; press Ctrl-C again to quit at once");
            context.state.send_modify(|state| state.summary.signal = Some(signal));
            context.stop_claiming(None);
            // A terminal that closes sends its hang-up more than once.
            while interrupts.next().await == Signal::HUP {}
            let dir = context.options.dir.display();
            let hint = format!("the worktrees are in {dir}; the claims run out");
            context.stop_claiming(Some(Error::failed("quit before the work was saved").hint(hint)));
        };
        let jobs = async {
            self.clean_up().await;
            match remote::probe(context).await {
                Ok(()) => drop(join_all((0..context.options.jobs).map(|_| self.run_jobs())).await),
                Err(_) if context.is_interrupted() => {}
                Err(error) => context.stop_claiming(Some(error)),
            }
            self.land_the_rest().await;
            self.clean_up().await;
        };
        tokio::select! { () = signals => {}, () = jobs => {} }
        context.end_orphans(context.tag, Path::new("/"));
        Ok(context.state.send_replace(Default::default()).summary)
    }

    async fn clean_up(&self) {
        match worktree::clean_up(&self.context).await {
            Ok(kept) => self.context.state.send_modify(|state| state.summary.kept = kept),
            Err(error) => self.context.display.warn(&error.message),
        }
    }

    /// A run that stops at `--max`, or for a failure, has not landed on an empty queue.
    async fn land_the_rest(&self) {
        let Some(landings) = &self.landings else { return };
        if !self.context.state.borrow().summary.outcomes.is_empty() {
            landings.when_idle(&self.context).await;
        }
        self.context.stop_claiming(landings.error().await);
    }

    /// With `--land`, an empty queue is not the end while a job or a landing may add to it.
    async fn may_refill(&self) -> bool {
        let Some(landings) = &self.landings else { return false };
        let state = &self.context.state;
        let ended = state.borrow().summary.outcomes.len();
        if landings.when_idle(&self.context).await {
            return true;
        }
        if self.context.options.watch {
            return false;
        }
        let has_news = |it: &RunState| it.summary.outcomes.len() > ended;
        let _ = state.subscribe().wait_for(|it| has_news(it) || it.running_jobs == 0).await;
        has_news(&state.borrow())
    }

    /// One job after another. `--jobs` says how many of these loops there are.
    async fn run_jobs(&self) {
        let context = &self.context;
        while let Some((report, request)) = self.next_claim().await {
            context.state.send_modify(|state| state.running_jobs += 1);
            if let Some(notifier) = &self.notifier
                && let Err(error) = notifier.send_started(&report.status).await
            {
                context.display.warn(&error.message);
            }
            let outcome = run_job(&Job::new(context, report, request), self.responder).await;
            context.state.send_modify(|state| state.running_jobs -= 1);
            // A process that has left its worktree may be a build daemon that other jobs use too.
            if context.state.borrow().running_jobs == 0 {
                context.end_orphans(context.tag, Path::new("/"));
            }
            context.display.outcome(&outcome);
            record_outcome(context, outcome.clone());
            if let Some(notifier) = &self.notifier
                && let Err(error) = notifier.send(&outcome).await
            {
                context.display.warn(&error.message);
            }
            if let Some(landings) = &self.landings
                && outcome.kind == OutcomeKind::Opened
                && !context.is_interrupted()
            {
                landings.after_job(context).await;
            }
        }
    }

    async fn next_claim(&self) -> Option<(Report, ClaimRequest)> {
        let context @ Context { options, display, state, .. } = &self.context;
        let (mut claimed, mut waiting) = (self.claimed.lock().await, None);
        let max = if options.issue.is_some() { Some(1) } else { options.max };
        while !state.borrow().is_stopping && max.is_none_or(|max| claimed.count < max) {
            if !spending::has_room(context).await {
                break;
            }
            if base::wait_until_moved(context, self.landings.as_ref()).await {
                claimed.issues.clear();
                continue;
            }
            // Rework has a limit of its own, so what this run opened may come back to it.
            claimed.issues.retain(|issue| !(options.land && was_opened(context, issue)));
            let error = match claim(context, &claimed.issues).await {
                Ok((report, request)) => {
                    claimed.count += 1;
                    claimed.issues.push(report.status.id.clone());
                    return Some((report, request));
                }
                Err(error) => error,
            };
            let is_empty = error.kind == ErrorKind::NothingReady;
            if is_empty && self.may_refill().await {
                continue;
            }
            if !options.watch || !(is_empty || is_transient(&error)) {
                let has_landed = !state.borrow().summary.landed.is_empty();
                if !is_empty || (claimed.count == 0 && !has_landed) {
                    context.stop_claiming(Some(error));
                }
                return None;
            }
            if is_empty {
                waiting.get_or_insert_with(|| display.waiting("waiting for a ready issue"));
            } else {
                display.warn(&error.message);
            }
            let pause = lease::duration(context.config.work.poll);
            let _ =
                tokio::time::timeout(pause, state.subscribe().wait_for(|it| it.is_stopping)).await;
            claimed.issues.clear();
        }
        None
    }
}

fn require_installed(agent: &Agent) -> Result<()> {
    let Some(preset) = agent.preset().filter(|it| !is_installed(it.program())) else {
        return Ok(());
    };
    let hint = preset.install.as_ref().map(|command| format!("install it with `{command}`"));
    let error = Error::usage(format!(
        "the agent {} is not installed: there is no `{}`",
        agent.name,
        preset.program()
    ));
    Err(error.hint(hint.unwrap_or_else(|| "install it, or put it on the PATH".to_owned())))
}

async fn run_job(job: &Job<'_>, responder: &dyn Responder) -> Outcome {
    let mut attempt = None;
    let work = async { attempt.insert(Attempt::prepare(job, responder).await?).run().await };
    let ended = tokio::select! {
        ended = work => ended,
        never = job.lease.keep(|warning| job.warn(warning)) => match never {},
    };
    finish(job, attempt, ended).await
}

/// Whether this run's last job for the issue ended with its pull request.
fn was_opened(context: &Context<'_>, issue: &IssueId) -> bool {
    let outcomes = &context.state.borrow().summary.outcomes;
    outcomes.iter().rfind(|it| it.issue == *issue).is_some_and(|it| it.kind == OutcomeKind::Opened)
}

fn record_outcome(context: &Context<'_>, outcome: Outcome) {
    context.state.send_modify(|state| state.summary.outcomes.push(outcome));
    let is_failure = |it: &&Outcome| it.kind == OutcomeKind::Failed;
    let counts =
        |it: &&Outcome| !matches!(it.kind, OutcomeKind::RedBase | OutcomeKind::Unavailable);
    let failed = context
        .state
        .borrow()
        .summary
        .outcomes
        .iter()
        .rev()
        .filter(counts)
        .take_while(is_failure)
        .count();
    if failed > 0 && context.options.stop_on_error {
        context.stop_claiming(None);
    } else if failed > 0 && failed == context.config.work.max_failures as usize {
        // An agent whose key has run out would otherwise fail its way through the whole queue.
        let error = Error::failed(format!("stopped after {failed} failures in a row"));
        context
            .stop_claiming(Some(error.hint("read the logs; `work.max_failures` sets this limit")));
    }
}

/// Analyses come after the issues that are ready.
async fn claim(context: &Context<'_>, skip: &[IssueId]) -> Result<(Report, ClaimRequest)> {
    let Context { engine, config, options, .. } = context;
    let (id, worker) = ((options.new_claim_id)()?, options.worker.clone());
    let mut request =
        ClaimRequest { id, worker, adopt: false, analysis: false, is_from_queue: false };
    let filter = QueueFilter { skip: skip.to_vec(), ..options.filter.clone() };
    let analysis = config.machine.with_role(Role::Analysis);
    let can_analyse = analysis.is_some()
        && agents::choose(&config.work, &options.agent, &config.work.analysis.stage(), 1).is_ok();
    let report = match &options.issue {
        Some(id) => {
            let state = engine.inspect(id).await?.1.status.state;
            request.analysis = analysis.is_some_and(|it| Some(&it.name) == state.as_ref());
            engine.run(id, &Request::Claim(request.clone())).await?
        }
        None => match engine.claim_next(&filter, &request).await {
            Err(empty) if empty.kind == ErrorKind::NothingReady && can_analyse => {
                request.analysis = true;
                let claimed = engine.claim_next(&filter, &request).await;
                claimed.map_err(|error| if error.kind == empty.kind { empty } else { error })?
            }
            claimed => claimed?,
        },
    };
    Ok((report.into_result()?, request))
}
