//! Each limit on input, just below and just above, with little memory to spend.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use crate::support::*;

const MIB: usize = 1 << 20;
/// On the heap and the stacks of threads. It is half of the largest report.
const CAP_KIB: usize = 128 * 1024;

fn capped(call: Call) -> Call {
    let (baton, mut shell) = (call.0, Command::new("sh"));
    shell.args(["-c", &format!("ulimit -d {CAP_KIB} && exec \"$@\""), "sh"]);
    shell
        .arg(baton.get_program())
        .args(baton.get_args())
        .current_dir(baton.get_current_dir().unwrap());
    shell.env_clear().envs(baton.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Call(shell)
}

/// Exactly `size` bytes: the head, the unit as often as fits, spaces and the tail.
fn fill(path: &Path, [head, unit, tail]: [&str; 3], size: usize) -> usize {
    let room = size - head.len() - tail.len();
    let (units, spaces) = (room / unit.len(), " ".repeat(room % unit.len()));
    let mut file = std::io::BufWriter::new(std::fs::File::create(path).unwrap());
    let parts = [head].into_iter().chain(std::iter::repeat_n(unit, units)).chain([&*spaces, tail]);
    parts.for_each(|part| file.write_all(part.as_bytes()).unwrap());
    units
}

fn nested([head, open, middle, close, tail]: [&str; 5], levels: usize) -> String {
    format!("{head}{}{middle}{}{tail}", open.repeat(levels), close.repeat(levels))
}

#[test]
fn a_config_of_256_kib() {
    let world = World::new();
    let (path, shape) = (world.dir.path().join("c.yml"), ["ready:\n  exclude:\n", "  - a\n", ""]);
    world.ready_issue();
    let both_ways = |size| {
        fill(&path, shape, size);
        world.set_config(&std::fs::read_to_string(&path).unwrap());
        ["status 1 --config c.yml", "status 1"].map(|line| capped(world.baton(line)))
    };
    for call in both_ways(256 * 1024) {
        call.ok();
    }
    for call in both_ways(256 * 1024 + 1) {
        call.exits(2).says("size limit of 256");
    }
}

#[test]
fn a_config_nested_256_deep() {
    let world = World::new();
    let read = |text: String| {
        world.write_file("c.yml", text);
        capped(world.baton("status 1 --config c.yml")).exits(2)
    };
    // The top-level map is the first level. No valid config is this deep, so the key is the fault.
    for shape in [
        ["deep: ", "[", "", "]", ""],
        ["deep: ", "{a: ", "b", "}", ""],
        ["deep:\n", "- ", "a", "", ""],
    ] {
        read(nested(shape, 255)).says("unknown key `deep`");
        read(nested(shape, 256)).says("limit of 256 levels");
    }
}

#[test]
fn a_report_nested_256_deep() {
    let world = World::new();
    let xml = ["", "<testsuite>", "<testcase name='a'/>", "</testsuite>", ""];
    let json = [r#"{"version":"2.1.0","runs":[{"results":[]}],"x":"#, "[", "", "]", "}"];
    for shape in [xml, json] {
        let read = |levels| {
            capped(world.baton("evidence").arg(world.write_file("r", nested(shape, levels))))
        };
        read(255).ok();
        read(256).exits(2).says("limit of 256");
    }
}

#[test]
fn aliases_and_entities_multiply_nothing() {
    let world = World::new();
    let aliases = (1..40).map(|n| format!("k{n}: &k{n} [*k{0}, *k{0}]\n", n - 1));
    world.write_file("c.yml", format!("k0: &k0 [a]\n{}", aliases.collect::<String>()));
    capped(world.baton("status 1 --config c.yml")).exits(2).says("aliases");

    let entities = (1..40).map(|n| format!("<!ENTITY e{n} \"&e{0};&e{0};\">", n - 1));
    let doctype = format!("<!DOCTYPE a [<!ENTITY e0 \"a\">{}]>", entities.collect::<String>());
    world.write_file("r", doctype + "<testsuite><testcase name='&e39;'/></testsuite>");
    capped(world.baton("evidence r")).exits(2).says("entit");
}

#[test]
#[ignore = "large; run by .ci/checks/limits"]
fn limits_an_event_of_25_mib() {
    let world = World::new();
    world.ready_issue();
    let path = world.dir.path().join("event.json");
    let handle = |size| {
        fill(&path, [r#"{"issue":{"number":1},"more":["#, "{},", "{}]}"], size);
        capped(
            world.baton("event").env("GITHUB_EVENT_NAME", "issues").env("GITHUB_EVENT_PATH", &path),
        )
    };
    handle(25 * MIB).ok().says("#1 ready-for-worker");
    handle(25 * MIB + 1).exits(2).says("size limit of 25");
}

#[test]
#[ignore = "large; run by .ci/checks/limits"]
fn limits_a_report_of_256_mib() {
    let world = World::new();
    let case =
        format!("<testcase name='a'><system-out>{}</system-out></testcase>\n", "x".repeat(4000));
    let (path, shape) = (world.dir.path().join("r"), ["<testsuite>", &case, "</testsuite>"]);
    let cases = fill(&path, shape, 256 * MIB);
    assert_eq!(capped(world.baton("evidence r --json")).ok().json()["tests"]["passed"], cases);
    fill(&path, shape, 256 * MIB + 1);
    capped(world.baton("evidence r")).exits(2).says("limit of 256 MiB");
}
