//! The report for people: the same tables for a terminal and for a job summary.

use crate::markdown::sanitize;
use crate::model::IssueRef;
use crate::model::flow::{Flow, LeaseStatus, Subject, Verdicts, Wait};
use crate::model::usage::dollars;
use crate::system::text::{clip, counted, short_duration, timestamp};

/// The rows of one table that are shown. `--json` has them all.
const MOST_ROWS: usize = 25;
const CELL_CHARS: usize = 60;

/// Its cells, and the address that the first one leads to.
type Row = (Vec<String>, Option<String>);

struct Table {
    title: &'static str,
    headings: Vec<String>,
    is_figure: Vec<bool>,
    rows: Vec<Row>,
    /// Says how many rows were left out.
    more: Option<String>,
}

pub fn text(flow: &Flow) -> String {
    let mut text = format!("{}\n", headline(flow));
    for Table { title, headings, is_figure, rows, more } in tables(flow) {
        let lines = Vec::from_iter([headings].into_iter().chain(rows.into_iter().map(|it| it.0)));
        text += &format!("\n{title}\n");
        for line in &lines {
            let cells = line.iter().zip(&is_figure).enumerate().map(|(at, (cell, is_figure))| {
                let column = lines.iter().filter_map(|line| line.get(at));
                let width = column.map(|cell| cell.chars().count()).max().unwrap_or_default();
                if *is_figure { format!("  {cell:>width$}") } else { format!("  {cell:width$}") }
            });
            text += &format!("{}\n", cells.collect::<String>().trim_end());
        }
        text.extend(more.map(|more| format!("  {more}\n")));
    }
    format!("{text}\n{}\n", sources(flow).join("\n"))
}

pub fn markdown(flow: &Flow) -> String {
    let mut text = format!("{}\n\n{}", sanitize::inline(&headline(flow)), chart(flow));
    for Table { title, headings, is_figure, rows, more } in tables(flow) {
        let rule = Vec::from_iter(is_figure.iter().map(|it| if *it { "--:" } else { "---" }));
        text +=
            &format!("#### {title}\n\n| {} |\n| {} |\n", headings.join(" | "), rule.join(" | "));
        for (cells, url) in rows {
            let mut cells = Vec::from_iter(cells.iter().map(|cell| sanitize::inline(cell)));
            if let (Some(first), Some(url)) = (cells.first_mut(), url) {
                *first = format!("[{first}](<{url}>)");
            }
            text += &format!("| {} |\n", cells.join(" | "));
        }
        text += "\n";
        text.extend(more.map(|more| format!("{more}\n\n")));
    }
    format!("{text}<sub>{}</sub>\n", sources(flow).join(" "))
}

fn headline(flow: &Flow) -> String {
    format!(
        "{} at {}: {}. In the last {}: {} completed, {} not planned.",
        flow.repository,
        timestamp(flow.at),
        counted(flow.states.iter().map(|state| state.issues).sum::<usize>(), "open issue"),
        short_duration((flow.at - flow.since).num_seconds()),
        flow.closed.completed,
        flow.closed.not_planned,
    )
}

fn sources(flow: &Flow) -> Vec<String> {
    let mut lines = vec![
        "Times come from each issue's timeline; the median and p90 are of stays that ended in the period.".to_owned(),
    ];
    if !flow.workers.is_empty() {
        lines.push(
            "Attempts come from each issue's claim record, which keeps the last ten.".to_owned(),
        );
        lines.push("Gate results are the status on each pull request's last commit.".to_owned());
    }
    if !flow.agents.is_empty() {
        lines.push("An agent's cost for each merged issue includes its attempts that failed or are still open.".to_owned());
    }
    if flow.partial_histories > 0 {
        let issues = counted(flow.partial_histories, "issue");
        lines.push(format!("First attempts leave out {issues} with a full record."));
    }
    lines
}

fn chart(flow: &Flow) -> String {
    let Some(most) = flow.states.iter().map(|state| state.issues).max().filter(|most| *most > 0)
    else {
        return String::new();
    };
    let is_odd = |c: char| !c.is_alphanumeric() && c != '-';
    let names = flow.states.iter().map(|state| format!("\"{}\"", state.state.replace(is_odd, " ")));
    let counts = flow.states.iter().map(|state| state.issues.to_string());
    format!(
        "```mermaid\nxychart-beta horizontal\n  title \"Open issues by state\"\n  x-axis [{}]\n  \
         y-axis \"Issues\" 0 --> {most}\n  bar [{}]\n```\n\n",
        Vec::from_iter(names).join(", "),
        Vec::from_iter(counts).join(", "),
    )
}

