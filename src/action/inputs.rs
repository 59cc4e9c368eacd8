//! The container's entry: inputs become a command line, so both ways in behave alike.

use std::path::{Path, PathBuf};

use clap::Parser;
use serde::Deserialize;
use serde_json::json;

use crate::action::runner;
use crate::cli::Cli;
use crate::cli::Options;
use crate::cli::output::Output;
use crate::error::{Error, ErrorKind, Result};
use crate::ops::context::{Context, Environment, variables};

/// The action's entry point: run the command that the INPUT_* variables describe
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  INPUT_COMMAND=claim INPUT_ISSUE=12 baton action")]
pub struct Args {}

#[derive(Deserialize)]
struct Inputs {
    token: Option<String>,
    project_token: Option<String>,
    config: Option<String>,
    command: Option<String>,
    issue: Option<String>,
    state: Option<String>,
    worker: Option<String>,
    claim: Option<String>,
    outcome: Option<String>,
    cause: Option<String>,
    summary: Option<String>,
    pull_request: Option<String>,
    reports: Option<String>,
    name: Option<String>,
    dry_run: Option<String>,
}

impl Args {
    pub async fn run(self, context: &Context) -> Result<Output> {
        // The runner keeps the hyphens of an input's name. A shell cannot, so underscores do too.
        let named = variables().map(|(name, value)| (name.replace('-', "_"), value));
        let mut inputs: Inputs = envy::prefixed("INPUT_")
            .from_iter(named)
            .map_err(|error| Error::usage(format!("bad inputs: {error}")))?;
        inputs.translate_paths(&runner::mounts());
        let Cli { command, options } =
            Cli::try_parse_from(inputs.command_line()?).map_err(|error| {
                let message = error.to_string();
                let cause =
                    message.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
                Error::usage(format!("the inputs make no valid command: {cause}"))
                    .hint("correct the step's `with:`")
            })?;
        let mut all = context.env.all.clone();
        for credential in crate::config::tracker::credentials() {
            let name = format!("INPUT_{}", credential.input.to_uppercase());
            let given = all.get(&name).or(all.get(&name.replace('-', "_"))).cloned();
            all.extend(given.map(|value| (credential.variable.to_owned(), value)));
        }
        let env = Environment {
            github_token: inputs.token.or_else(|| context.env.github_token.clone()),
            baton_project_token: inputs
                .project_token
                .or_else(|| context.env.baton_project_token.clone()),
            all,
            ..context.env.clone()
        };
        let options = Options {
            repo: options.repo.or_else(|| context.options.repo.clone()),
            config: options.config.or_else(|| context.options.config.clone()),
            dry_run: options.dry_run || context.options.dry_run,
            ..context.options.clone()
        };
        let is_claim = matches!(command, crate::ops::Command::Claim(_));
        let output =
            Box::pin(command.run(&Context { options, env, is_action: true, ..context.clone() }))
                .await
                .unwrap_or_else(Output::from);
        Ok(if is_claim { as_claim_step(output) } else { output })
    }
}

impl Inputs {
    /// The runner translates a path of the host only where it starts an input.
    fn translate_paths(&mut self, mounts: &[(PathBuf, PathBuf)]) {
        let path = |text: &str| {
            let mut inside = mounts.iter().filter_map(|(host, mount)| {
                Some(mount.join(Path::new(text).strip_prefix(host).ok()?).display().to_string())
            });
            inside.next().unwrap_or_else(|| text.to_owned())
        };
        let word = |word: &str| match word.split_once('=').filter(|_| word.starts_with("--")) {
            Some((flag, value)) => format!("{flag}={}", path(value)),
            None => path(word),
        };
        if let Some(reports) = &mut self.reports {
            *reports = Vec::from_iter(reports.lines().map(|line| path(line.trim()))).join("\n");
        }
        if let Some(command) = &mut self.command {
            *command = Vec::from_iter(command.split_whitespace().map(word)).join(" ");
        }
    }

