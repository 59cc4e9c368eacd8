//! Tests pull requests with their base for a landing, in a checkout outside the user's.

use super::remote;
use crate::config::{CheckConfig, Config};
use crate::engine::Tester;
use crate::error::Result;
use crate::model::{FailedCheck, Repo, Run, Tip};
use crate::proof::{Cache, Change, Checkout, Host, blocking, prove};
use crate::rules::landing::output::failure_of;
use crate::rules::proof::rerun::Selection;
use crate::system::git::Workspace;

pub struct LocalTester<'a, H> {
    clone: &'a Workspace,
    repo: &'a Repo,
    config: &'a Config,
    host: &'a H,
    /// Made when it is first needed, since most landings find nothing ready.
    checkout: Option<Checkout<'a, H>>,
}

impl<'a, H: Host> LocalTester<'a, H> {
    pub fn new(clone: &'a Workspace, repo: &'a Repo, config: &'a Config, host: &'a H) -> Self {
        Self { clone, repo, config, host, checkout: None }
    }

    async fn checkout(&mut self) -> Result<&mut Checkout<'a, H>> {
        let checkout = match self.checkout.take() {
            Some(checkout) => checkout,
            None => {
                let dir = Cache::open(self.clone)?.dir;
                Checkout::open(self.clone, &dir, self.config, self.host).await?
            }
        };
        Ok(self.checkout.insert(checkout))
    }
}

impl<H: Host> Tester for LocalTester<'_, H> {
    async fn fetch(&mut self, commits: &[&str]) -> Result<()> {
        remote::fetch_commits(self.clone, &remote::choose(self.clone, self.repo)?, commits).await
    }

    async fn combine(&mut self, onto: &str, head: &str) -> Result<Option<Tip>> {
        let scratch = self.checkout().await?.scratch.clone();
        let (onto, head) = (onto.to_owned(), head.to_owned());
        blocking(move || {
            let tip = |commit: String| Ok(Tip { tree: scratch.tree(&commit)?, commit });
            scratch.merge(&onto, &head)?.map(tip).transpose()
        })
        .await
    }

    async fn test(
        &mut self,
        commit: &str,
        place: &str,
        checks: &[&CheckConfig],
    ) -> Result<Option<FailedCheck>> {
        let setup = self.config.work.setup.as_ref();
        let checkout = self.checkout().await?;
        for check in checks {
            let run = checkout.run(commit, place, check, Selection::all(&check.run)).await?;
            if let Some(mut failure) = failure_of(&run) {
                if setup.is_some_and(|setup| *setup == run.command) {
                    "work.setup".clone_into(&mut failure.name);
                }
                return Ok(Some(failure));
            }
        }
        Ok(None)
    }

    async fn prove(&mut self, base: &str, head: &str) -> Result<Run> {
        let change = Change::read(self.clone, base, head, self.config)?;
        Ok(prove(self.clone, &change, self.config, self.host).await?.record())
    }
}
