//! The command line's front page: the commands in groups, the everyday ones first.

use clap::{CommandFactory, FromArgMatches};

use crate::ops::context::Options;
use crate::ops::{Command, CommandLine};

/// Every command is in one of these, which a test checks.
const GROUPS: [(&str, &str); 6] = [
    ("Everyday commands", "start submit ask inbox work status issue mcp"),
    ("Set up", "init doctor completions"),
    ("Look", "queue brief report graph memory"),
    ("Work step by step", "claim renew move attach run prove pr release"),
    ("Judge and merge", "evidence findings gate land"),
    ("For workflows", "sync sweep event action"),
];

const WIDTH: usize = 100;

/// With no command, it is the overview.
pub fn parse() -> CommandLine {
    let mut parser = parser();
    let matches = parser.get_matches_mut();
    let parsed = match matches.subcommand() {
        Some(_) => CommandLine::from_arg_matches(&matches),
        None => Options::from_arg_matches(&matches)
            .map(|options| CommandLine { command: Command::Overview, options }),
    };
    parsed.unwrap_or_else(|error| error.format(&mut parser).exit())
}

fn parser() -> clap::Command {
    let all = CommandLine::command().subcommand_required(false).arg_required_else_help(false);
    let (heading, literal) = (all.get_styles().get_header(), all.get_styles().get_literal());
    let names = || GROUPS.iter().flat_map(|(_, names)| names.split(' '));
    let column = names().map(str::len).max().unwrap_or_default();
    let line = |name| {
        let about = all.find_subcommand(name)?.get_about()?.to_string();
        let about = wrap(&about, WIDTH - column - 4).join(&format!("\n  {:column$}  ", ""));
        Some(format!("  {literal}{name:column$}{literal:#}  {about}\n"))
    };
    let groups = GROUPS.iter().map(|(title, names)| {
        let lines: String = names.split(' ').filter_map(line).collect();
        format!("{heading}{title}:{heading:#}\n{lines}\n")
    });
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{}{heading}Options:{heading:#}\n{{options}}\n\n\
         `baton` alone says what to do next, and `baton help COMMAND` gives examples.",
        String::from_iter(groups)
    );
    all.help_template(template)
}

fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| line.len() + word.len() < width) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_in_one_group() {
        for command in CommandLine::command().get_subcommands().filter(|it| !it.is_hide_set()) {
            let name = command.get_name();
            let listed = GROUPS.iter().flat_map(|(_, names)| names.split(' '));
            assert_eq!(listed.filter(|it| *it == name).count(), 1, "list `{name}` once in GROUPS");
        }
        for name in GROUPS.iter().flat_map(|(_, names)| names.split(' ')) {
            assert!(parser().find_subcommand(name).is_some(), "there is no command `{name}`");
        }
    }
}
