//! From the inputs to a typed request.
//!
//! The `command` input may carry arguments after its name, as in `claim --label bug`. Those words
//! are parsed by the operation's own definition, and fill in what the other inputs leave open.

use clap::builder::{self, EnumValueParser, PathBufValueParser, Resettable, TypedValueParser};
use clap::{Arg, ArgMatches, CommandFactory, FromArgMatches, Parser, parser::ValueSource};

use super::inputs::Inputs;
use crate::error::{Error, Result};
use crate::model::IssueRef;
use crate::ops::context::Options;
use crate::ops::{self, Command, CommandLine};
use crate::ops::{HolderArgs, IssueArg, RemarkArgs, ReportArgs, ReportDetails, pull_ref};

const NEED_A_SHELL: &str = "action ask init mcp prove run start submit work";

pub fn from_inputs(inputs: &Inputs) -> Result<CommandLine> {
    let text = match (inputs.command.as_deref().unwrap_or("event"), &inputs.issue, &inputs.state) {
        ("event", Some(_), Some(_)) => "move",
        ("event", Some(_), None) => "sync",
        (text, ..) => text,
    };
    let words = Vec::from_iter(["baton"].into_iter().chain(text.split(' ')));
    let parser = CommandLine::command().mut_subcommands(without_requirements);
    let mut matches = parser.try_get_matches_from(&words).map_err(invalid)?;
    let mut options = Options::from_arg_matches(&matches).map_err(invalid)?;
    let (name, matches) = matches.remove_subcommand().unwrap_or_default();
    if NEED_A_SHELL.split(' ').any(|it| it == name) {
        return Err(Error::usage(format!("`{name}` cannot run inside the action's container"))
            .hint("put baton on the PATH with the setup action, and call it from a `run:` step"));
    }
    let mut sources = Sources { inputs, name, matches };
    options.config = sources.value("config", &inputs.config, PathBufValueParser::new())?;
    let command = match sources.command()? {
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
    let command = command.mut_args(optional).allow_missing_positional(false);
    groups.iter().fold(command, |command, id| command.mut_group(id, |it| it.required(false)))
}

/// The inputs, and the arguments among the words that the request does not have yet.
struct Sources<'a> {
    inputs: &'a Inputs,
    name: String,
    matches: ArgMatches,
}

impl Sources<'_> {
    /// None for a command that takes no inputs of its own.
    fn command(&mut self) -> Result<Option<Command>> {
        let inputs = self.inputs;
        let mut command = match self.name.as_str() {
            "sync" => Command::Sync(ops::sync::Args { issue: self.issue()? }),
            "status" => Command::Status(ops::status::Args { issue: self.issue()? }),
            "brief" => Command::Brief(ops::brief::Args { issue: self.issue()? }),
            "renew" => Command::Renew(ops::renew::Args { holder: self.holder()? }),
            "claim" => Command::Claim(ops::claim::Args {
                issue: self.value("issue", &inputs.issue, str::parse::<IssueRef>)?,
                worker: self.text("worker", &inputs.worker)?,
                ..Default::default()
            }),
            "move" => Command::Move(ops::move_to::Args {
                holder: self.holder()?,
                state: self.text("state", &inputs.state)?.ok_or_else(|| self.needs("state"))?,
                remarks: self.remarks()?,
            }),
            "pr" => Command::Pr(ops::pr::Args {
                holder: self.holder()?,
                summary: self.text("summary", &inputs.summary)?,
                reports: self.reports("patterns")?,
                risk: None,
                met: Vec::new(),
                questions: Vec::new(),
                draft: false,
            }),
            "release" => {
                let (holder, force) = (self.holder()?, self.matches.get_flag("force"));
                let outcome = self.value("outcome", &inputs.outcome, EnumValueParser::new())?;
                if outcome.is_none() && !force {
                    return Err(self.needs("outcome"));
                }
                let cause = self.value("cause", &inputs.cause, EnumValueParser::new())?;
                let remarks = self.remarks()?;
                Command::Release(ops::release::Args { holder, outcome, cause, force, remarks })
            }
            "gate" => {
                let pull = self.value("pull", &inputs.pull_request, pull_ref)?;
                Command::Gate(ops::gate::Args {
                    pull: Some(pull.ok_or_else(|| self.needs("pull-request"))?),
                })
            }
            "land" => Command::Land(ops::land::Args {
                pull: self.value("pull", &inputs.pull_request, pull_ref)?,
            }),
            "evidence" => {
                let ReportArgs { patterns: files, details } = self.reports("files")?;
                let pr = self.pull_option()?;
                Command::Evidence(ops::evidence::Args { files, pr, details, ..Default::default() })
            }
            "findings" if inputs.reports.as_ref().is_some_and(|it| it.contains('\n')) => {
                return Err(bad_inputs("`findings` reads one file, and `reports` names several"));
            }
            "findings" => {
                let file = self.value("file", &inputs.reports, PathBufValueParser::new())?;
                Command::Findings(ops::findings::Args {
                    file: file.ok_or_else(|| self.needs("reports"))?,
                    pr: self.pull_option()?,
                    name: self.text("name", &inputs.name)?.unwrap_or_default(),
                    ..Default::default()
                })
            }
            _ => return Ok(None),
        };
        // The remaining words are arguments that have no input.
        let completed = match &mut command {
            Command::Claim(args) => args.update_from_arg_matches(&self.matches),
            Command::Move(args) => args.update_from_arg_matches(&self.matches),
            Command::Pr(args) => args.update_from_arg_matches(&self.matches),
            Command::Release(args) => args.update_from_arg_matches(&self.matches),
            Command::Evidence(args) => args.update_from_arg_matches(&self.matches),
            Command::Findings(args) => args.update_from_arg_matches(&self.matches),
            _ => Ok(()),
        };
        completed.map_err(invalid)?;
        match &command {
            Command::Findings(args) if args.commit.is_some() && args.pr.is_none() => {
                Err(self.needs("pull-request"))
            }
            _ => Ok(Some(command)),
        }
    }

    fn issue(&mut self) -> Result<IssueArg> {
        let issue = self.value("issue", &self.inputs.issue, str::parse::<IssueRef>)?;
        Ok(IssueArg { issue: Some(issue.ok_or_else(|| self.needs("issue"))?) })
    }

    /// The container has no branch, so a bare `--pr` takes the input.
    fn pull_option(&mut self) -> Result<Option<Option<IssueRef>>> {
        Ok(self.value("pr", &self.inputs.pull_request, pull_ref)?.map(Some))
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
        self.value(id, input, builder::StringValueParser::new())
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
            return Err(bad_inputs(&format!("`{id}` is given both in `command` and as an input")));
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

fn invalid(error: clap::Error) -> Error {
    let message = error.to_string();
    bad_inputs(message.split("\n\n").next().unwrap_or_default().trim_start_matches("error: "))
}

fn bad_inputs(cause: &str) -> Error {
    Error::usage(format!("the inputs make no valid command: {cause}"))
        .hint("correct the step's `with:`")
}
