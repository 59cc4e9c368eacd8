//! `baton doctor`: a healthy repository, and the same with one fault planted at a time.

use std::path::PathBuf;

use sandbox::{Fault, When};
use serde_json::Value;

use crate::support::*;

const CI: &str = ".github/workflows/ci.yml";
const REVIEWS: &str = "  pull_request_review:\n    types: [submitted, dismissed]\n";
const LANDING_JOB: &str =
    "jobs:\n  land:\n    permissions: read-all\n    steps: [{ run: baton work --land }]\n";

struct Patient {
    world: World,
    clone: PathBuf,
    token: String,
}

impl Patient {
    fn healthy() -> Self {
        let world = World::new();
        let clone = clone_with(&world, &[(CI, "name: Tests\non: pull_request\n")]);
        world.baton("init").within(&clone).ok();
        name_the_owner(&clone);
        publish(&clone);
        world.baton("sweep").ok();
        Self { token: world.maintainer().token(), world, clone }
    }

    fn doctor(&self, flags: &str) -> Call {
        self.world.baton(&format!("doctor {flags}")).token(&self.token).within(&self.clone)
    }

    fn edit(&self, path: &str, from: &str, to: &str) {
        let text = read(&self.clone, path);
        assert_has(&text, from);
        std::fs::write(self.clone.join(path), text.replacen(from, to, 1)).unwrap();
        publish(&self.clone);
    }

    fn configure(&self, lines: &str) {
        self.edit(CONFIG, "version: 1\n", &format!("version: 1\n{lines}\n"));
    }

    fn give(&self, input: &str) {
        self.edit(WORKFLOW, "baton@v1\n", &format!("baton@v1\n        with:\n          {input}\n"));
    }

    /// A board in the config, with its token in the workflow and here.
    fn add_board(&mut self, more: &str) {
        let board = self.world.create_board("acme", &["Todo", "In Progress", "Done"]);
        self.configure(&format!("board: {{ url: '{}', {more} }}", board.url()));
        self.give("project-token: ${{ secrets.BOARD }}");
        self.set(|settings| settings.administration.organization_secrets.push("BOARD".into()));
        self.token = self.world.maintainer().project_token();
    }

    /// A `merge` key, and a check that the landing process can run.
    fn land(&self, merge: &str) {
        self.configure(&format!("checks: [{{ name: test, run: x }}]\nmerge: {{ {merge} }}"));
    }

    fn add_merge_queue(&self, required: &'static str) {
        self.land("");
        self.set(|s| (s.base_rules.merge_queue, s.base_rules.checks) = (true, vec![required]));
    }

    fn use_an_app(&self) {
        self.give("token: ${{ steps.app.outputs.token }}");
    }

    fn branch(&self, name: &str) {
        git(&self.clone, &["push", "--quiet", "origin", &format!("HEAD:refs/heads/{name}")]);
    }

    fn set(&self, change: impl FnOnce(&mut sandbox::Settings)) {
        self.world.configure(change);
    }
}

fn with_status<'a>(report: &'a Value, statuses: &[&str]) -> Vec<&'a Value> {
    let checks = report["checks"].as_array().unwrap().iter();
    checks.filter(|check| statuses.contains(&check["status"].as_str().unwrap())).collect()
}

/// Each fault is the only problem reported, by the right check, and with its cure.
macro_rules! faults {
    ($($name:ident: $plant:expr => $status:literal $check:literal $cure:literal;)*) => {$(
        #[test]
        fn $name() {
            let (mut patient, plant): (_, fn(&mut Patient)) = (Patient::healthy(), $plant);
            plant(&mut patient);
            let code = if $status == "error" { 3 } else { 0 };
            let report = patient.world.without_writes(|| patient.doctor("--json").exits(code).json());
            let [problem] = with_status(&report, &["error", "warning"])[..] else { panic!("{report:#}") };
            assert_eq!((&problem["status"], &problem["check"]), (&$status.into(), &$check.into()));
            assert_has(problem["cure"].as_str().unwrap(), $cure);
        }
    )*};
}

