//! The section as the rules fill it, and the comments, with hostile text in every place.

use pulldown_cmark::{Event, Options, Parser, Tag};
use regex_lite::Regex;
use serde_json::json;

use crate::config::Config;
use crate::markdown::comment::notes::Note;
use crate::markdown::comment::{notes, status};
use crate::markdown::sanitize::tests::{GFM, sample, samples};
use crate::markdown::section::{record, template, without, write};
use crate::markdown::{commands, follow_up, keywords};
use crate::model::{
    ChangedFile, Check, CheckResult, Checklist, Commit, Criterion, Details, Gate, IssueRef,
    IssueStatus, Reason, Remarks, Section, Time, Truncation,
};
use crate::rules::evidence::weigh;
use crate::rules::section::shrink::shrink;

const HEAD: &str = "1111111111111111111111111111111111111111";

type Text<'a> = &'a mut dyn FnMut() -> String;

/// A section with every part in use, and `text` wherever a stranger's words can stand.
fn with_section<T>(text: Text, cut: Truncation, look: impl FnOnce(&Section) -> T) -> T {
    let mut finding =
        || json!({ "title": text(), "file": text(), "description": text(), "suggestion": text() });
    let findings = json!({ "counts": { "open": 1, "medium": 1 }, "listed": [finding()] });
    let lint = finding();
    let mut case =
        |outcome| json!({ "name": text(), "outcome": outcome, "message": text(), "file": text() });
    let cases = [case("failed"), case("flaky"), case("skipped")];
    let tests = json!({ "total": 3, "passed": 1, "flaky": 1, "failed": 1, "skipped": 1 });
    let results = [
        json!({ "tests": tests, "cases": cases, "findings": { "open": 1 }, "top_findings": [lint] }),
        json!({ "tests": tests, "sources": [{ "name": text(), "format": "junit" }] }),
        json!({ "problems": [{ "kind": "aborted", "message": text() }] }),
        json!({}),
    ];
    let runs = results.into_iter().enumerate().map(|(n, results)| {
        json!({
            "name": format!("{}{}", text(), " ".repeat(n)), "command": if n == 1 { String::new() } else { text() },
            "commit": if n == 3 { text() } else { HEAD.to_owned() }, "results": results, "tail": text(),
            "exit_code": 1, "started_at": Time::UNIX_EPOCH, "duration_ms": 1,
        })
    });
    let mut runs: Vec<_> = runs.collect();
    let names = json!({ "listed": [text(), text()] });
    let tests = json!({ "fail_to_pass": names, "removed": names, "flaky": names });
    runs.push(json!({
        "name": "proof", "command": "baton prove", "commit": HEAD, "exit_code": 3,
        "started_at": Time::UNIX_EPOCH, "duration_ms": 1,
        "proof": {
            "base": text(), "commits": 2, "tests": tests, "coarse": [text()], "uncovered": names,
            "patch_coverage": { "covered": 1, "total": 2 }, "explanation": text(),
            "settings": crate::rules::proof::verdict::settings(&Config::default()),
        },
    }));
    let record = json!({
        "version": 1, "issue": "77", "summary": text(), "risk": text(), "questions": [text(), text()], "runs": runs,
        "reviews": [{ "name": text(), "commit": text(), "at": Time::UNIX_EPOCH, "scored": findings, "unverified": findings }],
    });
    let record = shrink(&serde_json::from_value(record).unwrap(), cut, &Config::default());
    let check = Check {
        name: text(),
        workflow: Some(text()),
        result: CheckResult::Failed,
        url: Some(format!("https://ci.example/{}", text())),
        is_this_job: false,
    };
    let details = Details {
        commits: [text(), text()].map(|message| Commit { id: HEAD.into(), message }).into(),
        files: vec![ChangedFile { path: text(), additions: 1, ..ChangedFile::default() }],
        checks: vec![check],
        ..Details::default()
    };
    let criteria = [true, false].map(|done| Criterion { text: text(), done });
    let evidence = &weigh::gather(&record, HEAD, &details, &criteria, &Config::default());
    let verdict = crate::model::Verdict::Blocked;
    let reasons = ["evidence", "hold"]
        .map(|rule| Reason { rule, verdict, waiting: false, message: text() })
        .into();
    let gate = &Gate { pull: 2, url: String::new(), commit: HEAD.into(), issue: None, reasons };
    look(&Section { record: &record, gate, evidence, details: &details, rules: &[], closes: true })
}

