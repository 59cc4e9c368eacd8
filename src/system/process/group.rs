//! A process group, which ends when it is dropped.

use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
use tokio::process::Child;
use tokio::time::sleep;

pub const POLL: Duration = Duration::from_millis(20);

pub struct Group(Option<Pid>);

impl Group {
    pub fn led_by(child: &Child) -> Self {
        Self(child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)))
    }

    pub fn signal(&self, signal: Signal) {
        // This fails once the group is empty, which is the aim.
        let _ = self.0.map(|leader| kill_process_group(leader, signal));
    }

    /// Ends the group if this process is killed outright: a shell, in a group of its own, waits on
    /// a pipe that closes only then.
    pub fn spawn_watchdog(&self) -> Option<Child> {
        let script = r#"read -r _; kill -s TERM -- "-$0" && sleep 2 && kill -s KILL -- "-$0""#;
        let mut shell = tokio::process::Command::new("sh");
        shell.args(["-c", script, &self.0?.as_raw_nonzero().to_string()]);
        shell.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        shell.current_dir("/").process_group(0).kill_on_drop(true).spawn().ok()
    }

    pub async fn emptied(&self) {
        while self.0.is_some_and(|leader| test_kill_process_group(leader).is_ok()) {
            sleep(POLL).await;
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
    }
}
