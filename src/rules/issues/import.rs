//! What an import changes on an issue. Of the file, the issue and the last import, only what
//! changed in the file is written, and only where nobody has changed the same on the tracker.

use std::collections::BTreeSet;

use super::plan::Planned;
use crate::config::Config;
use crate::markdown::issue::{body, split_body};
use crate::model::stored::short_digest;
use crate::model::{
    Attachment, Change, Imported, ImportedText, Issue, Link, Request, Snapshot, Upload,
};
use crate::rules::attachments::is_trusted;
use crate::rules::facts::{Decision, Facts};
use crate::system::text::strip_invisible;

#[derive(Debug, Default)]
pub struct Update {
    pub changes: Vec<Change>,
    pub uploads: Vec<Upload>,
    /// The parts that changed on both sides, such as `body`.
    pub conflicts: Vec<String>,
    /// The record once the changes are made.
    pub after: Imported,
}

enum Merge {
    Keep,
    Write,
    Conflict,
}

/// The record of an issue that is about to be created.
pub fn first_record(planned: &Planned) -> Imported {
    Imported {
        title: ImportedText::sent(&planned.file.title),
        body: ImportedText::sent(&planned.file.body),
        labels: planned.labels.iter().map(|label| label_key(&label.name)).collect(),
        ..Imported::default()
    }
}

/// The attachments that baton published, as opposed to those that look so.
pub fn own_attachments(
    snapshot: &Snapshot,
    all: &[Attachment],
    config: &Config,
) -> Decision<Vec<Attachment>> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        Ok(all.iter().filter(|it| it.digest.is_some() && is_trusted(facts, it)).cloned().collect())
    })
}

/// `links` are the file's, with real ids. A closed issue is left as it is.
pub fn update(
    planned: &Planned,
    links: &BTreeSet<Link>,
    before: &Imported,
    issue: &Issue,
    published: &[Attachment],
) -> Update {
    let mut update = Update { after: before.clone(), ..Update::default() };
    update.texts(planned, issue, published);
    update.labels(planned, issue);
    update.links(links, issue);
    if issue.closed.is_some() {
        let changed = update.changes.iter().map(part).map(str::to_owned);
        let changed = changed.chain(update.uploads.into_iter().map(|it| it.name));
        let conflicts: BTreeSet<_> = changed.chain(update.conflicts).collect();
        return Update {
            conflicts: Vec::from_iter(conflicts),
            after: before.clone(),
            ..Update::default()
        };
    }
    update
}

fn part(change: &Change) -> &'static str {
    match change {
        Change::Title(_) => "title",
        Change::Body(_) => "body",
        Change::AddLabel(_) | Change::RemoveLabel(_) => "labels",
        Change::Link(_) | Change::Unlink(_) => "links",
    }
}

/// Notes what the tracker has made of the texts that were just sent.
pub fn read_back(imported: &mut Imported, issue: &Issue, published: &[Attachment]) {
    imported.title.shown.get_or_insert_with(|| short_digest(&issue.title));
    imported.body.shown.get_or_insert_with(|| short_digest(split_body(&issue.body).1));
    for attachment in published {
        if let Some(text) = imported.attachments.get_mut(&short_digest(&attachment.name)) {
            text.shown.get_or_insert_with(|| short_digest(attachment.text.trim()));
        }
    }
}

/// The same for an issue that a lost run created, and that someone may have edited since.
pub fn recover(imported: &mut Imported, issue: &Issue) {
    imported.issue = Some(issue.id.clone());
    if !issue.edits.is_empty() {
        for text in [&mut imported.title, &mut imported.body] {
            text.shown = Some(text.sent.clone());
        }
    }
    read_back(imported, issue, &[]);
}

impl Update {
    fn texts(&mut self, Planned { file, .. }: &Planned, issue: &Issue, published: &[Attachment]) {
        match merge(&mut self.after.title, &file.title, Some(&issue.title)) {
            Merge::Keep => {}
            Merge::Write => self.changes.push(Change::Title(file.title.clone())),
            Merge::Conflict => self.conflicts.push("title".to_owned()),
        }
        let (key, shown) = split_body(&issue.body);
        match merge(&mut self.after.body, &file.body, Some(shown)) {
            Merge::Keep => {}
            Merge::Write => {
                self.changes.push(Change::Body(body(key.unwrap_or(&file.key()), &file.body)))
            }
            Merge::Conflict => self.conflicts.push("body".to_owned()),
        }
        for upload in &file.attachments {
            let (key, shown) =
                (short_digest(&upload.name), published.iter().find(|it| it.name == upload.name));
            let mut last = self.after.attachments.get(&key).cloned().unwrap_or_default();
            match merge(&mut last, &upload.text, shown.map(|it| it.text.trim())) {
                Merge::Keep => {}
                Merge::Write => self.uploads.push(upload.clone()),
                Merge::Conflict => {
                    self.conflicts.push(upload.name.clone());
                    continue;
                }
            }
            self.after.attachments.insert(key, last);
        }
    }

    fn labels(&mut self, planned: &Planned, issue: &Issue) {
        let wanted = first_record(planned).labels;
        let last = std::mem::replace(&mut self.after.labels, wanted.clone());
        let added = planned
            .labels
            .iter()
            .filter(|it| !last.contains(&label_key(&it.name)) && !issue.has_label(&it.name));
        let removed = issue
            .labels
            .iter()
            .filter(|it| last.contains(&label_key(it)) && !wanted.contains(&label_key(it)));
        self.changes.extend(added.cloned().map(Change::AddLabel));
        self.changes.extend(removed.cloned().map(Change::RemoveLabel));
    }

    fn links(&mut self, wanted: &BTreeSet<Link>, issue: &Issue) {
        let last = std::mem::replace(&mut self.after.links, wanted.clone());
        let removed: Vec<_> = last.difference(wanted).filter(|link| issue.has_link(link)).collect();
        let keeps_parent =
            issue.parent().is_some() && !removed.iter().any(|it| matches!(it, Link::Parent(_)));
        self.changes.extend(removed.into_iter().cloned().map(Change::Unlink));
        for link in wanted.difference(&last).filter(|link| !issue.has_link(link)) {
            if keeps_parent && matches!(link, Link::Parent(_)) {
                self.conflicts.push("parent".to_owned());
                self.after.links.remove(link);
            } else {
                self.changes.push(Change::Link(link.clone()));
            }
        }
    }
}

/// `shown` is None where the tracker has no such text. `last` is brought up to date.
fn merge(last: &mut ImportedText, wanted: &str, shown: Option<&str>) -> Merge {
    let sent = ImportedText::sent(wanted);
    let is_untouched = shown.map_or(last.sent.is_empty(), |shown| last.is_shown_as(shown));
    if sent.sent == last.sent {
        Merge::Keep
    } else if is_untouched && shown != Some(wanted) {
        *last = sent;
        Merge::Write
    } else if let Some(shown) = shown.filter(|shown| plain(shown) == plain(wanted)) {
        *last = ImportedText { shown: Some(short_digest(shown)), ..sent };
        Merge::Keep
    } else {
        Merge::Conflict
    }
}

/// Without the spacing, the escapes and the bullets that a tracker's editor may change.
fn plain(text: &str) -> String {
    let text = strip_invisible(text).replace("[X]", "[x]");
    let lines = text.lines().map(|line| line.trim_start().trim_start_matches(['-', '*']));
    lines.flat_map(str::chars).filter(|c| !c.is_whitespace() && *c != '\\').collect()
}

fn label_key(name: &str) -> String {
    short_digest(&name.to_lowercase())
}
