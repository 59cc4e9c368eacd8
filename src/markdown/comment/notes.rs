//! The wording of every comment that is not the status comment.

use super::status;
use crate::error::Error;
use crate::markdown::{layout, sanitize};
use crate::model::stored::short_digest;
use crate::model::{Attempt, IssueStatus, Remarks, WorkerPass};
use crate::system::text::{clip, counted};

/// As written, and once escaped. Three remarks then fit a comment.
const REMARK_CHARS: usize = 8_000;
const ESCAPED_CHARS: usize = 10_000;

const NOTE: &str = "<!-- baton:note ";
const REPLY: &str = "<!-- baton:reply -->";

const HELP: &str = "\
| Command | What it does |
|---|---|
| `/baton answer TEXT` | answers a worker's question, and makes the issue ready again |
| `/baton claim` | takes the issue and creates its branch |
| `/baton release` | gives the claim back |
| `/baton move STATE` | moves the issue |
| `/baton status` | says where the issue stands |

On the pull request, `/baton rework TEXT` sends it back and `/baton waive RULE REASON` lifts a rule.
";

#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    /// A worker's pass: a move with a summary, or a release. The status comment shows a claim.
    Pass {
        worker: String,
        remarks: Remarks,
        evidence: Option<String>,
    },
    Exhausted {
        attempts: Vec<Attempt>,
        ready: Option<String>,
    },
    /// A pull request was sent back again after its last round of rework.
    Reworked {
        pull: u64,
        rounds: Vec<Attempt>,
        why: Vec<String>,
    },
    /// A pull request was merged into a branch that will not take it to the base.
    Stranded {
        pull: u64,
        branch: String,
        base: String,
    },
    IllegalMove {
        to: String,
        /// None if the move was made without a label.
        label: Option<String>,
        reason: String,
        undone: bool,
        from: Option<String>,
        legal: Vec<String>,
    },
    IllegalDrag {
        column: String,
        reason: String,
    },
    Refusal(Error),
    Status,
    Help,
}

impl Note {
    /// Replies are capped, since whatever provokes them may do so without end.
    pub fn is_reply(&self) -> bool {
        !matches!(
            self,
            Self::Pass { .. }
                | Self::Exhausted { .. }
                | Self::Reworked { .. }
                | Self::Stranded { .. }
        )
    }
}

pub fn marker(key: &str) -> String {
    format!("{NOTE}{} -->", short_digest(key))
}

/// The line of markers, by which a note is known whatever the tracker does to its text.
pub fn head(comment: &str) -> &str {
    comment.lines().next().unwrap_or_default()
}

pub fn is_reply(comment: &str) -> bool {
    crate::markdown::record::is_batons(comment) && head(comment).ends_with(REPLY)
}

pub fn render(key: &str, note: &Note, status: &IssueStatus) -> String {
    let from_here = moves("here", &status.next_states);
    let text = match note {
        Note::Pass { worker, remarks, evidence } => {
            pass(worker, remarks, evidence.as_deref(), status)
        }
        Note::Exhausted { attempts, ready } => exhausted(attempts, ready.as_deref()),
        Note::Reworked { pull, rounds, why } => reworked(*pull, rounds, why),
        Note::Stranded { pull, branch, base } => {
            let (branch, base) = (sanitize::code(branch), sanitize::code(base));
            format!(
                "Pull request {pull} was merged into {branch}, and no open pull request takes that \
                 branch further, so {base} lacks the work.\n\nOpen a pull request from {branch} \
                 into {base}. Merging it finishes this issue."
            )
        }
        Note::IllegalMove { to, label, reason, undone, from, legal } => {
            let (what, undoing) = match label {
                Some(label) => (format!("label {}", sanitize::code(label)), "was removed"),
                None => (format!("move to {}", sanitize::code(to)), "was undone"),
            };
            let verdict = if *undone { undoing } else { "stands, against the rules" };
            let moves = from.as_ref().map(|from| moves(&sanitize::code(from), legal));
            let verdict = format!("The {what} {verdict}: {}.", sanitize::paragraphs(reason));
            layout::blocks([verdict, moves.unwrap_or_default()])
        }
        Note::IllegalDrag { column, reason } => {
            let (column, reason) = (sanitize::code(column), sanitize::paragraphs(reason));
            format!("The card was put back from {column}: {reason}.\n\n{from_here}")
        }
        Note::Refusal(Error { message, hint, .. }) => {
            let hint = hint.as_ref().map(|it| format!("\n\nHint: {}.", sanitize::paragraphs(it)));
            format!("Not done: {}.{}", sanitize::paragraphs(message), hint.unwrap_or_default())
        }
        Note::Status => status::summary(status),
        Note::Help => format!("{HELP}\n{from_here}"),
    };
    format!("{}{}\n{}", marker(key), if note.is_reply() { REPLY } else { "" }, text.trim_end())
}

