use super::*;
use crate::config::Config;
use crate::config::card_template::CardFacts;
use crate::model::{Actor, Choice, FieldKind};

const BASIC: &[&str] = &["Todo", "In Progress", "Done"];
const KANBAN: &[&str] = &["Backlog", "Ready", "In progress", "In review", "Done"];
const URL: &str = "url: github.com/orgs/acme/projects/1";

fn field_of(kind: FieldKind, options: &[&str]) -> Field {
    let choice = |name: &&str| Choice { key: (*name).into(), name: (*name).into(), span: None };
    let choices = options.iter().map(choice).collect();
    Field { key: "F".into(), name: "Status".into(), kind, choices, issue_field: None }
}

fn parse(yaml: &str) -> Result<Config> {
    crate::rules::config::parse(yaml.as_bytes(), "baton.yml")
}

/// Each state's column, in the machine's order.
fn columns(preset: &str, mapping: &str, options: &[&str]) -> Vec<String> {
    let yaml =
        format!("preset: {preset}\nboard: {{ {URL}, status: {{ options: {{ {mapping} }} }} }}");
    let config = parse(&yaml).unwrap();
    let fields = vec![field_of(FieldKind::SingleSelect, options)];
    let viewer = Actor::bot("app");
    let board = Board { key: "B".into(), fields, viewer, viewer_can_write: true };
    let columns = Columns::of(&board, &config.board[0].status, &config.machine).unwrap();
    let shown = |state| match columns.own(state) {
        Some(column) => columns::name(column.unwrap()).to_owned(),
        None => "-".to_owned(),
    };
    config.machine.states.iter().map(shown).collect()
}

#[test]
fn every_preset_fits_both_stock_boards() {
    for (preset, basic, kanban) in [
        (
            "ai",
            "Todo,Todo,Todo,Todo,In Progress,In Progress,In Progress,In Progress,-,-,Done",
            "Backlog,Backlog,Backlog,Ready,In progress,In progress,In progress,In review,-,-,Done",
        ),
        ("simple", "Todo,In Progress,Done", "Ready,In progress,Done"),
        ("review", "Todo,In Progress,In Progress,Done", "Ready,In progress,In review,Done"),
        (
            "phases",
            "Todo,Todo,In Progress,-,In Progress,In Progress,Done,Done",
            "Backlog,Ready,In progress,-,In review,In review,Done,Done",
        ),
    ] {
        assert_eq!(columns(preset, "", BASIC).join(","), basic, "{preset}");
        assert_eq!(columns(preset, "", KANBAN).join(","), kanban, "{preset}");
    }
}

#[test]
fn a_mapping_beats_a_name_and_a_name_beats_a_role() {
    let options =
        ["Todo", "🚀 Ready for Worker", "ai:triaged", "Hacking", "Working", "Needs human", "Done"];
    assert_eq!(
        columns("ai", "working: hacking, needs-triage: ''", &options).join(","),
        ",ai:triaged,,🚀 Ready for Worker,Hacking,Hacking,Hacking,Hacking,Needs human,-,Done"
    );
}

#[test]
fn names_match_across_case_and_emoji_but_never_by_guess() {
    let options =
        ["🏗 In progress", ":eyes: In review", "C", "C++", "🔴", "🟢", "A 🔴", "A 🟢", "GRÖSSE"];
    let field = field_of(FieldKind::SingleSelect, &options);
    for (wanted, found) in [
        ("in-progress", Some("🏗 In progress")),
        ("👀 In Review", Some(":eyes: In review")),
        ("c++", Some("C++")),
        ("c#", None),
        ("🟢", Some("🟢")),
        ("🔵", None),
        ("a 🟢", Some("A 🟢")),
        ("a", None),
        ("grösse", Some("GRÖSSE")),
    ] {
        assert_eq!(names::choice(&field, wanted).map(|it| it.name.as_str()), found, "{wanted}");
    }
}

