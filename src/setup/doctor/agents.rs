//! Whether this machine has the agents that the config names.

use super::{Check, Diagnosis, Status};
use crate::config::work::WorkConfig;
use crate::setup::code_list;

/// It has nothing to say where agents are neither named nor installed.
pub fn diagnose(work: &WorkConfig, installed: &[String]) -> Vec<Diagnosis> {
    let mut check = Check::new("agents");
    let staged = work.stages.iter().flat_map(|stage| stage.parts()).map(|part| part.agent);
    let named =
        work.attempts.iter().map(|it| it.agent.clone()).chain(staged).chain([work.preset.clone()]);
    for name in named.flatten().filter(|name| !installed.contains(name)) {
        let install = work.find_preset(&name).and_then(|preset| preset.install.as_ref());
        let cure = install.map_or("install it".to_owned(), |command| format!("run `{command}`"));
        check.warning(
            format!("`{name}` is not installed here"),
            format!("{cure} where `baton work` runs"),
        );
    }
    if !installed.is_empty() {
        check.add(Status::Ok, format!("installed: {}", code_list(installed)), "");
    }
    check.found
}
