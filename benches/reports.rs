//! Times the real binary on large JUnit files, and reads its peak memory.
//! `BATON_BINARY` names another binary to measure, such as the static one.

pub mod child;
#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use support::Call;

const MEMORY_LIMIT_MIB: f64 = 50.0;
const ROUNDS: usize = 3;

/// Writes about this many bytes of test cases, and returns how many cases that is.
type Shape = fn(&mut dyn Write, usize) -> io::Result<u64>;

fn main() -> io::Result<ExitCode> {
    if let Some(code) = child::watch() {
        return Ok(code);
    }
    let dir = tempfile::tempdir()?;
    let path = dir.path().join("junit.xml");
    println!("| Shape | Size | Tests | Time | Speed | Peak memory |\n|---|--:|--:|--:|--:|--:|");
    for (name, shape) in [("many tests", many_tests as Shape), ("one long log", one_long_log)] {
        for megabytes in [25, 50, 100] {
            let mut file = BufWriter::new(File::create(&path)?);
            writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?><testsuite name="bench">"#)?;
            let tests = shape(&mut file, megabytes * 1_000_000)?;
            writeln!(file, "</testsuite>")?;
            file.flush()?;

            let (mut seconds, mut mib) = (f64::MAX, 0.0_f64);
            for _ in 0..ROUNDS {
                // Both shapes hold a failure, so the verdict is blocked.
                let (spent, ran) =
                    child::spend(Call::baton(dir.path(), "evidence --json").arg(&path), 3);
                assert_eq!(ran.json()["tests"]["total"], tests);
                (seconds, mib) = (seconds.min(spent.wall_ms / 1000.0), mib.max(spent.mib));
            }
            let speed = megabytes as f64 / seconds;
            println!(
                "| {name} | {megabytes} MB | {tests} | {seconds:.2} s | {speed:.0} MB/s | {mib:.1} MiB |"
            );
            assert!(mib < MEMORY_LIMIT_MIB, "over the limit of {MEMORY_LIMIT_MIB} MiB");
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Every tenth test fails with a stack trace.
fn many_tests(file: &mut dyn Write, bytes: usize) -> io::Result<u64> {
    let trace = "\tat shop.Cart.&lt;init&gt;(Cart.java:42)\n".repeat(12);
    let failure = format!(r#"<failure message="expected &lt;2&gt;">{trace}</failure>"#);
    let (mut written, mut tests) = (0, 0);
    while written < bytes {
        let body = if tests % 10 == 0 { &failure } else { "" };
        let case = format!(
            "<testcase classname=\"shop.CartTest\" name=\"adds_{tests}\" time=\"0.01\">{body}</testcase>\n"
        );
        file.write_all(case.as_bytes())?;
        (written, tests) = (written + case.len(), tests + 1);
    }
    Ok(tests)
}

/// What a reader that holds each text node whole cannot take.
fn one_long_log(file: &mut dyn Write, bytes: usize) -> io::Result<u64> {
    let line = "09:30:00 [main] DEBUG <pool> checked a connection & gave it back\n";
    write!(file, r#"<testcase name="chatty"><failure/><system-out><![CDATA["#)?;
    (0..bytes / line.len()).try_for_each(|_| file.write_all(line.as_bytes()))?;
    writeln!(file, "]]></system-out></testcase>")?;
    Ok(1)
}