/// Those that have a row.
fn tables(flow: &Flow) -> impl Iterator<Item = Table> {
    let maybe = |seconds: Option<i64>| seconds.map_or("-".to_owned(), short_duration);
    let states = flow.states.iter().map(|it| {
        let (issues, stays) = (it.issues.to_string(), it.stays.to_string());
        let [oldest, median, p90] =
            [it.oldest_seconds, it.median_seconds, it.p90_seconds].map(maybe);
        (vec![it.state.clone(), issues, oldest, stays, median, p90], None)
    });
    let claims = flow.claims.iter().map(|it| {
        let left = (it.expires_at - flow.at).num_seconds();
        let lease = match it.status {
            LeaseStatus::Expired => format!("expired {} ago", short_duration(-left)),
            LeaseStatus::InReview => "held by its pull request".to_owned(),
            status => format!("{}, {} left", status.name(), short_duration(left)),
        };
        about(
            &it.subject,
            [it.worker.clone(), short_duration((flow.at - it.since).num_seconds()), lease],
        )
    });
    let why = |wait: &Wait| wait.reason.clone().unwrap_or_default();
    let waiting = flow
        .waiting
        .iter()
        .map(|it| about(&it.subject, [it.state.clone(), short_duration(it.seconds), why(it)]));
    let stuck = flow.stuck_reviews.iter().map(|it| {
        let pull = it.pull_request.map(|number| format!("#{number}")).unwrap_or_default();
        about(&it.subject, [pull, short_duration(it.seconds), why(it)])
    });
    let workers = flow.workers.iter().map(|it| {
        let mut cells = vec![it.worker.clone()];
        cells.extend([it.succeeded, it.failed, it.expired, it.other].map(|n| n.to_string()));
        cells.push(format!("{} of {}", it.first_attempt_successes, it.first_attempts));
        let Verdicts { pass, blocked, needs_manual } = it.gate;
        cells.extend([pass, blocked, needs_manual].map(|n| n.to_string()));
        (cells, None)
    });
    let agents = flow.agents.iter().map(|it| {
        let [cost, mean] = [it.usage.cost_usd, it.cost_per_merged_usd].map(|usd| usd.map(dollars));
        let cells = [
            Some(it.agent.clone()),
            it.model.clone(),
            cost,
            Some(it.merged.to_string()),
            mean,
            it.tokens_per_merged.map(|tokens| tokens.to_string()),
            (100 * it.merged_without_rework)
                .checked_div(it.merged)
                .map(|share| format!("{share}%")),
        ];
        (cells.map(|cell| cell.unwrap_or("-".to_owned())).into(), None)
    });
    let causes = flow.failure_causes.iter().filter(|(_, failures)| **failures > 0);
    let causes = causes.map(|(cause, n)| (vec![cause.name().to_owned(), n.to_string()], None));
    let of_workers = "Worker|>Succeeded|>Failed|>Expired|>Other|>First attempt|>Gate: pass|>blocked|>needs-manual";
    [
        table("States", "State|>Issues|>Oldest|>Stays|>Median|>p90", states),
        table("Claims", "Issue|Worker|>Held for|Lease|Title", claims),
        table("Waiting on a person", "Issue|State|>For|Why|Title", waiting),
        table("Stuck reviews", "Issue|Pull request|>For|Why|Title", stuck),
        table("Workers", of_workers, workers),
        table(
            "Agents",
            "Agent|Model|>Cost|>Merged|>Cost each|>Tokens each|>Without rework",
            agents,
        ),
        table("Failures", "Cause|>Attempts", causes),
    ]
    .into_iter()
    .filter(|table| !table.rows.is_empty())
}

fn about(subject: &Subject, cells: [String; 3]) -> Row {
    let name = IssueRef::from(subject.issue.clone()).to_string();
    let cells = [name].into_iter().chain(cells).chain([subject.title.clone()]);
    (cells.collect(), url::Url::parse(&subject.url).ok().map(String::from))
}

/// A heading that starts with `>` marks a column of figures.
fn table(title: &'static str, headings: &str, mut all: impl Iterator<Item = Row>) -> Table {
    let heading = |it: &str| (it.trim_start_matches('>').to_owned(), it.starts_with('>'));
    let (headings, is_figure) = headings.split('|').map(heading).unzip();
    let fit = |cell: String| clip(&cell.replace(char::is_control, " "), CELL_CHARS);
    let shown = all.by_ref().take(MOST_ROWS);
    let rows = shown.map(|(cells, url)| (cells.into_iter().map(fit).collect(), url)).collect();
    let cut = all.count();
    let more = (cut > 0).then(|| format!("… and {cut} more, which --json lists"));
    Table { title, headings, is_figure, rows, more }
}
