//! Where the checks run, what they are given, and the input that `prove` refuses.

use rustix::process::Signal;

use super::*;

/// Every file of the repository, but for the evidence that `prove` records.
fn contents(project: &Project) -> Vec<(PathBuf, Vec<u8>)> {
    let all = glob::glob(&format!("{}/**/*", project.root.display())).unwrap().flatten();
    let files =
        all.filter(|path| path.is_file() && !path.starts_with(project.root.join(".git/baton")));
    files.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

#[test]
fn the_checkout_is_untouched_even_by_a_kill() {
    let hang =
        r#"echo 'it "hangs" "[ -z \"$HANG\" ] || { touch $HANG; sleep 600; }"' >>tests/calc.sh"#;
    let project = Project::shell().given(hang);
    project.change(&format!("{FIX}; {ADD_TEST}"));
    let before = contents(&project);
    for signal in [Signal::KILL, Signal::INT] {
        let started = project.home.path().join(format!("started-{}", signal.as_raw()));
        let running = project.prove("").env("HANG", &started).spawn();
        eventually(|| started.exists());
        running.signal(signal);
        assert_ne!(running.wait().code, 0);
    }
    assert_eq!(project.outline(), "pass fail_to_pass=doubles_three");
    assert_eq!(contents(&project), before);
}

#[test]
fn a_change_does_not_judge_itself() {
    let project = Project::shell();
    let spy = r#"echo 'it "spies" "env | grep -q ghs_0123456789"' >>tests/calc.sh"#;
    let exempt = "echo 'proof: { exempt: { paths: [calc.sh, .github] } }' >>.github/baton.yml";
    let call = project.change(&format!("{FIX}; {spy}; {exempt}")).prove("--json");
    let ran = call.token("ghs_0123456789").env("COPY", "x:ghs_0123456789@").run();
    assert_eq!(outline(&ran), "blocked evidence unproven failing=spies");
}

#[test]
fn no_combination_runs_what_another_has_built() {
    let stale = "[ -e build ] || cp calc.sh build\n";
    let project = Project::new(
        &[
            &files(CHECKS)[..],
            &[
                ("run.sh", &*format!("{stale}{}", RUNNER.replace("./calc.sh", "./build"))),
                (".gitignore", "build\n"),
            ],
        ]
        .concat(),
    );
    project.change(&format!("{FIX}; {ADD_TEST}; cp calc.sh build"));
    assert_eq!(project.outline(), "pass fail_to_pass=doubles_three");
}

#[test]
fn installed_packages_are_lent_and_the_projects_own_are_not() {
    let runner =
        RUNNER.replace(". ./calc.sh", ". node_modules/tool/a; . node_modules/@shop/calc/calc.sh");
    let more = [("run.sh", &*runner), (".gitignore", "node_modules\n")];
    let project = Project::new(&[&files(CHECKS)[..], &more].concat());
    let install = "mkdir -p node_modules/tool node_modules/@shop; touch node_modules/tool/a; ln -s ../.. node_modules/@shop/calc";
    project.change(&format!("{FIX}; {ADD_TEST}; {install}"));
    assert_eq!(project.outline(), "pass fail_to_pass=doubles_three");
}

#[test]
fn the_checks_write_to_copies_of_what_is_installed() {
    let folders = "ext vendor node_modules/tool .venv/bin";
    let runner = format!(
        "for it in {folders}; do [ -e $it/a -a ! -e $it/b ] || exit 9; echo >>$it/a; touch $it/b; done\n{RUNNER}"
    );
    let config = CHECKS.replace("sh run.sh", ".venv/bin/run");
    let more = [("run.sh", &*runner), (".gitignore", "vendor\nnode_modules\n.venv\n")];
    let project = Project::new(&[&files(&config)[..], &more].concat());
    sh(
        &project.root,
        &format!(
            "for it in {folders}; do mkdir -p $it; touch $it/a; done; touch .venv/pyvenv.cfg
        echo \"touch $(pwd -P)/.venv/used; sh run.sh\" >.venv/bin/run; chmod +x .venv/bin/run"
        ),
    );
    git(&project.root.join("ext"), &["init", "--quiet"]);
    commit(&project.root.join("ext"), "");
    let project = project.given("");
    let before = contents(project.change(&format!("{FIX}; {ADD_TEST}")));
    assert_eq!(project.outline(), "pass fail_to_pass=doubles_three");
    assert_eq!(contents(&project), before);
}

#[test]
fn the_setup_prepares_each_combination() {
    let config = format!("{CHECKS}work: {{ setup: cp calc.sh made }}");
    let runner = RUNNER.replace("./calc.sh", "./made");
    let project = Project::new(&[&files(&config)[..], &[("run.sh", &*runner)]].concat());
    assert_eq!(
        project.change(&format!("{FIX}; {ADD_TEST}")).outline(),
        "pass fail_to_pass=doubles_three"
    );
}

#[test]
fn bad_input_has_a_cause_and_a_cure() {
    let project = Project::shell();
    project.prove("").exits(3).says("nothing has changed since").says("--base");
    project.change(FIX).prove("--base nowhere").exits(2).says("no commit called \"nowhere\"");
    project.prove("--base=--all").exits(2).says("no commit called");

    for script in ["echo >>calc.sh", "git checkout calc.sh; touch tests/new.sh"] {
        sh(&project.root, script);
        project.prove("").exits(3).says("uncommitted changes").says("commit them");
    }

    let url = format!("file://{}", project.root.display());
    git(
        project.home.path(),
        &["clone", "--quiet", "--depth=1", "--no-single-branch", &url, "shallow"],
    );
    let shallow = project.prove("--base origin/main").within(&project.home.path().join("shallow"));
    shallow.exits(3).says("no merge base").says("git fetch --unshallow");

    let bare = Project::new(&files(""));
    bare.change(&format!("echo '{CHECKS}' >{CONFIG}"))
        .prove("")
        .exits(2)
        .says("the config on main has no checks");
    bare.prove("").within(bare.home.path()).exits(2).says("not a git repository");
}

#[test]
fn a_base_that_does_not_build_is_never_a_pass() {
    let runner = format!("sh -n calc.sh || exit 2\n{RUNNER}");
    let project =
        Project::new(&[&files(CHECKS)[..], &[("run.sh", &*runner), ("calc.sh", "if")]].concat());
    project.change(&format!("echo '{CALC}' >calc.sh"));
    project.prove("").exits(3).says("the base does not build for `test`").says("repair the base");

    let project = Project::new(&files("checks: [{ name: test, run: no-such-runner }]"));
    project.change("echo More >README.md").prove("").exits(3).says("`test` cannot be run");
}
