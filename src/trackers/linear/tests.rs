//! What Linear's settings make of the config and of text.

use crate::config::Config;
use crate::markdown::{keywords, sanitize};
use crate::model::IssueRef;

#[test]
fn a_team_whose_ids_would_read_as_githubs_is_refused() {
    let error = Config::parse(b"tracker: { linear: { team: gh } }", "f", |_| Ok(())).unwrap_err();
    assert!(error.message.contains("`GH-12` is how GitHub's own"), "{error}");
}

#[test]
fn a_url_names_its_issue() {
    let issue: IssueRef = "https://linear.app/acme/issue/ENG-12/add-search".parse().unwrap();
    assert_eq!(issue.to_string(), "ENG-12");
}

#[test]
fn its_own_phrases_close_only_its_own_issues() {
    let text = "Implements ENG-1. Implements #2. Linear issue: ENG-3. Linear ENG-4";
    for closed in [keywords::closed_by_body(text), keywords::closed_by_commit(text)] {
        assert_eq!(Vec::from_iter(closed.iter().map(IssueRef::to_string)), ["ENG-1", "ENG-3"]);
    }
}

#[test]
fn the_address_of_a_profile_mentions_nobody() {
    let document = sanitize::document("https://linear.app/acme/profiles/maintainer");
    assert!(!document.contains("/profiles/"));
}
