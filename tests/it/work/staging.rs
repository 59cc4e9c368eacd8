//! On random trees, `baton work` pushes what `git add -A` stages, less the files that it names.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::repository::{BRANCH, one_issue};
use super::*;

const FOLDERS: [&str; 7] = ["", "", "app/", "app/vendor/", "vendor/", "a b/", "app/x/"];
const NAMES: [&str; 13] = [
    "x",
    "vendor",
    "a.txt",
    "b.txt",
    "c.log",
    "d.vault",
    "e.bat",
    "é*[1].txt",
    "-f",
    ":g",
    ".env",
    "k.pem",
    "made.out",
];
const IGNORES: [&str; 14] = [
    "vendor/",
    "!vendor",
    "*.log",
    "!c.log",
    "/x",
    "x/",
    "**/vendor/*",
    "!a.txt",
    "*.txt",
    "!*/",
    "app/*",
    "!app/vendor/",
    "[ab].*",
    "a b",
];
const ATTRIBUTES: [&str; 8] = [
    "*.vault filter=veil",
    "vendor/** filter=veil",
    "a.txt -filter",
    "* text=auto",
    "*.txt text eol=lf",
    "*.bat text eol=crlf",
    "b.txt -text",
    "*.txt ident",
];
const CONTENTS: [&str; 5] = [r"one\n", r"two\r\nlines\r\n", r"$Id: old $\n", r"bin\0ary\r\n", ""];

/// A script of changes. Some fail, as when a file is in a folder's way, and that does no harm.
fn changes(rng: &mut Rng, count: usize) -> String {
    let mut script = String::new();
    for _ in 0..count {
        let folder = rng.choice(FOLDERS).unwrap();
        let path = format!("'./{folder}{}'", rng.choice(NAMES).unwrap());
        let lines = |rng: &mut Rng, from: &[&str], file: &str| {
            let lines = Vec::from_iter((0..3).map(|_| *rng.choice(from).unwrap()));
            format!("echo '{}' >>'./{folder}{file}'", lines.join("\n"))
        };
        let step = match rng.u8(..20) {
            0..3 => lines(rng, &IGNORES, ".gitignore"),
            3..5 => lines(rng, &ATTRIBUTES, ".gitattributes"),
            5..7 => format!("touch {path}; chmod {} {path}", rng.choice(["755", "644"]).unwrap()),
            // Never to a folder, so that no later step leaves the tree.
            7..9 => format!("rm -rf {path}; ln -s {} {path}", rng.choice(["a.txt", "no"]).unwrap()),
            9 => format!("rm -rf {path}"),
            10 => format!("rm -rf {path}; mkdir {path}; echo inner >{path}/a.txt"),
            11 => format!("git --literal-pathspecs rm -rqf --cached {path}"),
            12 => format!("echo forced >>{path}; git --literal-pathspecs add -f {path}"),
            _ => format!("rm -rf {path}; printf '{}' >{path}", rng.choice(CONTENTS).unwrap()),
        };
        script += &format!("mkdir -p './{folder}'; {step}\n");
    }
    script + "true\n"
}

/// The mode, the blob and the path of each file.
fn entries(dir: &Path, tree: &str) -> BTreeSet<String> {
    git(dir, &["ls-tree", "-r", "-z", tree]).split_terminator('\0').map(str::to_owned).collect()
}

/// `BATON_TREES=500` tries more.
#[test]
fn work_pushes_what_git_add_stages_less_the_files_that_it_names() {
    let seeds = std::env::var("BATON_TREES").map_or(12, |count| count.parse().unwrap());
    let mut left_out = 0;
    for seed in 0..seeds {
        let (mut rng, world) = (Rng::with_seed(seed), one_issue(""));
        world.set_config("work: { setup: 'touch setup.out' }");
        let worker = Worker::new(&world, "worker-a");
        for way in ["filter.veil.clean", "filter.veil.smudge"] {
            git(&worker.clone, &["config", way, "tr a-z n-za-m"]);
        }
        let mut start = std::process::Command::new("sh");
        start.arg("-c").arg(changes(&mut rng, 30)).current_dir(&worker.clone);
        Call(start).env("GIT_CONFIG_GLOBAL", "/dev/null").ok();
        publish(&worker.clone);

        // Git's own answer comes from a copy of the index, which keeps the times of the original.
        let agent = changes(&mut rng, 40)
            + r#"echo work >>test.sh; cp -p "$(git rev-parse --git-path index)" "$OUT/index"
            export GIT_INDEX_FILE="$OUT/index"; git add -A && git write-tree >"$OUT/tree""#;
        let said = worker.work("--max 1", &agent).ok().stderr;
        let mut staged = entries(&worker.clone, seen(&world, "tree").trim());
        let all = staged.len();
        staged.retain(|entry| {
            let path = entry.split_once('\t').unwrap().1;
            let litter = said.lines().filter_map(|line| line.split_once("or a check: "));
            let is_litter = litter.flat_map(|(_, list)| list.split(", ")).any(|it| it == path);
            !is_litter && !said.contains(&format!("warning: {path} looks like a secret"))
        });
        left_out += all - staged.len();
        let pushed = entries(&world.git_path(), BRANCH);
        let differences = Vec::from_iter(staged.symmetric_difference(&pushed));
        assert!(differences.is_empty(), "seed {seed}: {differences:#?}\n{said}\n{agent}");
    }
    assert!(left_out as u64 > seeds, "too few secrets were tried");
}
