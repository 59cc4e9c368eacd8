//! Counts what a job's agents use, against the issue's budget and the run's.

use super::context::{Context, RunState};
use super::job::{EarlyExit, Job};
use crate::error::{Error, Result};
use crate::model::usage::{self, UsageEntry, UsageRecord};
use crate::rules::budget::{Budget, ISSUE_SPENT, Spent};

/// Lets an agent start, and says how many dollars it may spend.
pub async fn allow(job: &Job<'_>) -> Result<Option<f64>, EarlyExit> {
    let (context, issue) = (job.context, Budget::from(job.context.config.work.budget));
    if issue.is_set() && job.ledger.lock().stored.is_none() {
        let stored = context.engine.read_record(&ref_name(job)).await?;
        job.ledger.lock().stored =
            Some(stored.unwrap_or_else(|| UsageRecord::blank(job.status.id.clone())));
    }
    if let Some(why) = issue_is_spent(job) {
        return Err(EarlyExit::IssueBudget(why));
    }
    let (run, spent) = (context.options.budget, context.state.borrow().spent);
    if let Some(figures) = run.reached(spent) {
        return Err(EarlyExit::RunBudget(format!("the run's budget is spent: {figures}")));
    }
    if let Some(why) = uncounted(job, run) {
        return Err(EarlyExit::RunBudget(format!("the run's budget cannot be kept: {why}")));
    }
    Ok(run.usd_left(spent).into_iter().chain(issue.usd_left(spent_on(job))).reduce(f64::min))
}

/// A run of unknown cost may have spent it all. That counts for this claim only, so that a person
/// can make the issue ready again.
pub fn issue_is_spent(job: &Job<'_>) -> Option<String> {
    let budget = Budget::from(job.context.config.work.budget);
    let spent = budget.reached(spent_on(job)).map(|figures| format!("{ISSUE_SPENT}: {figures}"));
    spent
        .or_else(|| Some(format!("the issue's budget cannot be kept: {}", uncounted(job, budget)?)))
}

fn uncounted(job: &Job<'_>, budget: Budget) -> Option<String> {
    let ledger = job.ledger.lock();
    let run = ledger.own.iter().find(|run| !budget.can_count(run.usage))?;
    Some(format!("{} did not say what it used", run.agent))
}

/// At once, so that a worker which dies later has still been counted. `is_expected` says that
/// this agent normally reports its usage.
pub async fn record(job: &Job<'_>, entry: UsageEntry, is_expected: bool) {
    let (context, UsageEntry { usage, agent, .. }) = (job.context, &entry);
    let budgets = [context.options.budget, context.config.work.budget.into()];
    context.state.send_modify(|state| state.spent = state.spent.plus(usage.unwrap_or_default()));
    if is_expected && usage.is_none() {
        job.warn(&format!("the output of {agent} does not say what it used"));
    }
    if !budgets.iter().all(|budget| budget.can_count(*usage)) && !context.is_interrupted() {
        let error = Error::failed(format!(
            "{agent} did not say what it used, so the budget cannot be kept"
        ));
        let hint = if usage.is_some() {
            "report tokens and `cost_usd`, or give `work.prices` to turn tokens into dollars"
        } else if is_expected {
            "it was stopped before it could, or its output has changed; check its bill and start again"
        } else {
            "an agent of your own reports `usage` in its result"
        };
        context.stop_claiming(Some(error.hint(hint)));
    }
    let runs = {
        let mut ledger = job.ledger.lock();
        ledger.own.push(entry.clone());
        ledger.own.clone()
    };
    // An agent that never reports would only cost requests.
    if !is_expected && runs.iter().all(|run| run.usage.is_none()) {
        return;
    }
    let add = |stored: Option<UsageRecord>| {
        let mut record = stored.unwrap_or_else(|| UsageRecord::blank(job.status.id.clone()));
        record.add(&runs).then_some(record)
    };
    match context.engine.update_record(&ref_name(job), add).await {
        Ok(stored) => job.ledger.lock().stored = stored,
        Err(error) => job.warn(&format!("the usage is not recorded: {error}")),
    }
}

/// Says whether the run's budget has room for another issue. While the running jobs are likely
/// to use up the rest, it waits for them.
pub async fn has_room(context: &Context<'_>) -> bool {
    let budget = context.options.budget;
    let is_decided = |state: &RunState| {
        let finished = Vec::from_iter(state.summary.outcomes.iter().filter_map(|it| it.usage));
        state.is_stopping
            || state.running_jobs == 0
            || budget.reached(Spent::expected(&finished, state.running_jobs)).is_none()
    };
    let _ = context.state.subscribe().wait_for(is_decided).await;
    let reached = budget.reached(context.state.borrow().spent);
    if reached.is_some() {
        context.state.send_modify(|state| state.summary.budget_spent = reached);
        context.stop_claiming(None);
    }
    !context.state.borrow().is_stopping
}

fn spent_on(job: &Job<'_>) -> Spent {
    Spent::of(job.usage_record().runs.iter().filter_map(|run| run.usage))
}

fn ref_name(job: &Job<'_>) -> String {
    format!("{}{}", usage::PREFIX, job.lock_name)
}
