//! The write that `baton land` asks for, judged once more on a fresh reading.

use chrono::TimeDelta;

use crate::error::{Error, Result};
use crate::markdown::sanitize;
use crate::model::{IssueRef, LandRequest, LandStep, Need, PullEffect};
use crate::rules::facts::Facts;
use crate::rules::gate::closes::merge_closes;
use crate::rules::landing::ready;
use crate::rules::state::IssueState;

/// The lock must outlast the request that follows this reading.
const MARGIN: TimeDelta = TimeDelta::seconds(15);

pub fn land(facts: &Facts, mut issue: IssueState, request: &LandRequest) -> Result<IssueState> {
    let refused = |why: &str| Err(Error::refused(why));
    let candidates = ready::candidates(facts, &issue)?;
    let found = candidates.into_iter().find(|it| it.pull.number == request.pull);
    let (Some(candidate), Some(merge)) = (found, &facts.config.merge) else {
        return refused("it is no longer an open pull request of a managed issue");
    };
    let (pull, base) = (candidate.pull, &facts.snapshot.base.head);
    if let Some(obstacle) = candidate.obstacle {
        return refused(&obstacle.message);
    } else if pull.head != request.head {
        return refused("it has a new commit");
    } else if base.as_ref() != Some(&request.base) {
        if base.is_none() {
            facts.need(Need::BaseHead);
        }
        return refused("the base has moved");
    } else if request.until - facts.now < MARGIN {
        return refused("the lock of the base has run out");
    }
    let (number, key, commit) = (pull.number, pull.key, pull.head);
    let keyword = if merge_closes(facts.machine) { "Closes" } else { "Refs" };
    issue.landing = Some(match request.step {
        LandStep::UpdateBranch => PullEffect::UpdateBranch { number, key, commit },
        LandStep::Enqueue => PullEffect::Enqueue { number, key, commit },
        LandStep::Merge => PullEffect::Merge {
            number,
            key,
            commit,
            method: merge.method,
            // GitHub's own message would quote the commits or the body, and their keywords.
            title: format!("{} (#{number})", sanitize::title(&pull.title)),
            body: format!("{keyword} {}", IssueRef::from(facts.issue.id.clone())),
        },
    });
    Ok(issue)
}
