//! Finds the processes that a command has left outside its group. This works only on Linux.
//!
//! A daemon can leave its session and its folder and overwrite its environment, but it keeps its
//! resource limits. Linux does not enforce the limit on file locks, so that one can carry a brand.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};

use super::POLL;
use crate::model::stored::short_digest;

/// Sets a brand apart from any limit that a person would choose.
const FLAG: u64 = 1 << 62;
const PART: u64 = (1 << 31) - 1;

/// A second in all.
const GRACE_SWEEPS: usize = 50;
/// A stray may fork while it is being killed.
const KILL_SWEEPS: usize = 5;

/// Who started a command, and in which folder. Each is known by 31 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Brand {
    owner: u64,
    place: u64,
}

/// A running process with a brand.
pub struct Stray<'a> {
    brand: Brand,
    proc_dir: &'a Path,
}

impl Brand {
    pub fn new(owner: u32, place: &Path) -> Self {
        Self { owner: u64::from(owner) & PART, place: number_of(place) }
    }

    /// Whatever `spawn` starts inherits the brand, and hands it on.
    #[cfg(target_os = "linux")]
    pub(super) fn lend<T>(self, spawn: impl FnOnce() -> T) -> T {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let own = getrlimit(Resource::Locks);
        let current = Some(FLAG | self.owner << 31 | self.place);
        // Under a lower hard limit this fails, and only the command's group is ended.
        let _ = setrlimit(Resource::Locks, Rlimit { current, ..own });
        let spawned = spawn();
        let _ = setrlimit(Resource::Locks, own);
        spawned
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn lend<T>(self, spawn: impl FnOnce() -> T) -> T {
        spawn()
    }

    fn of_process(proc_dir: &Path) -> Option<Self> {
        let limits = fs::read_to_string(proc_dir.join("limits")).ok()?;
        let limit = limits.split_once("Max file locks")?.1.split_whitespace().next()?;
        let limit = limit.parse::<u64>().ok().filter(|limit| limit >> 62 == 1)?;
        Some(Self { owner: limit >> 31 & PART, place: limit & PART })
    }
}

impl Stray<'_> {
    pub fn is_of(&self, owner: u32) -> bool {
        self.brand.owner == u64::from(owner) & PART
    }

    pub fn started_in(&self, place: &Path) -> bool {
        self.brand.place == number_of(place)
    }

    pub fn is_in(&self, place: &Path) -> bool {
        fs::read_link(self.proc_dir.join("cwd")).is_ok_and(|dir| dir.starts_with(place))
    }
}

/// Asks them to end, kills those that do not, and gives their names. This blocks while they last.
pub fn end_strays(is_meant: impl Fn(&Stray<'_>) -> bool) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for sweep in 0..GRACE_SWEEPS + KILL_SWEEPS {
        let strays = find(&is_meant);
        if strays.is_empty() {
            break;
        }
        for (pid, name) in strays {
            let _ = match sweep {
                0 => kill_process(pid, Signal::TERM),
                GRACE_SWEEPS.. => kill_process(pid, Signal::KILL),
                _ => Ok(()),
            };
            names.insert(name);
        }
        std::thread::sleep(POLL);
    }
    names
}

fn find(is_meant: impl Fn(&Stray<'_>) -> bool) -> Vec<(Pid, String)> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let strays = processes.filter_map(|process| {
        let pid = Pid::from_raw(process.file_name().to_str()?.parse().ok()?)?;
        let proc_dir = &process.path();
        let stray = Stray { brand: Brand::of_process(proc_dir)?, proc_dir };
        // The line starts `PID (NAME) STATE`, and a zombie has ended already.
        let stat = String::from_utf8_lossy(&fs::read(proc_dir.join("stat")).ok()?).into_owned();
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        (is_meant(&stray) && !rest.starts_with('Z')).then(|| (pid, name.to_owned()))
    });
    strays.collect()
}

/// The same in every release, so that one can clear up after another.
fn number_of(place: &Path) -> u64 {
    u64::from_str_radix(&short_digest(&place.to_string_lossy()), 16).unwrap_or_default() & PART
}
