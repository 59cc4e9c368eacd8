//! Which of the changed source lines the tests ran.

use std::collections::BTreeMap;

use super::rust::Outline;
use crate::model::{Inventory, Proof, Ratio};

/// Adds one changed file, whose `text` has these `added` lines, to the proof's patch coverage.
pub fn add(path: &str, text: &str, added: &[u64], measured: &Inventory, proof: &mut Proof) {
    if measured.lines.is_empty() {
        return;
    }
    let ratio = proof.patch_coverage.get_or_insert_default();
    let Some(lines) = lines_of(path, measured) else { return };
    let line_at =
        |offset| text.bytes().take(offset).filter(|byte| *byte == b'\n').count() as u64 + 1;
    let outline = Outline::of(if path.ends_with(".rs") { text } else { "" });
    let tests = Vec::from_iter(outline.tests().map(|it| line_at(it.start)..=line_at(it.end)));
    let source = added.iter().filter(|line| !tests.iter().any(|range| range.contains(line)));

    let mut gaps: Vec<(u64, u64)> = Vec::new();
    for (&line, &ran) in source.filter_map(|line| lines.get_key_value(line)) {
        *ratio = ratio.plus(Ratio { covered: ran.into(), total: 1 });
        match gaps.last_mut() {
            _ if ran => {}
            Some((_, end)) if *end + 1 == line => *end = line,
            _ => gaps.push((line, line)),
        }
    }
    for (start, end) in gaps {
        let end = if end > start { format!("-{end}") } else { String::new() };
        proof.uncovered.push(&format!("{path}:{start}{end}"));
    }
}

/// A report may name a file from a folder of the repository, or by its import path.
fn lines_of<'m>(path: &str, measured: &'m Inventory) -> Option<&'m BTreeMap<u64, bool>> {
    let ends_with =
        |long: &str, short| long.strip_suffix(short).is_some_and(|it| it.ends_with('/'));
    let alike =
        measured.lines.iter().filter(|(name, _)| ends_with(name, path) || ends_with(path, name));
    let closest = || alike.min_by_key(|(name, _)| name.len().abs_diff(path.len()));
    measured.lines.get(path).or_else(|| Some(closest()?.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_changed_source_lines_that_were_measured_count() {
        let text = "fn a() {\n1;\n2;\n3;\n}\n#[test]\nfn t() {}\n";
        let lines = BTreeMap::from([(1, true), (2, false), (3, false), (4, false), (7, true)]);
        let measured =
            Inventory { lines: [("shop/src/a.rs".into(), lines)].into(), ..Inventory::default() };
        let mut proof = Proof::default();
        add("src/a.rs", text, &[1, 2, 3, 5, 7], &measured, &mut proof);
        assert_eq!(proof.patch_coverage, Some(Ratio { covered: 1, total: 3 }));
        assert_eq!(proof.uncovered.listed, ["src/a.rs:2-3"]);
    }
}
