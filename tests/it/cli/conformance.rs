//! `baton evidence` on reports that other projects' tools wrote.

use std::path::PathBuf;

use serde_json::Value;

use crate::support::*;

/// The columns `format` to `skipped` of `expected.tsv`, as baton reads the file.
fn columns(read: &Value) -> String {
    let count = |part: &str, name: &str| read[part][name].as_u64().unwrap();
    let source = &read["sources"][0];
    let format = source.get("report_format").unwrap_or(&source["format"]).as_str().unwrap();
    let counts = if ["sarif", "checkstyle"].contains(&format) {
        let (open, suppressed) = (count("findings", "open"), count("findings", "suppressed"));
        [open + suppressed, 0, open, 0, suppressed]
    } else {
        ["total", "passed", "failed", "errored", "skipped"].map(|name| count("tests", name))
    };
    format!("{format} {}", counts.map(|count| count.to_string()).join(" "))
}

#[test]
#[ignore = "reads public reports and their expected.tsv from $BATON_REPORTS"]
fn conformance_with_public_reports() {
    let root = PathBuf::from(std::env::var_os("BATON_REPORTS").expect("BATON_REPORTS"));
    let table = std::fs::read_to_string(root.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert!(!rows.is_empty());
    let dir = tempfile::tempdir().unwrap();
    for row in &rows {
        let (file, expected) = (row[0], row[7]);
        let call = Call::baton(dir.path(), "evidence --json").arg(root.join(file));
        if expected == "unreadable" {
            call.exits(2).says(&format!("{file}: line "));
            continue;
        }
        let read = call.exits(if expected == "pass" { 0 } else { 3 }).json();
        assert_eq!(columns(&read), row[1..7].join(" "), "{file}");
        assert!(expected == "not-pass" || read["verdict"] == expected, "{file}: {read}");
    }
    println!("{} reports matched", rows.len());
}
