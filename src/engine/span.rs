//! The `tracing` span of an issue.

use tracing::Instrument;

use crate::model::IssueId;

/// Marks the requests and log lines of `work` with the issue. Inside a span for another issue, as
/// for a parent that is synced after its child, both show.
pub fn in_span<F: Future>(id: &IssueId, work: F) -> impl Future<Output = F::Output> + use<F> {
    // Boxed, or the nested futures pass the compiler's depth limit in whatever calls the engine.
    Box::pin(work).instrument(tracing::info_span!("issue", %id))
}
