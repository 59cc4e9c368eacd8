//! Finds the processes that a command has left outside its group. This works only on Linux.
//!
//! A daemon leaves its session and its folder, but it inherits two markers: a variable in its
//! environment, and an open file. Either is enough, since `env -i` drops the one and many runtimes
//! close the other. A subreaper would not do: it forgets its orphans when it is killed.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use rustix::process::{Pid, Signal, kill_process};
use tokio::process::Command;

use super::group::POLL;

/// A second in all.
const GRACE_SWEEPS: usize = 50;
/// A process may fork while it is being killed.
const KILL_SWEEPS: usize = 5;

/// Says who started a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ProcessTag(pub u32);

impl ProcessTag {
    /// Whatever the command starts inherits the tag, and hands it on.
    #[allow(unsafe_code)]
    pub(super) fn attach(self, command: &mut Command) {
        command.env(self.name(), "1");
        #[cfg(target_os = "linux")]
        if let Ok(name) = std::ffi::CString::new(self.name()) {
            use rustix::fs::{MemfdFlags, memfd_create};
            // Opened in the child, so that nothing else that this process starts has it.
            let open = move || {
                std::mem::forget(memfd_create(name.as_c_str(), MemfdFlags::empty()));
                Ok(())
            };
            // SAFETY: this is one system call and no allocation, as is allowed between fork and exec.
            unsafe { command.pre_exec(open) };
        }
    }

    /// Ends the processes that carry the tag and work in this folder or below, and gives their
    /// names. They are asked first. This blocks while they last.
    pub fn end_processes(self, within: &Path) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for sweep in 0..GRACE_SWEEPS + KILL_SWEEPS {
            let processes = self.processes(within);
            if processes.is_empty() {
                break;
            }
            for (pid, name) in processes {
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

    /// The id and the name of each. A zombie has neither marker any more.
    fn processes(self, within: &Path) -> Vec<(Pid, String)> {
        let entries =
            |dir: &Path| fs::read_dir(dir).into_iter().flatten().flatten().map(|it| it.path());
        let variable = format!("{}=1", self.name());
        let file = format!("/memfd:{} (deleted)", self.name());
        let is_tagged = |process: &Path| {
            let environment = fs::read(process.join("environ")).unwrap_or_default();
            environment.split(|byte| *byte == 0).any(|it| it == variable.as_bytes())
                || entries(&process.join("fd"))
                    .flat_map(fs::read_link)
                    .any(|it| it == Path::new(&file))
        };
        let found = entries(Path::new("/proc")).filter_map(|process| {
            let pid = Pid::from_raw(process.file_name()?.to_str()?.parse().ok()?)?;
            let dir = fs::read_link(process.join("cwd")).ok()?;
            (dir.starts_with(within) && is_tagged(&process)).then_some(())?;
            let name = fs::read(process.join("comm")).ok()?;
            Some((pid, String::from_utf8_lossy(name.trim_ascii_end()).into_owned()))
        });
        found.collect()
    }

    /// The number is in the name, so that a run inside another run keeps both tags.
    fn name(self) -> String {
        format!("BATON_RUN_{}", self.0)
    }
}
