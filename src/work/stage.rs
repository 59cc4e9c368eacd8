//! One round of a stage: its agent, or its reviewers side by side.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::agent::{Launch, Ran};
use super::calls::Responder;
use super::job::{EarlyExit, Job};
use super::log::Log;
use super::worktree::JobWorktree;
use super::{checks, lease, prompt, result, spending};
use crate::config::agent::{OutputFormat, Values};
use crate::config::work::Stage;
use crate::error::Error;
use crate::evidence::transcript::{Account, Stop};
use crate::model::StageResult;
use crate::model::usage::{Usage, UsageEntry};
use crate::rules::agents::{self, Agent};
use crate::rules::reviews;
use crate::rules::stages::Flow;
use crate::system::git::Worktree;
use crate::system::text::{clip, counted};

/// How long a job keeps its issue while it waits for a quota. Most return within five hours.
const QUOTA_PATIENCE: Duration = Duration::from_secs(6 * 3600);

/// The error says why a result file cannot be read, which the agent can fix.
type Readable = Result<StageResult, String>;

/// By stage: the conversation that a fix round resumes, and what it has used so far.
#[derive(Default)]
pub struct Sessions(Mutex<BTreeMap<String, (String, Usage)>>);

pub struct Round<'a> {
    pub job: &'a Job<'a>,
    pub responder: &'a dyn Responder,
    pub flow: &'a Flow,
    pub brief: &'a str,
    pub sessions: &'a Sessions,
}

