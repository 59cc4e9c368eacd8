use super::*;

/// The columns `format` to `verdict` of `expected.tsv`, as baton reads the file.
fn reading(reader: &Reader<'_>, file: &str) -> (String, Verdict) {
    let results = reader.report(&reader.root.join(file)).unwrap();
    let columns = match (results.tests, results.findings) {
        (Some(t), None) => [t.total, t.passed, t.failed, t.errored, t.skipped],
        (None, Some(f)) => [f.open + f.suppressed, 0, f.open, 0, f.suppressed],
        _ => panic!("{file} holds neither tests nor findings"),
    };
    let format = results.sources[0].format();
    (format!("{format} {}", columns.map(|count| count.to_string()).join(" ")), verdict(&results))
}

#[test]
#[ignore = "reads public reports and their expected.tsv from $BATON_REPORTS"]
fn public_reports_read_as_expected() {
    let root = std::path::PathBuf::from(std::env::var_os("BATON_REPORTS").expect("BATON_REPORTS"));
    let reader = Reader { masker: &Masker::default(), root: &root };
    let table = std::fs::read_to_string(root.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert!(!rows.is_empty());
    for row in &rows {
        let (file, columns, expected) = (row[0], row[1..7].join(" "), row[7]);
        if expected == "unreadable" {
            let error = reader.report(&root.join(file)).unwrap_err();
            assert!(error.message.starts_with(&format!("{file}: line ")), "{error}");
            continue;
        }
        let (read, verdict) = reading(&reader, file);
        assert_eq!(read, columns, "{file}");
        match expected {
            "not-pass" => assert_ne!(verdict, Verdict::Pass, "{file}"),
            _ => assert_eq!(verdict.to_string(), expected, "{file}"),
        }
    }
    println!("{} reports matched", rows.len());
}
