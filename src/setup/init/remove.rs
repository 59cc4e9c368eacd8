//! What `init --remove` takes out. What a person has written stays, unless it is forced.

use clap::ValueEnum;

use super::contents::{self, Choices};
use super::labels::ExistingLabels;
use super::plan::{Action, FORM, File, PROOF_WORKFLOW, Plan, WORKFLOW};
use super::shared_files::SharedFiles;
use super::{instructions, mcp};
use crate::config::Preset;
use crate::config::tracker::{self, TRACKERS};
use crate::config::tracker_info::TrackerInfo;
use crate::setup::RepoFiles;
use crate::setup::recommended::RECOMMENDED;

/// Lines that `init` fills in for the repository, or that it asks a person to.
const FITTED_IN_WORKFLOW: [&str; 2] = ["workflows: [", "with:"];
const FITTED_IN_CONFIG: [&str; 2] = ["exclude: [", "# label_groups: ["];

pub fn plan(present: &RepoFiles, shared: &SharedFiles, force: bool) -> Plan {
    let mut files = Vec::new();
    let mut whole = |path: &str, is_generated: bool| {
        let action = if is_generated || force { Action::Remove } else { Action::Keep };
        files.push(File { path: path.to_owned(), action, contents: String::new() });
    };
    if let Some(path) = present.config_path() {
        whole(path, is_generated_config(present, &present.text(path)));
    }
    for (path, template) in [(WORKFLOW, RECOMMENDED), (PROOF_WORKFLOW, contents::PROOF_WORKFLOW)] {
        let text = present.text(path);
        if text.contains("baton") {
            whole(path, is_generated_workflow(&text, template));
        }
    }
    let (form, text) =
        (contents::issue_form(&present.config().unwrap_or_default()), present.text(FORM));
    if text.lines().take(2).eq(form.lines().take(2)) {
        whole(FORM, added_lines(&text, &form).chain(added_lines(&form, &text)).next().is_none());
    }

    let mcp_path = shared.get(mcp::PATH).map(|(path, _)| path);
    for (path, text) in &shared.texts {
        let rest = match Some(path.as_str()) == mcp_path {
            true => mcp::without_entry(text, force),
            false => instructions::without_block(text, force),
        };
        let is_separate_gone = shared.texts.get(instructions::SEPARATE).is_none_or(|text| {
            instructions::without_block(text, force).is_some_and(|rest| rest.is_empty())
        });
        let rest =
            rest.map(|it| if is_separate_gone { instructions::without_pointer(&it) } else { it });
        let action = match rest.as_deref() {
            None => Action::Keep,
            Some(rest) if rest == text => continue,
            Some("") if !shared.is_linked(path) => Action::Remove,
            Some(_) => Action::Update,
        };
        files.push(File { path: path.clone(), action, contents: rest.unwrap_or_default() });
    }

    let is_gone =
        |path: &str| files.iter().any(|it| it.path == path && it.action == Action::Remove);
    let running = present.readable_workflows().into_iter().filter(|it| it.handles_events());
    let notes =
        running.filter(|it| !is_gone(&it.path)).map(|it| format!("{} still runs baton", it.path));
    let notes = notes.collect();
    let next = [
        "If a branch rule requires `baton/gate`, take that out, or nothing can merge.",
        "Commit and push. Until then the workflow still runs, and may create labels again.",
    ];
    Plan { files, notes, next: next.map(str::to_owned).into() }
}

/// The lines of `text` that `template` lacks.
fn added_lines<'a>(text: &'a str, template: &str) -> impl Iterator<Item = &'a str> {
    text.lines().filter(move |line| !template.lines().any(|own| own == *line)).map(str::trim)
}

fn is_generated_workflow(text: &str, template: &str) -> bool {
    let is_fitted = |line: &str| {
        FITTED_IN_WORKFLOW.iter().any(|start| line.starts_with(start))
            || (line.contains("uses: ") && line.contains("/baton"))
    };
    let inputs = || tracker::credentials().map(|it| it.input).chain(["project-token"]);
    let is_secret = |line: &str| {
        line.split_once(": ${{ secrets.").is_some_and(|(name, _)| inputs().any(|it| it == name))
    };
    added_lines(text, template).all(|line| is_fitted(line) || is_secret(line))
        && added_lines(template, text).all(|line| is_fitted(line) || line == "queue: max")
}

fn is_generated_config(present: &RepoFiles, text: &str) -> bool {
    // These parts hold what a flag gave, so only their length is known.
    let is_chosen = |part: &&str| {
        let is = |start, lines| part.starts_with(start) && part.lines().count() == lines;
        let lines = |it: &TrackerInfo| 3 + (it.init.settings)("").lines().count();
        is(contents::BOARD_COMMENT, 3)
            || is(contents::AGENT_COMMENT, 4)
            || TRACKERS.iter().any(|it| is(contents::TRACKER_COMMENT, lines(it)))
    };
    let rest = Vec::from_iter(text.split("\n\n").filter(|part| !is_chosen(part))).join("\n");
    Preset::value_variants().iter().any(|&preset| {
        let labels = ExistingLabels { labels: &[], machine: &preset.machine() };
        let template =
            contents::config(&Choices { preset, ..Choices::default() }, present, &labels);
        added_lines(&template, &rest).all(str::is_empty)
            && added_lines(&rest, &template).all(|line| {
                line == contents::GROUPS_COMMENT
                    || FITTED_IN_CONFIG.iter().any(|start| line.starts_with(start))
            })
    })
}
