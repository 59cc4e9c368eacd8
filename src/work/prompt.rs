//! What a stage reads: the brief, and then what is asked of this run.

use super::environment::STAGE_DIR;
use super::job::Job;
use crate::config::work::Stage;
use crate::markdown::sanitize::fenced;
use crate::model::{Run, StageReport};
use crate::rules::evidence::verdict;
use crate::rules::stages::{Feedback, Flow};

const CHANGE: &str = "Work in the current directory, on the branch that is checked out. You may \
    commit. Do not push or open a pull request: baton commits what you leave, runs the checks and \
    does both.";

const COMMANDS: &str = "You have no token, and need none for `baton status`, `baton brief`, `baton \
    prove`, `baton issue comment TEXT` and `baton issue create --title T --body TEXT`, which files a \
    follow-up. If only a person can settle something, run `baton ask TEXT` and exit. Do not run \
    `baton start`, `submit` or `release`.";

const SUMMARY: &str = "If you change files, your final message becomes the summary of the pull \
    request. So end with a few sentences on what the whole branch changes, and why.";

const PROVE: &str = "Baton will check that a test fails without your change and passes with it, and \
    that you have not removed or skipped a test, or changed what one expects.";

const WAY_OUT: &str = "Put it right if you honestly can: restore the test and fix the source, or add \
    a test that fails without your change. Do not work around the check. If a test had to change, or \
    none can show this change, say why under `test_changes` in your result, and a person will judge \
    it. If the task cannot be done as it is written, ask a `question`. Both are good outcomes.";

const ANALYSE: &str = "Investigate the issue and change no code: every edit is thrown away. Your \
    `notes`, or else what you print, are posted on the issue.";

const RESUMED: &str = "An earlier attempt has left work here. See `git log` before you start.";

const RESOLVE: &str = "Edit each file so that it keeps what both sides meant, and remove every \
    conflict marker. One with no markers is binary, or was deleted or moved on one side: keep, replace \
    or delete it. Baton then concludes the merge, so you need not run git. Do not abort it.";

const KEYS: &str = "\
- `summary`: what the change does, for the pull request
- `risk`: what could break
- `met`: the acceptance criteria that are met, counted from 1, each as a number or, better, as \
`{\"criterion\": 1, \"tests\": [\"test_name\"]}`
- `test_changes`: why you removed, skipped or changed a test, or why no test can show the change
- `open_questions`: a list of things for the reviewer to settle
- `notes`: what later stages, or a person who must approve, need to know
- `findings`: for a review, a list of objects with `severity` (high, medium, low or trivial), \
`title`, `file`, `line`, `description` and `confidence` (0 to 1)
- `question`: only if you cannot go on without a person's answer; it stops the work
";

/// `is_read` says that baton reads the agent's final message.
pub fn render(
    brief: &str,
    stage: &Stage,
    flow: &Flow,
    job: &Job<'_>,
    is_resumed: bool,
    is_read: bool,
) -> String {
    let mut text = brief.trim_end().to_owned();
    let mut section = |title: &str, body: &str| {
        if !body.is_empty() {
            text += &format!("\n\n## {title}\n\n{}", body.trim_end());
        }
    };
    for finished in &flow.progress().0 {
        section(&format!("From the stage {}", finished.stage), &account(&finished.account));
    }
    let mut instructions = Vec::from_iter(stage.prompt.as_deref().map(str::trim));
    instructions.push(if job.is_analysis { ANALYSE } else { CHANGE });
    instructions.extend((job.context.config.proof.require && !job.is_analysis).then_some(PROVE));
    instructions.push(COMMANDS);
    instructions.extend((is_read && !job.is_analysis).then_some(SUMMARY));
    instructions.extend(is_resumed.then_some(RESUMED));
    section(&format!("Your part: {}", stage.name), &instructions.join("\n\n"));
    section("Fix this first", &flow.feedback().map(feedback).unwrap_or_default());
    let send_back = stage.back_to.iter().map(|to| {
        format!("- `send_back`: why the stage {to} must try again; a high finding does the same\n")
    });
    let keys: String = send_back.chain(super::memory::result_key(job)).collect();
    section(
        "Your result",
        &format!(
            "You may write a JSON object to `{STAGE_DIR}/result.json`. Every key is optional.\n\n{KEYS}{keys}"
        ),
    );
    text + "\n"
}

/// For a conversation that is resumed, and has the brief already.
pub fn follow_up(flow: &Flow) -> Option<String> {
    let fault = feedback(flow.feedback()?);
    Some(format!("## Fix this first\n\n{}\n\nAll else is as before. {SUMMARY}\n", fault.trim_end()))
}

fn account(account: &StageReport) -> String {
    let findings = account.findings.iter().flatten().map(|finding| {
        let place = crate::system::text::place(finding.file.as_deref(), finding.line);
        let place = place.map(|place| format!(" ({place})")).unwrap_or_default();
        let (severity, title) = (finding.severity, &finding.title);
        format!("{severity}: {title}{place}\n{}\n{}", finding.description, finding.suggestion)
    });
    let parts = account.summary.iter().chain(&account.notes).cloned().chain(findings);
    parts.map(|part| fenced(&part) + "\n\n").collect()
}

fn feedback(feedback: &Feedback) -> String {
    match feedback {
        Feedback::Checks(runs) => runs.iter().map(failure).collect(),
        Feedback::Objections(all) => {
            format!("The tests do not prove your work:\n\n{}\n\n{WAY_OUT}", fenced(&all.join("\n")))
        }
        Feedback::Conflicts(files) => {
            let files = fenced(&files.join("\n"));
            format!(
                "A merge of the base is in progress, with conflicts in:\n\n{files}\n\n{RESOLVE}"
            )
        }
        Feedback::Fault(fault) => {
            format!("Your last run cannot be used as it is:\n\n{}", fenced(fault))
        }
        Feedback::Returned { by, why, account: said } => {
            format!("The stage {by} sent the work back:\n\n{}\n\n{}", fenced(why), account(said))
        }
    }
}

fn failure(run: &Run) -> String {
    let cases = run.results.cases.iter().filter(|case| case.outcome.is_failing());
    let mut lines = vec![format!("$ {}", run.command), run.tail.clone()];
    lines.extend(cases.map(|case| format!("failed: {}: {}", case.name, case.message)));
    lines.extend(verdict::of_run(run).reasons);
    let findings =
        StageReport { findings: Some(run.results.top_findings.clone()), ..StageReport::default() };
    format!(
        "The check {} did not pass:\n\n{}\n\n{}",
        run.name,
        fenced(&lines.join("\n")),
        account(&findings)
    )
}
