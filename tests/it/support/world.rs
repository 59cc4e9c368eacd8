//! The sandbox, with the steps that most tests share.

use std::fmt::Display;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use sandbox::{NewIssue, Sandbox, Webhook, When};
use serde_json::Value;
use tempfile::TempDir;

use super::{BODY, Call, MINUTE, READY, Ran, binary, git};

pub struct World {
    pub github: Sandbox,
    /// Where baton runs. It is no git repository, so no claim is remembered.
    pub dir: TempDir,
    token: String,
    binary: Mutex<PathBuf>,
}

impl Default for World {
    fn default() -> Self {
        Self::new()
    }
}

impl Deref for World {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.github
    }
}

/// The issue is a number, or any tracker's id.
pub struct Claimed<Id = u64> {
    pub issue: Id,
    pub id: String,
    pub branch: String,
}

/// A call that runs on the server's thread, where a failed assertion would fail no test.
#[must_use]
pub struct Interposed(mpsc::Receiver<Ran>);

impl Interposed {
    #[track_caller]
    pub fn exited(self, code: i32) -> Ran {
        self.0.try_recv().expect("the call was interposed").exited(code)
    }
}

impl World {
    pub fn new() -> Self {
        let github = Sandbox::start();
        github.freeze();
        Self {
            token: github.token(),
            github,
            dir: TempDir::new().unwrap(),
            binary: binary().into(),
        }
    }

    pub fn with_config(yaml: &str) -> Self {
        let world = Self::new();
        world.set_config(yaml);
        world
    }

    pub fn set_config(&self, yaml: &str) {
        self.maintainer().commit("main", "Configure baton", &[(".github/baton.yml", yaml)]);
    }

    /// The calls that follow go to another build of baton.
    pub fn use_binary(&self, path: &Path) {
        *self.binary.lock().unwrap() = path.into();
    }

    /// Baton with the workflow's token. `line` is split at spaces; [`Call::arg`] adds the rest.
    pub fn baton(&self, line: &str) -> Call {
        let mut call = Call::of(&self.binary.lock().unwrap(), self.dir.path(), line);
        call.0.envs(self.env()).envs(self.linear().env());
        call.token(&self.token).env("HOME", self.dir.path())
    }

    /// `baton event`, as a workflow would run it for this webhook.
    pub fn event(&self, webhook: &Webhook) -> Call {
        let file = tempfile::NamedTempFile::new_in(self.dir.path())
            .unwrap()
            .into_temp_path()
            .keep()
            .unwrap();
        std::fs::write(&file, webhook.payload.to_string()).unwrap();
        self.baton("event").env("GITHUB_EVENT_NAME", &webhook.name).env("GITHUB_EVENT_PATH", file)
    }

    /// The action with these inputs, as the runner starts it. Run it with [`Call::as_step`].
    pub fn action(&self, inputs: &[(&str, &str)]) -> Call {
        // The runner sets every declared input, the unused ones to nothing.
        let unset = ["COMMAND", "ISSUE", "CLAIM", "CONFIG", "DRY-RUN", "PROJECT-TOKEN"];
        let call = self.baton("action").token("").input("TOKEN", &self.token);
        let call = unset.iter().fold(call, |call, name| call.input(name, ""));
        inputs.iter().fold(call, |call, (name, value)| call.input(name, value))
    }

    /// Runs `call` from start to end just before the request that `when` picks.
    pub fn interpose(&self, when: When, call: Call) -> Interposed {
        let (call, (sender, ended)) = (Mutex::new(Some(call)), mpsc::channel());
        self.before(when, move |_| {
            let call = call.lock().unwrap().take();
            if let Some(call) = call {
                _ = sender.send(call.run());
            }
        });
        Interposed(ended)
    }

    /// Handles every waiting webhook, and those that this causes, then lets some seconds pass.
    pub fn deliver(&self) {
        for _ in 0..10 {
            let webhooks = self.drain_webhooks();
            if webhooks.is_empty() {
                return self.advance(Duration::from_secs(5));
            }
            webhooks.iter().for_each(|webhook| drop(self.event(webhook).ok()));
        }
        panic!("baton keeps reacting to its own writes");
    }

