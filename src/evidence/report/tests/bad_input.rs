use super::*;

const JUNIT: &str = "<testsuite>\n<testcase name=\"café\"><failure><![CDATA[one\ntwo]]></failure>\
                     </testcase>\n<testcase name=\"b\"/>\n</testsuite>";
const TAP: &str = "TAP version 13\nok 1\nnot ok 2 - café\n  ---\n  got: 1\n  ...\n1..2";
const SARIF: &str = "{\"runs\": [\n{\"results\": [{\"message\": {\"text\": \"café\"}}]}\n]}";
const LCOV: &str = "SF:café\nDA:1,1\nDA:2,0\nend_of_record";
const COBERTURA: &str =
    "<coverage>\n<class filename=\"café\"><line number=\"1\" hits=\"1\"/></class>\n</coverage>";
const SAMPLES: [&str; 5] = [JUNIT, TAP, SARIF, LCOV, COBERTURA];

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_spelling_reads_as_the_clean_file_does() {
    for clean in SAMPLES {
        let marked = format!("\u{feff}{clean}");
        let spellings = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            marked.into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            format!("\x1b[32m{}\x1b[0m", clean.replace('\n', "\x1b[0m\n\x1b[1;31m")).into(),
        ];
        for spelling in spellings {
            assert_eq!(read(&spelling), read(clean), "{spelling:?}");
        }
    }
}

#[test]
fn a_declared_encoding_is_honoured_unless_it_cannot_be_true() {
    let declared = |label| format!("<?xml version='1.0' encoding='{label}'?>{JUNIT}");
    let latin: Vec<u8> = declared("ISO-8859-1").chars().map(|c| c as u8).collect();
    assert_eq!(read(latin), read(JUNIT));
    assert_eq!(read(declared("utf-16")), read(JUNIT));
    assert!(refusal(declared("made-up")).ends_with(r#"unsupported encoding "made-up""#));
}

#[test]
fn json_in_a_code_page_is_refused_but_a_stray_byte_in_test_output_is_not() {
    let latin = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    assert_eq!(refusal(latin(SARIF)), "report: line 2, column 39: this is not UTF-8");
    let message = format!("{}\none\ntwo", super::super::read::GARBLED);
    assert_eq!(cases(&read(latin(JUNIT))), [("caf\u{fffd}", &*message)]);
    let across_chunks = " ".repeat(64 * 1024 - 1 - SARIF.find('é').unwrap());
    assert_eq!(read(SARIF.replacen('\n', &(across_chunks + "\n"), 1)), read(SARIF));
}

#[test]
fn a_buffers_edge_changes_nothing() {
    let tail = JUNIT.strip_prefix("<testsuite>").unwrap().replace('\n', "\x1b[0m\r\n");
    for shift in 0..tail.len() {
        let padding = " ".repeat(64 * 1024 - "<testsuite>".len() - shift);
        assert_eq!(read(format!("<testsuite>{padding}{tail}")), read(JUNIT), "{shift}");
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_with_its_name_and_place() {
    for sample in SAMPLES {
        for end in 1..sample.len() {
            assert!(refusal(&sample.as_bytes()[..end]).starts_with("report: line "));
        }
    }
    assert_eq!(refusal("<testsuite>\n é<a>"), "report: line 2, column 6: an element is still open");
}

#[test]
fn other_formats_are_refused() {
    for other in [
        "hello",
        "<html></html>",
        "<coverage><project/></coverage>",
        r#"{"numPassedTests": 1}"#,
        "[1]",
        "ok  \texample.com/p\t0.1s",
        "\u{1}\u{2}\u{3}",
    ] {
        assert!(refusal(other).ends_with("is in no format that baton reads"), "{other}");
        let hint = try_read(other).unwrap_err().hint.unwrap();
        assert!(super::super::FORMATS.iter().all(|format| hint.contains(format.title)), "{hint}");
    }
}

#[test]
fn each_limit_is_refused_by_name() {
    let nested = |depth| "<testsuite>".repeat(depth) + &"</testsuite>".repeat(depth);
    assert!(try_read(nested(256)).is_ok());
    for (report, cause) in [
        (nested(257), "limit of 256"),
        (format!(r#"{{"runs": [], "x": {}"#, "[".repeat(256)), "limit of 256"),
        (format!("<testsuite name='{}'/>", "x".repeat(9 << 20)), "limit of 8 MiB"),
        (r#"<!DOCTYPE a [<!ENTITY b "c">]><testsuite/>"#.into(), "entities are not expanded"),
    ] {
        assert!(refusal(report).ends_with(cause), "{cause}");
    }
    let huge = with_file("", |reader, path| {
        std::fs::File::create(path).unwrap().set_len((256 << 20) + 1).unwrap();
        reader.report(path)
    });
    assert_eq!(huge.unwrap_err().message, "report: over the limit of 256 MiB for one report");
}

#[test]
fn no_damage_causes_a_panic_or_lets_a_control_character_through() {
    let mut random = fastrand::Rng::with_seed(4);
    let splices =
        ["<", ">", "&#27;", "]]>", "\"", "\n", "é", "\x1b", "\0", "#", "{", "99999999999999999999"];
    for _ in 0..1000 {
        let mut bytes = random.choice(SAMPLES).unwrap().as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            bytes.splice(at..at + random.usize(..2), random.choice(splices).unwrap().bytes());
        }
        let text = match try_read(&bytes) {
            Ok(results) => cases(&results).iter().flat_map(|(a, b)| [*a, *b]).collect(),
            Err(error) => error.message,
        };
        assert!(text.chars().all(|c| !c.is_control() || c == '\n'), "{bytes:?}");
    }
}

#[test]
fn each_format_has_a_seed_that_is_its_own_and_that_never_passes_once_cut() {
    for format in super::super::FORMATS {
        let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds/reports");
        let seed = std::fs::read(seeds.join(format.name)).unwrap();
        assert_eq!(read(&seed).sources[0].format(), format.name);
        for end in 0..seed.trim_ascii_end().len() {
            let Ok(Results { tests, findings, problems, .. }) = try_read(&seed[..end]) else {
                continue;
            };
            // Coverage alone is no pass.
            let passes = findings.is_some() || tests.is_some_and(|tests| tests.failing() == 0);
            assert!(!passes || !problems.is_empty(), "{} cut at {end}", format.name);
        }
    }
}
