//! Sub-issues and dependencies, within GitHub's limits.

use super::GitHub;
use super::refusal::{Outcome, Refusal};

fn refuse_if(is_so: bool, message: &str) -> Outcome {
    if is_so { Err(Refusal::unprocessable(message)) } else { Ok(()) }
}

impl GitHub {
    /// Only a cycle of two is refused, since nothing says that GitHub looks further.
    pub(super) fn set_blocker(&mut self, id: usize, blocker: usize, on: bool) -> Outcome {
        let (own, other) = (&self.issues[id].relations, &self.issues[blocker].relations);
        if on {
            refuse_if(own.blocked_by.contains(&blocker), "Target issue has already been taken")?;
            refuse_if(
                id == blocker || own.blocking.contains(&blocker),
                "This would create a cycle",
            )?;
            let is_full = own.blocked_by.len().max(other.blocking.len()) >= 50;
            refuse_if(is_full, "An issue cannot have more than 50 dependencies")?;
        } else {
            refuse_if(!own.blocked_by.contains(&blocker), "The dependency does not exist")?;
        }
        set(&mut self.issues[id].relations.blocked_by, blocker, on);
        set(&mut self.issues[blocker].relations.blocking, id, on);
        Ok(())
    }

    pub(super) fn set_parent(&mut self, child: usize, parent: usize, on: bool) -> Outcome {
        let present = self.issues[child].relations.parent;
        if on {
            let above = std::iter::successors(Some(parent), |&id| self.issues[id].relations.parent);
            let above: Vec<_> = above.take(8).collect();
            refuse_if(present.is_some(), "Sub issue may only have one parent")?;
            refuse_if(above.contains(&child), "Sub issue may not create a circular dependency")?;
            refuse_if(above.len() == 8, "Sub-issues cannot be more than 8 levels deep")?;
            let is_full = self.issues[parent].relations.sub_issues.len() >= 100;
            refuse_if(is_full, "Parent cannot have more than 100 sub-issues")?;
        } else {
            refuse_if(present != Some(parent), "The issue is no sub-issue of that parent")?;
        }
        set(&mut self.issues[parent].relations.sub_issues, child, on);
        self.issues[child].relations.parent = on.then_some(parent);
        Ok(())
    }
}

fn set(list: &mut Vec<usize>, id: usize, on: bool) {
    list.retain(|&other| other != id);
    list.extend(on.then_some(id));
}
