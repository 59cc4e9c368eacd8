//! Any pattern and any issue: the name is a valid branch that leads back to that issue.
//!
//! The input's lines are the pattern, the issue, the title, the worker and the labels.
#![no_main]

use baton::model::{BranchFacts, BranchPattern, IssueId, is_branch_name};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.split('\n');
    let mut next = || lines.next().unwrap_or_default();
    let pattern: BranchPattern = next().parse().unwrap_or_default();
    assert_eq!(pattern.to_string().parse().as_ref(), Ok(&pattern));

    let issue = IssueId::read(next()).or(IssueId::read("12")).unwrap();
    let (title, worker) = (next(), next());
    let labels: Vec<String> = lines.map(str::to_owned).collect();
    let facts = BranchFacts { issue: &issue, title, labels: &labels, issue_type: None, worker };
    let name = pattern.name(facts);

    assert!(is_branch_name(&name), "{pattern} gave {name:?}");
    assert_eq!(pattern.issue_of(&name).as_ref(), Some(&issue), "{pattern} gave {name:?}");
    assert!(name.starts_with(pattern.prefix()), "{pattern} gave {name:?}");
    assert!(name.contains(&pattern.search_key(&issue)), "{pattern} gave {name:?}");

    // The title stands in for a branch that a person named.
    if let Some(issue) = pattern.issue_of(title) {
        let key = pattern.search_key(&issue).to_lowercase();
        assert!(title.to_lowercase().contains(&key), "a search for {key:?} misses {title:?}");
    }
});
