//! `--met`: the acceptance criteria that a worker says are met, and the tests that show it.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::model::{CriterionTests, Proposal};

pub fn proposal(met: Vec<Met>) -> Proposal {
    let mut named = IndexMap::<usize, Vec<String>>::new();
    for (criterion, test) in met.into_iter().flat_map(|Met(all)| all) {
        named.entry(criterion).or_default().extend(test);
    }
    let met = named.keys().copied().collect();
    let tested = named.into_iter().filter(|(_, tests)| !tests.is_empty());
    let met_tests =
        tested.map(|(criterion, tests)| CriterionTests { criterion, tests, commit: None });
    Proposal { met, met_tests: met_tests.collect(), ..Proposal::default() }
}

/// One value of `--met`: criteria, each perhaps with a test.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "MetValue")]
pub struct Met(Vec<(usize, Option<String>)>);

// As JSON. A doc comment would go into the tool's schema.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a criterion as 1, or as \"1=test_name\"")]
enum MetValue {
    Number(usize),
    Text(String),
    Tested { criterion: usize, tests: Vec<String> },
}

impl TryFrom<MetValue> for Met {
    type Error = &'static str;

    fn try_from(value: MetValue) -> Result<Self, Self::Error> {
        match value {
            MetValue::Number(criterion) => Ok(Self(vec![(criterion, None)])),
            MetValue::Text(text) => read_met(&text),
            MetValue::Tested { criterion, tests } => {
                let tests = [None].into_iter().chain(tests.into_iter().map(Some));
                Ok(Self(tests.map(|test| (criterion, test)).collect()))
            }
        }
    }
}

/// Reads `1,2`, `1=a,b` and `1=a,2=b`. A comma in brackets, or before a space, is part of a name.
pub fn read_met(text: &str) -> Result<Met, &'static str> {
    let (mut pieces, mut depth, mut start) = (Vec::new(), 0_usize, 0);
    for (at, c) in text.char_indices() {
        match c {
            '[' | '(' => depth += 1,
            ']' | ')' => depth = depth.saturating_sub(1),
            ',' if depth == 0 && !text[at + 1..].starts_with(' ') => {
                pieces.push(&text[std::mem::replace(&mut start, at + 1)..at]);
            }
            _ => {}
        }
    }
    let mut all: Vec<(usize, Option<String>)> = Vec::new();
    for piece in pieces.into_iter().chain([&text[start..]]) {
        let (number, test) =
            piece.split_once('=').map_or((piece, None), |(n, test)| (n, Some(test)));
        all.push(match (number.parse(), all.last()) {
            (Ok(number), _) if test != Some("") => (number, test.map(str::to_owned)),
            (Err(_), Some((number, Some(_)))) if !piece.is_empty() => {
                (*number, Some(piece.to_owned()))
            }
            _ => return Err("write it as 1, as 1,2 or as 1=test_name"),
        });
    }
    Ok(Met(all))
}

#[test]
fn criteria_are_read_with_and_without_their_tests() {
    let read = |text| read_met(text).map(|Met(all)| format!("{all:?}"));
    assert_eq!(read("1,2").unwrap(), "[(1, None), (2, None)]");
    assert_eq!(
        read("1=a[1,2],b,2=adds x, y=z,3").unwrap(),
        r#"[(1, Some("a[1,2]")), (1, Some("b")), (2, Some("adds x, y=z")), (3, None)]"#
    );
    for text in ["", "first", "1=", "1,a", "1=a,", "=a"] {
        assert!(read(text).is_err(), "{text}");
    }
}
