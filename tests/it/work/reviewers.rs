//! Stages that run side by side, or only for some files.

use super::*;

const STAGES: &str = r#"work:
  min_confidence: 0.7
  stages:
    - name: build
    - { name: docs, paths: [docs], run: 'touch "$OUT/docs"' }
    - name: review
      back_to: build
      run: sh "$OUT/review"
      parallel: [{ name: a }, { name: b, prompt: Look at speed. }, { name: c, paths: ["*.css"] }]
"#;

/// Each waits for the other, so that neither ends unless both run at once.
const REVIEW: &str = r#"cat >"$OUT/brief-$BATON_STAGE"; git rev-parse HEAD >"$OUT/at-$BATON_STAGE"; echo mine >sums/1.sh
until [ -e "$OUT/at-review-a" ] && [ -e "$OUT/at-review-b" ]; do sleep 0.05; done
finding() { echo '{"severity": "'$1'", "title": "'$2'", "file": "sums/1.sh", "line": '$3', "confidence": '$4'}'; }
case $BATON_STAGE in
  review-a) list="$(finding low Slow 1 0.9), $(finding high Unsure 1 0.3), $(finding trivial Comma 1 null)" ;;
  *) list=$(finding "$([ -e fixed ] && echo medium || echo high)" Slow 2 80) ;;
esac
echo '{"summary": "Looked.", "findings": ['"$list"']}' >"$BATON_RESULT""#;

#[test]
fn reviewers_run_at_once_on_one_commit_and_their_findings_are_merged() {
    let world = project(STAGES);
    world.write_file("review", REVIEW);
    ready(&world, "Add a sum", &[]);
    let worker = Worker::new(&world, "a");
    let build = format!(
        r#"{SOLVE}; ! grep -q 'high: Slow' || touch fixed; echo '{{"summary": "Sums"}}' >"$BATON_RESULT""#
    );
    assert_eq!(worker.once(&build, 0)["outcome"], "done");

    let pull = world.pull(2);
    assert_eq!(files(&world, &pull.head), ["fixed", "sums/1.sh"]);
    assert_eq!(world.file(&pull.head, "sums/1.sh").unwrap(), "echo $((2 + 2))\n");
    assert!(
        ["at-review-a", "at-review-b"]
            .iter()
            .all(|name| seen(&world, name).trim() == pull.head_sha)
    );
    assert_has(&pull.body, "review: 9/10, 2 findings (1 medium)");
    assert!(
        pull.body.contains("Summary\n\nSums") && !pull.body.contains("Unsure"),
        "{}",
        pull.body
    );
    assert_has(&seen(&world, "brief-review-b"), "Look at speed.");
    assert!(["docs", "at-review-c"].iter().all(|name| !world.dir.path().join(name).exists()));
    worker.assert_tidy();
}

#[test]
fn a_stage_runs_for_its_paths_and_one_that_was_passed_over_is_not_asked_for_a_fix() {
    let stages = r#"work: { stages: [{ name: build, checks: false }, { name: docs, paths: [docs], run: 'touch "$OUT/docs"' }] }"#;
    for (edit, has_docs) in [("true", false), ("mkdir -p docs; echo a >docs/a.md", true)] {
        let world = project(&stages.replace("false", &has_docs.to_string()));
        ready(&world, "Add a sum", &[]);
        let agent = format!(r#"{edit}; if [ "$BATON_ROUND" = 0 ]; then {BOTCH}; else {SOLVE}; fi"#);
        assert_eq!(Worker::new(&world, "a").once(&agent, 0)["outcome"], "done");
        assert_eq!(world.dir.path().join("docs").exists(), has_docs);
    }
}