fn read(field: &Field, text: &str, today: &str) -> Result<String> {
    Ok(match values::read(field, text, today.parse().unwrap())? {
        Wanted::Set(value) => field.show(&value),
        Wanted::Clear => "clear".to_owned(),
        Wanted::Unavailable => "unavailable".to_owned(),
    })
}

#[test]
fn text_is_read_as_the_fields_kind() {
    let of = |kind, text: &str| read(&field_of(kind, &["a", "b", "a, c"]), text, "2026-01-01");
    assert_eq!(of(FieldKind::MultiSelect, "B,a, c,,").unwrap(), "b, a, c");
    assert_eq!(of(FieldKind::Number, "0.3333333333333333").unwrap(), "0.333333");
    assert_eq!(of(FieldKind::Text, &"€".repeat(400)).unwrap(), "€".repeat(341));
    assert_eq!(of(FieldKind::Date, "").unwrap(), "clear");
    for (kind, text, cause) in [
        (FieldKind::Number, "NaN", "takes a number, not `NaN`"),
        (FieldKind::Date, "2026-02-30", "takes a date"),
        (FieldKind::MultiSelect, "a, d", "no option `d`"),
        (FieldKind::BuiltIn, "", "GitHub fills in"),
    ] {
        assert!(of(kind, text).unwrap_err().message.contains(cause), "{text}");
    }
}

#[test]
fn iterations_go_by_the_day() {
    let mut field = field_of(FieldKind::Iteration, &["Third", "First", "Second"]);
    for (choice, start) in field.choices.iter_mut().zip(["2026-02-02", "2026-01-05", "2026-01-12"])
    {
        choice.span = Some((start.parse().unwrap(), 7));
    }
    for (today, current, next) in [
        ("2026-01-04", "unavailable", "First"),
        ("2026-01-11", "First", "Second"),
        ("2026-01-12", "Second", "Third"),
        ("2026-01-19", "unavailable", "Third"),
        ("2026-02-08", "Third", "unavailable"),
    ] {
        assert_eq!(["current", "next"].map(|it| read(&field, it, today).unwrap()), [current, next]);
    }
}

#[test]
fn templates_print_facts_and_nothing_for_what_is_absent() {
    let all_labels = ["area:api", "area:cli", "Priority: High"].map(String::from).into();
    let facts = CardFacts { all_labels, title: "{{ keep }}\n <b>".into(), ..CardFacts::default() };
    for (source, expected) in [
        ("{{ label('priority:*') }}", Some("High")),
        ("{{ labels('area:*') }}", Some("api, cli")),
        ("{{ labels() | length }}", Some("3")),
        ("{{ worker }}{{ claimed }}{{ label('size:*') }}{{ labels('x') | first }}", Some("")),
        ("{{ title }}", Some("{{ keep }} <b>")),
        ("{{ worker or keep }}", None),
    ] {
        let rendered = CardTemplate::parse(source).unwrap().render(&facts).unwrap();
        assert_eq!(rendered.as_deref(), expected, "{source}");
    }
}

#[test]
fn a_fault_in_a_board_is_shown_with_its_line() {
    let second = "  - url: github.com/orgs/acme/projects/2";
    for (rest, line, cause) in [
        (format!("{second}\n    drive: true"), 4, "drives"),
        (
            format!("{second}\n    fields:\n      A: '{{{{ wroker }}}}'"),
            5,
            "did you mean `worker`?",
        ),
        (format!("{second}\n    fields:\n      A: '{{{{ worker'"), 5, "syntax error"),
        (format!("{second}\n    fields:\n      A: {{{{ worker }}}}"), 5, "in quotes"),
        (format!("{second}\n    fields:\n      status: Done"), 5, "follows the state"),
        (format!("{second}\n    status: {{ field: Stage }}\n    drives: true"), 5, "cannot move"),
        ("  - url: github.com/orgs/ACME/projects/1".to_owned(), 3, "listed twice"),
    ] {
        let error = parse(&format!("board:\n  - {URL}\n{rest}")).unwrap_err();
        let text = format!("{error} {:?}", error.hint);
        assert!(text.contains(cause) && text.contains(&format!("baton.yml:{line}")), "{text}");
    }
}
