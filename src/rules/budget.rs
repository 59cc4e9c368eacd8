//! When a budget is spent.

use crate::config::budget::BudgetConfig;
use crate::model::usage::{Usage, dollars, rounded};

/// How the summary of an issue starts that went to a person for this reason.
pub const ISSUE_SPENT: &str = "the issue's budget is spent";

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Budget {
    pub usd: Option<f64>,
    pub tokens: Option<u64>,
}

/// Unlike a [`Usage`], it keeps the cost that is known when some is not.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spent {
    usd: f64,
    tokens: u64,
}

impl From<BudgetConfig> for Budget {
    fn from(BudgetConfig { issue, tokens }: BudgetConfig) -> Self {
        Self { usd: issue, tokens }
    }
}

impl Spent {
    pub fn plus(self, usage: Usage) -> Self {
        let usd = rounded(self.usd + usage.cost_usd.unwrap_or_default());
        Self { usd, tokens: self.tokens.saturating_add(usage.tokens()) }
    }

    pub fn of(all: impl IntoIterator<Item = Usage>) -> Self {
        all.into_iter().fold(Self::default(), Self::plus)
    }

    /// What it comes to if each of the `running` issues costs what the `finished` did on average.
    pub fn expected(finished: &[Usage], running: usize) -> Self {
        let Self { usd, tokens } = Self::of(finished.iter().copied());
        let factor = 1.0 + running as f64 / finished.len().max(1) as f64;
        Self { usd: rounded(usd * factor), tokens: (tokens as f64 * factor) as u64 }
    }
}

impl Budget {
    pub fn is_set(&self) -> bool {
        *self != Self::default()
    }

    /// Such as `$3.00 of $2.50`, once a limit is reached.
    pub fn reached(&self, spent: Spent) -> Option<String> {
        let usd = self.usd.filter(|most| spent.usd >= *most);
        let tokens = self.tokens.filter(|most| spent.tokens >= *most);
        let usd = usd.map(|most| format!("{} of {}", dollars(spent.usd), dollars(most)));
        usd.or_else(|| tokens.map(|most| format!("{} of {most} tokens", spent.tokens)))
    }

    pub fn usd_left(&self, spent: Spent) -> Option<f64> {
        self.usd.map(|most| rounded(most - spent.usd).max(0.0))
    }

    /// Whether a run has said all that this budget counts.
    pub fn can_count(&self, usage: Option<Usage>) -> bool {
        let Some(usage) = usage else { return !self.is_set() };
        let (has_tokens, has_cost) = (usage.tokens() > 0, usage.cost_usd > Some(0.0));
        (self.usd.is_none() || usage.cost_usd.is_some() || !has_tokens)
            && (self.tokens.is_none() || has_tokens || !has_cost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usage(input_tokens: u64, cost_usd: Option<f64>) -> Usage {
        Usage { input_tokens, cached_tokens: 1000, cost_usd, ..Usage::default() }
    }

    #[test]
    fn a_limit_is_reached_exactly_and_cached_input_is_free_of_it() {
        let budget = Budget { usd: Some(1.0), tokens: Some(100) };
        let after = |runs, each| budget.reached(Spent::of(vec![each; runs]));
        assert_eq!(after(9, usage(1, Some(0.1))), None);
        assert_eq!(after(10, usage(1, Some(0.1))).unwrap(), "$1.00 of $1.00");
        assert_eq!(after(2, usage(50, None)).unwrap(), "100 of 100 tokens");
        assert!(budget.reached(Spent::expected(&[usage(1, Some(0.4))], 2)).is_some());
    }

    #[test]
    fn a_budget_needs_the_figure_that_it_counts() {
        let (usd, tokens) =
            (Budget { usd: Some(1.0), tokens: None }, Budget { usd: None, tokens: Some(1) });
        for (reported, counts) in [
            (None, [true, false, false]),
            (Some(usage(5, None)), [true, false, true]),
            (Some(usage(0, Some(1.0))), [true, true, false]),
            (Some(usage(0, None)), [true, true, true]),
        ] {
            assert_eq!([Budget::default(), usd, tokens].map(|it| it.can_count(reported)), counts);
        }
    }
}
