//! What every CLI's output comes to.

use serde_json::Value;

use crate::model::usage::Usage;

const LOGIN_WORDS: &str = "not logged in|/login|api key|api_key|unauthorized|authentication|status 401|status 403|sign in again";
const OUTAGE_WORDS: &str = "unable to connect|cannot connect|connection error|connection refused|econnrefused|error sending request|stream disconnected|fetch failed";
const QUOTA_WORDS: &str = "quota|rate limit|usage limit|credit balance|too many requests|overloaded|high demand|status 429|status: 429|status 5";

/// The keys under which a tool's input says what it acts on, the most telling first.
const SUBJECTS: [&str; 8] =
    ["command", "file_path", "filePath", "pattern", "path", "url", "title", "description"];

#[derive(Debug, Default, PartialEq)]
pub struct Account {
    pub session: Option<String>,
    pub model: Option<String>,
    /// The last thing that the agent said.
    pub message: Option<String>,
    pub usage: Option<Usage>,
    /// Why the CLI says that it failed.
    pub error: Option<String>,
    pub stop: Option<Stop>,
    /// The model has answered at least once.
    pub has_begun: bool,
    /// For a CLI that gives its usage in parts: one has come.
    pub(super) has_counted: bool,
    pub events: Vec<Event>,
}

/// An end that is not the fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Login,
    /// Or an outage. Waiting may cure either.
    Quota,
    /// The CLI has spent the budget that it was given.
    Budget,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    Said(String),
    /// A tool, and what it acts on.
    Tool(String),
    /// A tool's output, or a line that was not understood.
    Output(String),
}

impl Account {
    /// It goes into a command line, so it must not look like a flag.
    pub(super) fn note_session(&mut self, id: &Value) {
        let is_plain = |id: &&str| {
            id.len() <= 100
                && id.starts_with(|c: char| c.is_ascii_alphanumeric())
                && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        };
        self.session = id.as_str().filter(is_plain).map(str::to_owned).or(self.session.take());
    }

    pub(super) fn say(&mut self, words: &Value) {
        self.has_begun = true;
        if let Some(words) = text(words) {
            self.events.push(Event::Said(words.clone()));
            self.message = Some(words);
        }
    }

    /// What it said before a tool was no closing message.
    pub(super) fn use_tool(&mut self, name: &str, input: &Value) {
        let subject = SUBJECTS.iter().find_map(|key| input.get(key)?.as_str()).unwrap_or_default();
        self.events.push(Event::Tool(format!("{name} {subject}").trim().to_owned()));
        (self.has_begun, self.message) = (true, None);
    }

    pub(super) fn print(&mut self, output: &Value) {
        self.events.extend(text(output).map(Event::Output));
    }

    /// `message` is the CLI's own, and never the model's.
    pub(super) fn fail(&mut self, status: Option<u64>, message: &Value) {
        let message = text(message).unwrap_or_else(|| "it gave no reason".to_owned());
        let has = |words: &str| words.split('|').any(|it| message.to_lowercase().contains(it));
        self.stop = match status {
            Some(401 | 403) => Some(Stop::Login),
            Some(402 | 429 | 500..=599) => Some(Stop::Quota),
            _ if has(QUOTA_WORDS) || has(OUTAGE_WORDS) => Some(Stop::Quota),
            _ => has(LOGIN_WORDS).then_some(Stop::Login),
        };
        self.events.push(Event::Output(format!("error: {message}")));
        (self.error, self.message) = (Some(message), None);
    }
}

pub(super) fn text(value: &Value) -> Option<String> {
    Some(value.as_str()?.trim().to_owned()).filter(|text| !text.is_empty())
}

pub(super) fn cost(value: &Value) -> Option<f64> {
    value.as_f64().filter(|cost| *cost >= 0.0).map(crate::model::usage::rounded)
}

/// For a CLI whose `input` includes what was `cached`.
pub(super) fn apart(input: &Value, cached: &Value, output: &Value) -> Option<Usage> {
    let cached_tokens = cached.as_u64().unwrap_or_default();
    let input_tokens = input.as_u64()?.saturating_sub(cached_tokens);
    Some(Usage { input_tokens, cached_tokens, output_tokens: output.as_u64()?, cost_usd: None })
}
