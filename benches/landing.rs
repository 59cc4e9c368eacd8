//! The check runs and the requests that it takes to land 20 pull requests, all good or with one bad.
//!
//! It runs the real binary against the sandbox, with the bad one in each of the 20 places in turn,
//! and fails if a target is missed.

#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::process::ExitCode;

use support::Project;

const PULLS: usize = 20;

fn main() -> ExitCode {
    println!("| Pull requests | Check runs | Requests | Target | Met |\n|---|--:|--:|---|---|");
    let good = row("20 good", &[measure(None)], 3);
    let bad = row("19 good, 1 bad", &Vec::from_iter((0..PULLS).map(|at| measure(Some(at)))), 12);
    if good && bad { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn row(name: &str, measured: &[[usize; 2]], target: usize) -> bool {
    let range = |column: usize| {
        let values = || measured.iter().filter_map(|it| it.get(column));
        match (values().min(), values().max()) {
            (Some(least), Some(most)) if least != most => format!("{least} to {most}"),
            (only, _) => only.map(ToString::to_string).unwrap_or_default(),
        }
    };
    let is_met = measured.iter().all(|[runs, _]| *runs <= target);
    let met = if is_met { "yes" } else { "**no**" };
    println!("| {name} | {} | {} | {target} runs | {met} |", range(0), range(1));
    is_met
}

/// The check runs and the requests of one `baton land`.
fn measure(bad: Option<usize>) -> [usize; 2] {
    let project = Project::new("merge: { when: gate }");
    for at in 0..PULLS {
        project.adding(&if Some(at) == bad { "broken".to_owned() } else { format!("file-{at}") });
    }
    project.take_requests();
    let json = project.land("--json").exits(if bad.is_some() { 3 } else { 0 }).json();
    let landed = json.get("landed").and_then(|it| it.as_array()).map_or(0, Vec::len);
    assert_eq!(landed, PULLS - bad.iter().len());
    [project.take_runs(), project.take_requests().len()]
}
