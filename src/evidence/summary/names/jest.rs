//! `jest --verbose`.

use super::listing::{Listing, strip_duration};
use crate::evidence::collector::scoped;
use crate::model::Outcome;
use crate::system::process::Stream;

#[derive(Default)]
pub struct Jest {
    pub listing: Listing,
    file: String,
    /// Where the file's tests are being listed. What they log goes to the other stream.
    stream: Option<Stream>,
    /// The open `describe` blocks, with their indent.
    blocks: Vec<(usize, String)>,
}

impl Jest {
    pub fn line(&mut self, stream: Stream, line: &str) {
        let text = line.trim_start();
        let indent = line.len() - text.len();
        let header = text.strip_prefix("PASS ").or(text.strip_prefix("FAIL "));
        if let Some(file) = header.filter(|_| indent < 2) {
            // A slow file is followed by its time, and `--logHeapUsage` adds to that.
            let file = file.split(" (").next().unwrap_or(file).trim();
            self.file = file.trim_start_matches("./").to_owned();
            (self.stream, self.blocks) = (Some(stream), Vec::new());
        } else if text == "● Test suite failed to run" && !self.file.is_empty() {
            self.listing.found.load_error(&self.file);
        } else if self.stream == Some(stream) {
            match indent {
                0 => self.stream = None,
                _ => self.entry(text, indent),
            }
        }
    }

    fn entry(&mut self, text: &str, indent: usize) {
        self.blocks.retain(|(outer, _)| *outer < indent);
        let signs = [
            ("✓ ", Outcome::Passed),
            ("✕ ", Outcome::Failed),
            ("○ skipped ", Outcome::Skipped),
            ("✎ todo ", Outcome::Skipped),
        ];
        match signs.iter().find_map(|(sign, outcome)| Some((text.strip_prefix(sign)?, *outcome))) {
            Some((name, outcome)) => {
                let blocks = self.blocks.iter().map(|(_, title)| title.as_str());
                let name = strip_duration(name).unwrap_or(name);
                let name = scoped([self.file.as_str()].into_iter().chain(blocks).chain([name]));
                self.listing.test(name, outcome);
            }
            None => self.blocks.push((indent, text.to_owned())),
        }
    }
}
