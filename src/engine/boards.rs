//! Cards follow their issues. Whatever goes wrong here, the work on labels and branches stands.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use futures_util::future::{join, join_all};

use super::apply::Next;
use super::report::add_new;
use super::{Engine, Report};
use crate::config::{BoardConfig, BoardOwner};
use crate::error::{Error, Fault, Result};
use crate::github::{BoardClient, Client};
use crate::model::{BoardEffect, BoardView, Plan, Request, Snapshot, Step};
use crate::rules::board::{self, Subject};
use crate::rules::status_authors;

/// How long a board that refused the token, or used up its quota, is left alone.
const OUTAGE: TimeDelta = TimeDelta::minutes(10);

/// By the board's place in the config.
pub type Views = BTreeMap<usize, Result<BoardView>>;

impl Engine {
    /// The client that boards are reached through.
    pub(super) fn board_client(&self) -> &Client {
        let own = self.project_client.as_ref().and_then(|client| client.as_ref().ok());
        own.unwrap_or(&self.github.client)
    }

    /// Checks each board's access, fields and options, and writes nothing.
    pub async fn check_boards(&self) -> Vec<Error> {
        let config = match self.config().await {
            Ok(config) => config,
            Err(error) => return vec![error],
        };
        let checks = config.board.iter().map(async |wanted| {
            let check = self.on_board(wanted, async |boards| {
                let found = boards.board(&wanted.url).await?;
                let today = boards.client.now()?.date_naive();
                let mut problems = board::check(wanted, &found, &config.machine, today);
                // What `viewerCanUpdate` says of an App is not documented.
                if !found.viewer_can_write && !found.viewer.is_bot {
                    let message = format!("{} may read it but not change it", found.viewer.login);
                    problems.push(Error::failed(message).fault(Fault::Denied));
                }
                Ok(problems)
            });
            let problems = check.await.unwrap_or_else(|error| vec![error]);
            problems.into_iter().map(|problem| explain(wanted, problem)).collect::<Vec<_>>()
        });
        let mut problems = Vec::new();
        add_problems(&mut problems, join_all(checks).await.concat());
        problems
    }

    /// Reads the boards whose cards can move the issue, which the rules must see.
    pub(super) async fn read_driving_boards(&self, snapshot: &Snapshot) -> Result<Views> {
        let (config, issue) = (self.config().await?, &snapshot.issue);
        let may_be_managed = status_authors(issue).next().is_some() || !issue.states.is_empty();
        let drives = |_, it: &BoardConfig| it.drives && may_be_managed && it.takes(&issue.labels);
        Ok(self.read_boards(&config.board, &issue.key, drives).await)
    }

    /// Applies a plan, and then updates the issue's cards.
    pub(super) async fn apply_with_cards(
        &self,
        snapshot: &Snapshot,
        plan: &Plan,
        report: &mut Report,
    ) -> Result<Next> {
        let config = self.config().await?;
        let apply = self.apply(snapshot, plan, report);
        let is_wanted = !config.board.is_empty() && plan.refusal.is_none();
        let subject = is_wanted.then(|| Subject::of(snapshot, plan, &config.machine));
        let Some(subject) = subject.flatten() else { return Ok(apply.await) };

        let is_unread = |index, it: &BoardConfig| {
            subject.belongs_on(it) && !snapshot.boards.contains_key(&index)
        };
        let read = self.read_boards(&config.board, &snapshot.issue.key, is_unread);
        // The boards are read while the labels are written, unless the run may yet lose a race.
        let (next, views) = match plan.lock {
            None => join(apply, read).await,
            Some(_) => match apply.await {
                Next::Stop => (Next::Stop, read.await),
                next => return Ok(next),
            },
        };
        if matches!(next, Next::Stop) {
            let updates = config.board.iter().enumerate().filter_map(|(index, wanted)| {
                let view = views.get(&index).or(snapshot.boards.get(&index))?;
                Some(self.update_card(&subject, &snapshot.issue.key, wanted, view))
            });
            for (steps, problems) in join_all(updates).await {
                report.steps.extend(steps);
                report.board_problems.extend(problems);
            }
        }
        Ok(next)
    }

    /// A worker must not think that its command failed. One that was given no project token is
    /// not meant to reach the board, and hears nothing of it.
    pub(super) fn warn_of_board_problems(&self, request: &Request, report: &mut Report) {
        if matches!(request, Request::Sync | Request::Sweep) {
            return;
        }
        for problem in report.board_problems.drain(..) {
            if problem.is(Fault::Denied) && self.project_client.is_none() {
                tracing::debug!("the card is left to the workflow: {problem}");
            } else {
                let hint = problem.hint.iter().map(|hint| format!("; {hint}"));
                report.warnings.push(problem.message.clone() + &hint.collect::<String>());
            }
        }
    }

