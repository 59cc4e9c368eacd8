//! `baton work --land`.

use std::collections::BTreeSet;

use super::*;
use crate::work::Worker;

/// Each file in `parts/` names a port, and no two may name the same. The list must be whole.
const TEST: &str = r#"[ -z "$(cat parts/* | sort | uniq -d)" ] || { echo "a port is used twice"; exit 1; }
! grep -q '^[<=>]' list
"#;

/// Every third issue adds a line at the end of one file, and so conflicts with the others that do.
/// Issues 1 and 2, 11 and 12, and 21 and 22 pass alone and pick the same port. All edit `table`.
/// In a rework it keeps both sides of a conflict, and picks a port of its own, except for 21 and 22.
const AGENT: &str = r#"n=$BATON_ISSUE
if grep -q '^<<<<<<<' list; then grep -v '^[<=>]' list >list.new; mv list.new list; exit; fi
if [ -e "parts/$n" ]; then
  [ "$n" = 21 ] || [ "$n" = 22 ] || echo "port $n" >"parts/$n"; exit
fi
case $n in *1|*2) echo "shared $((n / 10))" ;; *) echo "port $n" ;; esac >"parts/$n"
[ $((n % 3)) = 0 ] && echo "entry $n" >>list
sed "s/^row $n\$/row $n is done/" table >table.new; mv table.new table"#;

#[test]
#[ignore = "slow: .ci/checks/fleet runs it"]
fn three_workers_land_thirty_overlapping_issues_and_the_base_stays_green() {
    let world = World::new();
    let table = String::from_iter((1..=30).map(|n| format!("row {n}\n.\n.\n")));
    let config = format!(
        "checks: [{{ name: test, run: sh test.sh }}]\n{ON_GATE}\nwork: {{ max_failures: 0, max_reworks: 9 }}\nclaim: {{ max_attempts: 1 }}"
    );
    let files = [
        ("test.sh", TEST),
        ("parts/0", "port 0\n"),
        ("list", "entry 0\n"),
        ("table", &table),
        (CONFIG, &config),
    ];
    let start = world.maintainer().commit("main", "Add the project", &files);
    let issues = Vec::from_iter((1..=30).map(|_| ready(&world, "Do it.", &[])));
    let workers = ["worker-a", "worker-b", "worker-c"].map(|name| Worker::new(&world, name));
    let running = workers.each_ref().map(|worker| {
        let token = world.add_user(worker.name, sandbox::Role::Write).token();
        worker.work("--jobs 2 --land --json", AGENT).token(&token).spawn()
    });
    let ran = running.map(Running::wait);

    let landed = ran.iter().flat_map(|ran| ran.json()["landed"].as_array().unwrap().clone());
    let landed = Vec::from_iter(landed.map(|number| number.as_u64().unwrap()));
    let merged = world.pulls().into_iter().filter(|pull| pull.state == "MERGED");
    assert_eq!(BTreeSet::from_iter(landed.clone()), merged.map(|pull| pull.number).collect());
    let (done, left): (Vec<u64>, Vec<u64>) =
        issues.iter().partition(|issue| world.labels(**issue) == ["ai:done"]);
    assert_eq!(done.len(), landed.len());
    for issue in &left {
        assert_eq!(world.labels(*issue), ["ai:needs-human"], "issue {issue}: {ran:#?}");
    }
    assert!(left.contains(&21) != left.contains(&22) && done.len() >= 27, "{left:?}: {ran:#?}");

    // Every commit of the base passes, and so does the end of every batch.
    let clone = world.clone_into("judge");
    let commits = git(&clone, &["rev-list", &format!("{start}..main")]);
    assert_eq!(commits.lines().count(), done.len());
    for commit in commits.lines().rev() {
        git(&clone, &["switch", "--quiet", "--detach", commit]);
        Call::of("sh".as_ref(), &clone, "test.sh").ok();
    }
    for issue in done {
        assert_has(&read(&clone, "table"), &format!("row {issue} is done"));
        assert_eq!(read(&clone, "list").contains(&format!("entry {issue}\n")), issue % 3 == 0);
    }
    workers.iter().for_each(Worker::assert_tidy);
}

#[test]
fn work_lands_what_waits_and_goes_on_to_what_that_frees() {
    let project = Project::new(ON_GATE);
    let opened = project.adding("a");
    let dependant = ready(&project, &format!("Depends on #{}", opened.issue), &[]);
    let worker = Worker::new(&project, "worker-a");
    worker.work("--land", "[ -e a ] && touch b").ok().says("Landed: #2, #4");
    assert_eq!(project.labels(dependant), ["ai:done"]);
    worker.work("--land", "true").exits(5);

    project.set_config("");
    worker.work("--land", "true").exits(2).says("no `merge` key");
}

#[test]
fn a_watching_worker_lands_the_fix_for_a_red_base_and_tests_nothing_twice() {
    let project = Project::new("merge:\nwork: { poll: 1s }");
    let (good, fix) = (project.adding("a"), project.open(&[("test.sh", "exit 0\n")], &[]));
    project.maintainer().review(good.pull, "APPROVED", "");
    project.maintainer().commit("main", "Break it", &[("broken", "")]);
    let running = Worker::new(&project, "worker-a").work("--land --watch", "true").spawn();
    // Each landing takes the lock and releases it.
    let lock = "refs/baton/land/main";
    eventually(|| !project.refs(lock).is_empty() && project.history(lock).len() > 4);
    assert_eq!(project.take_runs(), 3);

    project.maintainer().review(fix.pull, "APPROVED", "");
    eventually(|| project.labels(good.issue) == ["ai:done"]);
    running.signal(rustix::process::Signal::TERM);
    running.wait().says("`test` fails on main").says("pull request #4 landed");
}
