//! A plan's files, with the names in their front matter resolved.

use std::collections::{BTreeMap, BTreeSet};

use unicode_normalization::UnicodeNormalization;

use super::cycles;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::stored::short_digest;
use crate::model::{ImportRecord, IssueId, IssueRef, Label, Link, PlanFile};
use crate::system::text::{clip, suggest};

pub struct Planned<'a> {
    pub file: &'a PlanFile,
    /// What stands for its issue in the links of the others.
    pub placeholder: IssueId,
    pub labels: Vec<Label>,
    pub links: Vec<Link>,
}

/// Refuses an unknown name and a cycle. Also gives the warnings.
pub fn resolve<'a>(
    files: &'a [PlanFile],
    config: &Config,
) -> Result<(Vec<Planned<'a>>, Vec<String>)> {
    let (mut plan, mut warnings) = (Vec::new(), Vec::new());
    for file in files {
        let in_file = |error: Error| error.context(&file.name);
        let (labels, left_out) = super::labels(&file.labels, &config.machine).map_err(in_file)?;
        warnings.extend(left_out.iter().map(|warning| format!("{}: {warning}", file.name)));
        let blockers = file
            .depends_on
            .iter()
            .map(|name| find(name, files, config, false).map(Link::BlockedBy));
        let parent =
            file.parent.iter().map(|name| find(name, files, config, true).map(Link::Parent));
        let links = blockers.chain(parent).collect::<Result<_>>().map_err(in_file)?;
        plan.push(Planned { file, placeholder: placeholder(file)?, labels, links });
    }
    let waits =
        plan.iter().flat_map(|it| it.links.iter().map(|link| link.waiting(&it.placeholder)));
    let names = plan.iter().map(|it| (it.placeholder.clone(), it.file.name.as_str())).collect();
    check_cycles(&[], &Vec::from_iter(waits), &names)?;
    Ok((plan, warnings))
}

/// Like [`cycles::check`], and calls an issue by the name of its file.
pub fn check_cycles(
    known: &[(IssueRef, IssueRef)],
    new: &[(IssueRef, IssueRef)],
    files: &BTreeMap<IssueId, &str>,
) -> Result<()> {
    let name = |at: &IssueRef| match files.get(&at.id).filter(|_| at.repo.is_none()) {
        Some(name) => (*name).to_owned(),
        None => at.to_string(),
    };
    let [known, new] =
        [known, new].map(|waits| Vec::from_iter(waits.iter().map(|(a, b)| (name(a), name(b)))));
    cycles::check(&known, &new)
}

/// No tracker has an id of this shape.
fn placeholder(file: &PlanFile) -> Result<IssueId> {
    format!("file_{}", file.key()).try_into()
}

/// A bare number in `depends_on` is more likely a file's than an issue's, so it needs its `#`.
fn find(name: &str, files: &[PlanFile], config: &Config, is_parent: bool) -> Result<IssueId> {
    let name: String = name.trim_start_matches("./").nfc().collect();
    let number = name.parse::<u64>().ok();
    let has_stem = |file: &&PlanFile| {
        let stem = file.name.rsplit_once('.').map_or("", |(stem, _)| stem);
        stem == name || (number.is_some() && stem.parse().ok() == number)
    };
    if let Some(file) = files.iter().find(|file| file.name == name).or(files.iter().find(has_stem))
    {
        return placeholder(file);
    }
    let is_issue = |at: &IssueRef| match at.id.number() {
        Some(_) => at.repo.is_none() && (is_parent || number.is_none()),
        None => config.tracks(&at.id),
    };
    IssueRef::read(&name).filter(is_issue).map(|at| at.id).ok_or_else(|| {
        let nearest = clip(&suggest(&name, files.iter().map(|file| file.name.as_str())), 200);
        Error::usage(format!("the plan has no file `{}`", clip(&name, 100)))
            .hint(format!("{nearest} An issue of this repository is written \"#12\" or ENG-12"))
    })
}

/// A new file takes over the issue of one that is gone, if that alone had the same title.
pub fn follow_renames(record: &mut ImportRecord, files: &[PlanFile]) {
    let present: BTreeSet<_> = files.iter().map(PlanFile::key).collect();
    for file in files {
        let title = short_digest(&file.title);
        let gone = record.files.iter().filter(|(key, it)| {
            !present.contains(*key) && it.issue.is_some() && it.title.sent == title
        });
        if let [old] = &Vec::from_iter(gone.map(|(key, _)| key.clone()))[..]
            && !record.files.contains_key(&file.key())
            && let Some(imported) = record.files.remove(old)
        {
            record.files.insert(file.key(), imported);
        }
    }
}
