//! Runs a command in a process group of its own, so that nothing it starts outlives it.

mod group;
mod interrupts;
mod pipes;
mod tag;

use std::ffi::OsString;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use rustix::fs::{Access, access};
pub use rustix::process::Signal;
use tokio::io::AsyncWriteExt;
use tokio::process::{Child, ChildStdin};
use tokio::time::{sleep, timeout};

use self::group::Group;
pub use self::interrupts::Interrupts;
use self::pipes::Pipes;
pub use self::pipes::Stream;
pub use self::tag::ProcessTag;
use crate::error::{Error, Result};

/// How long output is awaited once the command has ended. Something that it left running can
/// hold the pipes open for ever.
const LINGER: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct Command {
    pub program: OsString,
    pub args: Vec<OsString>,
    pub dir: PathBuf,
    /// Variables to add. They win over `withhold`.
    pub env: Vec<(String, OsString)>,
    /// Variables of this process that the command must not inherit.
    pub withhold: Vec<String>,
    pub stdin: Stdin,
    pub timeout: Option<Duration>,
    /// The time between asking the group to stop and killing it.
    pub grace: Duration,
    /// By which what leaves the group can be found.
    pub tag: Option<ProcessTag>,
}

#[derive(Clone)]
pub enum Stdin {
    Null,
    /// Not for a terminal, which stops a background process group that reads from it.
    Inherit,
    Bytes(Vec<u8>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Exit {
    /// As a shell gives it. Never 0 unless the command ran to its own end.
    pub code: u8,
    pub ending: Ending,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Finished,
    /// The code is 127 if there is no such program, else 126. The cause went to the sink.
    NotStarted,
    /// The code is 124, as from `timeout`.
    TimedOut,
    /// The code is 128 plus the signal that was sent.
    Cancelled,
}

impl Command {
    pub fn new<A: Into<OsString>>(
        program: impl Into<OsString>,
        args: impl IntoIterator<Item = A>,
        dir: impl Into<PathBuf>,
    ) -> Self {
        Self {
            program: program.into(),
            args: args.into_iter().map(Into::into).collect(),
            dir: dir.into(),
            env: Vec::new(),
            withhold: Vec::new(),
            stdin: Stdin::Null,
            timeout: None,
            grace: Duration::from_secs(5),
            tag: None,
        }
    }

    /// Only for text from the config or the user, never for a stranger's.
    pub fn shell(script: &str, dir: impl Into<PathBuf>) -> Self {
        Self::new("sh", ["-c", script], dir)
    }

    pub fn with_env<N: Into<String>>(
        mut self,
        more: impl IntoIterator<Item = (N, OsString)>,
    ) -> Self {
        self.env.extend(more.into_iter().map(|(name, value)| (name.into(), value)));
        self
    }

    /// The command as it would be typed. It is not masked.
    pub fn line(&self) -> String {
        match self.args.as_slice() {
            [flag, script] if self.program == "sh" && flag == "-c" => {
                script.to_string_lossy().into_owned()
            }
            args => {
                let words = std::iter::once(&self.program).chain(args);
                words.map(|word| quote(&word.to_string_lossy())).collect::<Vec<_>>().join(" ")
            }
        }
    }

    /// Hands output to `sink` as it comes. If `cancel` completes, the group gets that signal.
    /// However this ends, even by being dropped, the whole group is killed.
    pub async fn run(
        &self,
        mut sink: impl FnMut(Stream, &[u8]),
        cancel: impl Future<Output = Signal>,
    ) -> Result<Exit> {
        let mut child = match self.spawn() {
            Ok(child) => child,
            Err(cause) => {
                let (program, dir) = (self.program.display(), self.dir.display());
                sink(
                    Stream::Stderr,
                    format!("cannot run {program} in {dir}: {cause}\n").as_bytes(),
                );
                let code = if cause.kind() == io::ErrorKind::NotFound { 127 } else { 126 };
                return Ok(Exit { code, ending: Ending::NotStarted });
            }
        };
        let group = Group::led_by(&child);
        let _watchdog = group.spawn_watchdog();
        let mut pipes = Pipes::of(&mut child);
        let feed = self.feed(child.stdin.take());
        let life = async {
            let (exit, signal) = tokio::select! {
                status = child.wait() => return status.map(finished),
                signal = cancel => {
                    (Exit { code: signal_code(signal.as_raw()), ending: Ending::Cancelled }, signal)
                }
                () = sleep(self.timeout.unwrap_or_default()), if self.timeout.is_some() => {
                    // While this process was suspended, the command may have ended in good time.
                    if let Some(status) = child.try_wait()? {
                        return Ok(finished(status));
                    }
                    (Exit { code: 124, ending: Ending::TimedOut }, Signal::TERM)
                }
            };
            group.signal(signal);
            let all_gone = async {
                let _ = child.wait().await;
                group.emptied().await;
            };
            let _ = timeout(self.grace, all_gone).await;
            group.signal(Signal::KILL);
            child.wait().await.map(|_| exit)
        };
        let attend = async {
            tokio::join!(feed, pipes.copy(&mut sink));
            std::future::pending().await
        };
        let exit = tokio::select! { exit = life => exit, never = attend => never };

        let _ = timeout(LINGER, pipes.copy(&mut sink)).await;
        group.signal(Signal::TERM);
        let _ = timeout(LINGER, group.emptied()).await;
        drop(group);
        pipes.drain(&mut sink).await;
        exit.map_err(|cause| Error::failed(format!("lost track of {:?}: {cause}", self.program)))
    }

    fn spawn(&self) -> io::Result<Child> {
        let mut command = tokio::process::Command::new(&self.program);
        for name in &self.withhold {
            command.env_remove(name);
        }
        command
            .args(&self.args)
            .envs(self.env.iter().cloned())
            .current_dir(&self.dir)
            .process_group(0)
            .stdin(match self.stdin {
                Stdin::Null => Stdio::null(),
                Stdin::Inherit => Stdio::inherit(),
                Stdin::Bytes(_) => Stdio::piped(),
            })
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        if let Some(tag) = self.tag {
            tag.attach(&mut command);
        }
        command.spawn()
    }

    async fn feed(&self, pipe: Option<ChildStdin>) {
        if let (Stdin::Bytes(bytes), Some(mut pipe)) = (&self.stdin, pipe) {
            // A command is free not to read its input.
            let _ = pipe.write_all(bytes).await;
        }
    }
}

/// Whether the program is on the `PATH`. One that is named by a relative path may yet appear.
pub fn is_installed(program: &str) -> bool {
    let runs = |file: &Path| file.is_file() && access(file, Access::EXEC_OK).is_ok();
    let path = std::env::var_os("PATH").unwrap_or_default();
    match Path::new(program) {
        whole if whole.is_absolute() => runs(whole),
        _ => {
            program.contains('/')
                || std::env::split_paths(&path).any(|dir| runs(&dir.join(program)))
        }
    }
}

fn finished(status: ExitStatus) -> Exit {
    let code = match status.code() {
        Some(code) => u8::try_from(code).unwrap_or(u8::MAX),
        None => signal_code(status.signal().unwrap_or_default()),
    };
    Exit { code, ending: Ending::Finished }
}

fn signal_code(signal: i32) -> u8 {
    u8::try_from(signal).map_or(u8::MAX, |signal| signal.saturating_add(128))
}

fn quote(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_=+/.,:@%".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests;
