//! Logs go to standard error, with their secrets masked.

use std::io::Write;
use std::sync::OnceLock;

use anstyle::Style;
use serde_json::json;
use tracing::Level;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::layer::{Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use crate::config::tracker::TRACKERS;
use crate::ops::context::{BOARD, GITHUB, LogFormat};
use crate::ops::{Context, Secrets};
use crate::system::http::{Quota, Usage};
use crate::system::terminal;
use crate::system::text::counted;

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

pub fn start_logging(Context { options, env, .. }: &Context) {
    let verbose = options.verbose || env.runner_debug.as_deref() == Some("1");
    let format = options.log_format.or(env.baton_log_format).unwrap_or_default();
    let secrets = Secrets::from_environment();
    let level = if verbose { Level::DEBUG } else { Level::INFO };
    let lines = tracing_subscriber::fmt::layer().with_target(false);
    let lines = lines.with_writer(move || Scrubbed(secrets.clone()));
    let lines = match FORMAT.get_or_init(|| format) {
        LogFormat::Text => {
            terminal::enable();
            // Spans would make each line several times as long.
            lines.without_time().with_filter(filter_fn(|metadata| metadata.is_event())).boxed()
        }
        LogFormat::Json => lines.json().flatten_event(true).with_current_span(false).boxed(),
    };
    // The libraries' own logs could show a header.
    let _ = tracing_subscriber::registry()
        .with(Targets::new().with_target("baton", level))
        .with(lines)
        .try_init();
}

pub fn is_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

/// The last line of a run that made requests.
pub fn usage(Usage { requests, quotas }: &Usage) {
    if *requests == 0 {
        return;
    }
    let left = quotas.iter().map(|((token, name), Quota { remaining, limit })| {
        let unit = match name.as_str() {
            "core" => "REST requests",
            "graphql" => "GraphQL points",
            name => name,
        };
        let whose = if *token == GITHUB { String::new() } else { format!(" ({token})") };
        format!("{remaining}/{limit} {unit}{whose}")
    });
    let mut message = counted(*requests, "request");
    if !quotas.is_empty() {
        message += &format!("; quota left: {}", Vec::from_iter(left).join(", "));
    }
    if is_json() {
        let own =
            [("rest", GITHUB, "core"), ("graphql", GITHUB, "graphql"), ("board", BOARD, "graphql")];
        let trackers = TRACKERS.iter().map(|tracker| (tracker.key, tracker.name, "requests"));
        // Written like an event, whose fields could not be named at run time.
        let now = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Micros, true);
        let mut line =
            json!({ "timestamp": now, "level": "INFO", "message": message, "requests": requests });
        for (key, token, name) in own.into_iter().chain(trackers) {
            if let Some(quota) = quotas.get(&(token, name.to_owned())) {
                line[format!("{key}_left")] = quota.remaining.into();
            }
        }
        let _ = writeln!(std::io::stderr(), "{line}");
        return;
    }
    let (style, message) = (Style::new().dimmed(), Secrets::default().scrub(&message));
    let _ = writeln!(anstream::stderr(), "{style}{message}{style:#}");
}

struct Scrubbed(Secrets);

impl Write for Scrubbed {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        let text = self.0.scrub(&String::from_utf8_lossy(line));
        terminal::suspend(|| std::io::stderr().write_all(text.as_bytes()))?;
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
