//! Finds the processes that a command has left outside its group. This works only on Linux.
//!
//! A daemon can leave its session and its folder and overwrite its environment, but it keeps its
//! resource limits. Linux does not enforce the limit on file locks, so that one can carry a brand.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};

use super::group::POLL;

/// Sets a brand apart from any limit that a person would choose.
const FLAG: u64 = 1 << 62;

/// A second in all.
const GRACE_SWEEPS: usize = 50;
/// A stray may fork while it is being killed.
const KILL_SWEEPS: usize = 5;

/// Says who started a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ProcessTag(pub u32);

impl ProcessTag {
    /// Whatever `spawn` starts inherits the brand, and hands it on.
    #[cfg(target_os = "linux")]
    pub(super) fn lend<T>(self, spawn: impl FnOnce() -> T) -> T {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let own = getrlimit(Resource::Locks);
        let current = Some(self.limit());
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

    /// Ends the processes that bear the brand and work in this folder or below, and gives their
    /// names. They are asked first. This blocks while they last.
    pub fn end_processes(self, within: &Path) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for sweep in 0..GRACE_SWEEPS + KILL_SWEEPS {
            let orphans = self.orphans(within);
            if orphans.is_empty() {
                break;
            }
            for (pid, name) in orphans {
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

    fn orphans(self, within: &Path) -> Vec<(Pid, String)> {
        let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
        let orphans = processes.filter_map(|process| {
            let pid = Pid::from_raw(process.file_name().to_str()?.parse().ok()?)?;
            let read = |file| {
                Some(
                    String::from_utf8_lossy(&fs::read(process.path().join(file)).ok()?)
                        .into_owned(),
                )
            };
            let limits = read("limits")?;
            let limit = limits.split_once("Max file locks")?.1.split_whitespace().next()?;
            limit.parse().ok().filter(|limit: &u64| *limit == self.limit())?;
            // One that hides its folder is taken to be at the root.
            let dir = fs::read_link(process.path().join("cwd")).unwrap_or_else(|_| "/".into());
            // The line starts `PID (NAME) STATE`, and a zombie has ended already.
            let stat = read("stat")?;
            let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
            (dir.starts_with(within) && !rest.starts_with('Z')).then(|| (pid, name.to_owned()))
        });
        orphans.collect()
    }

    fn limit(self) -> u64 {
        FLAG | u64::from(self.0)
    }
}
