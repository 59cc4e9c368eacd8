//! What an issue lacks before it may enter a state, or be handed to a worker.

use super::evidence::pushed::has_evidence;
use super::facts::Facts;
use super::state::{CLAIMED, IssueState};
use super::{approval, gate};
use crate::model::{Checklist, ChecklistGuard, Guards};

pub const EVIDENCE: &str = "evidence: a check that passed on the pushed commit";

pub fn unmet(facts: &Facts, issue: &IssueState, guards: &Guards, by_person: bool) -> Vec<String> {
    let sections = missing_sections(facts, &guards.sections);
    let mut unmet = Vec::from_iter(sections.map(|it| format!("the section \"{it}\" filled in")));
    let Checklist { done, total } = facts.body.checklist;
    match guards.checklist {
        Some(_) if total == 0 => unmet.push("a checklist in the issue".to_owned()),
        Some(ChecklistGuard::Complete) if done < total => {
            unmet.push(format!("the checklist complete ({done} of {total} ticked)"));
        }
        _ => {}
    }
    if guards.evidence && !has_evidence(facts, issue.claim()) {
        unmet.push(EVIDENCE.to_owned());
    }
    if guards.gate && !gate::passes_but_for_a_hold(facts, issue) {
        unmet.push("a pull request that passes the gate".to_owned());
    }
    if guards.people_only && !by_person {
        unmet.push("a person to make the move".to_owned());
    }
    unmet
}

/// All that keeps a ready issue from a worker, so that one round of fixes is enough.
pub fn obstacles(facts: &Facts, issue: &IssueState) -> Vec<String> {
    let (ready, labels) = (&facts.config.ready, &facts.issue.labels);
    let sections = missing_sections(facts, &ready.sections);
    let lacking = ready.labels.iter().filter(|pattern| !facts.has_label(pattern));
    let excluded = labels.iter().filter(|label| ready.exclude.iter().any(|it| it.matches(label)));
    let mut obstacles: Vec<_> = sections
        .map(|name| format!("the section \"{name}\" is missing or empty"))
        .chain(lacking.map(|pattern| format!("it has no label {pattern}")))
        .chain(excluded.map(|label| format!("it has the label {label}")))
        .collect();
    if let Some(first) = facts.machine.first_of(&CLAIMED) {
        let unmet = unmet(facts, issue, &first.guards, false);
        obstacles.extend(unmet.iter().map(|guard| format!("`{}` needs {guard}", first.name)));
    }
    if let Some(edit) = approval::outsider_edit(facts, issue.approval.as_ref()) {
        let editor = edit.editor.as_ref().map_or("someone", |editor| &editor.login);
        let hint = facts.trust_hint(edit.editor.as_ref());
        obstacles.push(format!(
            "{editor} edited it after it was approved, so a maintainer must make it ready again{hint}"
        ));
    }
    obstacles
}

fn missing_sections<'s>(facts: &Facts, names: &'s [String]) -> impl Iterator<Item = &'s String> {
    names.iter().filter(|name| facts.body.section(name, names).is_none())
}