faults! {
    a_misspelt_key: |p| p.configure("clam: {}") => "error" "config" "did you mean `claim`?";
    a_section_that_no_form_asks_for: |p| p.edit(CONFIG, "[Acceptance Criteria]", "[Plan]")
        => "warning" "config" "add a field of that name";
    a_misspelt_required_check: |p| { p.configure("checks: [{ name: test, run: x }]"); p.edit(CONFIG, "# require: [test]", "require: [tset]") }
        => "error" "config" "did you mean `test`?";
    a_config_at_the_root: |p| { git(&p.clone, &["mv", CONFIG, "baton.yml"]); publish(&p.clone) }
        => "error" "config" "git mv baton.yml .github/baton.yml";
    a_second_config_at_the_root: |p| std::fs::write(p.clone.join(".baton.yaml"), "").unwrap()
        => "warning" "config" "into .github/baton.yml";
    the_placeholder_for_the_owner: |p| p.give("command: event\n      - uses: OWNER/baton/setup@v1")
        => "warning" "workflow" "replace OWNER";
    no_workflow: |p| p.edit(WORKFLOW, "/baton@v1", "/other@v1") => "error" "workflow" "baton init";
    broken_yaml: |p| p.edit(WORKFLOW, "jobs:", "jobs: [") => "error" "workflow" "correct the YAML";
    a_misspelt_input: |p| p.give("dry_run: true") => "error" "workflow" "did you mean `dry-run`?";
    a_forgotten_dry_run: |p| p.give("dry-run: true") => "warning" "workflow" "remove `dry-run: true`";
    a_runner_without_docker: |p| p.edit(WORKFLOW, "ubuntu-latest", "ubuntu-slim")
        => "error" "workflow" "runs-on: ubuntu-latest";
    cancelled_runs: |p| p.edit(WORKFLOW, "queue: max", "cancel-in-progress: true")
        => "warning" "workflow" "remove `cancel-in-progress: true`";
    no_label_events: |p| p.edit(WORKFLOW, " labeled,", "")
        => "error" "triggers" "  issues:\n    types: [opened, edited, labeled, ";
    no_schedule: |p| p.edit(WORKFLOW, "  schedule:\n    - cron: \"17 * * * *\"\n", "")
        => "warning" "triggers" "  schedule:\n    - cron:";
    renamed_ci: |p| p.edit(CI, "Tests", "Build")
        => "warning" "triggers" "workflows: [Build]";
    a_missing_permission: |p| p.edit(WORKFLOW, "contents: write", "contents: read")
        => "error" "permissions" "write\n  contents: write";
    merging_without_the_review_trigger: |p| { p.land(""); p.edit(WORKFLOW, REVIEWS, "") }
        => "warning" "triggers" "  pull_request_review:\n    types: [submitted, dismissed]";
    a_landing_job_that_cannot_merge: |p| { p.land(""); p.edit(WORKFLOW, "jobs:\n", LANDING_JOB) }
        => "error" "permissions" "write\n  contents: write";
    a_method_that_the_repository_forbids: |p| { p.land(""); p.set(|s| s.merge_methods = vec!["rebase"]) }
        => "error" "merge-rules" "`method: rebase` under `merge`, or run `gh repo edit --enable-squash-merge`";
    a_method_that_a_ruleset_forbids: |p| { p.land("method: merge"); p.set(|s| s.base_rules.methods = vec!["squash"]) }
        => "error" "merge-rules" "write `method: squash`";
    a_required_review_under_when_gate: |p| { p.land("when: gate"); p.set(|s| s.base_rules.approvals = 1) }
        => "warning" "merge-rules" "write `when: approved`";
    a_required_review_for_someone_alone: |p| { p.land("self_approve: true"); p.set(|s| s.base_rules.approvals = 1) }
        => "warning" "merge-rules" "remove `self_approve`";
    up_to_date_branches_with_the_workflows_token: |p| {
        p.land("");
        p.set(|s| (s.base_rules.strict, s.base_rules.checks) = (true, vec!["test"]))
    } => "warning" "merge-rules" "an App's token as `token`, or turn that off";
    no_checks_with_the_workflows_token: |p| p.configure("merge:") => "warning" "merge-rules" "or add `checks`";
    when_gate_with_nothing_to_run: |p| { p.configure("merge: { when: gate }"); p.edit(CI, "pull_request", "release") }
        => "warning" "merge" "add `checks` to the config";
    a_merge_queue_that_ci_ignores: |p| { p.add_merge_queue("test"); p.use_an_app() }
        => "error" "merge-rules" "ci.yml, write\n  merge_group:";
    a_merge_queue_that_baton_ignores: |p| {
        p.add_merge_queue("baton/gate");
        p.use_an_app();
        p.edit(CI, "pull_request", "release");
        p.edit(WORKFLOW, "  merge_group:\n", "")
    } => "error" "merge-rules" "baton.yml, write\n  merge_group:";
    a_merge_queue_with_the_workflows_token: |p| { p.add_merge_queue("test"); p.edit(CI, "pull_request", "[pull_request, merge_group]") }
        => "warning" "merge-rules" "an App's token";
    an_unpushed_config: |p| std::fs::write(p.clone.join(CONFIG), "claim: { lease: 2h }").unwrap()
        => "warning" "published" "push your change";
    a_revoked_token: |p| p.world.revoke(&p.token) => "error" "token" "a valid token";
    a_token_that_cannot_write: |p| p.token = p.world.user("triager").token()
        => "error" "token" "give triager the Write role";
    an_archived_repository: |p| p.set(|s| s.administration.archived = true)
        => "error" "repository" "unarchive it";
    issues_turned_off: |p| p.set(|s| s.administration.issues_disabled = true)
        => "error" "repository" "gh repo edit --enable-issues";
    actions_turned_off: |p| p.set(|s| s.administration.actions_disabled = true)
        => "error" "actions" "Settings > Actions > General";
    only_local_actions: |p| p.set(|s| s.administration.allowed_actions = Some("local_only"))
        => "error" "actions" "/baton@*";
    an_unpinned_action: |p| p.set(|s| s.administration.sha_pinning_required = true)
        => "error" "actions" "/baton/commits/v1";
    a_workflow_gone_idle: |p| p.set(|s| s.administration.workflow_state = Some("disabled_inactivity"))
        => "error" "actions" "gh workflow enable baton.yml";
    no_pull_requests_from_actions: |p| p.set(|s| s.actions_may_create_pull_requests = false)
        => "error" "pull-requests" "Allow GitHub Actions to create and approve pull requests";
    a_missing_secret: |p| p.give("token: ${{ secrets.APP_TOKEN }}")
        => "warning" "secrets" "gh secret set APP_TOKEN";
    missing_labels: |p| p.edit(CONFIG, "preset: ai", "preset: simple") => "warning" "labels" "baton sweep";
    a_required_label_that_does_not_exist: |p| p.edit(CONFIG, "ready:\n", "ready:\n  labels: [\"size:*\"]\n")
        => "error" "labels" "gh label create";
    a_missing_base: |p| p.configure("base: develop") => "error" "branches" "correct `base`";
    a_branch_in_the_way: |p| p.branch("ai") => "error" "branches" "rename the branch `ai`";
    a_branch_in_the_way_of_one_type: |p| { p.configure("branch: '{{ type }}/{{ issue }}'"); p.branch("docs") }
        => "error" "branches" "rename the branch `docs`";
    a_branch_that_passes_for_a_claim: |p| p.branch("ai/issue-7-old") => "warning" "branches" "--adopt";
    a_ruleset: |p| p.set(|s| s.restricted_branches.push("ai/".into()))
        => "error" "branches" "exclude `ai/issue-*`";
    a_damaged_claim: |p| drop(git(&p.clone, &["push", "--quiet", "origin", "HEAD:refs/baton/claims/7"]))
        => "error" "claims" "git push origin :refs/baton/claims/7";
    a_board_out_of_reach: |p| { p.add_board(""); p.token = p.world.maintainer().token() }
        => "error" "board" "BATON_PROJECT_TOKEN";
    a_board_without_the_field: |p| p.add_board("status: { field: Statis }") => "error" "board" "add the field to the board";
    a_board_without_the_option: |p| p.add_board("status: { options: { working: In Progres } }")
        => "error" "board" "add the option to the board";
    a_board_token_left_out: |p| { p.add_board(""); p.edit(WORKFLOW, "project-token", "worker") }
        => "error" "credentials" "project-token: ${{ secrets.BATON_PROJECT_TOKEN }}";
    a_low_quota: |p| p.set(|s| s.rate_limit = Some(105)) => "warning" "quota" "wait up to an hour";
}

