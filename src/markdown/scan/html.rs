//! Just enough HTML to tell what a reader sees of the raw HTML in Markdown.

#[derive(Debug, Clone, Copy)]
pub enum Piece<'a> {
    Text,
    /// A comment, or something else that a browser drops, such as `<?…>`.
    Hidden,
    Open(&'a str),
    Close(&'a str),
}

/// Splits a document's raw HTML, one fragment after another.
#[derive(Default)]
pub struct Scanner {
    /// A comment that a fragment leaves open hides the Markdown after it too.
    pub in_comment: bool,
}

impl Scanner {
    /// Each piece of the fragment, with its source.
    pub fn pieces<'a>(&mut self, mut html: &'a str) -> Vec<(Piece<'a>, &'a str)> {
        let mut pieces = Vec::new();
        while !html.is_empty() {
            let (piece, length) = self.first_piece(html);
            let (source, rest) = html.split_at_checked(length).unwrap_or((html, ""));
            pieces.push((piece, source));
            html = rest;
        }
        pieces
    }

    fn first_piece<'a>(&mut self, html: &'a str) -> (Piece<'a>, usize) {
        let through = |end: &str| html.find(end).map(|at| at + end.len());
        if self.in_comment || html.starts_with("<!--") {
            let end = through("-->");
            self.in_comment = end.is_none();
            return (Piece::Hidden, end.unwrap_or(html.len()));
        }
        let Some(tag) = html.strip_prefix('<') else {
            return (Piece::Text, html.find('<').unwrap_or(html.len()));
        };
        let name = tag.strip_prefix('/').unwrap_or(tag);
        let name = name.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
        let piece = match tag.chars().next() {
            Some('!' | '?') => Piece::Hidden,
            Some('/') => Piece::Close(name),
            Some('a'..='z' | 'A'..='Z') => Piece::Open(name),
            _ => return (Piece::Text, 1),
        };
        (piece, through(">").unwrap_or(html.len()))
    }
}
