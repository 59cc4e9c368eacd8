//! Measuring a child process.

use std::env;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use wait4::Wait4;

use crate::support::{Call, Ran};

const WATCH: &str = "--watch";
const MIB: f64 = 1024.0 * 1024.0;

/// What the kernel says of one process.
#[derive(Clone, Copy)]
pub struct Spent {
    pub cpu_ms: f64,
    pub mib: f64,
    pub wall_ms: f64,
}

/// Runs the call, which must exit with `code`.
///
/// A child's peak memory starts at its parent's, and this process may hold the sandbox. So a fresh
/// copy of it, which holds nothing, starts the command: `main` must begin with [`watch`].
pub fn spend(Call(command): Call, code: i32) -> (Spent, Ran) {
    let mut watcher = Command::new(env::current_exe().expect("the benchmark's path"));
    watcher.arg(WATCH).arg(command.get_program()).args(command.get_args());
    watcher.env_clear().env("PATH", env::var_os("PATH").unwrap_or_default());
    watcher.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    watcher.current_dir(command.get_current_dir().unwrap_or(".".as_ref()));
    let ran = Call(watcher).exits(code);
    let figures = ran.stderr.lines().last().unwrap_or_default();
    let [cpu_ms, mib, wall_ms] = serde_json::from_str(figures).expect("three figures");
    (Spent { cpu_ms, mib, wall_ms }, ran)
}

/// In the copy that [`spend`] starts, runs the command and gives its exit code.
pub fn watch() -> Option<ExitCode> {
    let mut args = env::args_os().skip(1);
    args.next().filter(|flag| flag == WATCH)?;
    let program = args.next()?;
    let start = Instant::now();
    let ended = Command::new(&program).args(args).spawn().and_then(|child| child.wait4());
    let ended = ended.unwrap_or_else(|error| panic!("cannot run {}: {error}", program.display()));
    let ms = |time: Duration| time.as_secs_f64() * 1000.0;
    let (cpu, peak) = (ended.rusage.utime + ended.rusage.stime, ended.rusage.maxrss as f64);
    eprintln!("\n{:?}", [ms(cpu), peak / MIB, ms(start.elapsed())]);
    Some(ended.status.code().map_or(u8::MAX, |code| code as u8).into())
}
