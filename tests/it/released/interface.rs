//! Every name that the release offered is still there.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use regex_lite::Regex;
use serde_json::Value;

use super::released;
use crate::support::*;

#[track_caller]
pub fn assert_kept(old: &BTreeSet<String>, new: &BTreeSet<String>) {
    assert!(!old.is_empty());
    assert_eq!(Vec::from_iter(old.difference(new)), [""; 0], "these are gone");
}

/// Each command, with each of its flags and of their listed values.
fn flags(binary: &Path) -> BTreeSet<String> {
    let help = |command: &str| Call::of(binary, ".".as_ref(), &format!("{command} -h")).ok().stdout;
    let find = |pattern: &str, text: &str| -> Vec<String> {
        let found = Regex::new(pattern).unwrap();
        found.captures_iter(text).map(|it| it[1].to_owned()).collect()
    };
    let commands = find(r"(?m)^  ([a-z]+)  ", &help("")).into_iter().filter(|it| it != "help");
    let names = commands.flat_map(|command| {
        // A flag whose value is optional still takes one.
        let text = help(&command).replace(" [<", " <");
        let flags = find(r"(?m)^ +(?:-\w, )?(--[\w-]+(?: <)?)", &text);
        let values = find(r"\[possible\s+values:([^\]]+)\]", &text).join(",");
        let values = values.split(',').map(|value| value.trim().to_owned());
        let all = flags.into_iter().chain(find(r"(?m)^  (-\w),", &text)).chain(values);
        Vec::from_iter(all.map(|name| format!("{command} {name}")))
    });
    names.collect()
}

#[test]
#[ignore = "needs the release"]
fn commands_and_flags_are_kept() {
    let old = flags(&released("baton"));
    assert!(old.contains("release --outcome <") && old.contains("queue --explain"), "{old:?}");
    assert_kept(&old, &flags(&binary()));
}

#[test]
#[ignore = "needs the release"]
fn inputs_and_outputs_are_kept() {
    let names = |path: PathBuf| {
        let action: Value = baton::config::read_yaml(&std::fs::read(path).unwrap(), "").unwrap();
        let of = |kind: &'static str| {
            let all = action[kind].as_object().unwrap().iter();
            all.map(move |(name, about)| format!("{kind} {name} {}", about["default"]))
        };
        BTreeSet::from_iter(of("inputs").chain(of("outputs")))
    };
    assert_kept(&names(released("action.yml")), &names("action.yml".into()));
}

/// The path of each key that a schema allows, and of each fixed value.
fn config_keys(root: &Value, schema: &Value, at: &str, keys: &mut BTreeSet<String>) {
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    let values = list("enum").chain(schema.get("const"));
    keys.extend(values.map(|value| format!("{at} = {value}")));
    let referred = schema["$ref"].as_str().and_then(|it| root.pointer(&it[1..]));
    for same in list("anyOf").chain(list("oneOf")).chain(list("allOf")).chain(referred) {
        config_keys(root, same, at, keys);
    }
    let named = schema["properties"].as_object().into_iter().flatten().map(|(k, v)| (&**k, v));
    let others = ["items", "additionalProperties"].map(|key| ("*", &schema[key]));
    for (name, inner) in named.chain(others).filter(|(_, inner)| inner.is_object()) {
        keys.insert(format!("{at}.{name}"));
        config_keys(root, inner, &format!("{at}.{name}"), keys);
    }
}

#[test]
#[ignore = "needs the release"]
fn config_keys_are_kept() {
    let keys = |path: PathBuf| {
        let schema: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let mut keys = BTreeSet::new();
        config_keys(&schema, &schema, "", &mut keys);
        keys
    };
    let old = keys(released("baton.schema.json"));
    assert!(old.contains(".gate.rules.chatter") && old.contains(".states.*.role = \"ready\""));
    assert_kept(&old, &keys("baton.schema.json".into()));
}
