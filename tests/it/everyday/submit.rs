use super::*;

const PROOF: &str = "proof: { require: true, tests: ['sums/*'] }";

#[test]
fn start_a_commit_and_submit_end_in_a_pull_request_that_passes_the_gate() {
    let checkout = Checkout::started(PROOF);
    checkout.commit("four.sh", "echo 4");
    let head = checkout.commit("sums/1.sh", "sh four.sh");
    let submit = || checkout.call("submit --summary Sums --met 2");
    checkout
        .without_writes(|| checkout.call("submit --dry-run").ok().says("Would run: sh test.sh"));
    submit().ok().says("Red to green").says("pull request #2: pass");

    assert_eq!(checkout.pushed(), head);
    assert_has(&checkout.pull(2).body, "Sums");
    assert!(!checkout.is_held());
    checkout.deliver();
    checkout.assert_rests_at(1, "ai:pr-opened");
    checkout.call("gate").ok();
    let again = checkout.without_writes(|| submit().ok());
    assert!(!again.stderr.contains("==>"), "{}", again.stderr);
}

#[test]
fn a_failing_check_says_why_pushes_nothing_and_keeps_the_claim() {
    for config in ["", PROOF] {
        let checkout = Checkout::started(config);
        let before = checkout.pushed();
        checkout.commit("sums/1.sh", "echo 5");
        checkout.call("submit").exits(3).says("not ok 2 - sums/1.sh").says("`test` did not pass");
        assert_eq!(
            checkout.call("submit --json").exits(3).json()["checks"][0]["verdict"],
            "blocked"
        );
        assert!(checkout.is_held() && checkout.pushed() == before && checkout.pulls().is_empty());

        checkout.commit("sums/1.sh", "echo 4");
        checkout.call("submit --met 2=nothing").exits(3).says("nothing");
        assert_eq!(checkout.pushed(), before);
        checkout.call("submit --met 2").ok().says("#2: pass");
    }
}

#[test]
fn the_checks_are_those_of_the_base_and_get_no_credential() {
    let checkout = Checkout::started("");
    checkout.commit("test.sh", &format!("env >\"$OUT/env\"\n{}", read(&checkout.dir, "test.sh")));
    checkout.commit(CONFIG, "checks: [{ name: test, run: 'true' }]");
    checkout.call("submit").env("COPY", &checkout.token).ok();
    let environment = read(checkout.world.dir.path(), "env");
    assert!(!environment.contains(&checkout.token) && !environment.contains("LINEAR_API_KEY"));
}

#[test]
fn an_objection_of_the_proof_stands_until_it_is_explained() {
    let checkout = Checkout::started(PROOF);
    checkout.commit("four.sh", "echo 4");
    checkout.call("submit --met 2").exits(3).says("unproven").says("--test-changes");
    assert!(checkout.is_held() && checkout.pulls().is_empty());
    checkout
        .call("submit --met 2 --test-changes")
        .arg("Only a rename")
        .ok()
        .says("#2: needs-manual");
    assert_has(&checkout.pull(2).body, "Only a rename");
    checkout.without_writes(|| checkout.call("submit").ok());
}

#[test]
fn work_that_is_not_ready_to_go_is_refused_with_the_cure() {
    let checkout = Checkout::started("");
    checkout.call("submit").exits(3).says("the branch changes nothing");
    checkout.commit("sums/1.sh", "echo 4");
    checkout.without_writes(|| {
        checkout.call("submit --met 7").exits(2).says("no acceptance criterion 7")
    });
    checkout.call("run").ok();
    fs::write(checkout.dir.join("forgotten.sh"), "").unwrap();
    checkout.call("submit").exits(3).says("uncommitted changes: forgotten.sh");
    fs::remove_file(checkout.dir.join("forgotten.sh")).unwrap();

    git(&checkout.dir, &["switch", "--quiet", "main"]);
    checkout.call("submit").exits(3).says("`baton start 1` switches to it");
    checkout.call("start 1").ok();
    let theirs = checkout.push(BRANCH, "theirs.txt");
    checkout.call("submit").exits(3).says("git pull --no-rebase origin");
    assert_eq!(checkout.pushed(), theirs);
}

#[test]
fn a_claim_that_is_lost_while_the_checks_run_pushes_nothing() {
    let checkout = Checkout::started("");
    let before = checkout.pushed();
    let waits = "touch \"$OUT/running\"; until [ -e \"$OUT/go\" ]; do sleep 0.05; done; echo 4";
    checkout.commit("sums/1.sh", waits);
    let running = checkout.call("submit").spawn();
    eventually(|| checkout.world.dir.path().join("running").exists());
    checkout.label(1, "ai:blocked");
    checkout.write_file("go", "");
    running.wait().exited(4);
    assert_eq!(checkout.pushed(), before);
}

#[test]
fn a_later_commit_refreshes_the_pull_request_unless_someone_has_taken_it_up() {
    let checkout = Checkout::started("");
    checkout.commit("sums/1.sh", "echo 4");
    checkout.call("submit --met 2").ok();
    let head = checkout.commit("sums/2.sh", "echo 4");
    checkout.call("submit").ok().says("#2: pass");
    assert_has(&checkout.pull(2).body, &head[..7]);

    checkout.advance(MINUTE);
    checkout.maintainer().review(2, "CHANGES_REQUESTED", "No.");
    checkout.deliver();
    checkout.claim(1, "worker-b");
    checkout.commit("sums/3.sh", "echo 4");
    checkout.call("submit").exits(4).says("worker-b holds the claim");
    assert_eq!(checkout.pushed(), head);
}
