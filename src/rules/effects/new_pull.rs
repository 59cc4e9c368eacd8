//! The labels and reviewers of a new pull request. They are set once, so people may change them.

use crate::model::{Phase, PullEffect};
use crate::rules::facts::Facts;
use crate::rules::pulls;
use crate::rules::state::IssueState;

pub fn effects(facts: &Facts, issue: &IssueState) -> Vec<PullEffect> {
    let config = &facts.config.pull_request;
    let is_set = config.labels.is_some() || !config.reviewers.is_empty();
    let pull = (is_set && issue.is_managed()).then(|| pulls::own(facts, issue.claim()));
    let Some(pull) = pull.flatten() else { return Vec::new() };
    let (number, mut effects) = (pull.number, Vec::new());
    let before = facts.records.start.as_ref().and_then(|start| start.pulls.get(&number));

    let labels = facts.issue.labels.iter().filter(|label| {
        config.labels.as_ref().is_some_and(|pattern| pattern.matches(label))
            && facts.machine.labelled(label).is_none()
    });
    let labels = Vec::from_iter(labels.cloned());
    if before.is_none() && !labels.is_empty() {
        effects.push(PullEffect::LabelPull { number, key: pull.key.clone(), labels });
    }
    if pull.phase == Phase::Ready && matches!(before, None | Some(Phase::Draft)) {
        // GitHub refuses the author. It refuses a whole request for one name, so each has its own.
        let others = config.reviewers().filter(|name| !pull.author.iter().any(|it| it.is(name)));
        effects.extend(others.map(|it| PullEffect::RequestReview { number, reviewer: it.into() }));
    }
    effects
}
