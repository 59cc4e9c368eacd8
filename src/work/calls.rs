//! How an agent, which has no token, reaches the worker that started it.

use std::convert::Infallible;
use std::io;
use std::path::Path;

use async_trait::async_trait;
use parking_lot::{Mutex, MutexGuard};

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

/// Carries out an agent's request. The operations, which do that, are a layer above this one.
#[async_trait(?Send)]
pub trait Responder {
    async fn respond(&self, request: &io::Result<Vec<u8>>, agent: &AgentRun<'_>) -> Vec<u8>;
}

/// One run of an agent, as its requests see it.
pub struct AgentRun<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) worktree: &'a JobWorktree,
    /// It takes effect when the agent exits.
    pub(super) question: Mutex<Option<String>>,
}

/// The worker whose agent is running in this worktree, if there is one.
pub fn find_worker(worktree: &Path) -> Option<Client> {
    Client::connect(worktree.join(STAGE_DIR).join(FOLDER))
}

pub fn listen(stage_dir: &Path) -> io::Result<Server> {
    Server::create(&stage_dir.join(FOLDER))
}

impl AgentRun<'_> {
    /// One request at a time, for as long as it is polled.
    pub(super) async fn serve(&self, server: &Server, responder: &dyn Responder) -> Infallible {
        loop {
            let request = server.next().await;
            if let Err(cause) =
                server.reply(&request, &responder.respond(&request.body, self).await)
            {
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
        let filter = job.context.environment.secret_filter(&job.lease.claim);
        let head = worktree.blocking(move |tree| tree.snapshot(&filter)).await?;
        let step = job.line.current_step();
        let proved = proof::prove(job, worktree, head.clone()).await;
        job.step(&step);
        Ok((proved?.proof, head, proof::is_exempt(job).await?))
    }
}
