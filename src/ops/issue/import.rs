use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Serialize;

use super::folder;
use super::shared::would;
use crate::engine::{FileOutcome, Import};
use crate::error::Result;
use crate::model::{IssueId, IssueRef};
use crate::ops::{Context, Output};

/// Publish a folder of Markdown files as linked issues, or bring in what has changed
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  baton issue import plans/search --dry-run\n  baton issue import plans/search --ready"
)]
pub struct Args {
    /// A folder with one file for each issue, or with definition.md for a single issue
    pub dir: PathBuf,
    /// Make the issues ready once all are linked; otherwise they wait in intake
    #[arg(long)]
    pub ready: bool,
    /// What the plan is known by; another name makes it a new plan [default: the folder's path in its repository]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub name: Option<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct ImportResult {
    /// The name by which every clone knows the plan.
    pub plan: String,
    pub issues: Vec<ImportedFile>,
    pub changed: bool,
    pub dry_run: bool,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct ImportedFile {
    pub file: String,
    /// Null while the issue does not exist, as is the URL.
    pub id: Option<IssueId>,
    pub url: Option<String>,
    pub created: bool,
    pub steps: Vec<String>,
    /// The parts that stay as they are on the tracker, although the file changed.
    pub conflicts: Vec<String>,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<ImportResult>> {
    let (mut plan, dry_run) = (folder::read(&args.dir)?, context.options.dry_run);
    plan.name = args.name.unwrap_or(plan.name);
    let Import { files, warnings, errors } =
        context.engine()?.import(&plan.name, &plan.files, args.ready).await?;
    let conflicts = files.iter().filter_map(conflict);
    let warnings: Vec<_> = plan.warnings.into_iter().chain(warnings).chain(conflicts).collect();
    let text: String = files.iter().map(|file| line(file, dry_run)).collect();
    let changed = !dry_run && files.iter().any(|file| !file.steps.is_empty());
    let issues =
        files.into_iter().map(|FileOutcome { name, id, url, is_new, steps, conflicts }| {
            ImportedFile { file: name, id, url, created: is_new && !dry_run, steps, conflicts }
        });
    let result = ImportResult {
        plan: plan.name,
        issues: issues.collect(),
        changed,
        dry_run,
        warnings: warnings.clone(),
    };
    Ok(Output { warnings, errors, ..Output::new(text, result) }
        .with([("changed", Some(changed.to_string()))]))
}

fn line(file: &FileOutcome, dry_run: bool) -> String {
    let FileOutcome { name, steps, .. } = file;
    let id = file.id.clone().map(|id| format!("{} ", IssueRef::from(id))).unwrap_or_default();
    let verb = match steps.is_empty() {
        false if dry_run => return format!("{id}{name}\n{}", would(steps)),
        false if file.is_new => "created",
        false => &format!("updated ({})", steps.join(", ")),
        true if file.id.is_none() => "not created",
        true => "unchanged",
    };
    format!("{id}{name}: {verb}\n")
}

fn conflict(FileOutcome { name, id, conflicts, .. }: &FileOutcome) -> Option<String> {
    let issue = IssueRef::from(id.clone().filter(|_| !conflicts.is_empty())?);
    let parts = conflicts.join(", ");
    Some(format!(
        "{name} has changed, but {issue} was edited or closed on the tracker, so it keeps its {parts}; make the two agree by hand"
    ))
}
