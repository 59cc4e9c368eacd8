//! What a person sees: a live line for each job on a terminal, and plain lines anywhere else.

use std::io::Write;
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use console::{Alignment, measure_text_width, pad_str, truncate_str};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use parking_lot::Mutex;

use super::outcome::{Outcome, OutcomeKind};
use crate::model::IssueRef;
use crate::system::terminal;
use crate::system::text::{clip, one_line};

const TICK: Duration = Duration::from_millis(120);
/// Below this many columns the titles are left out of the table.
const ROOM_FOR_TITLES: usize = 100;
/// And below this many, the titles of the live lines are not aligned.
const ROOM_FOR_COLUMNS: usize = 60;
const STEP_WIDTH: usize = 17;
const TITLE_WIDTH: usize = 32;
const ACTIVITY_CHARS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Plain, unless standard error is a terminal.
    Live,
    Plain,
    /// Plain lines in the log's format.
    Log,
}

pub struct Display {
    mode: Mode,
    live: Option<&'static MultiProgress>,
    /// Makes any text safe for a terminal and for a runner's log.
    scrub: Box<dyn Fn(&str) -> String + Send + Sync>,
}

/// One job's place in the display.
pub struct Line<'a> {
    display: &'a Display,
    name: String,
    title: String,
    pub started: Instant,
    bar: Option<ProgressBar>,
    step: Mutex<String>,
}

impl Display {
    pub fn new(mode: Mode, scrub: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        let live = terminal::terminal().filter(|_| mode == Mode::Live);
        Self { mode, live, scrub: Box::new(scrub) }
    }

    pub(super) fn line(&self, issue: &IssueRef, title: &str) -> Line<'_> {
        let (name, title) = (issue.to_string(), self.plain(title));
        let bar = self.bar("{spinner:.cyan} {prefix:<6.bold} {clock:>7.dim}  {wide_msg}");
        let (started, step) = (Instant::now(), Mutex::default());
        let line = Line { display: self, started, bar, name, title, step };
        match &line.bar {
            Some(bar) => bar.set_prefix(line.name.clone()),
            None => line.say(&format!("claimed: {}", line.title)),
        }
        line
    }

    /// The live line goes away when it is dropped.
    pub(super) fn waiting(&self, text: &str) -> Option<ProgressBar> {
        let bar = self.bar("{spinner:.dim} {wide_msg:.dim}");
        match &bar {
            Some(bar) => bar.set_message(text.to_owned()),
            None => self.print(text),
        }
        bar
    }

    pub(super) fn outcome(&self, outcome: &Outcome) {
        let (mark, color) = match outcome.kind {
            OutcomeKind::Opened => ('✓', AnsiColor::Green),
            OutcomeKind::Failed
            | OutcomeKind::Lost
            | OutcomeKind::RedBase
            | OutcomeKind::Unavailable => ('✗', AnsiColor::Red),
            _ => ('•', AnsiColor::Yellow),
        };
        let (style, bold) = (Style::new().fg_color(Some(color.into())), Style::new().bold());
        let name = IssueRef::from(outcome.issue.clone()).to_string();
        let (time, kind, detail) =
            (clock(outcome.seconds), outcome.kind, self.plain(&outcome.detail));
        let head = format!("{style}{mark}{style:#} {bold}{name:6}{bold:#} {time:>7}");
        self.print_fitted(&format!("{head}  {style}{kind}{style:#}: {detail}"));
        if let Some(kept) = &outcome.kept {
            self.print(&format!("  {name:6} the work is kept in {}", self.plain(kept)));
        }
    }

    /// A pull request has landed, or else was turned back for this reason.
    pub(super) fn landing(&self, pull: u64, refusal: Option<&str>) {
        let (mark, color, what) = match refusal {
            None => ('✓', AnsiColor::Green, "landed".to_owned()),
            Some(why) => ('•', AnsiColor::Yellow, format!("is turned back: {}", self.plain(why))),
        };
        let style = Style::new().fg_color(Some(color.into()));
        self.print_fitted(&format!("{style}{mark}{style:#} pull request #{pull} {what}"));
    }

    pub(super) fn warn(&self, text: &str) {
        let style = Style::new().bold().fg_color(Some(AnsiColor::Yellow.into()));
        self.print(&format!("{style}warning:{style:#} {}", self.plain(text)));
    }

    fn bar(&self, template: &str) -> Option<ProgressBar> {
        let elapsed = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let _ = out.write_str(&clock(state.elapsed().as_secs()));
        };
        let style = ProgressStyle::with_template(template).ok()?.with_key("clock", elapsed);
        let bar = ProgressBar::new_spinner().with_style(style.tick_chars("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏ "));
        let bar = self.live?.add(bar.with_finish(ProgressFinish::AndClear));
        bar.enable_steady_tick(TICK);
        Some(bar)
    }

    fn plain(&self, text: &str) -> String {
        one_line(&(self.scrub)(text))
    }

    /// The log and the closing table have the rest.
    fn print_fitted(&self, line: &str) {
        let width = if self.live.is_some() { terminal_width() } else { usize::MAX };
        self.print(&truncate_str(line, width, "…"));
    }

    fn print(&self, line: &str) {
        match self.mode {
            Mode::Log => tracing::info!("{}", console::strip_ansi_codes(line).trim()),
            _ => terminal::suspend(|| drop(writeln!(anstream::stderr(), "{line}"))),
        }
    }
}