fn comments(text: Text) -> [String; 2] {
    let step = json!({ "at": Time::UNIX_EPOCH, "from": null, "to": "working", "by": text(), "why": text() });
    let holder = json!({ "worker": text(), "attempt": 1, "since": Time::UNIX_EPOCH, "expires_at": Time::UNIX_EPOCH });
    let mut claim =
        crate::model::Claim { branch: Some(text()), head: Some(HEAD.into()), ..Default::default() };
    claim.holder = serde_json::from_value(holder).unwrap();
    let status = IssueStatus {
        id: 77.into(),
        title: text(),
        url: String::new(),
        state: Some("working".into()),
        previous_state: None,
        next_states: Vec::new(),
        next_step: None,
        claim,
        held_by_pull: false,
        pull_request: None,
        criteria: Checklist::default(),
        obstacles: vec![text(), text()],
        history: vec![serde_json::from_value(step).unwrap()],
    };
    let record = crate::model::StatusRecord {
        version: 1,
        lock: 0,
        checkpoint: Default::default(),
        history: status.history.clone(),
    };
    let remarks =
        Remarks { summary: Some(text()), risk: Some(text()), next: Some(text()), runs: Vec::new() };
    let pass = Note::Pass { worker: text(), remarks, evidence: Some(text()) };
    [status::render(&status, &record), notes::render("key", &pass, &status)]
}

/// Judges a text as GitHub renders it, and as it reads raw in a squash commit or a log.
struct Judge {
    acts: Regex,
    mention: Regex,
    own_html: Regex,
}

impl Judge {
    fn new() -> Self {
        let own_html = r"</?(details|summary)>|<br>|<!-- baton:(start|end|status|(record|note|finding) [\w+/=]*) -->";
        Self {
            acts: Regex::new(r"(?m)##\[|^\s*::|[\x00-\x08\x0b-\x1f\u{200b}\u{202e}]").unwrap(),
            mention: Regex::new(r"\B@\w").unwrap(),
            own_html: Regex::new(own_html).unwrap(),
        }
    }

    /// `closes` and `markers` are what baton itself means to write.
    #[track_caller]
    fn holds(&self, markdown: &str, closes: &[IssueRef], markers: usize) {
        assert_eq!(keywords::closed_by_body(markdown), closes, "{markdown}");
        assert_eq!(keywords::closed_by_commit(markdown), closes, "{markdown}");
        assert_eq!(markdown.matches("<!--").count(), markers, "{markdown}");
        assert!(!self.acts.is_match(markdown) && !self.mention.is_match(markdown), "{markdown}");

        let (mut shown, mut html, mut last_heading) = (String::new(), String::new(), 0);
        let page = format!("{markdown}\n\n# End");
        for (event, range) in
            Parser::new_ext(&page, GFM | Options::ENABLE_FOOTNOTES).into_offset_iter()
        {
            match event {
                Event::Text(text) | Event::Code(text) => shown += &text,
                Event::Html(text) | Event::InlineHtml(text) => {
                    html += &text;
                    shown.push('\n');
                }
                Event::Start(Tag::Heading { .. }) => {
                    last_heading = range.start;
                    assert!(is_own_heading(&page[range]), "{markdown}");
                }
                Event::Start(Tag::Link { dest_url, .. }) => {
                    assert!(dest_url.starts_with("https://ci.example/"), "{markdown}");
                }
                Event::Start(
                    Tag::Image { .. } | Tag::BlockQuote(_) | Tag::FootnoteDefinition(_),
                )
                | Event::Rule => panic!("{event:?} in {markdown}"),
                _ => shown.push('\n'),
            }
        }
        assert_eq!(last_heading, markdown.len() + 2, "something was left open in {markdown}");
        assert!(!self.mention.is_match(&shown), "{markdown}");
        assert_eq!(commands::parse(&markdown.replace("<!-- baton:", "<!-- ")), None, "{markdown}");
        assert_eq!(html.matches("<!--").count(), markers, "{markdown}");
        assert_eq!(
            html.matches("<details>").count(),
            html.matches("</details>").count(),
            "{markdown}"
        );
        assert!(!self.own_html.replace_all(&html, "").contains('<'), "{markdown}");
    }
}

