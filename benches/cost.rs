//! What baton costs: the real binary against the sandbox, with and without latency.
//!
//! Prints the table of `docs/performance.md`, and fails if a target is missed. `BATON_BINARY` names
//! another build to measure, such as the static one.

#[path = "../tests/it/cost/cases.rs"]
mod cases;
#[path = "../tests/it/support/mod.rs"]
pub mod support;

use std::env;
use std::ffi::OsString;
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use cases::{BOARD, CASES, CLAIM, Cost, IDLE, Job, LABEL};
use support::{Call, World};
use wait4::Wait4;

const LATENCY: Duration = Duration::from_millis(50);
const ROUNDS: usize = 5;
const MIB: f64 = 1024.0 * 1024.0;

/// What the kernel says of one process.
#[derive(Clone, Copy)]
struct Spent {
    cpu_ms: f64,
    mib: f64,
    wall_ms: f64,
}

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
    let args = Vec::from_iter(env::args_os().skip(1));
    if let [flag, program, args @ ..] = &args[..]
        && flag == "--watch"
    {
        return watch(program, args);
    }
    let mut table = Table::default();
    println!(
        "| Work | Requests | REST | Points | Round trips | CPU | Memory | Time | Time, +50 ms | Target | Met |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|---|---|");
    let node = summarise(Vec::from_iter(
        (0..ROUNDS).map(|_| spend(Command::new("node").args(["-e", "0"]))),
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
        let (small, large) = (survey(&small, command), survey(&large, command));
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

/// Counts are the worst of all runs, but for round trips: a busy machine can only add to those.
fn measure(delayed_rounds: usize, run: impl Fn(Duration) -> (Spent, Cost, usize)) -> Measured {
    let [direct, delayed] = [(Duration::ZERO, ROUNDS), (LATENCY, delayed_rounds)]
        .map(|(latency, rounds)| Vec::from_iter((0..rounds).map(|_| run(latency))));
    let spent = |runs: &[(Spent, Cost, usize)]| summarise(runs.iter().map(|run| run.0).collect());
    let costs = direct.iter().chain(&delayed).map(|run| run.1);
    Measured {
        cost: costs.max_by_key(|cost| (cost.requests, cost.points)).expect("a run"),
        round_trips: delayed.iter().map(|run| run.2).min().expect("a run"),
        spent: spent(&direct),
        delayed_ms: spent(&delayed).wall_ms,
    }
}

fn once(world: &World, job: Job, latency: Duration) -> (Spent, Cost, usize) {
    let (spent, requests) = job.run(world, latency, |Call(call)| {
        let program =
            env::var_os("BATON_BINARY").map(|path| std::path::absolute(path).expect("a path"));
        let mut command = Command::new(program.unwrap_or_else(|| call.get_program().into()));
        command.args(call.get_args()).current_dir(world.dir.path());
        spend(command.envs(call.get_envs().filter_map(|(name, value)| Some((name, value?)))))
    });
    (spent, Cost::of(&requests), sandbox::round_trips(&requests))
}

/// A child's peak memory starts at its parent's, and this process holds the sandbox. So a fresh
/// copy of it, which holds nothing, starts the command.
fn spend(command: &Command) -> Spent {
    let mut watcher = Command::new(env::current_exe().expect("the benchmark's path"));
    watcher.arg("--watch").arg(command.get_program()).args(command.get_args());
    watcher.env_clear().env("PATH", env::var_os("PATH").unwrap_or_default());
    watcher.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    watcher.current_dir(command.get_current_dir().unwrap_or(".".as_ref()));
    let ran = Call(watcher).ok();
    assert!(!ran.stderr.contains("stopped early"), "{}", ran.stderr);
    let [cpu_ms, mib, wall_ms] = serde_json::from_str(&ran.stdout).expect("three figures");
    Spent { cpu_ms, mib, wall_ms }
}

fn watch(program: &OsString, args: &[OsString]) -> ExitCode {
    let start = Instant::now();
    let child = Command::new(program).args(args).stdout(Stdio::null()).spawn();
    let ended = child.and_then(|child| child.wait4());
    let ended = ended.unwrap_or_else(|error| panic!("cannot run {}: {error}", program.display()));
    let ms = |time: Duration| time.as_secs_f64() * 1000.0;
    let (cpu, peak) = (ended.rusage.utime + ended.rusage.stime, ended.rusage.maxrss as f64);
    println!("{:?}", [ms(cpu), peak / MIB, ms(start.elapsed())]);
    if ended.status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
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
        let (megabytes, verdict) = (bytes as f64 / 1e6, self.verdict(bytes <= 5_000_000));
        println!("| Image, compressed: {megabytes:.2} MB | | | | | | | | | 5 MB | {verdict} |");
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
