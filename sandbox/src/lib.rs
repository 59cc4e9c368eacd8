//! A stateful GitHub and Linear for tests: on loopback with a real bare repository, or in process.
//! `README.md` is the guide.

mod clock;
mod faults;
mod github;
mod graphql;
mod linear;
mod log;
mod reply;
mod sandbox;
mod server;

pub use faults::{Fault, NoReply, When};
pub use github::{
    Administration, Automation, BaseRules, Board, Card, CheckRun, CommentView, CommitView,
    FieldKind, IssueView, Lag, Merge, NewIssue, NewPull, Person, PullView, Role, Settings, Status,
    Webhook,
};
pub use linear::{LinearSettings, Member, TicketView, Workspace};
pub use log::{Logged, round_trips};
pub use sandbox::Sandbox;
