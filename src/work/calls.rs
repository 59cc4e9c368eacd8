//! How an agent, which has no token, reaches the worker that started it.

use std::cell::Cell;
use std::convert::Infallible;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use async_trait::async_trait;
use parking_lot::{Mutex, MutexGuard};
use tokio::time::Instant;

use super::environment::STAGE_DIR;
use super::job::Job;
use super::proof;
use super::result::TEXT_CHARS;
use super::worktree::JobWorktree;
use crate::error::{Error, Result};
use crate::model::Proof;
use crate::rules::agent_scope::AgentScope;
use crate::system::file_rpc::{Client, Server};
use crate::system::text::clip;

const FOLDER: &str = "calls";
const CHECK_EVERY: Duration = Duration::from_millis(200);

/// Carries out an agent's request. The operations, which do that, are a layer above this one.
#[async_trait(?Send)]
pub trait Responder {
    async fn respond(&self, request: &io::Result<Vec<u8>>, agent: &AgentRun<'_>) -> Vec<u8>;
}

/// One run of an agent, as its requests see it.
pub struct AgentRun<'a> {
    job: &'a Job<'a>,
    worktree: &'a JobWorktree,
    /// It takes effect when the agent exits.
    question: Mutex<Option<String>>,
    /// When the last request was answered. None while one is being.
    served: Cell<Option<Instant>>,
}

/// The worker whose agent is running in this worktree, if there is one.
pub fn find_worker(worktree: &Path) -> Option<Client> {
    Client::connect(worktree.join(STAGE_DIR).join(FOLDER))
}

/// Makes the folder that holds the brief, the result and the calls. Git ignores it.
pub fn listen(worktree: &Path) -> io::Result<Server> {
    let dir = worktree.join(STAGE_DIR);
    fs::create_dir(&dir).and_then(|()| fs::write(dir.join(".gitignore"), "*\n"))?;
    Server::create(&dir.join(FOLDER))
}

impl<'a> AgentRun<'a> {
    pub(super) fn new(job: &'a Job<'a>, worktree: &'a JobWorktree) -> Self {
        Self { job, worktree, question: None.into(), served: Some(Instant::now()).into() }
    }

    pub(super) fn into_question(self) -> Option<String> {
        self.question.into_inner()
    }

    pub(super) fn last_served(&self) -> Instant {
        self.served.get().unwrap_or_else(Instant::now)
    }

    /// One request at a time, for as long as it is polled.
    pub(super) async fn serve(&self, mut server: Server, responder: &dyn Responder) -> Infallible {
        loop {
            let Ok(request) = tokio::time::timeout(CHECK_EVERY, server.next()).await else {
                // This fails unless the folder is gone, as after `git clean -x`.
                server = listen(self.worktree.git.path()).unwrap_or(server);
                continue;
            };
            self.served.set(None);
            let reply = responder.respond(&request.body, self).await;
            self.served.set(Some(Instant::now()));
            if let Err(cause) = server.reply(&request, &reply) {
                self.job.warn(&format!("cannot answer the agent: {cause}"));
            }
        }
    }

    /// It is refused once the claim is lost.
    pub fn scope(&self) -> Result<MutexGuard<'_, AgentScope>> {
        self.job
            .lease
            .loss()
            .map_or_else(|| Ok(self.job.scope.lock()), |why| Err(Error::not_holder(why)))
    }

    /// A second question is added to the first.
    pub fn ask(&self, text: &str) {
        let mut question = self.question.lock();
        let earlier = question.take().filter(|earlier| earlier != text);
        let all = Vec::from_iter(earlier.into_iter().chain([self.mask(text)]));
        *question = Some(clip(&all.join("\n\n"), TEXT_CHARS));
    }

    pub fn mask(&self, text: &str) -> String {
        self.job.masker.mask(text)
    }

    pub fn say(&self, text: &str) {
        self.job.say(text);
    }

    /// The proof of the files as they are, since a sandbox may not let the agent commit. With it
    /// come the commit that stands for them, and whether a label exempts the issue.
    pub async fn prove(&self) -> Result<(Proof, String, bool)> {
        let Self { job, worktree, .. } = self;
        if job.context.config.checks.is_empty() {
            return Err(Error::usage("the config has no checks, so nothing can be proved"));
        }
        let head = worktree.snapshot(job).await?;
        let step = job.line.current_step();
        let proved = proof::prove(job, worktree, head.clone()).await;
        job.step(&step);
        Ok((proved?.proof, head, proof::is_exempt(job).await?))
    }
}
