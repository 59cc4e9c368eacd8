//! Whether work branches can be made, and whether the locks are sound.

use super::{Check, Diagnosis, Status, unchecked};
use crate::config::Config;
use crate::model::{Probe, SCRATCH_LOCK, Settings};
use crate::setup::code_list;

const AGAIN: &str = "run doctor again, with a token that can read the repository's contents";

pub fn branches(settings: &Settings, config: &Config) -> Vec<Diagnosis> {
    let mut check = Check::new("branches");
    let (pattern, sample) = (&config.branch, config.branch.sample());
    if check.read(&settings.has_base, "whether the base exists", AGAIN) == Some(&false) {
        let base = config.base.as_deref().unwrap_or_default();
        let cure = "create it, or correct `base` in the config";
        check.error(format!("the base branch `{base}` does not exist"), cure);
    }
    let names = check.read(&settings.branches, "which branches exist", AGAIN).into_iter().flatten();
    let (blockers, others): (Vec<_>, Vec<_>) = names.partition(|name| pattern.needs_folder(name));
    for name in blockers {
        check.error(
            format!("git cannot make a branch like `{sample}` while the branch `{name}` exists"),
            format!("rename the branch `{name}`, or change `branch` in the config"),
        );
    }
    if let Ok(locks) = &settings.locks {
        let claims = locks.values().flatten().map(|lock| &lock.record.claim);
        let recorded: Vec<_> =
            claims.flat_map(|claim| claim.branch.iter().chain(&claim.former_branches)).collect();
        let fits = |name: &&String| pattern.issue_of(name).is_some_and(|id| config.tracks(&id));
        let unknown: Vec<_> =
            others.into_iter().filter(fits).filter(|name| !recorded.contains(name)).collect();
        if !unknown.is_empty() {
            check.warning(
                format!("a branch that fits the pattern counts as a claim, and baton did not make {}", code_list(&unknown)),
                "delete what is stale, take the rest over with `baton claim ID --adopt`, or change `branch` in the config",
            );
        }
    }
    let what = "which rulesets cover work branches";
    let rules = check.read(&settings.branch_rules, what, "look under Settings > Rules");
    for rule in rules.into_iter().flatten() {
        let (status, effect) = match rule.kind.as_str() {
            "creation" => (Status::Error, "forbids creating"),
            "update" | "pull_request" | "required_status_checks" => {
                (Status::Error, "forbids pushing to")
            }
            "deletion" => (Status::Warning, "keeps baton from deleting spent"),
            _ => continue,
        };
        check.add(
            status,
            format!("ruleset {} of {} {effect} branches like `{sample}`", rule.ruleset_id, rule.ruleset_source),
            format!("under Settings > Rules, exclude `{}*` from its targets, or let every worker bypass it", pattern.prefix()),
        );
    }
    check.or_ok(format!("nothing is in the way of `{sample}`"))
}

pub fn claims(settings: &Settings) -> Vec<Diagnosis> {
    let mut check = Check::new("claims");
    let locks = check.read(&settings.locks, "whether the claim records are readable", AGAIN);
    for (name, lock) in locks.into_iter().flatten() {
        if name.starts_with(SCRATCH_LOCK) {
            let cure = removal(name);
            check.warning("an interrupted `doctor --live` left its scratch ref behind", cure);
        } else if let Err(error) = lock {
            check.failure(error, &removal(name));
        }
    }
    check.or_ok("every claim record is readable")
}

pub fn lock(probe: Option<&Probe>) -> Vec<Diagnosis> {
    let Some(Probe { held, lock_name, removed }) = probe else {
        let message = "not tried, since that writes a scratch ref";
        return unchecked("lock", message, "run `baton doctor --live`");
    };
    let mut check = Check::new("lock");
    match held {
        Ok(true) => {}
        Ok(false) => check.error(
            "the server accepted a stale swap, so two workers could hold one issue",
            "run one worker at a time on this server, and report its version to baton's maintainers",
        ),
        Err(error) => check.failure(error, "the server and any proxy must allow GraphQL's `updateRefs` on custom refs"),
    }
    if let Err(error) = removed {
        check.warning(format!("the scratch ref may still exist: {error}"), removal(lock_name));
    }
    check.or_ok("the server refused both stale swaps; the scratch ref is removed")
}

fn removal(lock_name: &str) -> String {
    format!("run `git push origin :refs/baton/claims/{lock_name}`")
}
