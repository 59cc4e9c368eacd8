//! What `baton work` does next: after a stage's result, and after a round of checks.

use std::collections::BTreeMap;

use super::evidence::verdict;
use crate::config::LabelPattern;
use crate::config::work::{Stage, WorkConfig};
use crate::model::{
    FailureCause, Finished, Progress, Run, Severity, StageReport, StageResult, Verdict,
};
use crate::system::text::counted;

/// One attempt's way through the stages.
#[derive(Debug, Default)]
pub struct Flow {
    stages: Vec<Stage>,
    progress: Progress,
    /// What the current stage has said in its rounds so far.
    account: StageReport,
    feedback: Option<Feedback>,
    fix_rounds: u32,
    /// By stage, and never reset, so that every attempt comes to an end.
    fixes: BTreeMap<String, u32>,
    returns: BTreeMap<String, u32>,
    skipped: Vec<String>,
}

/// Why a stage runs again.
#[derive(Debug, Clone, PartialEq)]
pub enum Feedback {
    /// The checks that did not pass.
    Checks(Vec<Run>),
    /// What stands against the proof, or against the tests named for a criterion.
    Objections(Vec<String>),
    /// The base is being merged, and these files have conflicts.
    Conflicts(Vec<String>),
    /// The worktree cannot be pushed, or the result file cannot be read.
    Fault(String),
    Returned {
        by: String,
        why: String,
        account: Box<StageReport>,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub enum Next {
    /// The stage is content, and now its work is checked.
    Check,
    /// Run the current stage, which may have become an earlier one.
    Run,
    Ask(String),
    Fail(FailureCause, String),
}

impl Flow {
    /// Goes on from `progress`. `is_rework` says that the issue has an open pull request.
    pub fn new(
        config: &WorkConfig,
        labels: &[String],
        progress: Progress,
        is_rework: bool,
    ) -> Self {
        let only = [Stage { name: "agent".to_owned(), ..Stage::default() }];
        let all = if config.stages.is_empty() { &only[..] } else { &config.stages };
        let first = config.rework_from.as_ref().filter(|_| is_rework);
        let stages = all.iter().skip_while(|stage| first.is_some_and(|name| *name != stage.name));
        let has = |pattern: &LabelPattern| labels.iter().any(|label| pattern.matches(label));
        let stages = stages.filter(|stage| stage.label.as_ref().is_none_or(has));
        let stages = stages.filter(|stage| !stage.unless_label.as_ref().is_some_and(has));
        // Reviewers' edits are dropped, so they cannot answer for a failing check.
        let stages = stages
            .map(|it| Stage { checks: it.checks && it.parallel.is_empty(), ..it.clone() })
            .collect();
        Self { stages, progress, fix_rounds: config.fix_rounds, ..Self::default() }
    }

    pub fn remaining(&self) -> impl Iterator<Item = &Stage> {
        self.stages.iter().filter(|stage| !self.progress.has(&stage.name))
    }

    /// None once every stage is finished.
    pub fn current(&self) -> Option<&Stage> {
        self.remaining().next()
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    pub fn feedback(&self) -> Option<&Feedback> {
        self.feedback.as_ref()
    }

    /// Everything that the stages have said, the unfinished one included.
    pub fn account(&self) -> StageReport {
        self.progress.total().then(self.account.clone())
    }

    /// How often the current stage has been told to fix its work.
    pub fn fixes(&self) -> u32 {
        self.current().and_then(|stage| self.fixes.get(&stage.name)).copied().unwrap_or_default()
    }

    pub fn after_stage(&mut self, result: StageResult) -> Next {
        let Some(stage) = self.current().cloned() else { return Next::Check };
        let StageResult { account, question, send_back } = result;
        let findings = account.findings.iter().flatten();
        let high = findings.filter(|finding| finding.severity == Severity::High).count();
        let blocking = (high > 0 && stage.back_to.is_some())
            .then(|| format!("{} of high severity", counted(high, "finding")));
        // A second review replaces the first.
        self.account.findings.take_if(|_| account.findings.is_some());
        self.account = std::mem::take(&mut self.account).then(account);
        self.feedback = None;
        match (question, send_back.or(blocking)) {
            (Some(question), _) => Next::Ask(question),
            (None, Some(why)) => self.send_back(&stage, why),
            (None, None) => Next::Check,
        }
    }

    fn send_back(&mut self, from: &Stage, why: String) -> Next {
        let by = from.name.clone();
        let target =
            from.back_to.as_ref().filter(|name| self.stages.iter().any(|s| s.name == **name));
        let returns = self.returns.entry(by.clone()).or_default();
        let Some(target) = target.filter(|_| *returns < from.max_returns) else {
            // Judging the same work again would help nobody.
            self.reopen_unapproved();
            return Next::Fail(FailureCause::Other, format!("{by} turned the work down: {why}"));
        };
        *returns += 1;
        let account = std::mem::take(&mut self.account);
        self.reopen(target);
        self.feedback = Some(Feedback::Returned { by, why, account: account.into() });
        Next::Run
    }

    /// Gives the current stage another round. After the last stage, that is the last one that
    /// answers for the checks.
    pub fn after_fault(&mut self, feedback: Feedback) -> Next {
        let is_of_checks = matches!(feedback, Feedback::Checks(_));
        let cause = if is_of_checks { FailureCause::Tests } else { FailureCause::Other };
        let Some(name) = self.answerable() else {
            return Next::Fail(cause, feedback.reason());
        };
        self.reopen(&name);
        let fixes = self.fixes.entry(name).or_default();
        if *fixes >= self.fix_rounds {
            let rounds = counted(fixes, "fix round");
            return Next::Fail(cause, format!("{}, after {rounds}", feedback.reason()));
        }
        *fixes += 1;
        self.feedback = Some(feedback);
        Next::Run
    }

    /// What was found before any stage ran is for the first round, and uses up none of the others.
    pub fn start_with(&mut self, feedback: Feedback) {
        if let Some(name) = self.answerable() {
            self.reopen(&name);
        }
        self.feedback = Some(feedback);
    }

    /// An objection is a fix round while there is one left. After that it stands, for a person to judge.
    pub fn after_objections(&mut self, objections: Vec<String>) -> Option<Next> {
        let fixes = self.fixes.get(&self.answerable()?).copied().unwrap_or_default();
        (!objections.is_empty() && fixes < self.fix_rounds)
            .then(|| self.after_fault(Feedback::Objections(objections)))
    }

    fn answerable(&self) -> Option<String> {
        let can_edit = |it: &&Stage| it.parallel.is_empty() && !self.skipped.contains(&it.name);
        let mut editors = self.stages.iter().filter(can_edit);
        let last = editors.clone().rfind(|stage| stage.checks).or(editors.next_back());
        self.current().or(last).map(|stage| stage.name.clone())
    }

    /// A stage that is passed over cannot answer for the checks either.
    pub fn skip_stage(&mut self, commit: String) {
        self.skipped.extend(self.current().map(|stage| stage.name.clone()));
        self.finish_stage(commit);
    }

    pub fn finish_stage(&mut self, commit: String) {
        if let Some(stage) = self.current().map(|stage| stage.name.clone()) {
            let account = std::mem::take(&mut self.account);
            self.progress.0.push(Finished { stage, commit, account });
        }
    }

    /// Every stage after the last approval must run again. If there is none, every stage must.
    pub fn reopen_unapproved(&mut self) {
        let unapproved = self.stages.iter().rev().take_while(|stage| !stage.approve).last();
        if let Some(name) = unapproved.or(self.stages.first()).map(|stage| stage.name.clone()) {
            self.reopen(&name);
        }
    }

    /// This stage and those after it must run again. It keeps what it has said.
    fn reopen(&mut self, name: &str) {
        let again: Vec<_> = self.stages.iter().skip_while(|stage| stage.name != name).collect();
        let is_again = |done: &mut Finished| again.iter().any(|stage| stage.name == done.stage);
        for done in self.progress.0.extract_if(.., is_again) {
            if done.stage == name {
                self.account = done.account;
            }
        }
    }
}

impl Feedback {
    /// None if every check passed.
    pub fn of_checks(runs: &[Run]) -> Option<Self> {
        let failing = runs.iter().filter(|run| verdict::of_run(run).verdict != Verdict::Pass);
        Some(failing.cloned().collect::<Vec<_>>()).filter(|runs| !runs.is_empty()).map(Self::Checks)
    }

    pub fn reason(&self) -> String {
        match self {
            Self::Checks(runs) => {
                let why = |run| verdict::of_run(run).reasons.pop().unwrap_or_default();
                let each =
                    runs.iter().map(|run| format!("check {} failed: {}", run.name, why(run)));
                each.collect::<Vec<_>>().join("; ")
            }
            Self::Objections(all) => all.first().cloned().unwrap_or_default(),
            Self::Conflicts(files) => format!("the base conflicts with {}", files.join(", ")),
            Self::Fault(fault) => fault.clone(),
            Self::Returned { by, why, .. } => format!("{by} sent the work back: {why}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Finding;

    const STAGES: &str = "work:
      fix_rounds: 1
      rework_from: build
      stages:
        - { name: plan, unless_label: small }
        - { name: build }
        - { name: audit, label: 'risk:*' }
        - { name: review, back_to: build, max_returns: 1, checks: false }";

    fn flow(labels: &[&str], progress: Progress, is_rework: bool) -> Flow {
        let config = crate::rules::config::parse(STAGES.as_bytes(), "baton.yml").unwrap().work;
        let labels: Vec<_> = labels.iter().map(|label| (*label).to_owned()).collect();
        Flow::new(&config, &labels, progress, is_rework)
    }

    fn remaining(flow: &Flow) -> String {
        flow.remaining().map(|stage| stage.name.as_str()).collect::<Vec<_>>().join(" ")
    }

    fn pass(flow: &mut Flow, summary: Option<&str>) {
        let account = StageReport { summary: summary.map(str::to_owned), ..StageReport::default() };
        assert_eq!(flow.after_stage(StageResult { account, ..Default::default() }), Next::Check);
        flow.finish_stage(String::new());
    }

    fn review(severity: Severity) -> StageResult {
        let findings = Some(vec![Finding { severity, ..Finding::default() }]);
        StageResult {
            account: StageReport { findings, ..StageReport::default() },
            ..Default::default()
        }
    }

    #[test]
    fn labels_progress_and_rework_choose_the_stages() {
        let mut first = flow(&[], Progress::default(), false);
        assert_eq!(remaining(&first), "plan build review");
        pass(&mut first, None);
        assert_eq!(remaining(&flow(&["Risk:high"], first.progress, false)), "build audit review");
        assert_eq!(remaining(&flow(&["small"], Progress::default(), false)), "build review");
        assert_eq!(remaining(&flow(&[], Progress::default(), true)), "build review");
    }

    #[test]
    fn a_review_sends_the_work_back_only_so_often() {
        let mut flow = flow(&["small"], Progress::default(), false);
        pass(&mut flow, Some("Adds search"));
        assert_eq!(flow.after_stage(review(Severity::High)), Next::Run);
        assert_eq!(remaining(&flow), "build review");
        pass(&mut flow, None);
        assert_eq!(
            flow.account(),
            StageReport { summary: Some("Adds search".into()), ..Default::default() }
        );
        assert_eq!(flow.after_stage(review(Severity::Low)), Next::Check);
        let refusal = "review turned the work down: 1 finding of high severity";
        assert_eq!(
            flow.after_stage(review(Severity::High)),
            Next::Fail(FailureCause::Other, refusal.into())
        );
    }

    #[test]
    fn the_last_checks_go_back_to_the_stage_that_answers_for_them_and_come_to_an_end() {
        let mut flow = flow(&["small"], Progress::default(), false);
        for next in [Next::Run, Next::Fail(FailureCause::Other, "broken, after 1 fix round".into())]
        {
            pass(&mut flow, None);
            pass(&mut flow, None);
            assert_eq!(flow.after_fault(Feedback::Fault("broken".into())), next);
            assert_eq!(remaining(&flow), "build review");
        }
    }

    #[test]
    fn a_question_outranks_all_else_and_leaves_the_stage_unfinished() {
        let mut flow = flow(&[], Progress::default(), false);
        let result = StageResult {
            question: Some("Why?".into()),
            send_back: Some("No".into()),
            ..review(Severity::High)
        };
        assert_eq!(flow.after_stage(result), Next::Ask("Why?".into()));
        assert!(flow.progress().is_empty());
    }
}
