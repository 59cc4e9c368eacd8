//! `baton issue import`.

use std::fs;

use sandbox::{Fault, When};
use serde_json::Value;

use super::{Stage, Tracker};
use crate::support::*;
use crate::work::Worker;

on_every_tracker![
    thirty_issues_are_imported_twice_and_landed_in_order,
    a_second_clone_brings_in_only_what_changed,
    a_persons_edits_stay,
    a_definition_is_one_issue_with_attachments,
    a_502_after_every_kind_of_write_is_made_good,
    a_killed_import_is_finished_by_the_next,
    two_imports_at_once_make_each_issue_once,
    a_bad_plan_is_refused_before_anything_is_written,
    a_renamed_file_keeps_its_issue_and_a_deleted_issue_stays_deleted,
];

const PLAN: [(&str, &str); 3] = [
    ("a.md", "---\nlabels: [bug]\nparent: c.md\n---\n# Index\n\n- Build [it].\n"),
    ("b.md", "---\ndepends_on: [a.md]\nparent: c\n---\n# Search\n\nFind.\n"),
    ("c.md", "#\u{a0}All\n\nBoth.\n"),
];

fn write(stage: &Stage, dir: &str, files: &[(&str, &str)]) {
    fs::create_dir_all(stage.dir.path().join(dir)).unwrap();
    files.iter().for_each(|(name, text)| drop(stage.write_file(&format!("{dir}/{name}"), text)));
}

fn import(stage: &Stage, rest: &str) -> Call {
    stage.advance(10 * MINUTE);
    stage.baton(&format!("issue import {rest}"))
}

fn ids<const N: usize>(result: &Value) -> [String; N] {
    let ids =
        result["issues"].as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap().to_owned());
    Vec::from_iter(ids).try_into().unwrap()
}

fn own_labels(stage: &Stage, issue: &str) -> Vec<String> {
    stage.labels_on(issue).into_iter().filter(|label| !label.starts_with("ai:")).collect()
}

fn thirty_issues_are_imported_twice_and_landed_in_order(tracker: Tracker) {
    let stage = Stage::configured(
        tracker,
        "checks: [{ name: test, run: 'true' }]\nmerge: { when: gate }\n",
    );
    // Each waits for later files, so the order of creation is the wrong one.
    let blockers = |n: usize| Vec::from_iter([n + 3, n + 7].into_iter().filter(|it| *it <= 30));
    for n in 1..=30 {
        let names = Vec::from_iter(blockers(n).iter().map(|it| format!("{it}.md"))).join(", ");
        let text = format!("---\ndepends_on: [{names}]\n---\n# Step {n}\n\nDo it.\n");
        write(&stage, "plan", &[(&format!("{n}.md"), &text)]);
    }
    stage.inject(stage.creation().nth(12), Fault::StatusAfter(502));
    let ids: [_; 30] = ids(&import(&stage, "plan --ready --json").ok().json());
    assert_eq!(stage.clear_faults(), 1);
    stage.without_writes(|| import(&stage, "plan --ready").ok());
    assert_eq!(stage.titles(), Vec::from_iter((1..=30).map(|n| format!("Step {n}"))));

    // Each step keeps a list of the steps that the base had when it began.
    let agent = r#"mkdir -p steps; had=$(ls steps); echo "$had" >"steps/$BATON_ISSUE""#;
    // A workflow's token has too small a quota for thirty issues in an hour.
    let token = stage.user("writer").token();
    Worker::new(&stage, "worker-a").work("--land --jobs 2", agent).token(&token).ok();
    for (n, shown) in (1..).zip(stage.all_shown()) {
        let had = stage.file("main", &format!("steps/{}", shown.id)).unwrap();
        let blockers = Vec::from_iter(blockers(n).iter().map(|it| ids[it - 1].clone()));
        assert!(blockers.iter().all(|it| had.lines().any(|line| line == it)), "step {n} had {had}");
        assert_eq!((shown.is_open, shown.blocked_by), (false, blockers));
    }
    stage.without_writes(|| import(&stage, "plan --ready").ok());
}