impl Line<'_> {
    pub fn current_step(&self) -> String {
        self.step.lock().clone()
    }

    pub fn step(&self, step: &str) {
        step.clone_into(&mut self.step.lock());
        match &self.bar {
            Some(bar) => self.show(bar, &self.title),
            None => self.say(step),
        }
    }

    pub fn activity(&self, text: &str) {
        let Some(bar) = &self.bar else { return };
        let title = truncate_str(&self.title, TITLE_WIDTH, "…");
        self.show(bar, &format!("{title} · {}", clip(&self.display.plain(text), ACTIVITY_CHARS)));
    }

    fn show(&self, bar: &ProgressBar, text: &str) {
        let room = if terminal_width() < ROOM_FOR_COLUMNS { 0 } else { STEP_WIDTH };
        bar.set_message(format!("{:room$}  {text}", self.display.plain(&self.step.lock())));
    }

    pub fn say(&self, text: &str) {
        let (time, text) = (clock(self.started.elapsed().as_secs()), self.display.plain(text));
        self.display.print_fitted(&format!("  {:6} {time:>7}  {text}", self.name));
    }
}

/// The outcomes in columns. Within a terminal's `width`, a detail that does not fit gets its own line.
pub fn table(outcomes: &[Outcome], width: Option<usize>) -> String {
    let header = ["ISSUE", "OUTCOME", "TIME", "TITLE", "DETAIL"].map(str::to_owned);
    let rows = outcomes.iter().map(|it| {
        let title = truncate_str(&one_line(&it.title), TITLE_WIDTH, "…").into_owned();
        let name = IssueRef::from(it.issue.clone()).to_string();
        [name, it.kind.to_string(), clock(it.seconds), title, one_line(&it.detail)]
    });
    let rows: Vec<_> = outcomes.first().map(|_| header).into_iter().chain(rows).collect();
    let columns = if width.is_some_and(|width| width < ROOM_FOR_TITLES) { 3 } else { 4 };
    let mut widths = vec![0; columns];
    for row in &rows {
        for (widest, cell) in widths.iter_mut().zip(row) {
            *widest = measure_text_width(cell).max(*widest);
        }
    }
    let lines = rows.iter().map(|row @ [.., detail]| {
        let cells = row.iter().zip(&widths);
        let start: String = cells
            .map(|(cell, width)| pad_str(cell, width + 2, Alignment::Left, None).into_owned())
            .collect();
        match width
            .is_none_or(|width| measure_text_width(&start) + measure_text_width(detail) <= width)
        {
            true => format!("{start}{detail}\n"),
            false => format!("{}\n  {detail}\n", start.trim_end()),
        }
    });
    lines.collect()
}

fn terminal_width() -> usize {
    console::Term::stderr().size().1.into()
}

fn clock(seconds: u64) -> String {
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_gives_way_to_a_narrow_terminal_and_cuts_no_detail() {
        let outcomes = [Outcome { title: "検索\nadded".into(), ..Outcome::sample() }];
        for (width, expected) in [
            (
                None,
                "ISSUE  OUTCOME  TIME  TITLE       DETAIL\n#12    failed   1:15  検索 added  agent exited with 1\n",
            ),
            (Some(60), "ISSUE  OUTCOME  TIME  DETAIL\n#12    failed   1:15  agent exited with 1\n"),
            (
                Some(30),
                "ISSUE  OUTCOME  TIME  DETAIL\n#12    failed   1:15\n  agent exited with 1\n",
            ),
        ] {
            assert_eq!(table(&outcomes, width), expected);
        }
    }
}
