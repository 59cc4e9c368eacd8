//! What is kept of a command's output: its last lines, its closing counts and its tests.

use std::collections::VecDeque;
use std::path::Path;

use super::excerpt::{MAX_RAW, push_bounded, strip_controls};
use super::mask::Masker;
use super::summary::Summary;
use crate::model::Results;
use crate::system::process::Stream;

const TAIL_LINES: usize = 100;
const TAIL_BYTES: usize = 8 * 1024;
const TAIL_LINE_BYTES: usize = 1024;

/// Joins chunks into plain lines of bounded length. Each stream is joined on its own, so neither
/// a chunk's border nor the other stream can split a secret.
pub struct Lines<'m> {
    masker: &'m Masker,
    partial: [Vec<u8>; 2],
}

impl<'m> Lines<'m> {
    pub fn new(masker: &'m Masker) -> Self {
        Self { masker, partial: Default::default() }
    }

    /// Calls `each` for every line that the chunk completes. The lines are not yet masked.
    pub fn push(&mut self, stream: Stream, chunk: &[u8], mut each: impl FnMut(String)) {
        let [stdout, stderr] = &mut self.partial;
        let line = if stream == Stream::Stdout { stdout } else { stderr };
        for piece in chunk.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
            // A progress bar goes back and writes over its line.
            if line.ends_with(b"\r") && !matches!(piece, b"\n" | b"\r") {
                line.clear();
            }
            push_bounded(line, piece.strip_suffix(b"\n").unwrap_or(piece));
            if piece.ends_with(b"\n") {
                each(plain(line, self.masker));
                line.clear();
            }
        }
    }

    /// The lines that never got their end.
    pub fn finish(self) -> impl Iterator<Item = String> {
        let unended = self.partial.into_iter().filter(|line| !line.is_empty());
        unended.map(|line| plain(&line, self.masker))
    }
}

fn plain(line: &[u8], masker: &Masker) -> String {
    let text = strip_controls(&String::from_utf8_lossy(line));
    if line.len() < MAX_RAW { text } else { format!("{}…", masker.trim_cut(&text)) }
}

#[derive(Default)]
pub struct Output {
    tail: VecDeque<String>,
    summary: Summary,
}

impl Output {
    pub fn line(&mut self, stream: Stream, line: String) {
        self.summary.line(stream, &line);
        if self.tail.len() == TAIL_LINES {
            self.tail.pop_front();
        }
        self.tail.push_back(line);
    }

    /// The masked tail, and whatever counts the runner printed.
    pub fn finish(self, masker: &Masker, root: &Path) -> (String, Results) {
        let masked = masker.mask(&Vec::from(self.tail).join("\n"));
        let mut room = TAIL_BYTES;
        let mut kept: Vec<_> = (masked.lines().rev())
            .map(|line| match line.split_at(line.floor_char_boundary(TAIL_LINE_BYTES)) {
                (whole, "") => whole.to_owned(),
                (start, _) => format!("{start}…"),
            })
            .take_while(|line| room.checked_sub(line.len() + 1).map(|left| room = left).is_some())
            .collect();
        kept.reverse();
        let mut results = self.summary.finish(masker, root);
        for problem in &mut results.problems {
            problem.message = masker.name(&problem.message);
        }
        (kept.join("\n").trim_matches('\n').to_owned(), results)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tail<'a>(chunks: impl IntoIterator<Item = (Stream, &'a [u8])>) -> String {
        let mut masker = Masker::default();
        masker.learn("swördfish");
        let (mut lines, mut output) = (Lines::new(&masker), Output::default());
        for (stream, chunk) in chunks {
            lines.push(stream, chunk, |line| output.line(stream, line));
        }
        lines.finish().for_each(|line| output.line(Stream::Stdout, line));
        output.finish(&masker, Path::new("/repo")).0
    }

    #[test]
    fn a_secret_is_masked_wherever_a_chunk_ends() {
        let text = "is \x1b[1mswörd\x1b[0mfish".as_bytes();
        for border in 0..=text.len() {
            let (first, second) = text.split_at(border);
            let chunks =
                [(Stream::Stdout, first), (Stream::Stderr, b"noise\n"), (Stream::Stdout, second)];
            assert_eq!(tail(chunks), "noise\nis ***");
        }
    }

    #[test]
    fn a_progress_bar_leaves_its_last_state() {
        let chunks = ["10%\r", "50%\r100%\r", "\ndone\r\r\n"];
        assert_eq!(tail(chunks.map(|chunk| (Stream::Stdout, chunk.as_bytes()))), "100%\ndone");
    }

    #[test]
    fn the_tail_is_bounded_and_keeps_the_end() {
        for (line, times) in [("x\n".to_owned(), 1000), ("é".repeat(MAX_RAW) + "\n", 12)] {
            let text = line.repeat(times) + "the end";
            let tail = tail([(Stream::Stdout, text.as_bytes())]);
            assert!(tail.len() <= TAIL_BYTES && tail.lines().count() <= TAIL_LINES);
            assert!(tail.lines().count() > 2 && tail.ends_with("\nthe end"));
        }
    }
}