    async fn read_boards(
        &self,
        all: &[BoardConfig],
        issue: &str,
        is_wanted: impl Fn(usize, &BoardConfig) -> bool,
    ) -> Views {
        let wanted = all.iter().enumerate().filter(|(index, config)| is_wanted(*index, config));
        let reads = wanted.map(async |(index, config)| {
            (index, self.on_board(config, async |boards| boards.view(config, issue).await).await)
        });
        join_all(reads).await.into_iter().collect()
    }

    /// What was done, and what went wrong.
    async fn update_card(
        &self,
        subject: &Subject<'_>,
        issue: &str,
        config: &BoardConfig,
        view: &Result<BoardView>,
    ) -> (Vec<Step>, Vec<Error>) {
        let (mut steps, mut problems) = (Vec::new(), Vec::new());
        let update = self.on_board(config, async |boards| {
            let BoardView { board, card, .. } = view.as_ref().map_err(Error::clone)?;
            let mut plan = board::plan(subject, config, board, card.as_ref());
            problems.append(&mut plan.problems);
            let Some(writer) = self.writer.as_ref().filter(|_| !plan.effects.is_empty()) else {
                steps.extend(plan.effects.iter().map(Step::of));
                return Ok(());
            };
            let card = match card {
                Some(card) => card.clone(),
                None => {
                    let card = boards.add_card(writer, config, board, issue).await?;
                    steps.extend(plan.effects.first().map(Step::of));
                    plan = board::plan(subject, config, board, Some(&card));
                    card
                }
            };
            let changes = plan.effects.iter().filter_map(|effect| match effect {
                BoardEffect::SetField(change) => Some(change),
                BoardEffect::AddCard { .. } => None,
            });
            let changes: Vec<_> = changes.collect();
            if changes.is_empty() {
                return Ok(());
            }
            let outcomes = boards.set_fields(writer, board, (issue, &card), &changes).await?;
            // A token that may change nothing is the board's problem, not each field's.
            let is_denied = |it: &Result<()>| it.as_ref().is_err_and(|it| it.is(Fault::Denied));
            if outcomes.iter().all(is_denied)
                && changes.iter().any(|change| change.target.issue_field.is_none())
            {
                return outcomes.into_iter().collect();
            }
            for ((effect, change), outcome) in plan.effects.iter().zip(changes).zip(outcomes) {
                match outcome {
                    Ok(()) => steps.push(Step::of(effect)),
                    Err(error) if error.message.contains("item is archived") => {}
                    Err(error) => problems.push(error.context(&change.target.name)),
                }
            }
            Ok(())
        });
        let failure = update.await.err();
        (steps, problems.into_iter().chain(failure).map(|it| explain(config, it)).collect())
    }

    /// Works on a board, unless it has just turned the token away.
    pub(super) async fn on_board<'a, T, F: Future<Output = Result<T>>>(
        &'a self,
        config: &BoardConfig,
        work: impl FnOnce(BoardClient<'a>) -> F,
    ) -> Result<T> {
        if let Some(outage) = self.outage(config) {
            return Err(outage);
        }
        if let Some(Err(error)) = &self.project_client {
            return Err(Error::failed(&error.message).fault(Fault::Denied));
        }
        let result = work(BoardClient { client: self.board_client() }).await;
        if let (Err(error), Ok(now)) = (&result, self.github.client.now())
            && (error.is(Fault::Denied) || error.is(Fault::RateLimited))
        {
            self.board_outages.lock().insert(config.url.name(), (error.clone(), now));
        }
        result
    }

    pub(super) fn outage(&self, config: &BoardConfig) -> Option<Error> {
        let (error, since) = self.board_outages.lock().get(&config.url.name())?.clone();
        (self.github.client.now().ok()? - since < OUTAGE).then_some(error)
    }
}

/// Adds the problems that are new. One wrong name would otherwise be reported for every issue.
pub(super) fn add_problems(known: &mut Vec<Error>, problems: impl IntoIterator<Item = Error>) {
    // The project token's quota is no reason to stop the work on labels.
    add_new(known, problems.into_iter().map(|problem| Error { fault: None, ..problem }));
}

pub(super) fn explain(config: &BoardConfig, error: Error) -> Error {
    let error = error.context(format!("board {}", config.url));
    if !error.is(Fault::Denied) {
        return error;
    }
    let token = match config.url.owner {
        BoardOwner::Org(_) => {
            "a classic token with the `project` and `repo` scopes, or an App's or fine-grained \
             token with write access to the organisation's Projects, and access to issues"
        }
        BoardOwner::User(_) => "a classic token with the `project` and `repo` scopes",
    };
    error.hint(format!(
        "check `board.url`. A workflow's own token cannot reach boards: set the `project-token` input, or \
         BATON_PROJECT_TOKEN, to {token}"
    ))
}
