//! Just enough HTML to tell what a reader sees of the raw HTML in Markdown.

#[derive(Debug, Clone, Copy)]
pub enum Piece<'a> {
    Text,
    /// A comment, or something else that a browser drops, such as `<?…>`.
    Hidden,
    Open(&'a str),
    Close(&'a str),
}

/// Each piece of a fragment of raw HTML, with its source. `in_comment` passes from one fragment
/// to the next, since a comment that is left open hides the Markdown after it too.
pub fn pieces<'a>(mut html: &'a str, in_comment: &mut bool) -> Vec<(Piece<'a>, &'a str)> {
    let mut pieces = Vec::new();
    while !html.is_empty() {
        let (piece, length) = first_piece(html, in_comment);
        let (source, rest) = html.split_at_checked(length).unwrap_or((html, ""));
        pieces.push((piece, source));
        html = rest;
    }
    pieces
}

fn first_piece<'a>(html: &'a str, in_comment: &mut bool) -> (Piece<'a>, usize) {
    let through = |end: &str| html.find(end).map(|at| at + end.len());
    if *in_comment || html.starts_with("<!--") {
        let end = through("-->");
        *in_comment = end.is_none();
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