#[test]
fn a_healthy_repository_has_no_problem_with_or_without_a_checkout() {
    let mut patient = Patient::healthy();
    patient.world.claimed();
    patient.add_board("");
    for dir in [&patient.clone, patient.world.dir.path()] {
        let report = patient.doctor("--live --json").within(dir).ok().json();
        assert_eq!(with_status(&report, &["error", "warning", "unchecked"]), [] as [&Value; 0]);
    }
    assert_eq!(patient.world.refs("refs/baton/").len(), 1);

    patient.world.take_requests();
    patient.doctor("--offline").token("").ok();
    assert!(patient.world.take_requests().is_empty());
}

#[test]
fn what_a_token_cannot_see_is_unchecked_and_never_healthy() {
    let patient = Patient::healthy();
    patient.set(|settings| settings.actions_may_create_pull_requests = false);
    let unchecked = |token: &str| {
        let report = patient.doctor("--json").token(token).ok().json();
        Vec::from_iter(
            with_status(&report, &["unchecked"]).iter().map(|check| check["check"].clone()),
        )
    };
    assert_eq!(
        unchecked(&patient.world.user("writer").token()),
        ["actions", "pull-requests", "lock"]
    );
    assert_eq!(unchecked(&patient.world.token()), ["token", "actions", "pull-requests", "lock"]);
}

