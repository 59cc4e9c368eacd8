//! Every decision that baton makes, as pure functions: no I/O and no clock.
//!
//! [`decide`] starts from the last checkpoint, replays what has happened since, settles what the
//! facts demand, acts on the request, and turns the difference into a plan.

pub mod attachments;
pub mod board;
pub mod brief;
pub mod claim;
mod course;
pub mod effects;
pub mod evidence;
mod facts;
pub mod flow;
pub mod gate;
mod linking;
mod moves;
pub mod queue;
mod relations;
mod replay;
mod requests;
pub mod section;
mod settle;
pub mod stages;

use std::collections::BTreeSet;

use crate::config::Config;
use crate::error::Result;
use crate::model::plan::Plan;
use crate::model::request::Request;
use crate::model::snapshot::{Need, Snapshot};
use course::Course;
use facts::Facts;
use replay::{records, timeline};

pub use claim::check_room;
pub use linking::issues_of;
pub use replay::records::status_authors;
pub use section::amend::rescue;

pub struct Decision {
    /// An error here means that a stored record must not be touched.
    pub plan: Result<Plan>,
    /// What to read before deciding again. Until then the plan assumes the worst of each.
    pub needs: BTreeSet<Need>,
}

/// What a rule that only looks has found, on the same terms as a [`Decision`].
pub struct Finding<T> {
    pub found: Result<T>,
    pub needs: BTreeSet<Need>,
}

/// Looks at the issue as a sync would leave it.
fn settled<T>(snapshot: &Snapshot, config: &Config, look: impl FnOnce(&Course) -> T) -> Finding<T> {
    let facts = Facts::new(snapshot, config);
    let found = records::read(&facts).map(|records| {
        let mut course = Course::resume(&facts, &records, &Request::Sync);
        course.replay(&timeline::pending(&facts, &records).events);
        course.settle();
        look(&course)
    });
    Finding { found, needs: facts.into_needs() }
}

pub fn decide(snapshot: &Snapshot, request: &Request, config: &Config) -> Decision {
    let facts = Facts::new(snapshot, config);
    Decision { plan: plan(&facts, request), needs: facts.into_needs() }
}

fn plan<'a>(facts: &'a Facts<'a>, request: &'a Request) -> Result<Plan> {
    let records = records::read(facts)?;
    let pending = timeline::pending(facts, &records);
    let mut course = Course::resume(facts, &records, request);
    course.replay(&pending.events);
    course.follow_drags();
    course.settle();

    let in_order = course.clone();
    match course.act() {
        Ok(()) => {
            course.settle();
            course.into_plan(&pending)
        }
        Err(refusal) => in_order.into_refusal(&pending, refusal),
    }
}
