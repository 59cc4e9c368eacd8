//! The flags of `init` that choose a tracker: one for each in the config's list.

use clap::{Arg, ArgMatches, Command};

use crate::config::tracker::TRACKERS;
use crate::config::tracker_info::TrackerInfo;

/// The tracker whose flag was given, and the flag's value.
#[derive(Debug)]
pub struct TrackerFlag(pub Option<(&'static TrackerInfo, String)>);

pub fn examples() -> String {
    TRACKERS.iter().map(|it| format!("\n  baton init --{} {}", it.key, it.init.example)).collect()
}

impl clap::Args for TrackerFlag {
    fn augment_args(command: Command) -> Command {
        command.args(TRACKERS.iter().map(|TrackerInfo { key, init, .. }| {
            let flag = Arg::new(key).long(key).value_name(init.value_name).help(init.help);
            flag.value_parser(init.parse).group("tracker").conflicts_with("board")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for TrackerFlag {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |key| matches.get_one::<String>(key).cloned();
        Ok(Self(TRACKERS.iter().find_map(|tracker| Some((*tracker, value(tracker.key)?)))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flag| *self = flag)
    }
}
