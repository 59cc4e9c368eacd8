//! `baton init --remove`.

use crate::support::*;

#[test]
fn whatever_init_wrote_is_taken_out_again() {
    for flags in [
        "--mcp --proof-job",
        "--preset phases --board github.com/users/maintainer/projects/3",
        "--linear ENG",
    ] {
        let world = World::new();
        ["wip", "size:s", "size:l"].iter().for_each(|it| world.create_label(it, "ededed", ""));
        let ci = (".github/workflows/ci.yml", "name: Tests\non: pull_request\n");
        let clone = clone_with(&world, &[("CLAUDE.md", "Mine."), ("go.mod", ""), ci]);
        world.baton(&format!("init {flags}")).within(&clone).ok();
        name_the_owner(&clone);
        world.baton("init --remove").within(&clone).ok().says("removed .github/baton.yml");
        assert_eq!(git(&clone, &["status", "--porcelain"]), "", "{flags}");
        assert!(!clone.join(".github/ISSUE_TEMPLATE").exists());
        let again = world.baton("init --remove --json").within(&clone).ok();
        assert_eq!(again.json()["changed"], false);
    }
}

#[test]
fn what_a_person_edited_stays_unless_forced() {
    let world = World::new();
    let clone = clone_with(&world, &[]);
    let baton = |line| world.baton(line).within(&clone).token("");
    baton("init").ok();
    let paths = [CONFIG, WORKFLOW, ".github/ISSUE_TEMPLATE/task.yml", "AGENTS.md"];
    let edited = paths.map(|path| {
        let text = read(&clone, path).replace("Never change", "Do not change") + "# Mine\n";
        std::fs::write(clone.join(path), &text).unwrap();
        text
    });
    baton("init --remove").ok().says("baton.yml still runs baton").says("were not looked at");
    assert_eq!(paths.map(|path| read(&clone, path)), edited);
    baton("init --remove --force").ok();
    assert_eq!(read(&clone, "AGENTS.md"), "# Mine\n");
    assert!(!clone.join(".github").exists());
}

#[test]
fn a_deleted_line_and_a_secret_of_ones_own_are_edits_too() {
    let world = World::new();
    let clone = clone_with(&world, &[]);
    world.baton("init").within(&clone).ok();
    let config = read(&clone, CONFIG).replace("proof: { require: true }\n", "");
    let workflow = read(&clone, WORKFLOW) + "        with:\n          token: ${{ secrets.APP }}\n";
    for (path, text) in [(CONFIG, config), (WORKFLOW, workflow)] {
        std::fs::write(clone.join(path), text).unwrap();
    }
    world.baton("init --remove").within(&clone).ok();
    assert!(clone.join(CONFIG).exists() && clone.join(WORKFLOW).exists());
}

#[test]
fn refs_and_labels_are_listed_first_and_issues_and_branches_stay() {
    let world = World::new();
    world.create_label("ai:blocked", "ededed", "Ours");
    let clone = clone_with(&world, &[]);
    let baton = |line| world.baton(line).within(&clone);
    baton("init").ok();
    baton("sweep").ok();
    let (done, _) = world.in_review();
    world.as_holder(&done, "release", "--outcome success").ok();
    let held = world.claimed().issue;
    let work = || {
        let issues = [done.issue, held].map(|it| (world.labels(it), world.comments(it).len()));
        (issues, world.refs("refs/heads/"))
    };
    let labels = || Vec::from_iter(world.repository_labels().into_keys());
    let (before, files) = (work(), git(&clone, &["status", "--porcelain"]));

    let listed = world.without_writes(|| baton("init --remove --dry-run").ok()).stdout;
    assert!(listed.starts_with("Refs:\n  refs/baton/claims/1 at "), "{listed}");
    for part in [
        "(stays: worker-a holds the issue)",
        "Labels:\n",
        "  ai:claimed (stays: it is on 1 issue)\n",
        "would delete 1 ref and 8 labels\nwould remove .github/baton.yml",
    ] {
        assert_has(&listed, part);
    }
    assert_eq!(git(&clone, &["status", "--porcelain"]), files);

    let reader = world.actions_token("contents: read, issues: read");
    baton("init --remove").token(&reader).exits(1).says("Refs:");
    assert!(clone.join(CONFIG).exists());

    baton("init --remove").ok().says("✓ deleted 1 ref and 8 labels");
    assert_eq!(work(), before);
    assert_eq!(world.refs("refs/baton/").len(), 1);
    assert_eq!(labels(), ["ai:blocked", "ai:claimed", "ai:pr-opened"]);

    baton("init --remove --force").ok();
    assert_eq!((world.refs("refs/baton/").len(), labels()), (0, vec!["ai:blocked".to_owned()]));
    assert_eq!(world.refs("refs/heads/"), before.1);
}
