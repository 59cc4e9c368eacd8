//! From the inputs to a typed request.
//!
//! The `command` input may carry arguments after its name, as in `claim --label bug`. Those words
//! are parsed by the operation's own definition, and fill in what the other inputs leave open.

use clap::builder::{
    EnumValueParser, PathBufValueParser, Resettable, StringValueParser, TypedValueParser,
};
use clap::{Arg, ArgMatches, CommandFactory, FromArgMatches, Parser, parser::ValueSource};

use super::inputs::Inputs;
use crate::error::{Error, Result};
use crate::model::id::IssueRef;
use crate::ops::args::{HolderArgs, IssueArg, RemarkArgs, ReportArgs, ReportDetails, pull_ref};
use crate::ops::context::Options;
use crate::ops::{
    Command, CommandLine, brief, claim, evidence, findings, gate, move_to, pr, release, renew,
    status, sync,
};

pub fn from_inputs(inputs: &Inputs) -> Result<CommandLine> {
    let text = match (inputs.command.as_deref().unwrap_or("event"), &inputs.issue, &inputs.state) {
        ("event", Some(_), Some(_)) => "move",
        ("event", Some(_), None) => "sync",
        (text, ..) => text,
    };
    if let Some(name @ ("action" | "init" | "run" | "work")) = text.split(' ').next() {
        return Err(Error::usage(format!("`{name}` cannot run inside the action's container"))
            .hint("put baton on the PATH with the setup action, and call it from a `run:` step"));
    }
    let words = Vec::from_iter(["baton"].into_iter().chain(text.split(' ')));
    let parser = CommandLine::command().mut_subcommands(without_requirements);
    let mut matches = parser.try_get_matches_from(&words).map_err(invalid)?;
    let mut options = Options::from_arg_matches(&matches).map_err(invalid)?;
    let (name, matches) = matches.remove_subcommand().unwrap_or_default();
    let mut given = Given { inputs, name, matches };
    options.config = given.value("config", &inputs.config, PathBufValueParser::new())?;
    let command = match given.command()? {
        Some(command) => command,
        None => CommandLine::try_parse_from(&words).map_err(invalid)?.command,
    };
    Ok(CommandLine { command, options })
}

/// What the words lack, an input may give.
fn without_requirements(command: clap::Command) -> clap::Command {
    let groups = Vec::from_iter(command.get_groups().map(|group| group.get_id().clone()));
    let optional = |arg: Arg| {
        arg.required(false).requires(Resettable::Reset).required_unless_present(Resettable::Reset)
    };
    let command = command.mut_args(optional);
    groups.iter().fold(command, |command, id| command.mut_group(id, |it| it.required(false)))
}

/// The inputs, and the arguments among the words that the request does not have yet.
struct Given<'a> {
    inputs: &'a Inputs,
    name: String,
    matches: ArgMatches,
}

