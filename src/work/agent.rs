//! One run of an agent.
//!
//! Text from the issue reaches it on standard input and in a file, never in a command line.

use std::cell::Cell;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::time::Duration;

use tokio::time::Instant;

use super::calls::{self, AgentRun, Responder};
use super::command::{failure, prepare};
use super::environment::STAGE_DIR;
use super::job::{EarlyExit, Job};
use super::log::{Log, Tail};
use super::settings_file::SettingsFile;
use super::worktree::JobWorktree;
use super::{lease, result};
use crate::config::agent::{OutputFormat, Values};
use crate::config::work::Stage;
use crate::error::{Error, Result};
use crate::evidence::Reader;
use crate::evidence::transcript::{Account, Event, Transcript};
use crate::model::usage::Usage;
use crate::model::{FailureCause, StageResult};
use crate::rules::agents::{Agent, Program};
use crate::system::file_rpc::Server;
use crate::system::git::Worktree;
use crate::system::process::{Command, Ending, Exit, Signal, Stdin, Stream};

/// Of a tool's output, the log keeps this many lines.
const OUTPUT_LINES: usize = 20;

pub struct Launch<'a> {
    pub job: &'a Job<'a>,
    pub worktree: &'a JobWorktree,
    pub responder: &'a dyn Responder,
    pub log: &'a Log,
    pub stage: &'a Stage,
    pub agent: &'a Agent<'a>,
    pub round: u32,
}

pub struct Ran {
    /// The error says why the result file cannot be read, which the agent can fix.
    pub result: Result<StageResult, String>,
    /// What the result file says was used.
    pub usage: Option<Usage>,
    pub account: Account,
    /// Why it did not end well.
    pub failure: Option<(FailureCause, String)>,
}

