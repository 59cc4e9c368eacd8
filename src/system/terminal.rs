//! A line on the terminal that shows how far a long task has got. Like a log, it has no effect.

use std::io;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};

/// A task that ends sooner shows nothing, so quick commands do not flicker.
const QUIET: Duration = Duration::from_millis(300);

const FRAMES_A_SECOND: u8 = 20;

static TERMINAL: OnceLock<MultiProgress> = OnceLock::new();

/// Until this is called, and whenever standard error is no terminal, nothing is drawn.
pub fn enable() {
    if !ProgressDrawTarget::stderr().is_hidden() {
        let screen = Box::new(Screen(Term::buffered_stderr()));
        let target = ProgressDrawTarget::term_like_with_hz(screen, FRAMES_A_SECOND);
        TERMINAL.get_or_init(|| MultiProgress::with_draw_target(target));
    }
}

/// For a task that draws lines of its own. None unless they would be seen.
pub fn terminal() -> Option<&'static MultiProgress> {
    TERMINAL.get()
}

/// Clears the line while `print` writes to standard error.
pub fn suspend<T>(print: impl FnOnce() -> T) -> T {
    match TERMINAL.get() {
        Some(terminal) => terminal.suspend(print),
        None => print(),
    }
}

/// The line goes away when this is dropped.
pub struct Progress {
    task: &'static str,
    total: Option<usize>,
    done: usize,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn start(task: &'static str, total: Option<usize>) -> Self {
        Self { task, total, done: 0, started: Instant::now(), bar: None }
    }

    pub fn advance(&mut self, by: usize) {
        self.done += by;
        let Some(terminal) = TERMINAL.get().filter(|_| self.started.elapsed() >= QUIET) else {
            return;
        };
        let bar = self.bar.get_or_insert_with(|| {
            let (bar, template) = match self.total {
                Some(total) => {
                    (ProgressBar::new(total as u64), "{prefix} {bar:30.cyan} {pos}/{len}")
                }
                None => (ProgressBar::no_length(), "{prefix} {spinner:.cyan} {human_pos}"),
            };
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
            terminal.add(bar.with_style(style).with_prefix(self.task))
        });
        bar.set_position(self.done as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// Standard error as a terminal that may close at any time. indicatif panics when a write fails,
/// and after a hang-up there is still work to save.
#[derive(Debug)]
struct Screen(Term);

macro_rules! ignoring_errors {
    ($($method:ident($($argument:ident: $type:ty)?);)*) => {$(
        fn $method(&self $(, $argument: $type)?) -> io::Result<()> {
            self.0.$method($($argument)?).or(Ok(()))
        }
    )*};
}

impl TermLike for Screen {
    fn width(&self) -> u16 {
        self.0.size().1
    }

    fn height(&self) -> u16 {
        self.0.size().0
    }

    ignoring_errors! {
        move_cursor_up(lines: usize);
        move_cursor_down(lines: usize);
        move_cursor_right(columns: usize);
        move_cursor_left(columns: usize);
        write_line(text: &str);
        write_str(text: &str);
        clear_line();
        flush();
    }
}
