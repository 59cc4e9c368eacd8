//! Asking people and teams for a review.

use super::Call;
use crate::github::GitHub;
use crate::github::access::Role;
use crate::github::refusal::{Outcome, Refusal};
use crate::reply::{Reply, json_reply};

impl GitHub {
    /// One name that cannot be asked refuses them all.
    pub(super) fn post_reviewers(&mut self, call: &Call, number: &str) -> Outcome<Reply> {
        self.may_push(call, "pull-requests")?;
        let id = number.parse().ok().and_then(|number| self.find_issue(call.repo, number));
        let id = id.filter(|&id| self.issues[id].pull.is_some()).ok_or_else(Refusal::not_found)?;
        let names = |key: &str| {
            call.body[key].as_array().into_iter().flatten().filter_map(|name| name.as_str())
        };
        if names("reviewers").any(|it| it.eq_ignore_ascii_case(&self.issues[id].text.author)) {
            return Err(Refusal::unprocessable(
                "Review cannot be requested from pull request author.",
            ));
        }
        let repo = &self.repos[call.repo];
        let is_collaborator =
            |login: &str| repo.roles.get(&login.to_lowercase()) > Some(&Role::None);
        // A workflow's token cannot see the organisation's teams.
        let has_access =
            |slug: &str| !call.by.is_actions() && repo.teams.iter().any(|it| it == slug);
        if !names("reviewers").all(is_collaborator) || !names("team_reviewers").all(has_access) {
            return Err(Refusal::unprocessable(format!(
                "Reviews may only be requested from collaborators. One or more of the users or teams you specified is not a collaborator of the {} repository.",
                repo.name
            )));
        }
        let teams = names("team_reviewers").map(|slug| format!("{}/{slug}", repo.owner()));
        let asked = Vec::from_iter(names("reviewers").map(str::to_owned).chain(teams));
        if let Some(pull) = &mut self.issues[id].pull {
            pull.requested_reviewers.retain(|name| !asked.contains(name));
            pull.requested_reviewers.extend(asked);
        }
        Ok(json_reply(201, &self.pull_json(id, self.pull(id)?)))
    }
}
