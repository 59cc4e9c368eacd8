use serde::Serialize;

use super::Output;
use super::context::{Context, Options, read_config};
use crate::config::Config;
use crate::error::{ErrorKind, Result};
use crate::model::Repo;
use crate::setup::doctor::{self, Diagnosis, Status, files, repository};
use crate::setup::{RepoFiles, agents};
use crate::system::text::counted;

/// Check the set-up, and give the cure for each problem
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton doctor\n  baton doctor --offline\n  \
    baton doctor --live --repo acme/widgets")]
pub struct Args {
    /// Check only the files of this checkout
    #[arg(long, conflicts_with = "live")]
    pub offline: bool,
    /// Also prove that the lock works, on a scratch ref that is then removed
    #[arg(long)]
    pub live: bool,
}

#[derive(Debug, Serialize)]
pub struct DoctorResult {
    pub errors: usize,
    pub warnings: usize,
    pub unchecked: usize,
    pub checks: Vec<Diagnosis>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<DoctorResult>> {
    let local = if args.offline {
        Some(RepoFiles::read(&context.root()?, &[])?)
    } else {
        checkout(context)?
    };
    let offline = || local.iter().flat_map(|it| diagnose(it, &config_of(it, context), context));
    let checks = if args.offline {
        let rest = doctor::unchecked("server", "only the files were checked", "run `baton doctor`");
        offline().chain(rest).collect()
    } else {
        with_server(args.live, context, local.as_ref()).await.unwrap_or_else(|error| {
            let cure = "check the repository's name and that the token can see it, then the network and GITHUB_API_URL";
            let rest = doctor::unchecked("server", "nothing else on GitHub was checked", "");
            offline().chain(doctor::failed("token", &error, cure)).chain(rest).collect()
        })
    };
    let [errors, warnings, unchecked] = [Status::Error, Status::Warning, Status::Unchecked]
        .map(|status| checks.iter().filter(|check| check.status == status).count());
    let exit_code = (errors > 0).then(|| ErrorKind::Refused.exit_code());
    let result = DoctorResult { errors, warnings, unchecked, checks };
    Ok(Output { exit_code, ..Output::new(text(&result), result) })
}

async fn with_server(
    live: bool,
    context: &Context,
    local: Option<&RepoFiles>,
) -> Result<Vec<Diagnosis>> {
    // A faulty config is something to report, so the engine must not read one itself.
    let options = Options { config: None, ..context.options.clone() };
    let engine = Context { options, ..context.clone() }.engine()?;
    let branch = engine.github().overview().await?.default_branch.clone();
    let remote =
        engine.github().files(&RepoFiles::FOLDERS, RepoFiles::is_wanted).await.map(RepoFiles);
    let examined = local.map_or_else(|| remote.as_ref().map_err(Clone::clone), Ok)?;
    let config = config_of(examined, context);
    let engine = engine.with_config(config.clone().unwrap_or_default());

    let mut found = diagnose(examined, &config, context);
    found.extend(local.into_iter().flat_map(|local| files::published(local, &remote, &branch)));
    let settings = engine.settings().await?;
    let probe = if live { engine.probe_lock().await } else { None };
    found.extend(repository::diagnose(&settings, examined, config.as_ref().ok(), probe.as_ref()));
    let Ok(config) = config else { return Ok(found) };
    if !config.board.is_empty() {
        let healthy = "reachable, with the fields and options that the config names";
        found.extend(doctor::service("board", &engine.check_boards().await, healthy));
    }
    if let Some(tracker) = config.tracker.external().map(|it| it.info()) {
        found.extend(doctor::service(tracker.key, &engine.check_tracker().await, tracker.healthy));
    }
    Ok(found)
}

fn diagnose(files: &RepoFiles, config: &Result<Config>, context: &Context) -> Vec<Diagnosis> {
    let mut found = files::diagnose(files, config, context.is_on_enterprise_server());
    if let Some(Config { work, .. }) = config.as_ref().ok().filter(|_| !context.is_action) {
        found.extend(doctor::agents::diagnose(work, &agents::installed(work)));
    }
    found
}

/// The files here, unless this is no checkout or `--repo` names another repository.
fn checkout(context: &Context) -> Result<Option<RepoFiles>> {
    let (workspace, root) = (context.workspace()?, context.root()?);
    let own = workspace.as_ref().and_then(|it| Some(Repo::from_remote(&it.remote_url()?)?.1));
    let is_meant = context.options.repo.is_none() || context.options.repo == own;
    let is_checkout = workspace.is_some() || root.join(".github").is_dir();
    (is_meant && is_checkout).then(|| RepoFiles::read(&root, &[])).transpose()
}

fn config_of(files: &RepoFiles, context: &Context) -> Result<Config> {
    context.options.config.as_deref().map_or_else(|| files.config(), read_config)
}

fn text(result: &DoctorResult) -> String {
    let DoctorResult { errors, warnings, unchecked, checks: ref found } = *result;
    let width = found.iter().map(|diagnosis| diagnosis.check.len()).max().unwrap_or_default() + 2;
    let indent = format!("\n  {:width$}", "");
    let line = |Diagnosis { check, status, message, cure }: &Diagnosis| {
        let mark = match status {
            Status::Ok => '✓',
            Status::Unchecked => '?',
            Status::Warning => '⚠',
            Status::Error => '✗',
        };
        let cure = cure.as_ref().map(|cure| format!("\n→ {cure}")).unwrap_or_default();
        format!("{mark} {check:width$}{}\n", format!("{message}{cure}").replace('\n', &indent))
    };
    let mut tally = match (errors, warnings) {
        (0, 0) => "No problem found".to_owned(),
        _ => format!("{}, {}", counted(errors, "error"), counted(warnings, "warning")),
    };
    if unchecked > 0 {
        tally += &format!("; {unchecked} not checked");
    }
    format!("{}\n{tally}.", found.iter().map(line).collect::<String>())
}
