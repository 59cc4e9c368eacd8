//! Which issues can be claimed, and in what order.

pub mod picking;

use indexmap::IndexSet;

use super::claim::holder;
use super::facts::{Decision, Facts};
use super::planner::inspect;
use super::relations::graph::{Dependency, DependencyGraph};
use super::relations::{blockers, resolve};
use super::state::IssueState;
use super::{approval, branches, guards, red_base};
use crate::config::{Config, LabelPattern};
use crate::error::Result;
use crate::model::{
    Access, Cycle, Entry, IssueRef, Machine, Queue, QueueFilter, RelationKind, Request, Role,
    Snapshot, State, same_label,
};
use crate::system::text::strip_invisible;

/// One issue's part in the queue.
pub struct Assessment {
    pub entry: Entry,
    /// Whether the filter lets it through.
    pub is_wanted: bool,
    pub is_held: bool,
    /// Whether it is ready or in progress. Only those bear on the order.
    pub is_in_play: bool,
    /// A listing shows only the last edit, and an outsider's may lie before that one.
    pub needs_edits: bool,
    pub dependencies: Vec<Dependency>,
}

/// What stands between one issue and a worker, for `baton status`.
pub struct Blockers {
    pub blocked_by: Vec<IssueRef>,
    pub reasons: Vec<String>,
    pub cycle: Option<Cycle>,
}

/// The ready state, and those that an issue can be in while someone holds it.
pub fn states_in_play(machine: &Machine) -> Vec<&State> {
    let is_for_change = |state: &State| state.allows_holder() && !state.is(Role::Analysis);
    let has_role = |state: &&State| state.role.is_some() && is_for_change(state);
    let mut names: IndexSet<_> =
        machine.states.iter().filter(has_role).map(|state| &state.name).collect();
    let mut next = 0;
    while let Some(state) = names.get_index(next).and_then(|name| machine.named(name)) {
        names.extend(machine.moves_from(state).filter(|to| is_for_change(to)).map(|to| &to.name));
        next += 1;
    }
    let is_in_play = |state: &&State| state.is(Role::Ready) || names.contains(&state.name);
    machine.states.iter().filter(is_in_play).collect()
}

/// Judges an issue as a claim would.
pub fn assess(snapshot: &Snapshot, filter: &QueueFilter, config: &Config) -> Decision<Assessment> {
    inspect(snapshot, config, |facts, issue| {
        let is_rework = filter.rework && super::rework::is_wanted(facts, issue);
        let reasons = match holder::check_free(facts, issue) {
            Err(taken) if !is_rework => vec![taken.message],
            _ => {
                let branch = branches::check_none_unrecorded(facts, issue.claim()).err();
                let branch = Vec::from_iter(branch.map(|error| error.message));
                let base = Vec::from_iter(red_base::obstacle(facts, issue.claim()));
                [branch, guards::obstacles(facts, issue), blockers::reasons(facts), base].concat()
            }
        };
        assessment(facts, issue, filter, reasons)
    })
}

/// Judges an issue whose comments, lock and branches were not read. It names only what holds the
/// issue back whatever those may say.
pub fn assess_outline(
    snapshot: &Snapshot,
    filter: &QueueFilter,
    config: &Config,
) -> Decision<Assessment> {
    Facts::consult(snapshot, &Request::Sync, config, |facts| {
        let issue = &IssueState::resume(facts);
        let is_analysis =
            config.machine.with_role(Role::Analysis).is_some_and(|it| facts.shows(it));
        let reasons = (!is_analysis)
            .then(|| [guards::obstacles(facts, issue), blockers::reasons(facts)].concat());
        Ok(assessment(facts, issue, filter, reasons.unwrap_or_default()))
    })
}

/// The entry of a closed issue, if the filter lets it through.
pub fn assess_closed(
    snapshot: &Snapshot,
    filter: &QueueFilter,
    config: &Config,
) -> Decision<Option<Entry>> {
    inspect(snapshot, config, |facts, issue| {
        let found = assessment(facts, issue, filter, vec!["it is closed".to_owned()]);
        found.is_wanted.then_some(found.entry)
    })
}