fn a_second_clone_brings_in_only_what_changed(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let [one, two] = ["one", "two"].map(|name| stage.clone_into(name));
    write(&stage, "one/docs/plan", &PLAN);
    let planned =
        stage.without_writes(|| import(&stage, "docs/plan --ready --dry-run").within(&one).ok());
    planned.says("b.md\n  would create the issue\n  would add blocker a.md\n  would add parent c.md\n  would make it ready\n");
    let [a, b, c] = ids(&import(&stage, "docs/plan --json").within(&one).ok().json());
    assert_eq!(
        (stage.shown(&b).blocked_by, stage.shown(&b).parent),
        (vec![a.clone()], Some(c.clone()))
    );
    assert!(stage.queued().is_empty() && own_labels(&stage, &a) == ["bug"]);
    for (name, text) in PLAN {
        assert_eq!(read(&one, &format!("docs/plan/{name}")), text);
        write(
            &stage,
            "two/docs/plan",
            &[(name, &format!("\u{feff}{}", text.replace('\n', "\r\n")))],
        );
    }
    assert_eq!(fs::read_dir(one.join("docs/plan")).unwrap().count(), 3);
    let again = |flags: &str| {
        import(&stage, &format!("./plan/ {flags}"))
            .within(&two.join("docs"))
            .token(&stage.maintainer().token())
    };
    stage.without_writes(|| again("").ok().says("a.md: unchanged"));

    let changed = [
        ("a.md", "---\nlabels: web, ai:working\ndepends_on: b.md\n---\n# Index all\n\nMore.\n"),
        ("b.md", "---\nparent: d.md\n---\n# Search\n\nFind.\n"),
        ("d.md", "# New\n"),
    ];
    write(&stage, "two/docs/plan", &changed);
    stage.without_writes(|| again("--dry-run").ok().says("would update the body"));
    let [.., d]: [_; 4] = ids(&again("--ready --json").ok().says("is a state's").json());
    assert_eq!(stage.titles(), ["Index all", "Search", "All", "New"]);
    let (index, search) = (stage.shown(&a), stage.shown(&b));
    assert!(index.body.ends_with("\nMore.") && own_labels(&stage, &a) == ["web"]);
    assert_eq!((index.blocked_by, index.parent), (vec![b.clone()], None));
    assert_eq!((search.blocked_by, search.parent), (vec![], Some(d)));
    assert_eq!(stage.queued(), [b, c]);
    stage.without_writes(|| again("--ready").ok());

    write(&stage, "two/other/plan", &[("a.md", "# Another plan\n")]);
    import(&stage, "other/plan").within(&two).ok();
    assert_eq!(stage.titles().len(), 5);
}

