//! What creating, commenting on and linking issues may do.

pub mod cycles;
pub mod import;
pub mod plan;

use chrono::TimeDelta;

use super::facts::{Decision, Facts};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::markdown;
use crate::model::{
    Access, Actor, EventKind, Issue, IssueDraft, IssueRef, Label, Link, Machine, RelationKind,
    Request, Role, Snapshot, State, same_label,
};
use crate::system::text::{clip, one_line};

/// For so long, the same issue again is a retry.
pub const ISSUE_RETRY: TimeDelta = TimeDelta::days(1);
const COMMENT_RETRY: TimeDelta = TimeDelta::hours(1);

/// GitHub's limit, which is the lowest.
const LABEL_CHARS: usize = 50;

/// The labels to put on an issue, and a warning for each that is left out since it is a state's.
pub fn labels(names: &[String], machine: &Machine) -> Result<(Vec<Label>, Vec<String>)> {
    let (mut labels, mut warnings) = (Vec::<Label>::new(), Vec::new());
    for name in names.iter().map(|name| one_line(name)) {
        if !(1..=LABEL_CHARS).contains(&name.chars().count()) {
            return Err(Error::usage(format!("{:?} is no name for a label", clip(&name, 60)))
                .hint(format!("use from 1 to {LABEL_CHARS} characters")));
        } else if machine.labelled(&name).is_some() {
            warnings.push(format!(
                "left out the label {name}, which is a state's; `--ready` or `baton move` sets the state"
            ));
        } else if !labels.iter().any(|known| same_label(&known.name, &name)) {
            labels.push(Label { name, color: "ededed".to_owned(), description: String::new() });
        }
    }
    Ok((labels, warnings))
}

pub fn ready_state(machine: &Machine) -> Result<&State> {
    machine.with_role(Role::Ready).ok_or_else(|| {
        Error::usage("no state has the role `ready`").hint("give one that role in the config")
    })
}

/// The text is posted with a trusted token, so what it says of other issues would count.
pub fn check_reach(draft: &IssueDraft) -> Result<()> {
    use RelationKind::{Blocks, ChildOf, ParentOf, SupersededBy, Supersedes};
    let Some(reach) = &draft.reach else { return Ok(()) };
    let stated = markdown::body::parse(&markdown::issue::safe_text(&draft.body)?).relations;
    let stated = stated.into_iter().filter(|relation| {
        matches!(relation.kind, Blocks | ChildOf | ParentOf | Supersedes | SupersededBy)
    });
    let linked = draft.links.iter().map(|link| IssueRef::from(link.other().clone()));
    let mut named = stated.map(|relation| relation.target).chain(linked);
    match named.find(|at| at.repo.is_some() || !reach.contains(&at.id)) {
        Some(at) => Err(Error::refused(format!("the new issue would bear on {at}"))
            .hint(format!("write `Related to {at}`, and leave the link to a person"))),
        None => Ok(()),
    }
}

/// Anyone can copy a marker, so it is the author that makes an issue baton's.
pub fn is_own(snapshot: &Snapshot, config: &Config) -> Decision<bool> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        Ok(is_trusted(facts, facts.issue.author.as_ref()))
    })
}

fn is_writer(snapshot: &Snapshot, actor: Option<&Actor>) -> bool {
    let writer = snapshot.writer();
    actor.is_some_and(|it| it.is_bot == writer.is_bot && it.is(&writer.login))
}

fn is_trusted(facts: &Facts, actor: Option<&Actor>) -> bool {
    is_writer(facts.snapshot, actor) || facts.has_access(actor, Access::Write)
}

/// Whether `--ready` may move it. A rerun must not undo a person's move, nor approve a text that
/// its author has not seen.
pub fn may_make_ready(snapshot: &Snapshot, config: &Config) -> Decision<Result<bool>> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        let issue = facts.issue;
        let set = issue.timeline.iter().filter_map(|event| match &event.kind {
            EventKind::StateSet(name) => Some(name),
            _ => None,
        });
        let is_intake =
            |name: &String| facts.machine.named(name).is_some_and(|it| it.is(Role::Intake));
        let is_new = issue.closed.is_none() && set.chain(&issue.states).all(is_intake);
        if is_new && issue.edits.iter().any(|edit| !is_trusted(facts, edit.editor.as_ref())) {
            let id = &issue.id;
            let error = Error::refused("someone without write access has edited it");
            return Ok(Err(error.hint(format!("read it, then run `baton move {id} ready`"))));
        }
        Ok(Ok(is_new))
    })
}

/// Whether this token has posted the text a short while ago.
pub fn has_commented(snapshot: &Snapshot, text: &str) -> bool {
    snapshot.issue.comments.iter().any(|comment| {
        snapshot.now - comment.at < COMMENT_RETRY
            && markdown::issue::is_comment_with(&comment.body, text)
            && is_writer(snapshot, comment.author.as_ref())
    })
}

/// The links that the issue lacks. A second parent is refused.
pub fn missing_links(issue: &Issue, links: &[Link]) -> Result<Vec<Link>> {
    let mut missing = Vec::new();
    for link in links.iter().filter(|link| !issue.has_link(link)) {
        if let (Link::Parent(_), Some(parent)) = (link, issue.parent()) {
            let name = IssueRef::from(issue.id.clone());
            return Err(Error::refused(format!("{name} has the parent {parent} already"))
                .hint("an issue has one parent, so remove that link on the tracker first"));
        }
        if !missing.contains(link) {
            missing.push(link.clone());
        }
    }
    Ok(missing)
}
