//! How long an issue was in each state, by its timeline.

use crate::model::{Event, EventKind, Machine, State, Time};

#[derive(Debug, PartialEq)]
pub struct TimeInState<'a> {
    pub state: &'a State,
    pub from: Time,
    /// None while the issue is in it.
    pub until: Option<Time>,
}

/// A period ends when the next state is set, when its own is cleared, or when the issue closes.
pub fn of<'a>(timeline: &[Event], machine: &'a Machine) -> Vec<TimeInState<'a>> {
    let (mut ended, mut current) = (Vec::new(), Vec::<TimeInState>::new());
    for event in timeline {
        let place = |name: &String| current.iter().position(|period| period.state.name == *name);
        let leaving = match &event.kind {
            EventKind::StateSet(name) if place(name).is_none() => {
                let begin = |state| TimeInState { state, from: event.at, until: None };
                current.extend(machine.named(name).map(begin));
                None
            }
            EventKind::StateCleared(name) => place(name),
            EventKind::Closed(_) if !current.is_empty() => Some(0),
            _ => None,
        };
        let Some(place) = leaving else { continue };
        let period = current.remove(place);
        // A state that goes while an older one stays was taken back, or undone as illegal.
        if place == 0 {
            let until = current.first().map_or(event.at, |next| next.from);
            ended.push(TimeInState { until: Some(until), ..period });
        }
    }
    ended.extend(current);
    ended
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::model::Closure;

    /// Each word is a second: `+state`, `-state` or `close`.
    fn periods(story: &str) -> Vec<String> {
        let events = story.split(' ').zip(0..).map(|(word, second)| Event {
            id: String::new(),
            at: Time::from_timestamp(second, 0).unwrap(),
            actor: None,
            kind: match word.split_at(1) {
                ("+", state) => EventKind::StateSet(state.to_owned()),
                ("-", state) => EventKind::StateCleared(state.to_owned()),
                _ => EventKind::Closed(Closure::Completed),
            },
        });
        let show = |TimeInState { state, from, until }: TimeInState| {
            let until = until.map(|until| until.timestamp().to_string()).unwrap_or_default();
            format!("{} {}..{until}", state.name, from.timestamp())
        };
        of(&Vec::from_iter(events), &Config::default().machine).into_iter().map(show).collect()
    }

    #[test]
    fn a_swap_counts_from_the_new_label_in_either_order() {
        assert_eq!(periods("+claimed +working -claimed"), ["claimed 0..1", "working 1.."]);
        assert_eq!(periods("+claimed -claimed +working"), ["claimed 0..1", "working 2.."]);
    }

    #[test]
    fn undone_doubled_and_foreign_labels_are_no_period() {
        assert_eq!(periods("+triaged +done -done +triaged +bug -blocked"), ["triaged 0.."]);
    }

    #[test]
    fn closing_ends_the_period_once() {
        assert_eq!(periods("+working close +done -working"), ["working 0..1", "done 2.."]);
    }
}
