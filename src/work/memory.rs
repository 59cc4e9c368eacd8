//! The lessons that an agent leaves for later issues, under `work.memory`.

use super::job::Job;
use crate::model::IssueStatus;
use crate::rules::memory::{LESSON_CHARS, MOST_PER_ATTEMPT};

/// The line of the prompt that offers the key.
pub fn result_key(job: &Job<'_>) -> Option<String> {
    (job.context.config.work.memory && !job.is_analysis).then(|| {
        format!(
            "- `remember`: up to {MOST_PER_ATTEMPT} lessons about this repository that would save \
             time on other issues, each a string of at most {LESSON_CHARS} characters; later briefs \
             show them once your work is merged\n"
        )
    })
}

/// For an attempt that has ended in its pull request. A failure costs only the lessons.
pub async fn keep(job: &Job<'_>, lessons: &[String], status: &IssueStatus) {
    let is_wanted = job.context.config.work.memory && !lessons.is_empty();
    let Some(pull) = status.pull_request.as_ref().filter(|_| is_wanted) else { return };
    let worker = job.status.holder().map_or("", |holder| &holder.worker);
    let kept = job.context.engine.propose_lessons(lessons, worker, (&status.id, pull.number));
    if let Err(error) = kept.await {
        job.warn(&format!("the lessons are not kept: {}", error.message));
    }
}
