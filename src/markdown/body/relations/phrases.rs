//! The phrases that name a relation, and the references that follow them.

use crate::markdown::scan::tokens::{Token, strip_phrase};
use crate::model::IssueRef;
use crate::model::RelationKind::{self, *};

/// Longer phrases stand before those that they start with.
const PHRASES: [(&str, RelationKind); 39] = [
    ("depends on", DependsOn),
    ("depends upon", DependsOn),
    ("dependent on", DependsOn),
    ("dependencies", DependsOn),
    ("blocked by", DependsOn),
    ("blocked on", DependsOn),
    ("wait for", DependsOn),
    ("blockers", DependsOn),
    ("requires", DependsOn),
    ("prerequisites", DependsOn),
    ("prerequisite", DependsOn),
    ("dependency", DependsOn),
    ("blocker for", Blocks),
    ("blocker", DependsOn),
    ("depend on", DependsOn),
    ("waiting for", DependsOn),
    ("waiting on", DependsOn),
    ("waits for", DependsOn),
    ("blocking issues", DependsOn),
    ("blocks", Blocks),
    ("blocking", Blocks),
    ("related to", RelatedTo),
    ("relates to", RelatedTo),
    ("related", RelatedTo),
    ("see also", RelatedTo),
    ("supersedes", Supersedes),
    ("supercedes", Supersedes),
    ("child of", ChildOf),
    ("sub issue of", ChildOf),
    ("subtask of", ChildOf),
    ("part of", ChildOf),
    ("parent", ChildOf),
    ("follow up to", FollowUp),
    ("follow up of", FollowUp),
    ("follow up from", FollowUp),
    ("follow up", FollowUp),
    ("followup to", FollowUp),
    ("followup", FollowUp),
    ("follows up on", FollowUp),
];

/// Words that turn the next phrase round. `t` is what is left of `isn't`.
pub const NEGATIONS: [&str; 7] = ["not", "non", "t", "no", "longer", "never", "nothing"];
const FILLERS: [&str; 6] = ["and", "issue", "issues", "pr", "prs", "both"];

pub fn opening_phrase<'a, 't>(
    tokens: &'a [Token<'t>],
) -> Option<(&'static str, RelationKind, &'a [Token<'t>])> {
    let [Token::Word(_), ..] = tokens else { return None };
    PHRASES.iter().find_map(|&(words, kind)| Some((words, kind, strip_phrase(tokens, words)?)))
}

/// The references that open the tokens, as in `#1 (the parser), #2 and #3`, and what follows.
pub fn list<'a, 't>(mut tokens: &'a [Token<'t>]) -> (Vec<IssueRef>, &'a [Token<'t>]) {
    let mut targets = Vec::new();
    let mut in_remark = false;
    while let [token, rest @ ..] = tokens {
        match token {
            Token::Punctuation(')') => in_remark = false,
            _ if in_remark => {}
            Token::Punctuation('(') => in_remark = !targets.is_empty(),
            Token::Punctuation(':' | ',' | ';' | '&' | '+' | '/' | '：' | '，' | '、') => {}
            _ if token.is_word(&FILLERS) => {}
            _ => match issue(token) {
                Some(target) => targets.push(target),
                None => break,
            },
        }
        tokens = rest;
    }
    (targets, tokens)
}

/// A bare `ENG-12` counts only in capitals: `requires python-3` names no issue.
pub fn issue(token: &Token<'_>) -> Option<IssueRef> {
    let Token::Issue(issue, written) = token else { return None };
    let is_plain = issue.id.number().is_some() || written.contains("://");
    (is_plain || *written == issue.id.as_str()).then(|| issue.clone())
}
