use chrono::TimeDelta;
use clap::ValueEnum;

use super::*;
use crate::model::Level;

const SAMPLE: &str = r#"version: 1
preset: ai
intake: all
on_illegal: warn
branch: "{{ type }}/{{ issue }}-{{ slug }}"
claim: { lease: 90m, person_lease: 2 days, max_attempts: 2, max_active: 4 }
base: develop
label_groups: ["priority:*", [größe-s, größe-m]]
ready: { sections: [Acceptance Criteria], labels: ["priority:*"], exclude: [blocked, wip] }
checks:
  - { name: test, run: cargo test, level: integration, reports: ["target/**/junit.xml"] }
gate: { require: [test] }
board:
  url: https://github.com/orgs/acme/projects/3/views/2?layout=board
  status: { options: { working: In Progress } }
"#;

fn parse(text: &str) -> Result<Config> {
    Config::parse(text.as_bytes(), "baton.yml", |_| Ok(()))
}

#[test]
fn every_key_is_read() {
    let config = parse(SAMPLE).unwrap();
    assert_eq!((config.intake, config.on_illegal), (Intake::All, OnIllegal::Warn));
    assert_eq!(config.branch.to_string(), "{{ type }}/{{ issue }}-{{ slug }}");
    assert_eq!(config.claim.lease, TimeDelta::minutes(90));
    assert_eq!(config.claim.person_lease, TimeDelta::days(2));
    assert_eq!((config.claim.max_attempts, config.claim.max_active), (2, Some(4)));
    assert!(config.label_groups[1].matches("GRÖßE-M"));
    assert_eq!(config.checks[0].level, Some(Level::Integration));
    let board = &config.board[0];
    assert_eq!(board.url.to_string(), "https://github.com/orgs/acme/projects/3");
    assert_eq!(
        (&*board.status.field, &*board.status.options["working"]),
        ("Status", "In Progress")
    );
}

#[test]
fn the_way_a_file_was_saved_makes_no_difference() {
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [windows.as_bytes(), &utf16] {
        assert_eq!(Config::parse(bytes, "baton.yml", |_| Ok(())).unwrap(), parse(SAMPLE).unwrap());
    }
}

#[test]
fn an_empty_file_or_section_gives_the_defaults() {
    for text in
        ["", "\u{feff}\n", "# nothing\n", "---\n", "{}", "claim:\nchecks:\nready:\nboard:\n"]
    {
        assert_eq!(parse(text), Ok(Config::default()), "{text:?}");
    }
}

#[test]
fn durations_take_the_usual_spellings() {
    for text in ["90m", "1h30m", "1H 30M", "1.5h", "90 minutes", "1 hour and 30 mins", "5400s"] {
        assert_eq!(duration::parse(text), Ok(TimeDelta::minutes(90)), "{text}");
    }
    for text in [
        "",
        "90",
        "0s",
        "-1h",
        "1M",
        "1M 2d",
        "2d 1 M",
        "11 years",
        "99999999999999999999d",
        "soon",
    ] {
        assert!(duration::parse(text).is_err(), "{text}");
    }
}

#[test]
fn only_a_star_is_special_in_a_label_pattern() {
    for (pattern, label, matches) in [
        ("priority:*", "Priority: high", true),
        ("*-[x]?", "a-[x]?", true),
        ("a*b*c", "a-c-b-c", true),
        ("ab*ba", "aba", false),
        ("wip", "wiped", false),
    ] {
        assert_eq!(LabelPattern::from(pattern).matches(label), matches, "{pattern} {label}");
    }
}

#[test]
fn each_preset_passes_the_checks_of_a_users_own_states() {
    for preset in Preset::value_variants() {
        let machine = parse(preset.source()).unwrap().machine;
        assert_eq!(machine, preset.machine());
        for role in [Role::Ready, Role::Working, Role::Done] {
            assert!(machine.with_role(role).is_some(), "{preset:?} lacks {role:?}");
        }
    }
    assert_eq!(parse("preset: phases").unwrap().machine, Preset::Phases.machine());
}

#[test]
fn a_colour_of_digits_is_not_read_as_a_number() {
    for (written, color) in [("000123", "000123"), ("12e345", "12e345"), ("'#0E8A16'", "0e8a16")] {
        let config = parse(&format!("states:\n  a: {{ label: a, color: {written} }}")).unwrap();
        assert_eq!(config.machine.states[0].color, color);
        let error = parse(&format!("states:\n  a: {{ label: a, color: {written}, to: [b] }}"));
        assert!(error.unwrap_err().message.starts_with("baton.yml:2:"));
    }
}

