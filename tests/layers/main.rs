//! The shape of `src/`, as the architecture page describes it.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use imports::Import;

/// From the bottom up. A folder may import those before it, and those in its own row.
const LAYERS: [&str; 10] = [
    "error system",
    "model",
    "config evidence markdown",
    "rules",
    "github",
    "trackers",
    "engine",
    "proof setup work",
    "ops",
    FRONT_ENDS,
];

/// They share nothing but what is below them.
const FRONT_ENDS: &str = "action cli mcp";

/// All that the rules and the model may use of `system`.
const PURE_SYSTEM: [&str; 2] = ["path_glob", "text"];

fn source() -> BTreeSet<Import> {
    imports::of(&|path| std::fs::read_to_string(Path::new("src").join(path)).ok())
}

fn against_the_layers(imports: &BTreeSet<Import>) -> BTreeSet<String> {
    let is_in = |layer: &str, folder: &str| layer.split(' ').any(|it| it == folder);
    let height = |folder: &str| {
        let found = LAYERS.iter().position(|layer| is_in(layer, folder));
        found.unwrap_or_else(|| panic!("add `{folder}` to LAYERS"))
    };
    let is_wrong = |Import { from, to, .. }: &&Import| match (&from[..], &to[..]) {
        ([user, ..], [used, inner, ..]) if used == "system" && is_in("rules model", user) => {
            !PURE_SYSTEM.contains(&inner.as_str())
        }
        ([user, ..], [used, ..]) if is_in(FRONT_ENDS, used) => user != used,
        ([user, ..], [used, ..]) => height(used) > height(user),
        // The crate's root stands above everything.
        (_, used) => used.is_empty(),
    };
    let show = |it: &Import| format!("{} uses {}", it.from.join("::"), it.to.join("::"));
    imports.iter().filter(is_wrong).map(show).collect()
}

/// The shortest circle through each module that is in one. Modules are cut to `depth` names.
fn circles(imports: &BTreeSet<Import>, depth: usize) -> BTreeSet<String> {
    let name = |names: &[String]| names[..depth.min(names.len())].join("::");
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for it in imports.iter().filter(|it| !it.is_passive && name(&it.from) != name(&it.to)) {
        uses.entry(name(&it.from)).or_default().insert(name(&it.to));
    }
    let circle = |start: &String| {
        let (mut paths, mut seen) =
            (std::collections::VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(mut path) = paths.pop_front() {
            for next in uses.get(path[path.len() - 1]).into_iter().flatten() {
                if next == start {
                    let first = (0..path.len()).min_by_key(|at| path[*at]).unwrap();
                    path.rotate_left(first);
                    return Some(Vec::from_iter(path.iter().map(|it| it.as_str())).join(" > "));
                }
                paths.extend(seen.insert(next).then(|| [&path[..], &[next]].concat()));
            }
        }
        None
    };
    uses.keys().filter_map(circle).collect()
}

#[track_caller]
fn assert_none(found: BTreeSet<String>) {
    assert!(found.is_empty(), "\n{}", Vec::from_iter(found).join("\n"));
}

#[test]
fn imports_point_down() {
    assert_none(against_the_layers(&source()));
}

#[test]
fn no_folders_import_each_other_in_a_circle() {
    assert_none(circles(&source(), 1));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_none(circles(&source(), usize::MAX));
}

#[test]
fn a_tracker_is_named_only_in_its_folder_and_the_two_lists() {
    let allowed = ["src/trackers/linear/", "src/trackers/mod.rs", "src/config/tracker.rs"];
    let files = glob::glob("src/**/*").unwrap().map(|path| path.unwrap().display().to_string());
    let outside = files.filter(|path| !allowed.iter().any(|it| path.starts_with(it)));
    // That is the name of one of GitHub's branch rules.
    let names_it =
        |text: String| text.to_lowercase().replace("linear_history", "").contains("linear");
    assert_none(outside.filter(|path| std::fs::read_to_string(path).is_ok_and(names_it)).collect());
}

#[test]
fn faults_are_found_however_the_path_is_written() {
    let files = BTreeMap::from([
        ("lib.rs", "mod model; mod rules; mod system { mod disk; }"),
        ("system/disk.rs", "pub fn read() {}"),
        ("model.rs", "use crate::rules; fn f() { println!(\"{}\", rules::A); }"),
        ("rules/mod.rs", "mod a; mod b; pub use a::A;"),
        ("rules/a.rs", "use super::{b::B as C}; pub struct A(C);"),
        ("rules/b.rs", "pub struct B(super::A); fn f() { crate::system::disk::read() }"),
    ]);
    let imports = imports::of(&|path| files.get(path.to_str()?).map(|text| (*text).to_owned()));
    assert_eq!(
        Vec::from_iter(against_the_layers(&imports)),
        ["model uses rules::a", "rules::b uses system::disk"]
    );
    assert_eq!(Vec::from_iter(circles(&imports, usize::MAX)), ["rules::a > rules::b"]);
}
