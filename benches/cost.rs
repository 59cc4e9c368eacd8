//! What baton costs: the real binary against the sandbox, with and without latency.
//!
//! Prints the table of `docs/explanation/performance.md`, and fails if a target is missed. `BATON_BINARY` names
//! another build to measure, such as the static one.

#[path = "../tests/it/cost/cases.rs"]
mod cases;
pub mod child;
#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::process::{Command, ExitCode};
use std::time::Duration;

use cases::{BOARD, CASES, CLAIM, Cost, IDLE, Job, LABEL};
use child::{Spent, spend};
use support::{Call, World};

const LATENCY: Duration = Duration::from_millis(50);
const ROUNDS: usize = 5;

struct Measured {
    cost: Cost,
    round_trips: usize,
    spent: Spent,
    delayed_ms: f64,
}

#[derive(Default)]
struct Table {
    misses: usize,
}

fn main() -> ExitCode {
    if let Some(code) = child::watch() {
        return code;
    }
    let mut table = Table::default();
    println!(
        "| Work | Requests | REST | Points | Round trips | CPU | Memory | Time | Time, +50 ms | Target | Met |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|---|---|");
    let node = summarise(Vec::from_iter(
        (0..ROUNDS).map(|_| spend(Call(Command::new("node")).arg("-e").arg("0"), 0).0),
    ));
    println!(
        "| `node -e 0` | | | | | {} | {:.1} MiB | {} | | | |",
        time(node.cpu_ms),
        node.mib,
        time(node.wall_ms)
    );
    single_issues(&mut table, node);
    whole_repositories(&mut table);
    table.image();
    if table.misses == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn single_issues(table: &mut Table, node: Spent) {
    for case in CASES {
        let it = measure(ROUNDS, |latency| {
            let world = cases::repository();
            once(&world, (case.prepare)(&world), latency)
        });
        let (requests, trips) = (case.most_requests, case.most_round_trips);
        let mut target = format!("{requests} requests in {trips}");
        let mut is_met = it.cost.requests <= requests && it.round_trips <= trips;
        if case.name == BOARD.name {
            target += "; Node's CPU; 15 MiB";
            is_met &= it.spent.cpu_ms <= node.cpu_ms && it.spent.mib <= 15.0;
        }
        table.row(case.name, &it, &target, is_met);
    }
}

fn whole_repositories(table: &mut Table) {
    let [tiny, small, large] = [10, 1_000, 10_000].map(cases::backlog);
    let survey = |world: &World, command| {
        measure(1, |latency| once(world, cases::survey(world, command), latency))
    };
    for command in ["sweep", "queue", "report"] {
        let [small, large] = measure_in_turns([&small, &large], |world, latency| {
            once(world, cases::survey(world, command), latency)
        });
        table.reference(&format!("`{command}`, 1,000 issues"), &small);
        // CPU time varies between runs by up to a quarter. The counts do not vary.
        let mut is_met = large.cost.requests <= 10 * small.cost.requests
            && large.cost.points <= 10 * small.cost.points
            && large.spent.cpu_ms <= 12.5 * small.spent.cpu_ms
            && large.spent.mib <= 10.0 * small.spent.mib;
        let mut target = "linear".to_owned();
        if command == "sweep" {
            target += "; 600 points; 150 REST; 100 MiB";
            is_met &=
                large.cost.points <= 600 && large.cost.rest <= 150 && large.spent.mib <= 100.0;
        }
        table.row(&format!("`{command}`, 10,000 issues"), &large, &target, is_met);
    }
    let done = survey(&cases::archive(5_000), "sweep");
    table.row("`sweep`, 5,000 done issues", &done, "100 points", done.cost.points <= 100);

    for case in [LABEL, IDLE, CLAIM] {
        let [tiny, large] = [&tiny, &large]
            .map(|world| measure(ROUNDS, |latency| once(world, (case.prepare)(world), latency)));
        let is_same = (tiny.cost, tiny.round_trips) == (large.cost, large.round_trips);
        table.row(&format!("{}, 10,000 issues", case.name), &large, "as with 10 issues", is_same);
    }
}

type Run = (Spent, Cost, usize);

fn measure(delayed_rounds: usize, run: impl Fn(Duration) -> Run) -> Measured {
    let [direct, delayed] = [(Duration::ZERO, ROUNDS), (LATENCY, delayed_rounds)]
        .map(|(latency, rounds)| Vec::from_iter((0..rounds).map(|_| run(latency))));
    sum_up(&direct, &delayed)
}

/// A machine's speed drifts, so the sizes take turns, and the small one gets more of them.
fn measure_in_turns(worlds: [&World; 2], run: impl Fn(&World, Duration) -> Run) -> [Measured; 2] {
    let mut direct = [Vec::new(), Vec::new()];
    for size in [0, 0, 1, 0, 0].repeat(ROUNDS) {
        direct[size].push(run(worlds[size], Duration::ZERO));
    }
    [0, 1].map(|size| sum_up(&direct[size], &[run(worlds[size], LATENCY)]))
}

/// Counts are the worst of all runs, but for round trips: a busy machine can only add to those.
fn sum_up(direct: &[Run], delayed: &[Run]) -> Measured {
    let spent = |runs: &[Run]| summarise(runs.iter().map(|run| run.0).collect());
    let costs = direct.iter().chain(delayed).map(|run| run.1);
    Measured {
        cost: costs.max_by_key(|cost| (cost.requests, cost.points)).expect("a run"),
        round_trips: delayed.iter().map(|run| run.2).min().expect("a run"),
        spent: spent(direct),
        delayed_ms: spent(delayed).wall_ms,
    }
}

fn once(world: &World, job: Job, latency: Duration) -> Run {
    let ((spent, ran), requests) = job.run(world, latency, |call| spend(call, 0));
    assert!(!ran.stderr.contains("stopped early"), "{}", ran.stderr);
    (spent, Cost::of(&requests), sandbox::round_trips(&requests))
}

/// Median times, and the highest peak.
fn summarise(runs: Vec<Spent>) -> Spent {
    let sorted = |figure: fn(&Spent) -> f64| {
        let mut figures = Vec::from_iter(runs.iter().map(figure));
        figures.sort_by(f64::total_cmp);
        figures
    };
    Spent {
        cpu_ms: sorted(|run| run.cpu_ms)[runs.len() / 2],
        mib: sorted(|run| run.mib)[runs.len() - 1],
        wall_ms: sorted(|run| run.wall_ms)[runs.len() / 2],
    }
}

fn time(ms: f64) -> String {
    match ms {
        ..10.0 => format!("{ms:.1} ms"),
        ..1000.0 => format!("{ms:.0} ms"),
        _ => format!("{:.1} s", ms / 1000.0),
    }
}

impl Table {
    fn row(&mut self, work: &str, measured: &Measured, target: &str, is_met: bool) {
        println!("| {work} | {measured} | {target} | {} |", self.verdict(is_met));
    }

    fn reference(&self, work: &str, measured: &Measured) {
        println!("| {work} | {measured} | | |");
    }

    /// The image as `.ci/checks/image` last built it.
    fn image(&mut self) {
        let blobs =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/target/oci/blobs/sha256"));
        let Ok(blobs) = blobs else {
            return eprintln!("Run .ci/checks/image first to weigh the image.");
        };
        let bytes: u64 =
            blobs.flatten().flat_map(|blob| blob.metadata()).map(|blob| blob.len()).sum();
        let (megabytes, verdict) = (bytes as f64 / 1e6, self.verdict(bytes <= 9_000_000));
        println!("| Image, compressed: {megabytes:.2} MB | | | | | | | | | 9 MB | {verdict} |");
    }

    fn verdict(&mut self, is_met: bool) -> &'static str {
        self.misses += usize::from(!is_met);
        if is_met { "yes" } else { "**no**" }
    }
}

impl std::fmt::Display for Measured {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { cost: Cost { requests, rest, points, .. }, round_trips, spent, delayed_ms } =
            self;
        let [cpu, wall, delayed] = [spent.cpu_ms, spent.wall_ms, *delayed_ms].map(time);
        write!(
            f,
            "{requests} | {rest} | {points} | {round_trips} | {cpu} | {:.1} MiB | {wall} | {delayed}",
            spent.mib
        )
    }
}