#[test]
fn faults_are_shown_with_their_line_and_cure() {
    let long = format!("states:\n  a:\n    label: {}", "x".repeat(51));
    let wordy = format!("states:\n  a:\n    label: a\n    description: {}", "x".repeat(101));
    let faults = [
        "intake: all\nclam:\n  lease: 1h",
        "claim:\n  max-attempts: 2",
        "intake: labeled",
        "preset: kanban",
        "version: 2\nfuture: true",
        "claim:\n  lease: 60\n  max_attempts: 1",
        "claim:\n  max_attempts: 0",
        "claim:\n  max_active: many",
        "claim:\n\tlease: 1h",
        "base: a\nbase: b",
        "base: a..b",
        "base: a\npreset:\u{a0}ai\nintake: all",
        "```yaml\nbase: a\n```",
        "base: a\n---\nbase: b",
        "- preset: ai",
        "base: a\nbranch: ai/{{ slug }}",
        "branch: {{ issue }}-x",
        "gate:\n  require: test",
        "checks:\n  - name: test",
        "checks:\n  - { name: a, run: b }\n  - { name: a, run: c }",
        "checks:\n  - { name: a, run: ' ' }",
        "checks:\n  - { name: a, run: b, reports: ['a**'] }",
        "board:\n  url: https://github.com/acme/app/projects/1",
        "board:\n  url: github.com/users/a/projects/1\n  status:\n    options:\n      workng: Doing",
        "label_groups:\n  - size:*\n  - AI:*",
        "label_groups:\n  - []",
        "ready:\n  exclude: [wip, 'ai:*']",
        "preset: simple\nintake: all",
        "preset: ai\nstates:\n  a: { label: a }",
        "states: {}",
        "states:\n  todo: { label: a, to: [doing] }\n  doing: { label: b, to: [tood] }",
        "states:\n  a: { label: a }\n  b: { label: b, to: [c] }\n  c: { label: c, to: [b] }",
        "states:\n  a: { label: a }\n  a: { label: b }",
        "states:\n  a: { label: x }\n  b: { label: X }",
        "states:\n  a: { label: a, role: ready }\n  b: { label: b, role: ready }",
        "states:\n  a: { role: ready }",
        "states:\n  to do: { label: a }",
        "states:\n  a: { label: a, color: red }",
        "states:\n  a:\n    label: a\n    color: #ff0000",
        "states:\n  a: { label: a, guards: { checklist: completed } }",
        &long,
        &wordy,
    ];
    let shown = faults.map(|text| {
        let error = parse(text).expect_err(text);
        assert_eq!(error.kind.exit_code(), 2);
        format!(
            "{error}\n{}",
            error.hint.as_ref().map_or(String::new(), |h| format!("hint: {h}\n"))
        )
    });
    insta::assert_snapshot!(shown.join("\n"));
}

#[test]
fn limits_are_refused_by_name() {
    let doubling = (1..40).map(|n| format!("k{n}: &k{n} [*k{0}, *k{0}]\n", n - 1));
    for (text, limit) in [
        ("#".repeat(MAX_BYTES + 1), "size limit of 256 KiB"),
        (format!("base:\n  {}a", "- ".repeat(5000)), "limit of 256 levels"),
        (format!("base: {}", "[".repeat(5000)), "limit of 256 levels"),
        (format!("k0: &k0 [a]\n{}", doubling.collect::<String>()), "aliases"),
        (format!("base: &a {}\ngate: [{}]", "x".repeat(99_999), "*a,".repeat(50)), "aliases"),
    ] {
        let error = parse(&text).unwrap_err();
        assert!(error.message.contains(limit) && error.message.len() < 500, "{limit}: {error}");
    }
}

#[test]
fn a_list_whose_items_are_all_commented_out_is_empty() {
    for yaml in [
        "ready: { sections: , labels: , exclude: }",
        "queue: { priority: , effort: }",
        "queue: { priority: { high: } }",
        "notify: { events: }",
        "checks: [{ name: a, run: b, reports: }]",
        "board: { url: 'https://github.com/orgs/a/projects/1', status: { options: } }",
        "work: { stages: [{ name: a, timeout: }] }",
        "states: { a: { label: a, guards: { sections: } } }",
    ] {
        assert_eq!(Config::parse(yaml.as_bytes(), "f", |_| Ok(())).err(), None, "{yaml}");
    }
}

#[test]
fn an_exception_is_refused_where_it_would_do_nothing() {
    let error = Config::parse(b"gate: { protected: ['*', '!docs'] }", "f", |_| Ok(())).unwrap_err();
    assert!(error.message.contains("only `work.secrets` takes exceptions"), "{error}");
}
