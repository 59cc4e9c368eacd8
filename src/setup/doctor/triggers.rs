//! Whether baton hears of everything that the recommended workflow would tell it.

use super::{Check, Diagnosis, Status};
use crate::config::Config;
use crate::setup::workflow::{self, Workflow};
use crate::setup::{code_list, recommended};

/// Without these, nothing happens until the next sweep.
const ESSENTIAL: [&str; 5] = ["opened", "labeled", "unlabeled", "closed", "synchronize"];

pub fn diagnose(all: &[Workflow], config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("triggers");
    let handlers: Vec<_> = all.iter().filter(|workflow| workflow.handles_events()).collect();
    let ci: Vec<_> = all.iter().filter(|workflow| workflow.is_ci()).map(Workflow::name).collect();
    let path = handlers.first().map_or("", |workflow| &workflow.path);
    let recommended = recommended::workflow();
    for event in recommended.events() {
        let matters = match event.as_str() {
            "issues" | "issue_comment" => config.tracker.is_github(),
            "merge_group" => all.iter().any(|workflow| workflow.runs_on(&event)),
            "pull_request_review" => config.merge.is_some(),
            "workflow_run" => !ci.is_empty(),
            _ => true,
        };
        if !matters {
            continue;
        }
        let names = [event.clone(), format!("{event}_target")];
        let any = |test: &dyn Fn(&Workflow, &str) -> bool| {
            handlers.iter().any(|workflow| names.iter().any(|name| test(workflow, name)))
        };
        let mut missed = recommended.filter(&event, "types");
        missed.retain(|kind| !any(&|workflow, name| workflow.runs_on_type(name, kind)));
        let is_essential = missed.iter().any(|kind| ESSENTIAL.contains(&kind.as_str()));
        let status = if is_essential { Status::Error } else { Status::Warning };
        let cure = format!("under `on:` in {path}, write\n{}", lines_for(&event, &ci));
        if !any(&Workflow::runs_on) {
            let lost = consequence(&event);
            check.add(status, format!("baton does not run on `{event}`, so {lost}"), cure);
        } else if !missed.is_empty() {
            check.add(status, format!("`{event}` lacks the types {}", code_list(&missed)), cure);
        } else if event == "workflow_run" {
            ci_is_listed(&mut check, &handlers, &ci, &cure);
        }
    }
    for filter in ["paths", "paths-ignore", "branches", "branches-ignore"] {
        for workflow in handlers.iter().filter(|w| !w.filter("pull_request", filter).is_empty()) {
            let cure = format!("remove `{filter}:` from {}", workflow.path);
            check.warning("baton misses the pull requests that a filter leaves out", cure);
        }
    }
    check.or_ok("baton runs on every event that it needs")
}

fn ci_is_listed(check: &mut Check, handlers: &[&Workflow], ci: &[String], cure: &str) {
    let entries: Vec<_> =
        handlers.iter().flat_map(|w| w.filter("workflow_run", "workflows")).collect();
    let is_listed = |name: &str| entries.iter().any(|entry| workflow::lists(entry, name));
    let unlisted: Vec<_> = ci.iter().filter(|name| !is_listed(name)).collect();
    if !unlisted.is_empty() {
        let (names, lost) = (code_list(&unlisted), consequence("workflow_run"));
        check.warning(format!("`workflow_run` does not list {names}, so {lost}"), cure);
    }
}

fn consequence(event: &str) -> &'static str {
    match event {
        "issues" => "it does not see labels change",
        "issue_comment" => "`/baton` comments wait for a sweep",
        "pull_request" => "it does not see pull requests open or merge",
        "pull_request_review" => "an approved pull request lands only at the next sweep",
        "workflow_run" => "the gate learns of finished CI only at the next sweep",
        "merge_group" => "a merge queue that requires the gate waits for good",
        "schedule" => "no sweep frees expired claims",
        _ => "a sweep cannot be started by hand",
    }
}

/// The event's lines in the recommended workflow.
fn lines_for(event: &str, ci: &[String]) -> String {
    let (text, key) = (recommended::recommended_for(ci), format!("  {event}:"));
    let below = text.lines().skip_while(|line| *line != key).skip(1);
    let inner = below.take_while(|line| line.starts_with("    "));
    [key.as_str()].into_iter().chain(inner).collect::<Vec<_>>().join("\n")
}
