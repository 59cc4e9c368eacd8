//! Who did something, and what they are allowed to do.

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Actor {
    /// For a bot, without the `[bot]` that only some of GitHub's APIs add.
    pub login: String,
    pub is_bot: bool,
    /// Filled in where the reply gave it away. Otherwise it costs a request, made only when a rule asks.
    pub access: Option<Access>,
    /// An author who is neither a member nor a collaborator, as far as the token can see.
    pub is_stranger: bool,
    /// The GitHub account that a member of another tracker has connected.
    pub github_id: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Outsider,
    /// May move and approve issues.
    Triage,
    /// May also claim them.
    Write,
}

impl Actor {
    pub fn person(login: impl Into<String>) -> Self {
        Self { login: login.into(), ..Self::default() }
    }

    pub fn bot(login: &str) -> Self {
        Self { is_bot: true, ..Self::person(login.strip_suffix("[bot]").unwrap_or(login)) }
    }

    /// Reads a login as REST and webhooks spell it.
    pub fn from_login(login: &str) -> Self {
        if login.ends_with("[bot]") { Self::bot(login) } else { Self::person(login) }
    }

    /// A bot whose access the tracker does not give, so that `trusted_bots` decides.
    pub fn is_github_app(&self) -> bool {
        self.is_bot && self.access.is_none()
    }

    pub fn is(&self, login: &str) -> bool {
        self.login.eq_ignore_ascii_case(login)
    }
}
