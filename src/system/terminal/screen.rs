//! Standard error as a terminal that may close at any time.
//!
//! indicatif panics when a write fails, and after a hang-up there is still work to save.

use std::io;

use console::Term;
use indicatif::TermLike;

#[derive(Debug)]
pub struct Screen(pub Term);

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
