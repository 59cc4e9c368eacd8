//! What agents have spent. An issue's record of it is on a ref of its own.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::stored::{Record, is_default};
use super::{IssueId, Time};

/// The ref is this and the name of the issue's lock.
pub const PREFIX: &str = "baton/usage/";

const KEPT_RUNS: usize = 100;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    /// Without those that were read from a cache.
    pub input_tokens: u64,
    pub output_tokens: u64,
    pub cached_tokens: u64,
    /// None where no price is known.
    pub cost_usd: Option<f64>,
}

/// One run of an agent.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UsageEntry {
    /// Random, so that a retry does not add the run twice.
    pub id: String,
    /// The start of the claim that it ran under.
    pub claimed_at: Time,
    pub attempt: u32,
    /// The issue had an open pull request.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_rework: bool,
    pub stage: String,
    pub agent: String,
    pub model: Option<String>,
    pub seconds: u64,
    /// None if the agent did not say.
    pub usage: Option<Usage>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct UsageRecord {
    pub version: u64,
    pub issue: IssueId,
    /// Oldest first.
    pub runs: Vec<UsageEntry>,
}

/// All the runs of an issue, for one line in its pull request.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct UsageTotal {
    #[serde(flatten)]
    pub usage: Usage,
    pub seconds: u64,
    pub runs: usize,
    /// How many of them did not say what they used.
    pub unreported: usize,
    /// Such as `claude (opus)`.
    pub agents: Vec<String>,
}

impl Usage {
    /// What a budget counts. Cached input costs a fraction, and would drown the rest.
    pub fn tokens(&self) -> u64 {
        self.input_tokens.saturating_add(self.output_tokens)
    }

    /// The sum has no cost if a part that used tokens has none.
    pub fn plus(self, other: Self) -> Self {
        let cost = |it: &Self| it.cost_usd.or((it.tokens() == 0).then_some(0.0));
        let is_priced = self.cost_usd.or(other.cost_usd).is_some();
        let costs = cost(&self).zip(cost(&other)).filter(|_| is_priced);
        Self {
            input_tokens: self.input_tokens.saturating_add(other.input_tokens),
            output_tokens: self.output_tokens.saturating_add(other.output_tokens),
            cached_tokens: self.cached_tokens.saturating_add(other.cached_tokens),
            cost_usd: costs.map(|(a, b)| rounded(a + b)),
        }
    }

    /// What a running total has grown by. None if it is no such total.
    pub fn since(self, earlier: Self) -> Option<Self> {
        Some(Self {
            input_tokens: self.input_tokens.checked_sub(earlier.input_tokens)?,
            output_tokens: self.output_tokens.checked_sub(earlier.output_tokens)?,
            cached_tokens: self.cached_tokens.checked_sub(earlier.cached_tokens)?,
            cost_usd: self
                .cost_usd
                .map(|it| rounded(it - earlier.cost_usd.unwrap_or(0.0)).max(0.0)),
        })
    }

    pub fn sum(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        all.into_iter().reduce(Self::plus)
    }
}

/// To a billionth, so that ten times 0.1 reaches a budget of 1.
pub fn rounded(usd: f64) -> f64 {
    ((usd * 1e9).round() / 1e9).min(f64::from(u32::MAX))
}

/// Cents, or more places for an amount that would show as none.
pub fn dollars(usd: f64) -> String {
    if usd > 0.0 && usd < 0.1 { format!("${usd:.4}") } else { format!("${usd:.2}") }
}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { input_tokens, output_tokens, cached_tokens, cost_usd } = *self;
        let cost = cost_usd.map(|usd| format!("{} for ", dollars(usd))).unwrap_or_default();
        let cached =
            if cached_tokens > 0 { format!(", {cached_tokens} cached") } else { String::new() };
        write!(f, "{cost}{input_tokens} input{cached} and {output_tokens} output tokens")
    }
}

impl Record for UsageRecord {
    const VERSION: u64 = 1;
    const SUBJECT: &'static str = "what agents have used";
}

impl UsageRecord {
    pub fn blank(issue: IssueId) -> Self {
        Self { version: Self::VERSION, issue, runs: Vec::new() }
    }

    /// Says whether any was new. Past the limit the oldest runs are added up, so the total holds.
    pub fn add(&mut self, runs: &[UsageEntry]) -> bool {
        let news = runs.iter().filter(|run| self.runs.iter().all(|known| known.id != run.id));
        let news = Vec::from_iter(news.cloned());
        self.runs.extend_from_slice(&news);
        while self.runs.len() > KEPT_RUNS {
            let oldest = self.runs.remove(0);
            if let Some(next) = self.runs.first_mut() {
                next.seconds = next.seconds.saturating_add(oldest.seconds);
                next.usage = Usage::sum(oldest.usage.into_iter().chain(next.usage));
            }
        }
        !news.is_empty()
    }

    /// None if no run said what it used.
    pub fn total(&self) -> Option<UsageTotal> {
        let agents = self.runs.iter().map(|UsageEntry { agent, model, .. }| {
            model.as_ref().map_or_else(|| agent.clone(), |model| format!("{agent} ({model})"))
        });
        Some(UsageTotal {
            usage: Usage::sum(self.runs.iter().filter_map(|run| run.usage))?,
            seconds: self.runs.iter().map(|run| run.seconds).fold(0, u64::saturating_add),
            runs: self.runs.len(),
            unreported: self.runs.iter().filter(|run| run.usage.is_none()).count(),
            agents: indexmap::IndexSet::<String>::from_iter(agents).into_iter().collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = include_str!("../../tests/fixtures/stored/usage-v1.txt");

    #[test]
    fn version_1_is_read_and_nothing_in_it_is_lost() {
        let record = UsageRecord::from_message(V1).unwrap();
        assert_eq!(record.to_message(), V1);
        let total = record.total().unwrap();
        assert_eq!(
            total.usage.to_string(),
            "$0.0076 for 2000 input, 400 cached and 100 output tokens"
        );
        assert_eq!((total.seconds, total.unreported, total.agents.len()), (72, 1, 2));
    }

    #[test]
    fn the_total_outlasts_the_oldest_runs_and_a_retry() {
        let usage = Some(Usage { input_tokens: 1, cost_usd: Some(0.1), ..Usage::default() });
        let run = |id: u8| UsageEntry { id: id.to_string(), usage, ..UsageEntry::default() };
        let mut record = UsageRecord::blank(1.into());
        assert!((0..150).all(|id| record.add(&[run(id)])) && !record.add(&[run(149)]));
        let Usage { input_tokens, cost_usd, .. } = record.total().unwrap().usage;
        assert_eq!((record.runs.len(), input_tokens, cost_usd), (KEPT_RUNS, 150, Some(15.0)));
    }

    #[test]
    fn a_part_without_a_price_leaves_the_sum_without_one() {
        let priced = Usage { input_tokens: 1, cost_usd: Some(1.0), ..Usage::default() };
        assert_eq!(priced.plus(Usage { cost_usd: None, ..priced }).cost_usd, None);
        assert_eq!(priced.plus(Usage::default()), priced);
    }
}