fn pass(worker: &str, remarks: &Remarks, evidence: Option<&str>, status: &IssueStatus) -> String {
    let said = |text: &Option<String>| {
        let text = text.as_ref()?;
        let mut halved = (0..8).map(|n| sanitize::paragraphs(&clip(text, REMARK_CHARS >> n)));
        halved.find(|escaped| escaped.chars().count() <= ESCAPED_CHARS)
    };
    let state = status.state.as_deref().map_or_else(|| "no state".to_owned(), sanitize::code);
    layout::list([
        ("Worker state", Some(format!("{state} ({})", sanitize::inline(worker)))),
        ("Branch", status.claim.branch.as_deref().map(sanitize::code)),
        ("Summary", said(&remarks.summary)),
        ("Evidence", evidence.map(sanitize::inline)),
        ("Risk", said(&remarks.risk)),
        ("Next", said(&remarks.next)),
    ])
}

/// Reads a worker's comment back. None for any other, and for one that says nothing of the work.
pub fn read_pass(comment: &str) -> Option<WorkerPass> {
    let mut fields = layout::read_list(comment.strip_prefix(NOTE)?.split_once('\n')?.1);
    let worker = fields.remove("Worker state")?.split_once(" (")?.1.strip_suffix(')')?.to_owned();
    let [summary, evidence, risk, next] =
        ["Summary", "Evidence", "Risk", "Next"].map(|name| fields.remove(name));
    let says_something = summary.is_some() || risk.is_some() || next.is_some();
    says_something.then_some(WorkerPass { worker, summary, evidence, risk, next })
}

fn exhausted(attempts: &[Attempt], ready: Option<&str>) -> String {
    let retry =
        ready.map(|label| format!("\nAdding {} starts the count again.", sanitize::code(label)));
    format!(
        "The workers could not finish this issue, so it needs a person.\n\n{}{}",
        numbered(attempts),
        retry.unwrap_or_default()
    )
}

fn reworked(pull: u64, rounds: &[Attempt], why: &[String]) -> String {
    let why = layout::joined(why.iter().map(|it| sanitize::inline(&clip(it, 300))), "; ");
    layout::blocks([
        format!(
            "Pull request {pull} needs a person after {} of rework: {why}.",
            counted(rounds.len(), "round")
        ),
        numbered(rounds).trim_end().to_owned(),
        "A new review, or `/baton rework TEXT` on the pull request, starts the count again."
            .to_owned(),
    ])
}

fn numbered(attempts: &[Attempt]) -> String {
    let lines = attempts.iter().zip(1..).map(|(attempt, number): (_, u32)| {
        let shown = attempt.shown();
        let reason = shown.attempt.reason.as_ref().map(|it| format!(": {}", sanitize::inline(it)));
        let reason = reason.unwrap_or_default();
        format!("{number}. {} {}{reason}\n", sanitize::code(&attempt.worker), shown.verb())
    });
    lines.collect()
}

fn moves(from: &str, states: &[String]) -> String {
    let names = Vec::from_iter(states.iter().map(|name| sanitize::code(name))).join(", ");
    let names = if states.is_empty() { "no other state" } else { &names };
    format!("From {from} the issue may go to {names}.")
}
