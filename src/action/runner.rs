//! Speaking to the Actions runner: outputs, annotations and the job summary.

use std::io::Write;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::markdown::sanitize;
use crate::model::stored::digest;
use crate::ops::context::variable;
use crate::ops::{Output, Secrets};
use crate::system::text::clip;

/// Well below the 1 MiB at which the runner drops a summary, even at four bytes each.
const SUMMARY_CHARS: usize = 200_000;

pub fn publish(output: &mut Output, secrets: &Secrets) {
    let written = append("GITHUB_OUTPUT", &secrets.mask(&outputs(output)))
        .and_then(|()| append("GITHUB_STEP_SUMMARY", &secrets.mask(&summary(output))));
    output.errors.extend(written.err());
    if !is_in_a_job() {
        return;
    }
    let annotate = |level: &str, message: &str| {
        let message = secrets.scrub(message).replace('%', "%25").replace('\n', "%0A");
        let _ = writeln!(std::io::stderr(), "::{level} title=baton::{message}");
    };
    output.notices.drain(..).for_each(|notice| annotate("notice", &notice));
    output.warnings.drain(..).for_each(|warning| annotate("warning", &warning));
    output.errors.iter().for_each(|error| annotate("error", &with_hint(error)));
}

/// The runner prints the inputs and variables of later steps, so it must know the id for a secret.
pub fn mask_claim(output: &mut Output) {
    let Some(id) = output.outputs.get("claim").filter(|_| is_in_a_job()) else { return };
    let _ = writeln!(std::io::stderr(), "::add-mask::{id}");
    output.text = output.text.replace(id, "***");
}

/// Folders of the host, each with its place in the container. Only `RUNNER_WORKSPACE` still names
/// the host: it is `_work/REPO`, above the workspace `_work/REPO/REPO` and beside `_work/_temp`.
pub fn mounts() -> Vec<(PathBuf, PathBuf)> {
    let Some(job) = variable("RUNNER_WORKSPACE").map(PathBuf::from) else { return Vec::new() };
    let workspace = job.file_name().map(|name| job.join(name));
    let temp = job.parent().map(|work| work.join("_temp"));
    [(workspace, "GITHUB_WORKSPACE"), (temp, "RUNNER_TEMP")]
        .into_iter()
        .filter_map(|(host, name)| host.zip(variable(name).map(PathBuf::from)))
        .collect()
}

fn is_in_a_job() -> bool {
    variable("GITHUB_ACTIONS").as_deref() == Some("true")
}

fn append(name: &str, text: &str) -> Result<()> {
    let Some(path) = variable(name) else { return Ok(()) };
    let file = std::fs::OpenOptions::new().create(true).append(true).open(&path);
    let written = file.and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| Error::failed(format!("cannot write {name} at {path}: {error}")))
}

fn outputs(output: &Output) -> String {
    let mut values = output.outputs.clone();
    values.entry("changed").or_insert_with(|| "false".to_owned());
    values.insert("json", output.json_text());
    let assignment = |(name, value): (&str, String)| {
        // No text can contain its own digest, so none can end the value early.
        let delimiter = digest(&value);
        format!("{name}<<{delimiter}\n{value}\n{delimiter}\n")
    };
    values.into_iter().map(assignment).collect()
}

fn summary(output: &Output) -> String {
    let remarks = output
        .notices
        .iter()
        .chain(&output.warnings)
        .cloned()
        .chain(output.errors.iter().map(with_hint));
    let remarks: String =
        remarks.take(100).map(|remark| format!("- {}\n", sanitize::inline(&remark))).collect();
    let result = match (&output.summary, output.text.trim_end()) {
        (Some(summary), _) => summary.clone(),
        (None, "") if remarks.is_empty() => "Nothing to do.".to_owned(),
        (None, "") => String::new(),
        (None, text) => sanitize::fenced(&clip(text, SUMMARY_CHARS)),
    };
    format!("### baton\n\n{result}\n\n{remarks}")
}

fn with_hint(error: &Error) -> String {
    let hint = error.hint.as_ref().map(|hint| format!("\nhint: {hint}"));
    format!("{error}{}", hint.unwrap_or_default())
}
