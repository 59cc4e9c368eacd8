//! Shows that reading a body and listing the queue take time linear in their size.
//!
//! It measures processor time, so other load on the machine matters little.

pub mod child;
#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::hint::black_box;
use std::process::ExitCode;

use baton::markdown::body;
use sandbox::NewIssue;
use support::{READY, World};

/// Linear work costs the same for each unit at any size. Quadratic work would cost four times as much.
const MOST_GROWTH: f64 = 2.0;

/// The nth of the pieces that fill a body.
type Piece = fn(usize) -> String;

fn main() -> ExitCode {
    if let Some(code) = child::watch() {
        return code;
    }
    println!(
        "| Body | 16,384 characters | 65,536 characters | Growth for each |\n|---|--:|--:|--:|"
    );
    let bodies: [(&str, &str, Piece); 5] = [
        ("nested quotes", "", |_| "> ".to_owned()),
        ("nested lists", "", |_| "+ ".to_owned()),
        ("quotes in lists", "", |_| "- > ".to_owned()),
        ("references", "Depends on ", |n| format!("#{}, ", n + 1)),
        ("listed references", "Blocked by:\n", |n| format!("- [ ] #{}\n", n + 1)),
    ];
    for (name, start, piece) in bodies {
        let text = |size| {
            let pieces = (0..).flat_map(|n| piece(n).into_bytes()).map(char::from);
            start.chars().chain(pieces).take(size).collect::<String>()
        };
        row(name, [16_384, 65_536], |size| (parse(&text(size)), String::new()));
    }
    println!("\n| `baton queue` | Smaller | Larger | Growth for each |\n|---|--:|--:|--:|");
    row("a chain of 1,250 and 5,000 dependencies", [1_250, 5_000], chain);
    ExitCode::SUCCESS
}

fn row(name: &str, sizes: [usize; 2], measure: impl Fn(usize) -> (f64, String)) {
    let [(small, small_note), (large, large_note)] = sizes.map(measure);
    let growth = (large / sizes[1] as f64) / (small / sizes[0] as f64);
    println!("| {name} | {small:.1} ms{small_note} | {large:.1} ms{large_note} | {growth:.2} |");
    assert!(growth < MOST_GROWTH, "{name}: the time is not linear");
}

/// This process's user and system time. The kernel counts in hundredths of a second.
fn milliseconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ');
    fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap() * 10.0).sum()
}

fn parse(text: &str) -> f64 {
    let (start, mut rounds) = (milliseconds(), 0.0);
    while milliseconds() - start < 400.0 {
        black_box(body::parse(black_box(text)));
        rounds += 1.0;
    }
    (milliseconds() - start) / rounds
}

fn chain(issues: usize) -> (f64, String) {
    let world = World::new();
    world.configure(|settings| settings.webhooks = false);
    for before in 0..issues {
        let body = format!("Depends on #{before}");
        world.maintainer().open_issue(NewIssue::titled("Task").body(&body).label(READY));
    }
    let call = world.baton("queue --json").env("SSL_CERT_FILE", "/dev/null");
    let (spent, ran) = child::spend(call, 0);
    let entries: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!((entries.len(), entries[0]["unblocks"].as_f64()), (1, Some((issues - 1) as f64)));
    (spent.cpu_ms, format!(", {} requests", world.requests().len()))
}
