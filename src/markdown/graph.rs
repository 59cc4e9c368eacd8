//! A machine as a Mermaid state diagram.

use crate::model::{ChecklistGuard, Guards, Machine, Role, State};

pub fn render(machine: &Machine) -> String {
    // A name may hold a hyphen or be one of Mermaid's keywords, so it is never the id.
    let id = |state: &State| {
        format!("s{}", machine.states.iter().position(|own| own == state).unwrap_or_default())
    };
    let arrow = |from: &str, to: &State, label: &str| {
        format!("{from} --> {}{}{label}", id(to), if label.is_empty() { "" } else { ": " })
    };
    let declare = |state: &State| format!("state \"{}\" as {}", state.name, id(state));
    let mut lines = Vec::from_iter(machine.states.iter().map(declare));
    let first = machine.first_of(&[Role::Intake, Role::Ready]);
    lines.extend(first.map(|first| arrow("[*]", first, "")));
    for from in &machine.states {
        let moves = from.to.iter().filter_map(|name| machine.named(name));
        for to in moves.filter(|to| !to.is(Role::Released) && !to.is(Role::Done)) {
            let label = if from.is_final() { "reopened".to_owned() } else { guards(&to.guards) };
            lines.push(arrow(&id(from), to, &label));
        }
    }
    let reviewed = machine.first_of(&[Role::Review, Role::Evidence, Role::Working]);
    let merged = machine.first_of(&[Role::Released, Role::Done]);
    lines.extend(reviewed.zip(merged).map(|(from, to)| arrow(&id(from), to, "merged")));
    let confirmed = machine.with_role(Role::Released).zip(machine.with_role(Role::Done));
    lines.extend(confirmed.map(|(from, to)| arrow(&id(from), to, "confirmed by a person")));

    // One source for these keeps the picture from having an arrow out of every state.
    let from_anywhere: Vec<_> =
        machine.states.iter().filter(|state| state.is_hold() || state.is_final()).collect();
    lines.extend(from_anywhere.first().map(|_| "state \"any open state\" as anywhere".to_owned()));
    lines.extend(from_anywhere.iter().map(|to| match to.role {
        Some(Role::Done) => arrow("anywhere", to, "closed as completed"),
        Some(Role::Cancelled) => arrow("anywhere", to, "closed otherwise"),
        _ => arrow("anywhere", to, &guards(&to.guards)),
    }));
    format!("stateDiagram-v2\n    {}\n", lines.join("\n    "))
}

fn guards(Guards { sections, checklist, evidence, gate, people_only }: &Guards) -> String {
    let plain = |name: &String| name.replace(|c: char| !c.is_alphanumeric(), " ").trim().to_owned();
    let others = [
        checklist.map(|guard| match guard {
            ChecklistGuard::Present => "a checklist",
            ChecklistGuard::Complete => "checklist complete",
        }),
        evidence.then_some("evidence"),
        gate.then_some("gate passed"),
        people_only.then_some("people only"),
    ];
    let others = others.into_iter().flatten().map(str::to_owned);
    sections.iter().map(plain).chain(others).collect::<Vec<_>>().join(", ")
}