    fn command_line(&self) -> Result<Vec<String>> {
        let mut words: Vec<_> = self
            .command
            .as_deref()
            .unwrap_or("event")
            .split_whitespace()
            .map(str::to_owned)
            .collect();
        if words == ["event"] && self.issue.is_some() {
            words = vec![if self.state.is_some() { "move" } else { "sync" }.to_owned()];
        }
        self.check_required(&words)?;
        let is_claim = words.first().is_some_and(|word| word == "claim");
        if is_claim && self.issue.is_none() && !words.iter().any(|word| word == "--next") {
            words.push("--next".to_owned());
        }
        let reports = self.reports.iter().flat_map(|globs| globs.lines().map(str::trim));
        let reports: Vec<_> =
            reports.filter(|glob| !glob.is_empty()).map(|glob| Some(glob.to_owned())).collect();
        let command = words.first().map(String::as_str).unwrap_or_default();
        let (mut flags, values) = match command {
            "gate" => (vec![], vec![&self.pull_request]),
            "evidence" | "findings" => {
                (vec![("pr", &self.pull_request), ("name", &self.name)], reports.iter().collect())
            }
            "sync" | "status" | "brief" => (vec![], vec![&self.issue]),
            "claim" => (vec![("worker", &self.worker)], vec![&self.issue]),
            "renew" => (vec![("claim", &self.claim)], vec![&self.issue]),
            "move" => (
                vec![("claim", &self.claim), ("summary", &self.summary)],
                vec![&self.issue, &self.state],
            ),
            "pr" => (vec![("claim", &self.claim), ("summary", &self.summary)], vec![&self.issue]),
            "release" => (
                vec![
                    ("claim", &self.claim),
                    ("summary", &self.summary),
                    ("outcome", &self.outcome),
                    ("cause", &self.cause),
                ],
                vec![&self.issue],
            ),
            name @ ("action" | "init" | "run" | "work") => {
                return Err(Error::usage(format!(
                    "`{name}` cannot run inside the action's container"
                ))
                .hint(
                    "put baton on the PATH with the setup action, and call it from a `run:` step",
                ));
            }
            _ => (vec![], vec![]),
        };
        if matches!(command, "pr" | "move" | "release") {
            flags.extend(reports.iter().map(|glob| ("report", glob)).chain([("name", &self.name)]));
        }
        let flags = flags.into_iter().chain([("config", &self.config)]);
        words.extend(
            flags.filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))),
        );
        words.extend(self.is_dry_run()?.then(|| "--dry-run".to_owned()));
        // After `--`, no value can pass for a flag.
        let values = values.into_iter().flatten().cloned();
        Ok(["baton".to_owned()]
            .into_iter()
            .chain(words)
            .chain(["--".to_owned()])
            .chain(values)
            .collect())
    }

    /// Names a missing input as the workflow spells it, which the command line's parser could not.
    fn check_required(&self, words: &[String]) -> Result<()> {
        let [command] = words else { return Ok(()) };
        let issue = ("issue", &self.issue);
        let required = match command.as_str() {
            "sync" | "status" | "brief" | "renew" | "pr" => vec![issue],
            "move" => vec![issue, ("state", &self.state)],
            "release" => vec![issue, ("outcome", &self.outcome)],
            "gate" => vec![("pull-request", &self.pull_request)],
            _ => Vec::new(),
        };
        match required.into_iter().find(|(_, value)| value.is_none()) {
            Some((name, _)) => Err(Error::usage(format!("`{command}` needs the input `{name}`"))
                .hint("add it under the step's `with:`")),
            None => Ok(()),
        }
    }

    fn is_dry_run(&self) -> Result<bool> {
        let text = self.dry_run.as_deref().unwrap_or("false");
        text.to_lowercase().parse().map_err(|_| {
            Error::usage(format!("the input `dry-run` is {text:?}")).hint("write true or false")
        })
    }
}

/// A lost race and an empty queue are outputs, not a red job. The log does not show the claim id.
fn as_claim_step(mut output: Output) -> Output {
    let is_expected =
        |error: &mut Error| matches!(error.kind, ErrorKind::NotHolder | ErrorKind::NothingReady);
    output.notices.extend(output.errors.extract_if(.., is_expected).map(|error| error.message));
    match output.outputs.get("claim") {
        Some(id) => output.text = output.text.replace(id, "in the `claim` output"),
        None => {
            output.json["claimed"] = json!(false);
            output.outputs.insert("claimed", "false".to_owned());
        }
    }
    output
}