impl Given<'_> {
    /// None for a command that takes no inputs of its own.
    fn command(&mut self) -> Result<Option<Command>> {
        let inputs = self.inputs;
        let command = match self.name.as_str() {
            "sync" => Command::Sync(sync::Args { issue: self.issue()? }),
            "status" => Command::Status(status::Args { issue: self.issue()? }),
            "brief" => Command::Brief(brief::Args { issue: self.issue()? }),
            "renew" => Command::Renew(renew::Args { holder: self.holder()? }),
            "claim" => Command::Claim(
                claim::Args {
                    issue: self.value("issue", &inputs.issue, str::parse::<IssueRef>)?,
                    worker: self.text("worker", &inputs.worker)?,
                    ..Default::default()
                }
                .with_words(&self.matches)?,
            ),
            "move" => Command::Move(
                move_to::Args {
                    holder: self.holder()?,
                    state: self.text("state", &inputs.state)?.ok_or_else(|| self.needs("state"))?,
                    remarks: self.remarks()?,
                }
                .with_words(&self.matches)?,
            ),
            "pr" => {
                let (holder, RemarkArgs { summary, reports, .. }) =
                    (self.holder()?, self.remarks()?);
                let (met, questions) = Default::default();
                Command::Pr(
                    pr::Args { holder, summary, risk: None, met, questions, reports, draft: false }
                        .with_words(&self.matches)?,
                )
            }
            "release" => {
                let (holder, force) = (self.holder()?, self.matches.get_flag("force"));
                let outcome = self.value("outcome", &inputs.outcome, EnumValueParser::new())?;
                if outcome.is_none() && !force {
                    return Err(self.needs("outcome"));
                }
                let cause = self.value("cause", &inputs.cause, EnumValueParser::new())?;
                Command::Release(
                    release::Args { holder, outcome, cause, force, remarks: self.remarks()? }
                        .with_words(&self.matches)?,
                )
            }
            "gate" => {
                let pull = self.value("pull", &inputs.pull_request, pull_ref)?;
                Command::Gate(gate::Args { pull: pull.ok_or_else(|| self.needs("pull-request"))? })
            }
            "evidence" => {
                let ReportArgs { patterns: files, details } = self.reports("files")?;
                let pr = self.value("pr", &inputs.pull_request, pull_ref)?;
                Command::Evidence(
                    evidence::Args { files, pr, details, ..Default::default() }
                        .with_words(&self.matches)?,
                )
            }
            "findings" if inputs.reports.as_ref().is_some_and(|it| it.contains('\n')) => {
                return Err(refusal("`findings` reads one file, and `reports` names several"));
            }
            "findings" => {
                let file = self.value("file", &inputs.reports, PathBufValueParser::new())?;
                Command::Findings(
                    findings::Args {
                        file: file.ok_or_else(|| self.needs("reports"))?,
                        pr: self.value("pr", &inputs.pull_request, pull_ref)?,
                        name: self.text("name", &inputs.name)?.unwrap_or_default(),
                        ..Default::default()
                    }
                    .with_words(&self.matches)?,
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(command))
    }

    fn issue(&mut self) -> Result<IssueArg> {
        let issue = self.value("issue", &self.inputs.issue, str::parse::<IssueRef>)?;
        Ok(IssueArg { issue: issue.ok_or_else(|| self.needs("issue"))? })
    }

    fn holder(&mut self) -> Result<HolderArgs> {
        Ok(HolderArgs { issue: self.issue()?, claim: self.text("claim", &self.inputs.claim)? })
    }

    fn remarks(&mut self) -> Result<RemarkArgs> {
        let summary = self.text("summary", &self.inputs.summary)?;
        Ok(RemarkArgs { summary, reports: self.reports("patterns")?, ..Default::default() })
    }

    fn reports(&mut self, id: &str) -> Result<ReportArgs> {
        let words = self.matches.remove_many(id).into_iter().flatten();
        let lines = self.inputs.reports.iter().flat_map(|globs| globs.lines());
        let patterns = words.chain(lines.filter(|it| !it.is_empty()).map(str::to_owned)).collect();
        let name = self.text("name", &self.inputs.name)?;
        Ok(ReportArgs { patterns, details: ReportDetails { name, ..Default::default() } })
    }

    fn text(&mut self, id: &str, input: &Option<String>) -> Result<Option<String>> {
        self.value(id, input, StringValueParser::new())
    }

    /// An argument's value, from the words or from its input, but not from both.
    fn value<P: TypedValueParser>(
        &mut self,
        id: &str,
        input: &Option<String>,
        parser: P,
    ) -> Result<Option<P::Value>> {
        let is_in_words = self.matches.value_source(id) == Some(ValueSource::CommandLine);
        let from_words = self.matches.remove_one(id);
        let Some(input) = input else { return Ok(from_words) };
        if is_in_words {
            return Err(refusal(&format!("`{id}` is given both in `command` and as an input")));
        }
        let mut all = CommandLine::command();
        all.build();
        let command = all.find_subcommand(&self.name).unwrap_or(&all);
        let arg = command.get_arguments().find(|arg| arg.get_id() == id);
        parser.parse_ref(command, arg, input.as_ref()).map(Some).map_err(invalid)
    }

    fn needs(&self, input: &str) -> Error {
        Error::usage(format!("`{}` needs the input `{input}`", self.name))
            .hint("add it under the step's `with:`")
    }
}

trait WithWords: FromArgMatches {
    /// Adds the arguments that have no input.
    fn with_words(mut self, words: &ArgMatches) -> Result<Self> {
        self.update_from_arg_matches(words).map(|()| self).map_err(invalid)
    }
}

impl<T: FromArgMatches> WithWords for T {}

fn invalid(error: clap::Error) -> Error {
    refusal(
        error.to_string().split("\n\n").next().unwrap_or_default().trim_start_matches("error: "),
    )
}

fn refusal(cause: &str) -> Error {
    Error::usage(format!("the inputs make no valid command: {cause}"))
        .hint("correct the step's `with:`")
}
