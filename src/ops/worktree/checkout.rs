//! Which of a checkout's runs and commits are an issue's work. One checkout may serve many issues.

use super::reports::{as_tested, tested_commit};
use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::evidence::{Store, Task, latest};
use crate::model::{Branch, BranchPattern, IssueId, ReleaseOutcome, Request, Role, Run};
use crate::ops::context::{Context, discover};
use crate::system::git::Workspace;

/// Takes other issues' runs out of a request, and refuses to hand over work that is not pushed.
pub async fn check_request(
    request: &mut Request,
    engine: &Engine,
    issue: &IssueId,
    context: &Context,
) -> Result<()> {
    let claims = request.caller().map(|caller| caller.claims.clone()).unwrap_or_default();
    // A worker can always hand its issue back, whatever state its checkout is in.
    let Ok(Some(workspace)) = discover() else { return Ok(()) };
    let (runs, hands_over) = match request {
        Request::Pull { proposal, .. } => (&mut proposal.runs, true),
        Request::Release { remarks, outcome, force, .. } => {
            (&mut remarks.runs, *outcome == ReleaseOutcome::Success && !*force)
        }
        Request::Move { remarks, to, .. } => {
            let state = engine.config().await?.machine.find(to);
            (&mut remarks.runs, state.is_ok_and(|it| it.is(Role::Evidence) || it.is(Role::Review)))
        }
        _ => return Ok(()),
    };
    if runs.is_empty() && !hands_over {
        return Ok(());
    }
    let (snapshot, plan) = match engine.inspect(issue).await {
        Err(error) if hands_over && error.kind == ErrorKind::Failed => return Err(error),
        // Of an issue that is gone, the request itself says more.
        Err(_) => {
            runs.clear();
            return Ok(());
        }
        Ok(read) => read,
    };
    let branch = plan.status.claim.branch.as_deref().and_then(|name| snapshot.branch(name));
    let pattern = &engine.config().await?.branch;
    let work =
        IssueWork { workspace: &workspace, issue, branch, pattern, base: &snapshot.base.name };

    let records = Store::new(&workspace).load_with_tasks().unwrap_or_default();
    let is_recorded = |run: &Run| {
        records.iter().any(|(it, _)| it.name == run.name && it.started_at == run.started_at)
    };
    // The request has the last run of each name, which may be another issue's.
    if runs.iter().any(is_recorded) {
        runs.retain(|run| !is_recorded(run));
        let own = records.iter().filter(|(run, task)| work.owns(run, task));
        runs.splice(..0, as_tested(latest(own.map(|(run, _)| run.clone())), context));
    }
    // Anyone else is about to be told that the claim is not theirs.
    let may_act = match (plan.status.holder(), claims.is_empty()) {
        (holder, true) => holder.is_none_or(|holder| holder.is_person()),
        (holder, false) => holder.is_some_and(|it| claims.iter().any(|id| it.has_id(id))),
    };
    if hands_over && may_act { work.require_pushed(context) } else { Ok(()) }
}

/// The records of what is being worked on now, for a command that names no issue.
pub fn current_records(workspace: &Workspace) -> Result<Vec<(Run, Task)>> {
    let (now, head) = (Task::of(workspace)?, workspace.head()?.unwrap_or_default());
    let is_current = |run: &Run, then: &Task| match (&then.branch, &now.branch) {
        (Some(then), Some(now)) if then != now => false,
        _ if then.issues.is_empty() || now.issues.is_subset(&then.issues) => true,
        _ => run.commit.as_ref().is_some_and(|commit| contains(workspace, &head, commit)),
    };
    let runs = Store::new(workspace).load_with_tasks()?.into_iter();
    Ok(runs.filter(|(run, task)| is_current(run, task)).collect())
}

/// An issue's work, as GitHub has it, beside a checkout.
struct IssueWork<'a> {
    workspace: &'a Workspace,
    issue: &'a IssueId,
    branch: Option<&'a Branch>,
    pattern: &'a BranchPattern,
    base: &'a str,
}

impl IssueWork<'_> {
    /// Whether a branch of this name is the issue's, if its name says.
    fn is_named(&self, name: &str) -> Option<bool> {
        let is_own = self.branch.is_some_and(|branch| branch.name == name);
        is_own.then_some(true).or_else(|| Some(self.pattern.issue_of(name)? == *self.issue))
    }

    /// Whether the task had this issue's claim, and how many others.
    fn is_claimed_in(&self, task: &Task) -> (bool, usize) {
        let is_claimed = task.issues.contains(&self.issue.as_str().to_lowercase());
        (is_claimed, task.issues.len() - usize::from(is_claimed))
    }

    /// By the branch that the run was made on, else by the claims of that time, else by its commit.
    fn owns(&self, run: &Run, task: &Task) -> bool {
        if let Some(is_own) = task.branch.as_ref().and_then(|name| self.is_named(name)) {
            return is_own;
        }
        match (self.is_claimed_in(task), self.branch.zip(run.commit.as_ref())) {
            (_, Some((branch, commit))) if has_commits(branch) && *commit == branch.head => true,
            ((false, 1..), _) => false,
            ((true, 0), _) | (_, None) => true,
            (_, Some((Branch { head, .. }, commit))) => {
                self.workspace.commit(head).is_none()
                    || contains(self.workspace, head, commit)
                    || contains(self.workspace, commit, head)
            }
        }
    }

    fn require_pushed(&self, context: &Context) -> Result<()> {
        let (workspace, Some(branch)) = (self.workspace, self.branch) else { return Ok(()) };
        let (Branch { name, head: pushed, .. }, now) = (branch, Task::of(workspace)?);
        let is_own_head = |head: &String| match &now.branch {
            Some(local) if local == name => true,
            Some(local) if local == self.base || self.is_named(local) == Some(false) => false,
            Some(local) if workspace.upstream(local).as_ref() == Some(name) => true,
            Some(local) if workspace.is_made_from(local, name) => true,
            // Until the branch has a commit, all that is made on the base descends from it.
            local => {
                (has_commits(branch) || (local.is_none() && self.is_claimed_in(&now).0))
                    && workspace.descends_from(head, pushed)
            }
        };
        // A job for a pull request is on a merge that is never pushed.
        let head = workspace.head()?.filter(|head| tested_commit(head.clone(), context) == *head);
        let is_unpushed = |tip: &String| workspace.is_unpushed(tip, name, pushed);
        let elsewhere = || {
            let tip = workspace.commit(&format!("refs/heads/{name}"));
            // A branch that someone else has since rewritten on the remote is only behind.
            tip.is_some_and(|tip| {
                workspace.descends_from(&tip, pushed)
                    || (is_unpushed(&tip) && !workspace.was_pushed(name, &tip))
            })
        };
        let source = match head.filter(is_own_head).is_some_and(|head| is_unpushed(&head)) {
            true => "HEAD",
            false if elsewhere() => name,
            false => return Ok(()),
        };
        Err(Error::refused(format!("this clone has commits for {name} that are not pushed"))
            .hint(format!("push the work first: git push origin {source}:{name}")))
    }
}

fn has_commits(branch: &Branch) -> bool {
    branch.ahead.is_some_and(|commits| commits > 0)
}

fn contains(workspace: &Workspace, tip: &str, commit: &str) -> bool {
    tip == commit || workspace.descends_from(tip, commit)
}