fn a_persons_edits_stay(tracker: Tracker) {
    let stage = Stage::new(tracker);
    write(&stage, "plan", &PLAN);
    let [a, b, c] = ids(&import(&stage, "plan --ready --json").ok().json());
    stage.advance(10 * MINUTE);
    stage.person_rewrites(&a, "Mine.");
    stage.person_unlabels(&a, "bug");
    stage.person_labels(&a, "mine");
    stage.person_retitles(&b, "My title");
    stage.person_unblocks(&b, &a);
    stage.person_moves(&b, "needs-triage");
    stage.baton(&format!("sync {b}")).ok();
    stage.person_moves(&c, "done");
    let same = stage.without_writes(|| import(&stage, "plan --ready --json").ok());
    assert_eq!(same.json()["warnings"], serde_json::json!([]));

    let changed = PLAN.map(|(_, text)| {
        text.replace("\n# ", "\n# New ").replace("[bug]", "[bug, web]") + "More.\n"
    });
    write(&stage, "plan", &[("a.md", &changed[0]), ("b.md", &changed[1]), ("c.md", &changed[2])]);
    let result = import(&stage, "plan --ready --json").ok().says("keeps its body").json();
    let conflicts = [0, 1, 2].map(|at| result["issues"][at]["conflicts"].to_string());
    assert_eq!(conflicts, [r#"["body"]"#, r#"["title"]"#, r#"["body"]"#]);
    assert_eq!(stage.titles(), ["New Index", "My title", "All"]);
    assert_eq!(
        (stage.shown(&a).body, own_labels(&stage, &a)),
        ("Mine.".into(), vec!["mine".into(), "web".into()])
    );
    assert!(stage.shown(&b).body.ends_with("More.") && stage.shown(&b).blocked_by.is_empty());
    stage.rests_at(&b, "needs-triage");
    stage.without_writes(|| import(&stage, "plan").ok().says("keeps its title"));

    // Once both sides agree, the file leads again.
    for body in ["Mine.", "Ours."] {
        write(&stage, "plan", &[("a.md", &format!("# New Index\n\n{body}\n"))]);
        assert_eq!(
            import(&stage, "plan --json").ok().json()["issues"][0]["conflicts"].to_string(),
            "[]"
        );
        assert!(stage.shown(&a).body.ends_with(body));
    }
}

fn a_definition_is_one_issue_with_attachments(tracker: Tracker) {
    let stage = Stage::new(tracker);
    let definition = "<!-- baton:status -->\nAdd `search`\n===\n\n/baton claim\n\n## Acceptance Criteria\n\n- [ ] Finds\n<!--\n- [ ] An example\n-->\n";
    let files = [
        ("definition.md", definition),
        ("design.md", "- An [index]"),
        ("plan.md", "Steps"),
        ("execution.md", ""),
        ("notes.md", "# No"),
    ];
    write(&stage, "search", &files);
    let [id] =
        ids(&import(&stage, "search --ready --json").ok().says("passed over notes.md").json());
    assert_eq!((stage.titles(), stage.published(&id).len()), (vec!["Add `search`".to_owned()], 2));
    let body = stage.shown(&id).body;
    assert!(
        body.contains("Finds")
            && ["example", "baton:status", "/baton"].iter().all(|it| !body.contains(it)),
        "{body}"
    );
    stage.without_writes(|| import(&stage, "search --ready").ok());

    match tracker {
        Tracker::GitHub => {
            let plan = stage.comments(1).into_iter().find(|it| it.body.contains("Steps")).unwrap();
            stage.maintainer().edit_comment(plan.id, &plan.body.replace("Steps", "My steps"));
        }
        Tracker::Linear => _ = stage.linear().maintainer().edit_document(&id, "Steps", "My steps"),
    }
    write(
        &stage,
        "search",
        &[("design.md", "Two indexes"), ("plan.md", "Other steps"), ("execution.md", "Log")],
    );
    import(&stage, "search").ok().says("keeps its plan.md");
    let published = stage.published(&id);
    assert_eq!(published.len(), 3);
    std::iter::zip(published, ["Two indexes", "My steps", "Log"])
        .for_each(|(text, part)| assert_has(&text, part));
}

fn a_502_after_every_kind_of_write_is_made_good(tracker: Tracker) {
    // Every second write fails, so two runs strike each kind of write wherever it stands.
    for first in [1, 2] {
        let stage = Stage::new(tracker);
        write(&stage, "plan", &PLAN);
        for nth in (first..60).step_by(2) {
            stage.inject(When::write(nth), Fault::StatusAfter(502));
        }
        let [a, b, c] = ids(&import(&stage, "plan --ready --json").ok().json());
        assert!(stage.clear_faults() > 7);
        stage.without_writes(|| import(&stage, "plan --ready").ok());
        assert_eq!(stage.titles(), ["Index", "Search", "All"]);
        assert_eq!(
            (stage.shown(&b).blocked_by, stage.shown(&b).parent),
            (vec![a.clone()], Some(c))
        );
        assert_eq!(stage.queued(), [a]);
    }
}

fn a_killed_import_is_finished_by_the_next(tracker: Tracker) {
    let stage = Stage::new(tracker);
    write(&stage, "plan", &PLAN);
    stage.configure(|settings| settings.lag.listings = 100 * HOUR);
    stage.inject(stage.creation().nth(2), Fault::HangAfter);
    let running = import(&stage, "plan --ready").spawn();
    eventually(|| stage.titles().len() == 2);
    running.signal(rustix::process::Signal::KILL);
    running.wait().exited(-1);

    stage.advance(48 * HOUR);
    write(&stage, "plan", &[("a.md", &PLAN[0].1.replace("Build", "Rebuild"))]);
    // The record's last write is lost too, although it lands.
    stage.inject(When::mentions("updateRefs").nth(2), Fault::StatusAfter(502));
    let [a, b, _] =
        ids(&import(&stage, "plan --ready --json").token(&stage.maintainer().token()).ok().json());
    assert_eq!(stage.titles(), ["Index", "Search", "All"]);
    assert_has(&stage.shown(&a).body, "Rebuild");
    assert_eq!(stage.shown(&b).blocked_by, [a]);
    stage.without_writes(|| import(&stage, "plan --ready").ok());
}

fn two_imports_at_once_make_each_issue_once(tracker: Tracker) {
    let stage = Stage::new(tracker);
    write(&stage, "plan", &PLAN);
    let rival = stage.interpose(stage.creation().nth(2), import(&stage, "plan"));
    import(&stage, "plan").exits(1).says("another run is importing");
    rival.exited(0);
    let open = stage.all_shown().into_iter().filter(|it| it.is_open);
    assert_eq!(Vec::from_iter(open.map(|it| it.title)), ["Index", "Search", "All"]);
    stage.without_writes(|| import(&stage, "plan").ok());
}

fn a_bad_plan_is_refused_before_anything_is_written(tracker: Tracker) {
    let stage = Stage::new(tracker);
    write(&stage, "plan", &[]);
    import(&stage, "plan").exits(2).says("holds no Markdown file");
    import(&stage, "nothing").exits(2).says("cannot read the folder");
    write(&stage, "plan", &PLAN);
    let outside = stage.ready("Outside");
    let refuses = |text: &[u8], code: i32, words: &str| {
        stage.write_file("plan/c.md", text);
        stage.without_writes(|| import(&stage, "plan --ready").exits(code).says(words));
    };
    let front = |line: &str| format!("---\n{line}\n---\n# All\n").into_bytes();
    refuses(&front("parent: a.md"), 3, "a cycle: c.md → a.md → c.md");
    refuses(&front("depends_on: c"), 3, "a cycle: c.md → c.md");
    refuses(&front("depends_on: [bb.md]"), 2, "c.md: the plan has no file `bb.md`");
    refuses(&front("depends_on: 1"), 2, "no file `1`");
    refuses(&front(&format!("parent: '{}0'", stage.reference(&outside))), 2, "has no issue");
    refuses(&front("labels: [a"), 2, "c.md");
    refuses(b"No heading.\n", 2, "c.md has no heading");
    refuses(b"# Caf\xe9\n", 2, "c.md: line 1 is not UTF-8");

    // A person's link and a file's would close a cycle together.
    write(&stage, "plan", &PLAN);
    let [a, ..]: [_; 3] = ids(&import(&stage, "plan --json").ok().json());
    stage.block(&a, &outside);
    refuses(&front(&format!("parent: '{}'", stage.reference(&outside))), 3, "c.md → a.md");
}

fn a_renamed_file_keeps_its_issue_and_a_deleted_issue_stays_deleted(tracker: Tracker) {
    let stage = Stage::new(tracker);
    write(&stage, "plan", &[("a.md", "# A\n"), ("b.md", "# B\n"), ("c.md", "# C\n")]);
    let [a, b, _] = ids(&import(&stage, "plan --json").ok().json());
    let path = |name: &str| stage.dir.path().join("plan").join(name);
    fs::rename(path("a.md"), path("01-a.md")).unwrap();
    fs::remove_file(path("c.md")).unwrap();
    write(&stage, "plan", &[("01-a.md", "---\ndepends_on: b\n---\n# A\n")]);
    stage.person_deletes(&b);
    let before = stage.titles();
    let ran =
        import(&stage, "plan --ready --json").ok().says("b.md was passed over").says("is gone");
    assert_eq!((ids(&ran.json()), stage.titles()), ([a.clone(), b], before));
    assert_eq!(stage.queued(), [a]);
}
