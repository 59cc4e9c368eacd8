//! Blockers that running text suggests, as in `this cannot start until #3 is merged`.
//!
//! A wrong guess only holds an issue while the other one is open, and says why.

use super::phrases::{NEGATIONS, issue, list, opening_phrase};
use crate::markdown::scan::tokens::Token;
use crate::model::ImpliedBlocker;
use crate::model::RelationKind::DependsOn;

/// Common words, which count only just before a reference.
const WEAK_PHRASES: [&str; 6] = ["until", "after", "once", "needs", "need", "pending"];
/// What follows one of these is not what the issue waits for.
const CONTRASTS: [&str; 8] = ["none", "unlike", "like", "see", "cf", "but", "unblocks", "before"];

pub fn blockers(tokens: &[Token<'_>]) -> Vec<ImpliedBlocker> {
    let sentences =
        tokens.split(|token| matches!(token, Token::Punctuation('.' | '!' | '?' | '。')));
    sentences
        .flat_map(|sentence| [after_phrase(sentence), before_phrase(sentence)].concat())
        .collect()
}

/// `depends on the parser in #3 and on #4`
fn after_phrase(mut tokens: &[Token<'_>]) -> Vec<ImpliedBlocker> {
    let (mut found, mut open) = (Vec::new(), None);
    let (mut is_denied, mut is_named, mut in_remark) = (false, false, false);
    let mut is_negative = false;
    while let [first, rest @ ..] = tokens {
        is_negative |= first.is_word(&NEGATIONS);
        if let Some((words, kind, after)) = opening_phrase(tokens) {
            // `the dependency resolver` announces nothing.
            let is_verb = words.contains(' ') || words == "requires";
            let announces = after.first().is_some_and(|next| {
                !matches!(next, Token::Word(_)) || next.is_word(&["is", "are"])
            });
            open = (kind == DependsOn && !is_denied && (is_verb || announces)).then_some(words);
            (tokens, is_named, in_remark) = (after, false, false);
            continue;
        }
        tokens = rest;
        match first {
            Token::Punctuation('(') => in_remark = is_named,
            Token::Punctuation(')') => in_remark = false,
            _ if in_remark => {}
            // `cannot be done before #1 lands`
            _ if is_negative && first.is_word(&["before"]) => {
                let targets = list(rest).0.into_iter();
                found.extend(
                    targets.map(|blocker| ImpliedBlocker { blocker, phrase: "not before" }),
                );
            }
            _ if first.is_word(&NEGATIONS) || first.is_word(&CONTRASTS) => open = None,
            _ => {
                if let Some(phrase) = WEAK_PHRASES.into_iter().find(|lead| first.is_word(&[lead])) {
                    let is_void = is_denied && phrase.starts_with("need");
                    let targets = list(rest).0.into_iter().filter(|_| !is_void);
                    found.extend(targets.map(|blocker| ImpliedBlocker { blocker, phrase }));
                } else if let Some((blocker, phrase)) = issue(first).zip(open) {
                    found.push(ImpliedBlocker { blocker, phrase });
                    is_named = true;
                }
            }
        }
        if !first.is_word(&["is", "a", "also", "still"]) {
            is_denied = first.is_word(&NEGATIONS) || issue(first).is_some();
        }
    }
    found
}

/// `#3 blocks this`, or `#3 and #4 must be merged first`
fn before_phrase(tokens: &[Token<'_>]) -> Vec<ImpliedBlocker> {
    let start = tokens.iter().position(|token| issue(token).is_some()).unwrap_or(tokens.len());
    let (targets, rest) = list(tokens.get(start..).unwrap_or_default());
    let has = |words: &[&str]| rest.iter().any(|token| token.is_word(words));
    let phrase = match rest {
        [verb, object, ..] | [_, verb, object, ..]
            if verb.is_word(&["blocks", "block", "blocking"])
                && object.is_word(&["this", "it"]) =>
        {
            "blocks this"
        }
        [verb, ..]
            if verb.is_word(&["must", "has", "have", "needs", "need", "should"])
                && has(&["first"]) =>
        {
            "first"
        }
        [word] if word.is_word(&["first"]) => "first",
        [verb, ..]
            if verb.is_word(&["is", "are"])
                && has(&["prerequisite", "prerequisites", "blocker", "blockers"])
                && rest.iter().all(|token| issue(token).is_none()) =>
        {
            "prerequisite"
        }
        _ => return Vec::new(),
    };
    let targets = targets.into_iter().filter(|_| !has(&NEGATIONS));
    targets.map(|blocker| ImpliedBlocker { blocker, phrase }).collect()
}
