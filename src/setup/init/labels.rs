//! What a repository's own labels say about how it should be set up.

use clap::ValueEnum;

use crate::config::Preset;
use crate::model::{Machine, same_label};
use crate::setup::code_list;

const GROUPS: [&str; 3] = ["priority", "size", "effort"];
const EXCLUDED: [&str; 5] = ["blocked", "wip", "on hold", "on-hold", "do not work"];
const STAGES: [&str; 8] =
    ["status", "state", "stage", "in progress", "in-progress", "in review", "todo", "doing"];

pub struct ExistingLabels<'a> {
    pub labels: &'a [String],
    pub machine: &'a Machine,
}

impl ExistingLabels<'_> {
    fn others(&self) -> impl Iterator<Item = &String> {
        self.labels.iter().filter(|label| self.machine.labelled(label).is_none())
    }

    /// Patterns for scales, such as `priority:*`, that have two labels or more.
    pub fn groups(&self) -> Vec<String> {
        let scopes =
            GROUPS.iter().flat_map(|name| [':', '/', '-'].map(|mark| format!("{name}{mark}")));
        let members =
            |scope: &str| self.others().filter(|l| l.to_lowercase().starts_with(scope)).count();
        scopes.filter(|scope| members(scope) > 1).map(|scope| scope + "*").collect()
    }

    /// Labels by which people say "not now".
    pub fn excluded(&self) -> Vec<String> {
        let is_excluded = |label: &&String| EXCLUDED.iter().any(|word| same_label(word, label));
        self.others().filter(is_excluded).cloned().collect()
    }

    pub fn notes(&self) -> Vec<String> {
        let taken: Vec<_> =
            self.labels.iter().filter(|l| self.machine.labelled(l).is_some()).collect();
        let is_stage = |label: &&String| {
            let scope = label.split([':', '/']).next().unwrap_or_default();
            STAGES.iter().any(|word| same_label(word, scope))
        };
        let stages: Vec<_> = self.others().filter(is_stage).collect();
        let adopted = (!taken.is_empty()).then(|| {
            format!(
                "baton will manage the issues that already carry {}; `baton sweep --dry-run --config .github/baton.yml` shows what it would do",
                code_list(&taken)
            )
        });
        let better = self.fitting_preset().map(|preset| {
            format!("this repository has the labels of the preset `{preset}`; to use them, run `baton init --force --preset {preset}`")
        });
        let own = (stages.len() > 1).then(|| {
            let stages = code_list(&stages);
            format!("{stages} look like states; to use them, write `states:` in place of `preset:`")
        });
        adopted.into_iter().chain(better.or(own)).collect()
    }

    /// Another preset, all of whose labels exist.
    fn fitting_preset(&self) -> Option<String> {
        let fits = |machine: &Machine| {
            let mut wanted = machine.states.iter().filter_map(|state| state.label.as_ref());
            wanted.all(|label| self.labels.iter().any(|own| same_label(own, label)))
        };
        let mut presets = Preset::value_variants().iter().filter(|_| !fits(self.machine));
        presets.find(|preset| fits(&preset.machine())).map(|preset| preset.name())
    }
}
