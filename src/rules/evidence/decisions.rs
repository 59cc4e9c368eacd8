//! Which approvals, requests for changes and waivers stand for a pull request's head.

use super::carried::merges_since;
use crate::model::{
    Access, ChangeRequest, CommandComment, Decisions, Details, Pull, PullCommand, SectionRecord,
    SeenHead, Waiver,
};
use crate::rules::facts::Facts;

/// The one rule that no comment lifts.
pub const HOLD: &str = "hold";

/// The head, and since when a comment speaks for it.
pub fn seen(facts: &Facts, pull: &Pull, details: &Details, record: &SectionRecord) -> SeenHead {
    let holds = |seen: &&SeenHead| {
        // With no command to carry over, the merge is not worth computing.
        let is_wanted = details.commands.iter().any(|comment| comment.at > seen.at);
        seen.commit == pull.head
            || (is_wanted && merges_since(facts, pull, details, &seen.commit).is_some())
    };
    let at = match &record.seen {
        Some(seen) => Some(seen).filter(holds).map(|seen| seen.at),
        None => details.judged_at,
    };
    let at = at.unwrap_or(facts.now);
    SeenHead { commit: pull.head.clone(), at }
}

pub fn of(facts: &Facts, pull: &Pull, details: &Details, record: &SectionRecord) -> Decisions {
    let since = seen(facts, pull, details, record).at;
    let mut decisions = Decisions::default();
    let mut approved_at = None;
    for verdict in &details.verdicts {
        let by = verdict.author.login.clone();
        if !verdict.author.is_bot {
            decisions.latest = decisions.latest.max(Some((verdict.at, by.clone())));
        }
        if !verdict.approves {
            let is_answered = merges_since(facts, pull, details, &verdict.commit).is_none();
            decisions.change_requests.push(ChangeRequest { by, text: None, is_answered });
        } else if merges_since(facts, pull, details, &verdict.commit).is_some() {
            approved_at = approved_at.max(Some(verdict.at));
        }
    }
    let is_writers = |comment: &&CommandComment| {
        !comment.author.is_bot && facts.has_access(Some(&comment.author), Access::Write)
    };
    let commands = Vec::from_iter(details.commands.iter().filter(is_writers));
    let is_rework = |comment: &CommandComment| matches!(comment.command, PullCommand::Rework(_));
    decisions.refusal = commands.last().filter(|it| it.at <= since && !is_rework(it)).map(|it| {
        let by = &it.author.login;
        format!("The command by {by} came before this commit was seen: write it again if it holds.")
    });
    for comment @ CommandComment { author, command, at, .. } in
        commands.iter().filter(|comment| comment.at > since)
    {
        let by = author.login.clone();
        decisions.refusal = refusal(facts, pull, comment)
            .map(|why| format!("The command by {by} does not count: {why}."));
        match command.clone() {
            _ if decisions.refusal.is_some() => {}
            PullCommand::Approve => approved_at = approved_at.max(Some(*at)),
            PullCommand::Waive { rule, reason } => {
                decisions.waivers.retain(|waiver| waiver.rule != rule);
                decisions.waivers.push(Waiver { rule, by, reason, at: *at });
            }
            PullCommand::Rework(_) => {}
        }
    }
    for CommandComment { author, command, at, .. } in commands {
        let PullCommand::Rework(text) = command else { continue };
        let (by, text) = (author.login.clone(), Some(text.clone()));
        decisions.latest = decisions.latest.max(Some((*at, by.clone())));
        // It takes back an earlier approval, even if the rework then changes nothing.
        approved_at = approved_at.filter(|approved_at| approved_at > at);
        // A push alone does not answer it, for the pusher may not have seen it.
        if Some(*at) > record.answered && approved_at.is_none() {
            decisions.change_requests.push(ChangeRequest { by, text, is_answered: false });
        }
    }
    Decisions { approved_at, ..decisions }
}

fn refusal(facts: &Facts, pull: &Pull, comment: &CommandComment) -> Option<&'static str> {
    let may_approve_own = facts.config.merge.as_ref().is_some_and(|merge| merge.self_approve);
    let is_own = pull.author.as_ref().is_some_and(|author| author.is(&comment.author.login));
    Some(match &comment.command {
        PullCommand::Rework(_) => return None,
        // Any writer, and so any agent with a token, can edit another's comment.
        _ if comment.is_edited => "the comment was edited, so write a new one",
        PullCommand::Approve if !may_approve_own => {
            "`/baton approve` takes `merge.self_approve`, so approve in a review"
        }
        PullCommand::Approve => return None,
        PullCommand::Waive { .. } if is_own && !may_approve_own => {
            "the author cannot waive a rule without `merge.self_approve`"
        }
        PullCommand::Waive { rule, .. } if rule == HOLD => "`hold` cannot be waived",
        PullCommand::Waive { reason, .. } if reason.is_empty() => {
            "write `/baton waive RULE REASON`"
        }
        PullCommand::Waive { .. } => return None,
    })
}
