//! The agent's side under `baton work`: it has no token, so its commands go to the worker.

use std::path::Path;

use serde_json::json;

use super::tool::{Call, Message};
use crate::error::{Error, Result};
use crate::model::Repo;
use crate::ops::command::Command;
use crate::ops::context::{Context, Options, variable};
use crate::ops::issue::{self, text_or_file};
use crate::ops::results::Output;
use crate::system::file_rpc::Client;
use crate::work::find_worker;

#[derive(Clone)]
pub struct Relay {
    worker: Client,
    options: Options,
    /// `work.pass_env` has given the agent one, and so what it could do with that still works.
    has_token: bool,
}

impl Relay {
    /// By the current directory, since an agent's sandbox may drop every variable.
    pub fn find(context: &Context) -> Option<Self> {
        let has_token = context.env.github_token.is_some() || context.env.gh_token.is_some();
        let named = || find_worker(Path::new(&variable("BATON_WORKTREE").filter(|_| !has_token)?));
        let worker =
            std::env::current_dir().ok()?.ancestors().find_map(find_worker).or_else(named)?;
        Some(Self { worker, options: context.options.clone(), has_token })
    }

    /// None for a command that runs here.
    pub fn call_for(&self, command: &Command) -> Result<Option<Call>> {
        let is_plain = self.options.config.is_none() && !self.options.dry_run;
        let (name, arguments) = match command {
            Command::Start(_) => ("start", json!({})),
            Command::Submit(_) => ("submit", json!({})),
            Command::Ask(args) => ("ask", json!(args)),
            Command::Prove(args) if args.base.is_none() && is_plain => ("prove", json!({})),
            Command::Issue(issue::Args { command: issue::Command::Comment(args) }) => {
                ("comment", json!(args.clone().into_request()?))
            }
            Command::Issue(issue::Args { command: issue::Command::Create(args) }) if args.ready => {
                return Err(Error::refused("an agent cannot make an issue ready")
                    .hint("leave out --ready; a person approves the new issue"));
            }
            Command::Issue(issue::Args { command: issue::Command::Create(args) }) => {
                // The file is read here, with the agent's own rights.
                let body = Some(text_or_file(args.body.clone(), args.body_file.as_deref())?);
                ("create_issue", json!(issue::create::Args { body, ..args.clone() }))
            }
            Command::Issue(issue::Args { command: issue::Command::Link(args) }) => {
                ("link", json!(args))
            }
            _ if self.has_token => return Ok(None),
            Command::Status(args) => ("status", json!(args)),
            Command::Brief(args) => ("brief", json!(args)),
            Command::Release(_) => ("release", json!({})),
            Command::Queue(_) => ("queue", json!({})),
            Command::Inbox(_) => ("inbox", json!({})),
            _ => return Ok(None),
        };
        let arguments = arguments.as_object().cloned().unwrap_or_default();
        Ok(Some(Call { name: name.to_owned(), arguments }))
    }

    pub async fn send(&self, call: Call) -> Result<Output> {
        let repo = self.options.repo.as_ref().map(Repo::to_string);
        let message = json!(Message { call, repo, dry_run: self.options.dry_run }).to_string();
        let reply = self.worker.call(message.as_bytes()).await.map_err(|cause| {
            Error::failed(format!("cannot reach the worker: {cause}")).hint(
                "that takes leave to write in the worktree; say what you meant in your result",
            )
        })?;
        serde_json::from_slice(&reply).map_err(|cause| {
            Error::failed(format!("cannot read the worker's answer: {cause}"))
                .hint("give the agent the same version of baton as the worker")
        })
    }
}
