//! Markdown as a reader on GitHub sees it: its lines, their words, and the HTML among them.

pub mod html;
pub mod lines;
pub mod tokens;
