//! The report as gauges. No label names an issue, so the number of series stays small.

use std::fmt::Display;

use crate::model::flow::{AgentFlow, Flow, LeaseStatus, StateFlow, Wait, Worker};

type Labels<'a> = Vec<(&'static str, &'a str)>;

pub fn render<'a>(flow: &'a Flow) -> String {
    let one = |value: i64| vec![(vec![], value)];
    let longest = |waits: &[Wait]| one(waits.first().map_or(0, |wait| wait.seconds));
    let by_state = |value: fn(&StateFlow) -> Option<i64>| {
        let states = flow.states.iter();
        states.filter_map(|it| Some((vec![("state", &*it.state)], value(it)?))).collect()
    };
    let by_worker = |value: fn(&Worker) -> usize| {
        flow.workers.iter().map(|it| (vec![("worker", &*it.worker)], value(it) as i64)).collect()
    };
    let closed = [("completed", flow.closed.completed), ("not-planned", flow.closed.not_planned)];
    let closed = closed.map(|(reason, issues)| (vec![("reason", reason)], issues as i64));
    let claims = LeaseStatus::ALL.map(|status| {
        let leases = flow.claims.iter().filter(|lease| lease.status == status);
        (vec![("status", status.name())], leases.count() as i64)
    });
    let attempts = flow.workers.iter().flat_map(|it| {
        [
            ("success", it.succeeded),
            ("failure", it.failed),
            ("expired", it.expired),
            ("other", it.other),
        ]
        .map(|(ending, n)| (vec![("worker", &*it.worker), ("ending", ending)], n as i64))
    });
    let verdicts = flow.workers.iter().flat_map(|Worker { worker, gate, .. }| {
        [("pass", gate.pass), ("blocked", gate.blocked), ("needs-manual", gate.needs_manual)]
            .map(|(verdict, n)| (vec![("worker", &**worker), ("verdict", verdict)], n as i64))
    });

    let mut text = String::new();
    let mut gauge = |name: &str, help: &str, samples: Vec<(Labels, i64)>| {
        text += &gauge_text(flow, name, help, samples);
    };
    gauge("report_timestamp_seconds", "When the report was made.", one(flow.at.timestamp()));
    gauge(
        "report_period_seconds",
        "The period's length.",
        one((flow.at - flow.since).num_seconds()),
    );
    gauge("issues", "Open issues.", by_state(|it| Some(it.issues as i64)));
    gauge("state_oldest_seconds", "The longest present stay.", by_state(|it| it.oldest_seconds));
    gauge("state_stays", "Stays that ended in the period.", by_state(|it| Some(it.stays as i64)));
    gauge("state_median_seconds", "The median of those stays.", by_state(|it| it.median_seconds));
    gauge("state_p90_seconds", "Their 90th percentile.", by_state(|it| it.p90_seconds));
    gauge("closed_issues", "Issues closed in the period.", closed.into());
    gauge("claims", "Claims that are held.", claims.into());
    gauge("waiting_issues", "Issues that wait on a person.", one(flow.waiting.len() as i64));
    gauge("waiting_longest_seconds", "The longest of those waits.", longest(&flow.waiting));
    gauge("stuck_reviews", "Reviews that take too long.", one(flow.stuck_reviews.len() as i64));
    gauge("stuck_longest_seconds", "The longest of those reviews.", longest(&flow.stuck_reviews));
    gauge("attempts", "Claims that ended in the period.", attempts.collect());
    let causes = flow.failure_causes.iter().map(|(it, n)| (vec![("cause", it.name())], *n as i64));
    gauge("failures", "The failed ones, by cause.", causes.collect());
    gauge("first_attempts", "First attempts at an issue.", by_worker(|it| it.first_attempts));
    gauge(
        "first_attempt_successes",
        "Those that sufficed.",
        by_worker(|it| it.first_attempt_successes),
    );
    gauge("gate_verdicts", "Pull requests by the gate's last word.", verdicts.collect());
    let by_agent = |value: fn(&AgentFlow) -> Option<f64>| {
        let labels = |it: &'a AgentFlow| {
            vec![("agent", &*it.agent), ("model", it.model.as_deref().unwrap_or(""))]
        };
        Vec::from_iter(flow.agents.iter().filter_map(|it| Some((labels(it), value(it)?))))
    };
    for (name, help, samples) in [
        ("agent_cost_usd", "What agents cost in the period.", by_agent(|it| it.usage.cost_usd)),
        (
            "agent_tokens",
            "Their input and output tokens.",
            by_agent(|it| Some(it.usage.tokens() as f64)),
        ),
        (
            "agent_merged_issues",
            "Their issues that were merged.",
            by_agent(|it| Some(it.merged as f64)),
        ),
        (
            "agent_merged_without_rework",
            "Those that needed no rework.",
            by_agent(|it| Some(it.merged_without_rework as f64)),
        ),
    ] {
        text.extend((!samples.is_empty()).then(|| gauge_text(flow, name, help, samples)));
    }
    text
}

fn gauge_text(flow: &Flow, name: &str, help: &str, samples: Vec<(Labels, impl Display)>) -> String {
    let lines = samples.into_iter().map(|(labels, value)| {
        let labels = [("repository", &*flow.repository)].into_iter().chain(labels);
        let labels =
            Vec::from_iter(labels.map(|(key, text)| format!("{key}=\"{}\"", escape(text))));
        format!("baton_{name}{{{}}} {value}\n", labels.join(","))
    });
    format!("# HELP baton_{name} {help}\n# TYPE baton_{name} gauge\n{}", String::from_iter(lines))
}

fn escape(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n")
}
