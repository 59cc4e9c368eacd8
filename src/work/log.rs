//! The log file of one issue. It is masked, and no command can fill the disk with it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::evidence::{Lines, Masker, strip_controls};
use crate::system::process::Stream;
use crate::system::text::timestamp;

/// Of a command that prints more than this, only the tail follows.
const HEAD_BYTES: usize = 4 << 20;
const TAIL_BYTES: usize = 32 << 10;

pub struct Log {
    pub path: PathBuf,
    file: io::Result<File>,
    masker: Masker,
}

impl Log {
    /// Each attempt adds to the same file.
    pub fn open(path: PathBuf, masker: Masker) -> Self {
        let file = File::options().create(true).append(true).mode(0o600).open(&path);
        Self { path, file, masker }
    }

    /// Fails if the file could not be opened.
    pub fn check(&self) -> Result<()> {
        let Err(cause) = &self.file else { return Ok(()) };
        Err(Error::failed(format!("cannot write {}: {cause}", self.path.display())))
    }

    pub fn heading(&self, text: &str) {
        self.text(&format!("==> {} {text}", timestamp(chrono::Utc::now())));
    }

    /// A full disk shows itself in the work, and need not be reported for every line.
    pub fn text(&self, text: &str) {
        if let Some(mut file) = self.file.as_ref().ok().filter(|_| !text.is_empty()) {
            let _ =
                file.write_all((self.masker.mask(text.trim_end_matches('\n')) + "\n").as_bytes());
        }
    }

    pub fn capture(&self) -> Capture<'_> {
        Capture { log: self, lines: Lines::new(&self.masker), seen: 0, tail: Tail::default() }
    }
}

/// The output of one command.
pub struct Capture<'a> {
    log: &'a Log,
    lines: Lines<'a>,
    seen: usize,
    tail: Tail,
}

impl Capture<'_> {
    pub fn push(&mut self, stream: Stream, chunk: &[u8]) {
        if self.seen < HEAD_BYTES {
            let mut text = String::new();
            self.lines.push(stream, chunk, |line| text.extend([&line, "\n"]));
            self.log.text(&text);
        } else {
            self.tail.push(chunk);
        }
        self.seen = self.seen.saturating_add(chunk.len());
    }

    pub fn finish(self) {
        if self.seen < HEAD_BYTES {
            return self.lines.finish().for_each(|line| self.log.text(&line));
        }
        let size = indicatif::HumanBytes(self.seen as u64);
        self.log.heading(&format!("{size} of output is too much to keep; it ended with:"));
        let tail = Tail { is_cut: true, ..self.tail }.text();
        self.log.text(&tail.lines().map(strip_controls).collect::<Vec<_>>().join("\n"));
    }
}

/// The last bytes of some output.
#[derive(Default)]
pub struct Tail {
    bytes: VecDeque<u8>,
    is_cut: bool,
}

impl Tail {
    pub fn push(&mut self, chunk: &[u8]) {
        self.bytes.extend(chunk);
        let excess = self.bytes.len().saturating_sub(TAIL_BYTES);
        self.bytes.drain(..excess);
        self.is_cut |= excess > 0;
    }

    /// Not yet masked. A line that was cut is dropped, for it may start inside a secret.
    pub fn text(self) -> String {
        let text = String::from_utf8_lossy(&Vec::from(self.bytes)).into_owned();
        text.split_inclusive('\n').skip(self.is_cut.into()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_leaves_its_start_and_its_end_masked() {
        let (dir, mut masker) = (tempfile::tempdir().unwrap(), Masker::default());
        masker.learn("swordfish");
        let log = Log::open(dir.path().join("12.log"), masker);
        log.check().unwrap();
        let mut capture = log.capture();
        ["first sword", "fish\n"].iter().for_each(|it| capture.push(Stream::Stdout, it.as_bytes()));
        // A line without end costs next to nothing to mask.
        (0..400).for_each(|_| capture.push(Stream::Stdout, &[b'y'; TAIL_BYTES]));
        capture.push(Stream::Stdout, b"\nand\nlast swordfish\n");
        capture.finish();
        let text = std::fs::read_to_string(&log.path).unwrap();
        assert!(text.starts_with("first ***\n==> ") && text.ends_with("\nlast ***\n"), "{text}");
    }
}