impl Round<'_> {
    pub async fn run(&self, stage: &Stage, worktree: &JobWorktree) -> Result<Readable, EarlyExit> {
        let (job, round) = (self.job, self.flow.fixes());
        let step =
            if round == 0 { stage.name.clone() } else { format!("{}, fix {round}", stage.name) };
        job.step(&step);
        if stage.parallel.is_empty() {
            return self.run_agent(stage, worktree, &job.log).await;
        }
        let changed = worktree.blocking(Worktree::changed_files).await?;
        let mut reviewers = stage.reviewers();
        reviewers.retain(|reviewer| reviewer.applies_to(&changed));
        let review = async |reviewer: &Stage| {
            let copy = worktree.copy(job, &reviewer.name).await?;
            let name = format!("{}.{}.log", job.status.id, reviewer.name);
            let log = Log::open(job.log.path.with_file_name(&name), job.masker.clone());
            job.log.heading(&format!("{} writes to {name}", reviewer.name));
            let ran = async {
                checks::set_up(job, &copy).await?;
                job.line.step(&step);
                self.run_agent(reviewer, &copy, &log).await
            };
            let ran = ran.await;
            // Its next round has a new worktree, where a CLI does not find the conversation.
            self.sessions.0.lock().remove(&reviewer.name);
            copy.close(job, true).await;
            let name = reviewer.name.clone();
            Ok::<_, EarlyExit>(
                ran?.map(|it| (name.clone(), it)).map_err(|why| format!("{name}: {why}")),
            )
        };
        let results = join_all(reviewers.iter().map(review)).await;
        let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(results.into_iter().collect::<Result<_, _>>().map(reviews::merge))
    }

    /// Runs it again after a spent quota, and after a conversation that could not be resumed.
    async fn run_agent(
        &self,
        stage: &Stage,
        worktree: &JobWorktree,
        log: &Log,
    ) -> Result<Readable, EarlyExit> {
        let Self { job, responder, flow, .. } = *self;
        let (work, asked) = (&job.context.config.work, &job.context.options.agent);
        let agent = &agents::choose(work, asked, stage, job.attempt())?;
        let launch = Launch { job, worktree, responder, log, stage, agent, round: flow.fixes() };
        let is_read = agent.format() != OutputFormat::Text;
        let brief = prompt::render(self.brief, stage, flow, job, worktree.is_resumed, is_read);
        let (head, mut waited) = (worktree.git.head()?, Duration::ZERO);
        let mut is_owed = false;
        let ran = loop {
            let left = spending::allow(job).await?;
            let session = self.sessions.0.lock().get(&stage.name).cloned();
            let follow_up = session.as_ref().and_then(|_| prompt::follow_up(flow));
            // Claude's limit starts afresh on resuming, although its figures do not.
            let budget = left.map(|left| format!("{:.4}", left.max(0.0001)));
            let values =
                Values { session: session.clone().map(|(id, _)| id), budget, ..Values::default() };
            let started = Instant::now();
            let ran = launch.run(&brief, follow_up.as_ref().unwrap_or(&brief), values).await?;
            let used = self.note_session(stage, agent, &ran.account);
            let will_wait = ran.account.stop == Some(Stop::Quota)
                && ran.failure.is_some()
                && job.context.options.watch
                && waited < QUOTA_PATIENCE;
            let is_turned_away = !ran.account.has_begun
                && used.is_none_or(|it| it.tokens() == 0)
                && (ran.account.stop.is_some() || (session.is_some() && ran.failure.is_some()));
            // A model that never answered has billed nothing.
            if is_owed || !is_turned_away {
                // The conversation reports this run's figures too when it is resumed.
                is_owed = will_wait
                    && used.is_none()
                    && agent.format().is_cumulative()
                    && self.sessions.0.lock().contains_key(&stage.name);
                if !is_owed {
                    self.count(stage, agent, &ran, used, started).await;
                }
            }
            job.check_not_stopped()?;

            let Account { stop, error, has_begun, .. } = &ran.account;
            let said = error.as_ref().map(|it| format!(": {}", clip(&job.masker.mask(it), 300)));
            let said = said.unwrap_or_default();
            match stop.filter(|_| ran.failure.is_some()) {
                None if ran.failure.is_some() && session.is_some() && !has_begun => {
                    job.warn("the conversation cannot be resumed, so a new one starts");
                    self.sessions.0.lock().remove(&stage.name);
                }
                None => break ran,
                Some(Stop::Budget) => match spending::allow(job).await {
                    // The limit was one of the user's own arguments.
                    Ok(_) => break ran,
                    Err(spent) => return Err(spent),
                },
                Some(Stop::Quota) if will_wait => {
                    let poll = lease::duration(work.poll);
                    let pause = waited.clamp(poll, poll.saturating_mul(15));
                    job.say(&format!(
                        "waiting {} for {}{said}",
                        humantime::format_duration(pause),
                        agent.name
                    ));
                    let _ = tokio::time::timeout(pause, job.until_stopped()).await;
                    waited += pause;
                }
                Some(stop) => return Err(self.unavailable(agent, stop, &said)),
            }
        };

        // An agent that is stuck may well ask its question and then exit with an error.
        let Ran { mut result, account, failure, .. } = ran;
        let is_stuck =
            result.as_ref().is_ok_and(|it| it.question.is_some() || it.send_back.is_some());
        if let Some((cause, why)) = failure.filter(|_| !is_stuck) {
            return Err(EarlyExit::Failed(cause, why));
        }
        let Ok(StageResult { account: report, .. }) = &mut result else { return Ok(result) };
        // The last words of a planner or a reviewer do not describe the change.
        let is_author = work.stages.is_empty() && flow.fixes() == 0;
        if let Some(message) = account.message.filter(|_| report.summary.is_none())
            && (is_author || worktree.snapshot(job).await? != head)
        {
            report.summary =
                result::clean(&message, &job.masker).map(|it| clip(&it, result::TEXT_CHARS));
            report.notes.take_if(|notes| Some(&*notes) == report.summary.as_ref());
        }
        let unsure =
            report.findings.as_mut().map(|it| reviews::drop_unsure(it, work.min_confidence));
        if let Some(count @ 1..) = unsure {
            job.say(&format!("dropped {} below `work.min_confidence`", counted(count, "finding")));
        }
        Ok(result)
    }

    /// Notes where the conversation stands, and gives what this run alone has used.
    fn note_session(&self, stage: &Stage, agent: &Agent, account: &Account) -> Option<Usage> {
        let mut sessions = self.sessions.0.lock();
        let earlier = sessions.get(&stage.name).map(|(_, usage)| *usage);
        let earlier = earlier.filter(|_| agent.format().is_cumulative()).unwrap_or_default();
        let used = account.usage.map(|total| total.since(earlier).unwrap_or(total));
        let can_resume = agent.preset().is_some_and(|preset| preset.can_resume());
        if let Some(id) = account.session.clone().filter(|_| can_resume && account.has_begun) {
            let total = used.map_or(earlier, |used| earlier.plus(used));
            sessions.insert(stage.name.clone(), (id, total));
        }
        used
    }

    async fn count(
        &self,
        stage: &Stage,
        agent: &Agent<'_>,
        ran: &Ran,
        used: Option<Usage>,
        started: Instant,
    ) {
        let (job, account, format) = (self.job, &ran.account, agent.format());
        // The CLI's own figures are harder for the model to forge than its result.
        let usage = if format == OutputFormat::Text { ran.usage } else { used };
        let price = agent.price(account.model.as_deref(), &job.context.config.work);
        let model = account.model.as_deref().or(agent.model).map(|name| job.masker.name(name));
        let entry = UsageEntry {
            id: format!("{:016x}", fastrand::u64(..)),
            claimed_at: job.status.holder().map(|holder| holder.since).unwrap_or_default(),
            attempt: job.attempt(),
            is_rework: job.status.pull_request.is_some(),
            stage: stage.name.clone(),
            agent: agent.name.to_owned(),
            model,
            seconds: started.elapsed().as_secs(),
            usage: usage.map(|usage| agents::priced(usage, price)),
        };
        // A stage's own command may be a linter, which no budget is for.
        if stage.run.is_none() || entry.usage.is_some() {
            spending::record(job, entry, format != OutputFormat::Text).await;
        }
    }

    /// It would be no different for the next issue, unless the run can wait.
    fn unavailable(&self, agent: &Agent, stop: Stop, said: &str) -> EarlyExit {
        let (context, name) = (self.job.context, agent.name);
        let (why, cure) = match stop {
            Stop::Login => {
                (format!("{name} is not logged in{said}"), "log in to it, or set its API key")
            }
            _ => (
                format!("{name} has no quota, or its service is down{said}"),
                "try later, or have --watch wait",
            ),
        };
        if stop == Stop::Login || !context.options.watch {
            context.stop_claiming(Some(
                Error::failed(&why).hint(format!("{cure}; no attempt was counted")),
            ));
        }
        EarlyExit::Unavailable(why)
    }
}
