//! A review's score out of ten.

use crate::model::finding::FindingCounts;

/// Ten, less 2 for each high, 1 for each medium and 0.5 for each low. A half rounds up.
pub fn score(findings: FindingCounts) -> u64 {
    let lost = [findings.high, findings.high, findings.medium, findings.low / 2];
    lost.into_iter().fold(10, u64::saturating_sub)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_score_is_rounded_and_never_below_zero() {
        for (high, medium, low, expected) in [
            (0, 0, 0, 10),
            (0, 0, 1, 10),
            (0, 0, 2, 9),
            (1, 1, 3, 6),
            (6, 0, 0, 0),
            (u64::MAX, 1, 1, 0),
        ] {
            assert_eq!(score(FindingCounts { high, medium, low, ..Default::default() }), expected);
        }
    }
}