#[test]
fn as_a_step_it_tests_the_workflows_own_token() {
    let world = Patient::healthy().world;
    let step = || world.action(&[("COMMAND", "doctor --live")]);
    assert_has(&step().as_step(0).summary, "the server refused both stale swaps");
    let refused = step().input("TOKEN", &world.actions_token("contents: read")).as_step(3);
    assert_has(&refused.summary, "add `contents: write`");
}

#[test]
fn live_catches_a_server_that_accepts_a_stale_swap() {
    let patient = Patient::healthy();
    patient.world.without_writes(|| patient.doctor("--live --dry-run").ok().says("? lock"));
    patient.set(|settings| settings.unchecked_ref_updates = true);
    patient.doctor("--live").exits(3).says("the server accepted a stale swap");
    assert!(patient.world.refs("refs/baton/").is_empty());
}

#[test]
fn live_removes_its_ref_after_a_failure_or_says_how_to() {
    let patient = Patient::healthy();
    let read_only = patient.world.actions_token("contents: read");
    let refused = patient.doctor("--live").token(&read_only).exits(3).says("add `contents: write`");
    assert!(!refused.stdout.contains("may still exist"), "{refused:?}");

    patient.world.inject(When::mentions("git/commits").nth(3), Fault::Status(422));
    patient.doctor("--live").exits(3).says("✗ lock");
    assert!(patient.world.refs("refs/baton/").is_empty());

    patient.world.inject(When::matching(|request| request.method == "DELETE"), Fault::Status(403));
    let cure = "git push origin :refs/baton/claims/doctor_";
    patient.doctor("--live").ok().says("may still exist").says(cure);
    patient.doctor("").ok().says("left its scratch ref behind").says(cure);
    patient.world.without_writes(|| patient.world.baton("sweep").ok());
}

#[test]
fn a_config_at_the_root_is_found_without_a_checkout_too() {
    let world = World::new();
    world.maintainer().commit("main", "Configure baton", &[("baton.yml", "preset: simple")]);
    world.baton("doctor").exits(3).says("baton.yml is ignored");
}

#[test]
fn enterprise_server_gets_no_queue_key() {
    let patient = Patient::healthy();
    let api = format!("{}/api/v3", patient.world.url());
    let baton = |line| patient.world.baton(line).env("GITHUB_API_URL", &api).within(&patient.clone);
    for line in ["doctor", "doctor --offline"] {
        baton(line).exits(3).says("remove `queue: max`");
    }
    git(&patient.clone, &["remote", "set-url", "origin", "git@git.example:acme/widgets.git"]);
    Call::baton(&patient.clone, "doctor --offline").exits(3).says("remove `queue: max`");

    baton("init --force").ok();
    let workflow = read(&patient.clone, WORKFLOW);
    assert!(workflow.contains("concurrency:") && !workflow.contains("queue:"), "{workflow}");
    baton("doctor --offline").ok();
}

#[test]
fn the_merge_block_that_init_offers_is_off_and_sound() {
    let patient = Patient::healthy();
    patient.set(|s| s.base_rules.approvals = 1);
    assert!(!patient.doctor("").ok().stdout.contains("merge"));
    patient.configure("checks: [{ name: test, run: x }]");
    for key in ["merge:", "  method:", "  when:"] {
        patient.edit(CONFIG, &format!("# {key}"), key);
    }
    patient.doctor("").ok().says("`main` allows `method: squash`").says("No problem found");
}