pub fn blockers(snapshot: &Snapshot, config: &Config) -> Decision<Blockers> {
    inspect(snapshot, config, |facts, _| Blockers {
        blocked_by: resolve::open(facts, RelationKind::DependsOn).map(|it| it.at).collect(),
        reasons: blockers::reasons(facts),
        cycle: resolve::cycle(facts),
    })
}

/// Fails on a state that the machine lacks, which would otherwise look like an empty queue.
pub fn check(filter: &QueueFilter, machine: &Machine) -> Result<()> {
    filter.states.iter().try_for_each(|name| machine.find(name).map(drop))
}

pub fn arrange(mut assessments: Vec<Assessment>) -> Queue {
    let graph = |everything: bool| {
        let counted = assessments.iter().filter(|each| everything || each.is_in_play);
        DependencyGraph::from_iter(counted.flat_map(|each| each.dependencies.iter().cloned()))
    };
    let (cycles, in_play) = (graph(true).cycles(), graph(false));
    let unblocked = in_play.unblocked();
    let active = assessments.iter().filter(|each| each.is_held && each.is_in_play).count();
    assessments.retain(|each| each.is_wanted);
    let mut entries: Vec<_> = assessments.into_iter().map(|each| each.entry).collect();
    for entry in &mut entries {
        let count = unblocked.get(&IssueRef::from(entry.id.clone())).unwrap_or(&0.0);
        entry.unblocks = (count * 100.0).round() / 100.0;
    }
    entries.sort_by(Entry::rank);
    let (entries, held_back) = entries.into_iter().partition(|entry| entry.reasons.is_empty());
    Queue { entries, held_back, cycles, active, problems: Vec::new() }
}

fn assessment(
    facts: &Facts,
    state: &IssueState,
    filter: &QueueFilter,
    reasons: Vec<String>,
) -> Assessment {
    let Facts { issue, config, machine, .. } = *facts;
    let shown = state.current().or(machine.states.iter().find(|state| facts.shows(state)));
    let is_in = |name: &String| {
        machine.find(name).is_ok_and(|it| facts.shows(it) || state.current() == Some(it))
    };
    let has = |pattern: &String| facts.has_label(&LabelPattern::from(pattern.as_str()));
    let is_assigned = |login: &String| {
        issue.assignees.iter().any(|own| own.eq_ignore_ascii_case(login.trim_start_matches('@')))
    };
    let milestone = issue.milestone.as_ref();
    let is_in_milestone =
        |name: &String| milestone.is_some_and(|it| same_label(it.name.trim(), name.trim()));
    Assessment {
        needs_edits: reasons.is_empty()
            && !approval::later_edits(issue, state.approval.as_ref()).is_empty()
            && !facts.has_access(issue.author.as_ref(), Access::Write),
        entry: Entry {
            id: issue.id.clone(),
            title: strip_invisible(&issue.title),
            state: shown.map(|state| state.name.clone()).unwrap_or_default(),
            priority: config.queue.priority_of(issue),
            unblocks: 0.0,
            effort: config.queue.effort_of(issue),
            created_at: issue.created_at,
            url: issue.url.clone(),
            labels: facts.labels().cloned().collect(),
            milestone: milestone.map(|it| strip_invisible(&it.name)),
            due: milestone.and_then(|it| it.due),
            reasons,
        },
        is_wanted: filter.labels.iter().all(has)
            && !filter.skip.contains(&issue.id)
            && (filter.states.is_empty() || filter.states.iter().any(is_in))
            && filter.assignee.as_ref().is_none_or(is_assigned)
            && filter.milestone.as_ref().is_none_or(is_in_milestone),
        is_held: state.holder().is_some(),
        is_in_play: states_in_play(machine).iter().any(|state| facts.shows(state)),
        dependencies: resolve::dependencies(facts),
    }
}