impl Launch<'_> {
    /// `values` has the session to resume and what may be spent.
    pub async fn run(&self, brief: &str, prompt: &str, values: Values) -> Result<Ran, EarlyExit> {
        let Self { job, worktree, stage, agent, round, .. } = *self;
        let (root, own) = (worktree.git.path(), std::env::current_exe().ok());
        // Inside the worktree, since many agents can write nowhere else.
        let stage_dir = root.join(STAGE_DIR);
        let (brief_file, result_file) = (stage_dir.join("brief.md"), stage_dir.join("result.json"));
        let _ = fs::remove_dir_all(&stage_dir);
        let server = calls::listen(root)
            .and_then(|server| fs::write(&brief_file, brief).map(|()| server))
            .map_err(|cause| {
                Error::failed(format!("cannot write {}: {cause}", brief_file.display()))
            })?;

        let values = Values {
            model: agent.model.map(str::to_owned),
            worktree: Some(root.display().to_string()),
            baton: Some(
                serde_json::json!(own.as_deref().and_then(Path::to_str).unwrap_or("baton"))
                    .to_string(),
            ),
            ..values
        };
        let mut command = prepare(job, worktree, command(agent, &values, root)).await?.with_env([
            ("BATON_CLAIM", job.lease.claim.0.clone().into()),
            ("BATON_BRIEF", brief_file.into()),
            ("BATON_RESULT", result_file.clone().into()),
            ("BATON_STAGE", stage.name.clone().into()),
            ("BATON_ROUND", round.to_string().into()),
        ]);
        command = command.with_env(agent.model.map(|model| ("BATON_MODEL", model.into())));
        command.env.splice(..0, path_with(own.as_deref()).map(|path| ("PATH".into(), path)));
        command.stdin = Stdin::Bytes(prompt.into());
        command.timeout = stage.timeout.map(lease::duration).or(command.timeout);

        job.check_not_stopped()?;
        let mut settings = Vec::new();
        for (path, json) in agent.preset().iter().flat_map(|preset| &preset.settings) {
            match SettingsFile::merge(&worktree.git, path, &values.fill(json).unwrap_or_default()) {
                Ok(file) => settings.push(file),
                Err(error) => {
                    job.warn(&format!("{error}, so the agent runs without baton's settings"))
                }
            }
        }
        let ran = self.watch(&command, server, &result_file).await;
        drop(settings);
        let _ = fs::remove_dir_all(&stage_dir);
        worktree.blocking(Worktree::keep_edited_artifacts).await?;
        let (exit, ran) = ran?;
        self.require_started(&command, exit)?;
        Ok(ran)
    }

    /// Runs the command, and meanwhile answers its calls, reads its output and minds the clock.
    async fn watch(
        &self,
        command: &Command,
        server: Server,
        result_file: &Path,
    ) -> Result<(Exit, Ran)> {
        let Self { job, worktree, responder, log, stage, agent, .. } = *self;
        let (calls, heard) = (AgentRun::new(job, worktree), Cell::new(Instant::now()));
        let (mut capture, mut printed) = (log.capture(), Tail::default());
        let mut transcript = Transcript::new(agent.format());
        let sink = |stream, chunk: &[u8]| {
            heard.set(Instant::now());
            match (stream, agent.format()) {
                (Stream::Stderr, _) => capture.push(stream, chunk),
                (_, OutputFormat::Text) => {
                    capture.push(stream, chunk);
                    printed.push(chunk);
                }
                _ => capture.push(stream, self.show(transcript.push(chunk)).as_bytes()),
            }
        };
        let (patience, is_idle) =
            (job.context.config.work.idle_timeout.map(lease::duration), Cell::new(false));
        let cancel = async {
            tokio::select! {
                signal = job.until_stopped() => return signal,
                () = until_idle(patience, &heard, &calls) => is_idle.set(true),
            }
            Signal::TERM
        };
        let exit = tokio::select! {
            exit = command.run(sink, cancel) => exit,
            never = calls.serve(server, responder) => match never {},
        };
        let mut account = transcript.finish(exit.as_ref().map_or(1, |exit| exit.code));
        capture.push(Stream::Stdout, self.show(std::mem::take(&mut account.events)).as_bytes());
        capture.finish();
        job.context.end_orphans(job.context.tag, &command.dir);

        let exit = exit?;
        let mut failure = failure(&stage.name, command, exit);
        if let Some(patience) = patience.filter(|_| is_idle.get()) {
            let why = format!(
                "{} printed nothing for {}",
                stage.name,
                humantime::format_duration(patience)
            );
            failure = Some((FailureCause::Timeout, why));
        } else if let Some(((_, why), error)) = failure.as_mut().zip(account.error.as_ref()) {
            *why += &format!(": {error}");
        }
        let printed = account.message.clone().unwrap_or_else(|| printed.text());
        let reader = Reader { masker: &job.masker, root: worktree.git.path() };
        let result = match (result::read(result_file, &printed, &reader), calls.into_question()) {
            (result, None) => result,
            (result, question) => Ok(StageResult { question, ..result.unwrap_or_default() }),
        };
        Ok((exit, Ran { result, usage: result::usage(result_file), account, failure }))
    }

    /// Puts the latest on the live line, and gives the text for the log.
    fn show(&self, events: Vec<Event>) -> String {
        let line = |event: Event| match event {
            Event::Said(text) => {
                self.job.activity(&text);
                format!("{}\n", text.trim())
            }
            Event::Tool(text) => {
                self.job.activity(&text);
                format!("→ {text}\n")
            }
            Event::Output(text) => {
                let more = text.lines().count().saturating_sub(OUTPUT_LINES);
                let lines = text.lines().take(OUTPUT_LINES).map(|line| format!("  {line}\n"));
                lines.chain((more > 0).then(|| format!("  … and {more} more lines\n"))).collect()
            }
        };
        events.into_iter().map(line).collect()
    }

    fn require_started(&self, command: &Command, exit: Exit) -> Result<()> {
        let Self { job: job @ Job { context, .. }, stage, agent, .. } = *self;
        // 127 is all that a shell says of a missing agent. Once it has run, that code is its own.
        let is_from_config = stage.run.is_none() && matches!(agent.program, Program::Script(_));
        context
            .state
            .send_modify(|state| state.agent_has_run |= is_from_config && exit.code != 127);
        if exit.ending != Ending::NotStarted
            && (!is_from_config || context.state.borrow().agent_has_run)
        {
            return Ok(());
        }
        let line = job.masker.message(&command.line());
        let error = Error::usage(format!("cannot run the agent `{line}`"));
        let hint = format!("is it installed and executable? See {}", job.log.path.display());
        context.stop_claiming(Some(error.clone().hint(hint)));
        Err(error)
    }
}

fn command(agent: &Agent, values: &Values, dir: &Path) -> Command {
    match agent.program {
        Program::Script(script) => Command::shell(script, dir),
        Program::Command(program, args) => Command::new(program, args, dir),
        Program::Preset(preset, args) => {
            let mut words = preset.command_line(values, args).into_iter();
            let variables = preset
                .env
                .iter()
                .filter_map(|(name, text)| Some((name, values.fill(text)?.into())));
            Command::new(words.next().unwrap_or_default(), words, dir).with_env(variables)
        }
    }
}

/// The agent is told to run `baton`, which may have been started by its path.
fn path_with(program: Option<&Path>) -> Option<OsString> {
    let folder = program?.parent()?.to_owned();
    std::env::join_paths(std::env::split_paths(&std::env::var_os("PATH")?).chain([folder])).ok()
}

/// An agent that waits for its worker's answer is not idle.
async fn until_idle(patience: Option<Duration>, heard: &Cell<Instant>, calls: &AgentRun<'_>) {
    let Some(patience) = patience else { return std::future::pending().await };
    loop {
        let left = patience.saturating_sub(heard.get().max(calls.last_served()).elapsed());
        if left.is_zero() {
            return;
        }
        tokio::time::sleep(left).await;
    }
}
