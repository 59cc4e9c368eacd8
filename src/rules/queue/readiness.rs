//! Whether a ready issue can really be handed to a worker.

use crate::model::Time;
use crate::model::actor::Access;
use crate::model::checkpoint::Approval;
use crate::model::issue::Edit;
use crate::model::machine::Role;
use crate::model::stored::short_digest;
use crate::rules::course::Course;
use crate::rules::moves::Mover;

impl Course<'_> {
    /// Everything that stands in the way, so that one round of fixes is enough.
    pub fn obstacles(&self) -> Vec<String> {
        let (ready, labels) = (&self.facts.config.ready, &self.facts.issue.labels);
        let sections = self
            .missing_sections(&ready.sections)
            .map(|name| format!("the section \"{name}\" is missing or empty"));
        let lacking = ready
            .labels
            .iter()
            .filter(|pattern| !labels.iter().any(|label| pattern.matches(label)));
        let excluded = labels
            .iter()
            .filter(|label| ready.exclude.iter().any(|pattern| pattern.matches(label)));
        let mut obstacles: Vec<_> = sections
            .chain(lacking.map(|pattern| format!("it has no label {pattern}")))
            .chain(excluded.map(|label| format!("it has the label {label}")))
            .collect();
        if let Some(first) = self.facts.machine.first_of(&[Role::Claimed, Role::Working]) {
            let unmet = self.unmet_guards(first, Mover::Bot);
            obstacles.extend(unmet.iter().map(|guard| format!("`{}` needs {guard}", first.name)));
        }
        if let Some(edit) = self.unapproved_edit() {
            let editor = edit.editor.as_ref().map_or("someone", |editor| &editor.login);
            let hint = self.facts.trust_hint(edit.editor.as_ref());
            obstacles.push(format!(
                "{editor} edited it after it was approved, so a maintainer must make it ready again{hint}"
            ));
        }
        obstacles
    }

    pub fn missing_sections<'s>(&'s self, names: &'s [String]) -> impl Iterator<Item = &'s String> {
        names.iter().filter(|name| self.facts.body.section(name, names).is_none())
    }

    pub fn approve(&mut self, at: Time) {
        self.approval = Some(Approval { at, text: self.text_digest() });
    }

    pub fn unapproved_edit(&self) -> Option<&Edit> {
        self.edited_since_approval()
            .find(|edit| !self.facts.has_access(edit.editor.as_ref(), Access::Write))
    }

    /// Times tie within a second, and there the digest decides.
    pub fn edited_since_approval(&self) -> impl Iterator<Item = &Edit> {
        self.facts.issue.edits.iter().filter(|edit| {
            self.approval.as_ref().is_some_and(|approval| {
                edit.at > approval.at
                    || (edit.at == approval.at && approval.text != self.text_digest())
            })
        })
    }

    fn text_digest(&self) -> String {
        short_digest(&format!("{}\n{}", self.facts.issue.title, self.facts.issue.body))
    }
}
