//! What can go wrong, and which requests it strikes.

use std::sync::Arc;

use crate::log::Logged;

#[derive(Clone)]
pub enum Fault {
    /// Replies with this status and applies nothing.
    Status(u16),
    /// Applies the request, then replies with this status.
    StatusAfter(u16),
    /// Closes the connection and applies nothing.
    Drop,
    /// Applies the request, then closes the connection.
    DropAfter,
    /// Never replies and applies nothing.
    Hang,
    /// Applies the request and never replies.
    HangAfter,
    /// The GraphQL field with this name or alias fails. The others run.
    Field(String),
    /// The GraphQL field with this name or alias takes effect, yet is reported as failed.
    FieldAfter(String),
    /// Spends the token's budget, which comes back in this many seconds.
    RateLimit(u32),
    /// Refuses with 403 and, if given, a `retry-after` of this many seconds.
    SecondaryRateLimit(Option<u32>),
    /// Comments, issues and pull requests are refused as "submitted too quickly", with a
    /// `retry-after` if one is given. Other mutations of the request apply.
    TooQuick(Option<u32>),
    /// Runs just before the request is served. See [`crate::Sandbox::before`].
    Run(Arc<dyn Fn() + Send + Sync>),
}

/// In the extensions of an in-process response that stands for no reply. Its status is 599.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoReply {
    Dropped,
    Hung,
}

/// Picks requests, counting from the moment of injection. It strikes once unless told otherwise.
pub struct When {
    matches: Box<dyn Fn(&Logged) -> bool + Send>,
    skip: usize,
    times: usize,
}

impl When {
    pub fn matching(matches: impl Fn(&Logged) -> bool + Send + 'static) -> Self {
        Self { matches: Box::new(matches), skip: 0, times: 1 }
    }

    /// The nth request, from 1.
    pub fn request(nth: usize) -> Self {
        Self::matching(|_| true).nth(nth)
    }

    /// The nth write, from 1.
    pub fn write(nth: usize) -> Self {
        Self::matching(|request| request.is_write).nth(nth)
    }

    /// The first request whose path or GraphQL document contains `text`.
    pub fn mentions(text: &str) -> Self {
        let text = text.to_owned();
        Self::matching(move |request| request.mentions(&text))
    }

    pub fn nth(self, nth: usize) -> Self {
        Self { skip: nth.saturating_sub(1), ..self }
    }

    pub fn times(self, times: usize) -> Self {
        Self { times, ..self }
    }

    pub fn always(self) -> Self {
        self.times(usize::MAX)
    }

    fn strikes(&mut self, request: &Logged) -> bool {
        if self.times == 0 || !(self.matches)(request) {
            return false;
        }
        if self.skip > 0 {
            self.skip -= 1;
            return false;
        }
        self.times -= 1;
        true
    }
}

#[derive(Default)]
pub struct Faults {
    pub armed: Vec<(When, Fault)>,
    pub struck: usize,
}

impl Faults {
    pub fn striking(&mut self, request: &Logged) -> Vec<Fault> {
        let armed = self.armed.iter_mut();
        let faults: Vec<_> = armed
            .filter_map(|(when, fault)| when.strikes(request).then(|| fault.clone()))
            .collect();
        self.struck += faults.len();
        faults
    }
}
