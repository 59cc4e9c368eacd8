//! A run stands for a check of the config only if it ran that check's command.

use crate::config::{CheckConfig, Config};
use crate::model::Run;

/// The first release kept 200 characters of a command, and marked the cut.
const SHORTEST_CUT: usize = 190;

/// `test` also names each job of its matrix, such as `test (linux)`.
pub fn names(wanted: &str, name: &str) -> bool {
    name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with(" ("))
}

/// The check whose name the run has.
pub fn check_of<'c>(run: &Run, config: &'c Config) -> Option<&'c CheckConfig> {
    let named = config.checks.iter().filter(|check| names(&check.name, &run.name));
    named.max_by_key(|check| check.name.len())
}

/// Any run counts under a name that no check has.
pub fn counts(run: &Run, config: &Config) -> bool {
    check_of(run, config).is_none_or(|check| is_same(&run.command, &check.run))
}

/// Quoting and spacing may differ, and `ran` may have a secret masked or its end cut.
fn is_same(ran: &str, configured: &str) -> bool {
    let plain = |text: &str| {
        let lines = text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
        Vec::from_iter(lines).join("\n").trim().replace(['"', '\'', '\\'], "")
    };
    let start = ran.strip_suffix('…').filter(|start| start.chars().count() >= SHORTEST_CUT);
    let (ran, configured) = (plain(start.unwrap_or(ran)), plain(configured));
    let mut pieces = ran.split("***");
    let first = pieces.next().filter(|first| !first.is_empty());
    let rest = first.and_then(|first| configured.strip_prefix(first));
    let rest = pieces.fold(rest, |rest, piece| match piece {
        "" => rest.map(|rest| rest.trim_start_matches(|c: char| !c.is_whitespace())),
        piece => {
            rest?.split_once(piece).filter(|it| !it.0.contains([';', '&', '|'])).map(|it| it.1)
        }
    });
    rest.is_some_and(|rest| rest.is_empty() || start.is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_command_is_the_same() {
        let long = "x".repeat(199);
        for (ran, configured, expected) in [
            ("pytest -k 'a or b'", "pytest  -k \"a or b\"\n", true),
            ("SECRET_KEY=*** pytest --token ***", "SECRET_KEY=testing pytest --token abcdef", true),
            (&format!("{long}…"), &format!("{long}yz"), true),
            ("true", "pytest", false),
            ("", "pytest", false),
            ("***", "pytest", false),
            ("pytest", "pytest --strict", false),
            ("pytest || true", "pytest", false),
            ("py…", "pytest", false),
            ("true\npytest", "true pytest", false),
        ] {
            assert_eq!(is_same(ran, configured), expected, "{ran}");
        }
    }
}
