//! Which refs and labels `init --remove` may delete.

use clap::ValueEnum;

use crate::config::{Config, Preset};
use crate::error::Result;
use crate::model::{Label, Lock, Time, same_label};

/// Those of the config and of every preset, since the config may have changed or gone.
pub fn known_labels(config: &Config) -> Vec<Label> {
    let presets = Preset::value_variants().iter().flat_map(|preset| preset.machine().states);
    config.machine.states.iter().cloned().chain(presets).filter_map(|it| Label::of(&it)).collect()
}

/// A team may have had a `ready` of its own, and only the description tells it from baton's.
pub fn is_batons(name: &str, description: &str, known: &[Label]) -> bool {
    let is_it = |it: &Label| same_label(&it.name, name) && it.description == description;
    !description.is_empty() && known.iter().any(is_it)
}

/// Without its lock, the issue could get a second holder.
pub fn why_keep_claim(lock: &Result<Lock>, now: Time) -> Option<String> {
    let Ok(lock) = lock else { return Some("its record cannot be read".to_owned()) };
    let holder = lock.record.claim.holder.as_ref().filter(|holder| now < holder.expires_at)?;
    Some(format!("{} holds the issue", holder.worker))
}
