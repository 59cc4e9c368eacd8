//! The result goes to standard output, and all else to standard error.

use std::io::Write;
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};

use super::logging;
use crate::error::Error;
use crate::ops::{Output, Secrets};
use crate::system::http::Usage;

/// What the run cost comes last, unless the reader has gone away.
pub fn print(output: Output, as_json: bool, secrets: &Secrets, usage: &Usage) -> ExitCode {
    let text = if as_json {
        secrets.mask(&output.json_text())
    } else {
        paint(secrets.scrub(output.text.trim_end()))
    };
    // A reader that has gone away, as `head` does, is no failure.
    let written = if text.is_empty() { Ok(()) } else { writeln!(std::io::stdout(), "{text}") };
    let is_read = written.is_ok();
    let unwritten = written.err().filter(|error| error.kind() != std::io::ErrorKind::BrokenPipe);
    let unwritten =
        unwritten.map(|error| Error::failed(format!("cannot write the result: {error}")));

    let errors = || output.errors.iter().chain(&unwritten);
    if logging::is_json() {
        output.notices.iter().for_each(|notice| tracing::info!("{notice}"));
        output.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        for error in errors() {
            tracing::error!(hint = error.hint, exit_code = error.kind.exit_code(), "{error}");
        }
    } else {
        let say = |color: AnsiColor, kind: &str, message: &str| {
            let style = Style::new().bold().fg_color(Some(color.into()));
            let _ =
                writeln!(anstream::stderr(), "{style}{kind}:{style:#} {}", secrets.scrub(message));
        };
        output.notices.iter().for_each(|notice| say(AnsiColor::Cyan, "note", notice));
        output.warnings.iter().for_each(|warning| say(AnsiColor::Yellow, "warning", warning));
        for error in errors() {
            say(AnsiColor::Red, "error", &error.message);
            error.hint.iter().for_each(|hint| say(AnsiColor::Cyan, "hint", hint));
        }
    }
    if is_read {
        logging::usage(usage);
    }
    output.exit_code.or(errors().next().map(|error| error.kind.exit_code())).unwrap_or(0).into()
}

/// Colours the mark that starts a line, if standard output takes colour.
fn paint(text: String) -> String {
    const MARKS: [(&str, AnsiColor); 3] =
        [("✓", AnsiColor::Green), ("⚠", AnsiColor::Yellow), ("✗", AnsiColor::Red)];
    if anstream::AutoStream::choice(&std::io::stdout()) == anstream::ColorChoice::Never {
        return text;
    }
    let lines = text.split_inclusive('\n').map(|line| {
        match MARKS.iter().find(|(mark, _)| line.trim_start().starts_with(mark)) {
            Some((mark, color)) => {
                let style = color.on_default();
                line.replacen(mark, &format!("{style}{mark}{style:#}"), 1)
            }
            None => line.to_owned(),
        }
    });
    lines.collect()
}
