use indexmap::IndexMap;

use super::{Context, HolderArgs, IssueResult, Output, ReportArgs};
use crate::error::Result;
use crate::model::{CriterionTests, Proposal, Request};

/// Open the issue's pull request, or refresh baton's section in it
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton pr 12 --summary \"Adds search by title\" --met 1,2\n  \
    baton pr 12 --met 1=test_finds_by_title --met 2=test_finds_by_tag\n  \
    baton pr 12 --report 'target/**/junit.xml'\n  baton pr 12 --draft")]
pub struct Args {
    #[command(flatten)]
    pub holder: HolderArgs,
    /// What the change does
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub summary: Option<String>,
    /// What could break
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub risk: Option<String>,
    /// An acceptance criterion that is met, counted from 1, and the tests that show it
    #[arg(long, value_name = "N[=TEST]", value_parser = read_met)]
    pub met: Vec<Met>,
    /// A question for the reviewer; those given replace the earlier ones
    #[arg(long = "question", value_name = "TEXT", allow_hyphen_values = true)]
    pub questions: Vec<String>,
    #[command(flatten)]
    pub reports: ReportArgs,
    /// Open it as a draft, or leave it one
    #[arg(long)]
    pub draft: bool,
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let Args { holder, summary, risk, met, questions, reports, draft } = args;
    let runs = reports.with_recorded(context)?;
    let mut named = IndexMap::<usize, Vec<String>>::new();
    for (criterion, test) in met.into_iter().flat_map(|Met(all)| all) {
        named.entry(criterion).or_default().extend(test);
    }
    let met = named.keys().copied().collect();
    let tested = named.into_iter().filter(|(_, tests)| !tests.is_empty());
    let met_tests =
        tested.map(|(criterion, tests)| CriterionTests { criterion, tests, commit: None });
    let met_tests = met_tests.collect();
    let proposal =
        Proposal { summary, risk, draft, met, met_tests, questions, runs, ..Proposal::default() };
    holder.run(context, |caller| Request::Pull { caller, proposal }).await
}

/// One value of `--met`: criteria, each perhaps with a test.
#[derive(Debug, Clone, PartialEq)]
pub struct Met(Vec<(usize, Option<String>)>);

/// Reads `1,2`, `1=a,b` and `1=a,2=b`. A comma in brackets, or before a space, is part of a name.
fn read_met(text: &str) -> Result<Met, &'static str> {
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
