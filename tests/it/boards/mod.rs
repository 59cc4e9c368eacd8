//! Cards follow their issues.

mod drags;
mod fields;
mod status;
mod sweep;

use std::ops::Deref;

use sandbox::Board;

use crate::support::{Call, READY, World};

const BASIC: &[&str] = &["Todo", "In Progress", "Done"];
const KANBAN: &[&str] = &["Backlog", "Ready", "In progress", "In review", "Done"];

/// A repository with one board, whose project token is the maintainer's own.
struct Team {
    world: World,
    board: Board,
    project_token: String,
}

impl Deref for Team {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Team {
    /// `keys` go beside the board's `url`, in YAML's flow style.
    fn new(columns: &[&str], keys: &str) -> Self {
        let world = World::new();
        let board = world.create_board("acme", columns);
        let team = Self { project_token: world.maintainer().project_token(), world, board };
        team.set_keys(keys);
        team
    }

    fn set_keys(&self, keys: &str) {
        self.set_config(&format!("board: {{ url: '{}', {keys} }}", self.board.url()));
    }

    fn run(&self, line: &str) -> Call {
        self.baton(line).env("BATON_PROJECT_TOKEN", &self.project_token)
    }

    fn sync(&self, issue: u64) -> Call {
        self.run(&format!("sync {issue} -v"))
    }

    /// An issue with this label, which baton has not seen yet.
    fn unseen(&self, label: &str) -> u64 {
        let issue = self.new_issue("Add search");
        self.maintainer().label(issue, label);
        issue
    }

    fn ready(&self) -> u64 {
        let issue = self.unseen(READY);
        self.settle(issue);
        issue
    }

    /// Syncs the issue, sees that a second run writes nothing, and lets some seconds pass.
    #[track_caller]
    fn settle(&self, issue: u64) {
        self.sync(issue).ok();
        self.without_writes(|| self.sync(issue).ok());
        self.advance(std::time::Duration::from_secs(5));
    }

    #[track_caller]
    fn relabel(&self, issue: u64, label: &str) {
        self.maintainer().label(issue, label);
        self.settle(issue);
    }

    /// Empty for No Status.
    #[track_caller]
    fn column(&self, issue: u64) -> String {
        self.board.card(issue).unwrap().fields.remove("Status").unwrap_or_default()
    }
}
