//! Configs, workflows and links.

use std::path::Path;

use baton::config::{self, read_yaml};
use baton::setup::recommended::{RECOMMENDED, declared};
use regex_lite::Regex;
use serde_json::Value;

use super::{Kind, Page, ROOT, assert_none, files, pages, read};

/// The top-level keys of whole workflows, and of the parts of them that a page may show.
const WORKFLOW_KEYS: &str = "name on jobs steps permissions concurrency env with uses run if id runs-on strategy needs \
     schedule workflow_run workflow_dispatch repository_dispatch pull_request_target pull_request_review";

fn yaml_blocks() -> Vec<(String, String)> {
    let is_yaml =
        |kind: &Kind| matches!(kind, Kind::Block(name) if ["yaml", "yml"].contains(&&**name));
    let pieces = pages().into_iter().flat_map(|page| page.pieces);
    let blocks = pieces.filter(|piece| is_yaml(&piece.kind)).map(|piece| (piece.place, piece.text));
    let blocks: Vec<_> = blocks.collect();
    assert!(!blocks.is_empty(), "no page has a `yaml` block");
    let examples = files("examples/**/*.yml").map(|path| (path.display().to_string(), read(path)));
    blocks.into_iter().chain(examples).collect()
}

/// A map that is no workflow is taken for a config, so that a misspelt key cannot hide one.
fn faults_of(text: &str) -> Vec<String> {
    let yaml: Value = match read_yaml(text.as_bytes(), "YAML") {
        Ok(yaml) => yaml,
        Err(error) => return vec![error.message],
    };
    let is_workflow = |key: &String| WORKFLOW_KEYS.split_whitespace().any(|known| known == key);
    let is_setting = |key: &String| config::json_schema()["properties"].get(key).is_some();
    let is_config = yaml.as_object().is_some_and(|map| {
        map.keys().any(is_setting) || !(map.keys().any(is_workflow) || text.contains("runs-on:"))
    });
    if is_config {
        return Vec::from_iter(
            baton::rules::config::parse(text.as_bytes(), "config").err().map(|e| e.message),
        );
    }
    let mut steps = Vec::new();
    collect_steps(&yaml, &mut steps);
    steps.into_iter().flat_map(|step| undeclared(step, text)).collect()
}

fn collect_steps<'a>(yaml: &'a Value, steps: &mut Vec<&'a Value>) {
    match yaml {
        _ if yaml["uses"].as_str().is_some_and(|uses| uses.contains("/baton@")) => steps.push(yaml),
        Value::Object(map) => map.values().for_each(|inner| collect_steps(inner, steps)),
        Value::Array(items) => items.iter().for_each(|inner| collect_steps(inner, steps)),
        _ => {}
    }
}

fn undeclared(step: &Value, text: &str) -> Vec<String> {
    let inputs =
        step["with"].as_object().into_iter().flatten().map(|(name, _)| ("inputs", &**name));
    let id = step["id"].as_str().unwrap_or("-");
    let output = Regex::new(&format!(r"steps\.{id}\.outputs\.([\w-]+)")).unwrap();
    let outputs =
        output.captures_iter(text).map(|found| ("outputs", found.get(1).unwrap().as_str()));
    let unknown = inputs
        .chain(outputs)
        .filter(|(section, name)| !declared(section).iter().any(|(own, _)| own == name));
    unknown
        .map(|(section, name)| format!("`{name}` is not among the {section} in action.yml"))
        .collect()
}

#[test]
fn every_config_parses_and_every_workflow_uses_real_inputs_and_outputs() {
    let faults = yaml_blocks().into_iter().flat_map(|(place, text)| {
        faults_of(&text).into_iter().map(move |fault| format!("{place}: {fault}"))
    });
    assert_none(
        faults.collect(),
        "make each `yaml` block a valid config or a part of a workflow. Show a config from its top \
         level, and fence any other YAML as `text`.",
    );
}

#[test]
fn a_faulty_example_would_be_noticed() {
    for text in [
        "clam: { lease: 1h }",
        "claim: { lease: soon }",
        "on: [",
        "- { uses: o/baton@v1, with: { comand: claim } }",
        "steps: [{ id: a, uses: o/baton@v1 }, { run: 'echo ${{ steps.a.outputs.brunch }}' }]",
    ] {
        assert_eq!(faults_of(text).len(), 1, "{text}");
    }
}

#[test]
fn the_workflow_to_paste_is_the_one_that_init_writes() {
    let copies = yaml_blocks().into_iter().filter(|(place, text)| {
        text.starts_with("name: baton\n")
            && (place.starts_with("README") || place.contains("tutorial"))
    });
    let copies: Vec<_> = copies.collect();
    assert!(!copies.is_empty(), "no page shows the workflow");
    let stale = copies.into_iter().filter(|(_, text)| text != RECOMMENDED).map(|(place, _)| place);
    assert_none(stale.collect(), "paste examples/workflows/baton.yml over this block.");
}

/// As GitHub makes it.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

fn resolves(link: &str, from: &Path) -> bool {
    let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
    let path = if file.is_empty() { from.to_owned() } else { from.with_file_name("").join(file) };
    let has_heading = || {
        let page = Page::parse(&read(&path), path.clone());
        page.pieces
            .iter()
            .any(|piece| piece.kind == Kind::Heading && anchor(&piece.text) == fragment)
    };
    Path::new(ROOT).join(&path).exists()
        && (fragment.is_empty()
            || path.extension().is_none_or(|ending| ending != "md")
            || has_heading())
}

#[test]
fn every_relative_link_resolves() {
    let mut broken = Vec::new();
    for page in pages() {
        let links = page
            .pieces
            .iter()
            .filter(|piece| piece.kind == Kind::Link && !piece.text.contains(':'));
        let dead = links.filter(|link| !resolves(&link.text, &page.path));
        broken.extend(dead.map(|link| format!("{}: {}", link.place, link.text)));
    }
    assert_none(broken, "point each link at a file, and a heading in it, that exist.");
    assert!(!resolves("config.md#no-such-heading", Path::new("docs/reference/commands.md")));
}
