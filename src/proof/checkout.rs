//! A clean checkout outside the user's, in which checks run on one commit after another.

use std::path::Path;

use super::dependencies::{Dependencies, installed};
use crate::config::{CheckConfig, Config};
use crate::error::{Error, Result};
use crate::evidence::Check;
use crate::model::Run;
use crate::rules::proof::rerun::Selection;
use crate::system::git::{Scratch, Workspace};
use crate::system::process::Command;

/// Whoever asks for a proof, and runs its commands.
pub trait Host {
    /// Runs it without baton's credentials. It is an error only if the work must stop.
    fn run(&self, step: &str, check: Check) -> impl Future<Output = Result<Run>>;
}

pub struct Checkout<'a, H> {
    pub scratch: Scratch,
    user: &'a Workspace,
    config: &'a Config,
    host: &'a H,
    /// The commit that is checked out, and what commands are given there.
    current: Option<String>,
    variables: Vec<(&'static str, std::ffi::OsString)>,
    /// The setup's run, if it failed on that commit.
    failed_setup: Option<Run>,
}

impl<'a, H: Host> Checkout<'a, H> {
    pub async fn open(
        user: &'a Workspace,
        dir: &Path,
        config: &'a Config,
        host: &'a H,
    ) -> Result<Self> {
        let (clone, dir) = (user.clone(), dir.to_owned());
        let scratch = blocking(move || Scratch::open(&clone, &dir)).await?;
        Ok(Self {
            scratch,
            user,
            config,
            host,
            current: None,
            variables: Vec::new(),
            failed_setup: None,
        })
    }

    /// `place` says what the commit is, as in `on the base`.
    pub async fn run(
        &mut self,
        commit: &str,
        place: &str,
        check: &CheckConfig,
        selection: Selection,
    ) -> Result<Run> {
        if self.current.as_deref() != Some(commit) {
            self.switch(commit, place).await?;
        }
        let name = check.name.clone();
        if let Some(setup) = &self.failed_setup {
            return Ok(Run { name, ..setup.clone() });
        }
        let mut command = self.command(&selection.command);
        command = command.with_env(selection.options.into_iter().map(|(name, option)| {
            (name, format!("{} {option}", std::env::var(name).unwrap_or_default()).trim().into())
        }));
        let step = format!("{name} {place}");
        let check =
            Check { name: Some(name), command, level: check.level, reports: check.reports.clone() };
        self.host.run(&step, check).await
    }

    async fn switch(&mut self, commit: &str, place: &str) -> Result<()> {
        let (scratch, user, config) =
            (self.scratch.clone(), self.user.clone(), self.config.clone());
        let to = commit.to_owned();
        self.variables = blocking(move || prepare(&scratch, &user, &to, &config)).await?;
        (self.current, self.failed_setup) = (Some(commit.to_owned()), None);
        if let Some(script) = &self.config.work.setup {
            let setup =
                Check { name: None, command: self.command(script), level: None, reports: vec![] };
            let run = self.host.run(&format!("setup {place}"), setup).await?;
            self.failed_setup = Some(run).filter(|run| run.exit_code != 0);
        }
        Ok(())
    }

    fn command(&self, script: &str) -> Command {
        Command::shell(script, self.scratch.path()).with_env(self.variables.clone())
    }
}

/// Only caches that know when they are stale outlast a switch: any other could run the last commit's code.
fn prepare(
    scratch: &Scratch,
    user: &Workspace,
    commit: &str,
    config: &Config,
) -> Result<Vec<(&'static str, std::ffi::OsString)>> {
    let tracked = scratch.paths_at(commit)?;
    let is_rust = tracked.iter().any(|path| path.ends_with("Cargo.toml"));
    let has_setup = config.work.setup.is_some();
    let kept = [("/target/", is_rust), (".venv/", true), ("node_modules/", has_setup)];
    let kept = kept.iter().filter(|it| it.1).map(|it| it.0);
    let ignored = if has_setup { Vec::new() } else { user.ignored()? };
    let mut installed = installed(user.root(), &ignored, &config.checks);
    installed.retain(|path| !tracked.iter().any(|file| Path::new(file).starts_with(path)));
    // Bringing a copy up to date is faster than making it anew.
    let copies = Vec::from_iter(installed.iter().map(|path| format!("/{path}")));
    scratch.check_out(commit, &Vec::from_iter(kept.chain(copies.iter().map(String::as_str))))?;

    let dependencies = Dependencies { user, fresh: scratch.path() };
    installed.iter().for_each(|path| dependencies.copy(path.as_ref()));
    if !has_setup {
        scratch.submodules()?.iter().for_each(|path| dependencies.copy(path));
    }
    Ok(dependencies.variables(&tracked))
}

/// On another thread, since in a large repository git can take longer than a claim's heartbeat.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|cause| Error::failed(format!("cannot prepare a checkout: {cause}")))?
}
