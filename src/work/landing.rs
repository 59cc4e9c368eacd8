//! `work --land`: a landing after each pull request, and whenever the queue is empty.

use tokio::sync::Mutex;

use super::context::Context;
use super::job::is_transient;
use super::log::Log;
use super::notify::notify_merged;
use super::tester::LocalTester;
use crate::engine::{Landing, RedBase};
use crate::error::{Error, ErrorKind, Result};
use crate::evidence::{Check, record};
use crate::model::Run;
use crate::proof::Host;
use crate::system::process::Command;

/// The landings of one run, one at a time.
#[derive(Default)]
pub struct Landings(Mutex<Last>);

/// What the last one found, so that the next does not go round in a circle.
#[derive(Default)]
struct Last {
    turned_back: Vec<u64>,
    red_base: Option<RedBase>,
}

impl Landings {
    /// Does not wait for a landing that is under way, since that one looks again before it ends.
    pub async fn after_job(&self, context: &Context<'_>) {
        if let Ok(mut last) = self.0.try_lock() {
            last.land(context).await;
        }
    }

    /// Says whether the queue may hold more work now.
    pub async fn when_idle(&self, context: &Context<'_>) -> bool {
        let mut has_waited = self.0.try_lock().is_err();
        let mut last = self.0.lock().await;
        while !context.is_interrupted() {
            match last.land(context).await {
                Some(has_moved) => return has_moved || has_waited,
                None => has_waited = true,
            }
        }
        false
    }

    /// What fails on the base, if the last landing found it red.
    pub async fn error(&self) -> Option<Error> {
        self.0.lock().await.red_base.take().map(|red| red.error)
    }
}

impl Last {
    /// Whether anything landed or went to rework. None if another landing has the lock.
    async fn land(&mut self, context: &Context<'_>) -> Option<bool> {
        let before = self.red_base.take();
        let Landing { landed, waiting, turned_back, red_base, warnings, error, .. } =
            run(context, before.clone()).await.unwrap_or_else(Landing::from);
        let Context { display, state, .. } = context;
        warnings.iter().for_each(|warning| display.warn(warning));
        landed.iter().for_each(|pull| display.landing(*pull, None));
        for it in waiting.iter().filter(|it| turned_back.contains(&it.pull_request)) {
            display.landing(it.pull_request, Some(&it.message));
        }
        let has_moved =
            !landed.is_empty() || turned_back.iter().any(|it| !self.turned_back.contains(it));
        self.turned_back = turned_back;
        state.send_modify(|state| {
            state.summary.landed.extend(landed);
            state.summary.waiting = waiting;
        });
        let error_of = |red: &Option<RedBase>| red.as_ref().map(|red| red.error.message.clone());
        if let Some(news) =
            error_of(&red_base).filter(|now| Some(now) != error_of(&before).as_ref())
        {
            display.warn(&news);
        }
        self.red_base = red_base;
        match error {
            Some(error) if error.kind == ErrorKind::NotHolder => return None,
            Some(_) if context.is_interrupted() => {}
            Some(error) if self.red_base.as_ref().is_some_and(|red| red.error == error) => {}
            Some(error) if is_transient(&error) => display.warn(&error.message),
            Some(error) => context.stop_claiming(Some(error)),
            None => {}
        }
        Some(has_moved)
    }
}

async fn run(context: &Context<'_>, red_base: Option<RedBase>) -> Result<Landing> {
    let Context { engine, config, options, clone, environment, .. } = context;
    let mut only = None;
    if let Some(issue) = &options.issue {
        let pull = engine.inspect(issue).await?.1.status.pull_request;
        let Some(pull) = pull else { return Ok(Landing::default()) };
        only = Some(pull.number);
    }
    let log = Log::open(options.dir.join("land.log"), environment.masker.clone());
    let host = LandingHost { context, log };
    let mut tester = LocalTester::new(clone, engine.github().repo(), config, &host);
    let mut landing = engine.land_knowing(red_base, only, Some(&mut tester)).await?;
    notify_merged(engine, &mut landing).await;
    Ok(landing)
}

struct LandingHost<'a> {
    context: &'a Context<'a>,
    log: Log,
}

impl Host for LandingHost<'_> {
    async fn run(&self, step: &str, mut check: Check) -> Result<Run> {
        let Self { context: context @ Context { config, options, environment, .. }, log } = self;
        log.heading(step);
        let _line = context.display.waiting(&format!("landing: {step}"));
        let timeout = options.timeout.unwrap_or(config.work.timeout).to_std().ok();
        check.command =
            Command { withhold: environment.withheld.clone(), timeout, ..check.command };
        let mut capture = log.capture();
        let sink = |stream, chunk: &[u8]| capture.push(stream, chunk);
        let recorded =
            record(&check, None, &environment.masker, sink, context.until_interrupted()).await;
        capture.finish();
        if context.is_interrupted() {
            return Err(Error::failed("the landing was stopped"));
        }
        Ok(recorded?.0)
    }
}
