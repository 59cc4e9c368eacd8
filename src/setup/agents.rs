//! The coding agents that are installed on this machine.

use crate::config::work::WorkConfig;
use crate::system::process::is_installed;

pub fn installed(work: &WorkConfig) -> Vec<String> {
    let is_there =
        |name: &&str| work.find_preset(name).is_some_and(|it| is_installed(it.program()));
    work.preset_names().into_iter().filter(is_there).map(str::to_owned).collect()
}