    /// An issue that was opened a minute ago and has no label.
    pub fn new_issue(&self, title: &str) -> u64 {
        let issue = self.maintainer().open_issue(NewIssue::titled(title).body(BODY));
        self.drain_webhooks();
        self.advance(MINUTE);
        issue
    }

    pub fn issue_labelled(&self, label: &str) -> u64 {
        let issue = self.new_issue("Add search");
        self.label(issue, label);
        issue
    }

    pub fn ready_issue(&self) -> u64 {
        self.issue_labelled(READY)
    }

    /// The maintainer adds a label, and the workflow runs.
    pub fn label(&self, issue: u64, label: &str) {
        self.maintainer().label(issue, label);
        self.deliver();
    }

    pub fn claim<Id: Display>(&self, issue: Id, worker: &str) -> Claimed<Id> {
        let json = self.baton(&format!("claim {issue} --worker {worker} --json")).ok().json();
        self.advance(Duration::from_secs(5));
        let text = |key: &str| json[key].as_str().unwrap().to_owned();
        Claimed { issue, id: text("claim"), branch: text("branch") }
    }

    /// A ready issue that `worker-a` has claimed.
    pub fn claimed(&self) -> Claimed {
        self.claim(self.ready_issue(), "worker-a")
    }

    /// A command of the holder's, such as `as_holder(&claimed, "move", "working")`.
    pub fn as_holder(&self, claimed: &Claimed<impl Display>, command: &str, rest: &str) -> Call {
        self.baton(&format!("{command} {} {rest} --claim {}", claimed.issue, claimed.id))
    }

    pub fn push(&self, branch: &str, file: &str) -> String {
        self.user("writer").commit(branch, &format!("Add {file}"), &[(file, "text\n")])
    }

    /// A claimed issue with a commit and an open pull request, and that pull request's number.
    pub fn in_review(&self) -> (Claimed, u64) {
        let claimed = self.claimed();
        self.push(&claimed.branch, "search.rs");
        let pull =
            self.as_holder(&claimed, "pr", "--json").ok().json()["pull_request"].as_u64().unwrap();
        self.deliver();
        (claimed, pull)
    }

    pub fn status(&self, issue: impl Display) -> Value {
        self.baton(&format!("status {issue} --json")).ok().json()
    }

    pub fn status_comments(&self, issue: u64) -> Vec<String> {
        self.comment_bodies(issue).filter(|body| body.starts_with("<!-- baton:status")).collect()
    }

    /// Baton's other comments.
    pub fn notes(&self, issue: u64) -> Vec<String> {
        self.comment_bodies(issue).filter(|body| body.starts_with("<!-- baton:note")).collect()
    }

    fn comment_bodies(&self, issue: u64) -> impl Iterator<Item = String> {
        self.comments(issue).into_iter().map(|comment| comment.body)
    }

    /// The newest record on the issue's lock ref.
    pub fn claim_record(&self, issue: u64) -> Value {
        let message = self.commit(&format!("refs/baton/claims/{issue}")).message;
        serde_json::from_str(message.split_once('\n').unwrap().1).unwrap()
    }

    /// Runs `act` and fails if it sent GitHub any write.
    #[track_caller]
    pub fn without_writes<T>(&self, act: impl FnOnce() -> T) -> T {
        self.take_requests();
        let result = act();
        let writes: Vec<_> =
            self.writes().into_iter().map(|write| (write.path, write.input)).collect();
        assert!(writes.is_empty(), "unexpected writes: {writes:#?}");
        result
    }

    /// The issue has just this label, and a further sync has nothing to do.
    #[track_caller]
    pub fn assert_rests_at(&self, issue: u64, label: &str) {
        assert_eq!(self.labels(issue), [label]);
        self.without_writes(|| self.baton(&format!("sync {issue}")).ok());
    }

    pub fn write_file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.dir.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// A real clone of the repository.
    pub fn clone_into(&self, name: &str) -> PathBuf {
        git(self.dir.path(), &["clone", "--quiet", self.git_path().to_str().unwrap(), name]);
        self.dir.path().join(name)
    }
}