fn is_own_heading(source: &str) -> bool {
    let own = "End,Proof,Summary,Changes,Acceptance Criteria,Validation Evidence,Risk,Open Questions,Suggestion,❌ Verdict: blocked";
    own.split(',').any(|title| source.trim_start_matches('#').trim() == title)
}

#[test]
fn text_stays_text_in_the_whole_section() {
    let (judge, own) = (Judge::new(), [IssueRef::from(crate::model::IssueId::from(77))]);
    let mut rng = fastrand::Rng::with_seed(9);
    for round in 0..120 {
        let cut = if round % 3 == 0 {
            Truncation::ALL[round / 3 % Truncation::ALL.len()]
        } else {
            Truncation::Nothing
        };
        with_section(&mut || sample(&mut rng), cut, |section| {
            let body = write("", section, None).unwrap();
            judge.holds(&body, &own, 3);
            assert_eq!((&record(&body).unwrap(), without(&body).as_str()), (section.record, ""));
        });
    }
}

#[test]
fn text_stays_text_in_the_status_and_worker_comments_and_in_filed_issues() {
    let (judge, mut rng) = (Judge::new(), fastrand::Rng::with_seed(9));
    for _ in 0..500 {
        let mut text = || sample(&mut rng);
        let [status, pass] = comments(&mut text);
        judge.holds(&status, &[], 2);
        judge.holds(&pass, &[], 1);
        let finding =
            json!({ "file": text(), "rule": text(), "description": text(), "suggestion": text() });
        judge.holds(
            &follow_up::body(&serde_json::from_value(finding).unwrap(), None, None),
            &[],
            1,
        );
    }
}

#[test]
fn a_template_gets_sanitized_values_and_cannot_lose_the_closing_line() {
    let every_value = "{{ headline }}\n\n{{ summary }}\n\n{{ changes }}\n\n{{ evidence }}\n\n\
        {% for one in checks + runs %}* {{ one.name }} · {{ one.command }} · {{ one.result }}\n{% endfor %}\
        {% for one in reasons %}* {{ one.rule }} · {{ one.message }}\n{% endfor %}";
    let (judge, own) = (Judge::new(), [IssueRef::from(crate::model::IssueId::from(77))]);
    let mut rng = fastrand::Rng::with_seed(10);
    for _ in 0..50 {
        with_section(&mut || sample(&mut rng), Truncation::Nothing, |section| {
            let custom = template::render("t", every_value, section).unwrap();
            judge.holds(&write("", section, Some(custom)).unwrap(), &own, 3);
        });
    }
    with_section(&mut || "#5".to_owned(), Truncation::Nothing, |section| {
        for (source, why) in [
            ("Fixes {{ summary }}", "would close #5"),
            ("```", "leaves a code block open"),
            ("<!-- baton:end -->", "a marker of baton's"),
            ("<!-- to do", "hides the closing line"),
            ("{% for a in range(999) %}{% for b in range(999) %}{% endfor %}{% endfor %}", "fuel"),
        ] {
            let error = template::render("t", source, section).unwrap_err();
            assert!(error.message.contains(why), "{source}: {error}");
        }
    });
}

#[test]
fn shrinking_again_changes_nothing() {
    for text in samples().take(20) {
        for cut in Truncation::ALL {
            let once =
                with_section(&mut || text.repeat(300), cut, |section| section.record.clone());
            assert_eq!(shrink(&once, cut, &Config::default()), once);
        }
    }
}
