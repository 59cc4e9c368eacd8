//! What goes into a brief, whose word it is taken on, and how much of it.

use super::facts::{Decision, Facts};
use super::planner::inspect;
use super::relations::resolve::{self, Target};
use super::state::IssueState;
use super::{approval, attachments, branches, pulls};
use crate::config::Config;
use crate::error::Result;
use crate::markdown::comment::notes;
use crate::markdown::visible::strip_hidden;
use crate::markdown::{commands, record, sanitize};
use crate::model::memory::{Lesson, Memory};
use crate::model::{
    Access, Answer, Attachment, Attempt, Brief, BriefRelation, Check, CheckOutput, CheckResult,
    CheckToRun, Command, Comment, ContextFile, Criterion, Discussion, Ending, FailingCheck,
    Feedback, Pull, RelationKind, Remark, Snapshot, Untrusted, WorkerPass,
};
use crate::system::text::{clip, strip_invisible};

/// The characters that each part may take.
const TEXT_CHARS: usize = 20_000;
const CONTEXT_CHARS: usize = 20_000;
const ATTACHMENTS_CHARS: usize = 64_000;
const REMARKS_CHARS: usize = 8_000;
const REMARK_CHARS: usize = 2_000;
const OUTPUT_CHARS: usize = 6_000;
const LINE_CHARS: usize = 300;

/// The most items of any list.
const MOST_ITEMS: usize = 30;
const MOST_PASSES: usize = 10;
const MOST_LOGS: usize = 5;

/// What a brief needs besides the snapshot.
pub struct Sources {
    pub discussion: Discussion,
    pub outputs: Vec<CheckOutput>,
    pub files: Vec<ContextFile>,
    pub attachments: Vec<Attachment>,
    pub memory: Result<Memory>,
}

pub fn compose(snapshot: &Snapshot, sources: &Sources, config: &Config) -> Decision<Brief> {
    inspect(snapshot, config, |facts, state| {
        Composer { facts, state, left_out: Vec::new() }.brief(sources)
    })
}

pub fn logs_to_read(pull: &Pull) -> Vec<&Check> {
    failed_checks(pull).take(MOST_LOGS).collect()
}

fn failed_checks(pull: &Pull) -> impl Iterator<Item = &Check> {
    pull.details.iter().flat_map(|details| &details.checks).filter(|check| {
        check.result == CheckResult::Failed && !super::evidence::weigh::is_own(check, &[])
    })
}

struct Composer<'a> {
    facts: &'a Facts<'a>,
    state: &'a IssueState,
    left_out: Vec<String>,
}

impl Composer<'_> {
    fn brief(mut self, sources: &Sources) -> Brief {
        let Sources { discussion, outputs, files, attachments, memory } = sources;
        let Self { facts, state, .. } = self;
        let (issue, pull) = (facts.issue, pulls::own(facts, state.claim()));
        let (title, text) =
            (line(&issue.title), self.cut("the issue's text", &issue.body, TEXT_CHARS));
        let untrusted =
            self.distrust().map(|why| Untrusted { why, text: format!("{title}\n\n{text}") });
        let is_trusted = untrusted.is_none();

        let criteria = facts.body.criteria.iter().filter(|_| is_trusted);
        let criteria = criteria.map(|each| Criterion { text: line(&each.text), done: each.done });
        let relations = RelationKind::ALL.into_iter().flat_map(|kind| {
            resolve::all(facts, kind).into_iter().map(move |target| relation(facts, kind, target))
        });
        let attempts = state.claim().attempts.iter().map(|attempt| {
            let mut shown = attempt.shown();
            shown.attempt.worker = line(&attempt.worker);
            shown.attempt.reason = shown.attempt.reason.as_deref().map(remark);
            shown
        });
        let answers = Vec::from_iter(issue.comments.iter().filter_map(|it| self.answer(it)));
        let comments = issue.comments.iter();
        let comments = comments.filter(|it| is_for_a_worker(&it.body) && self.answer(it).is_none());
        let comments: Vec<_> = comments
            .map(|comment| Feedback {
                author: comment.author.clone(),
                about: None,
                body: comment.body.clone(),
            })
            .collect();
        let on_the_pull = discussion.comments.iter().filter(|it| is_for_a_worker(&it.body));
        let on_the_pull: Vec<_> = on_the_pull.cloned().collect();
        let checks = facts.config.checks.iter();
        let checks =
            checks.map(|check| CheckToRun { name: line(&check.name), run: command(&check.run) });
        let summary = state.claim().summary.as_ref();
        Brief {
            id: issue.id.clone(),
            url: issue.url.clone(),
            state: state.current().map(|state| state.name.clone()),
            next_step: state.current().and_then(|state| state.next.as_deref()).map(line),
            answers: self.few("answers", answers.into_iter()),
            title: is_trusted.then_some(title),
            text: is_trusted.then_some(text),
            untrusted,
            criteria: self.few("criteria", criteria),
            relations: self.few("relations", relations),
            base: facts.snapshot.base.name.clone(),
            branch: branches::recorded(facts, state.claim()).map(|branch| branch.name.clone()),
            pull_request: pull.map(|pull| pull.url.clone()),
            sent_back: self.few(
                "reasons for rework",
                pull.iter().flat_map(|it| super::rework::reasons(facts, it)),
            ),
            attempts: self.few("attempts", attempts),
            passes: self.passes(),
            last_summary: summary.map(|text| self.cut("the last summary", text, REMARKS_CHARS)),
            comments: self.remarks("comments", &comments, Access::Triage),
            pull_request_comments: self.remarks(
                "comments on the pull request",
                &on_the_pull,
                Access::Write,
            ),
            reviews: self.remarks("review comments", &discussion.reviews, Access::Triage),
            failing_checks: self.failing_checks(pull, outputs),
            checks: self.few("checks", checks),
            attachments: self.attachments(attachments),
            context: self.share("context files", files, CONTEXT_CHARS),
            lessons: self.lessons(memory),
            left_out: self.left_out,
        }
    }

    /// The work can do without them.
    fn lessons(&mut self, memory: &Result<Memory>) -> Vec<Lesson> {
        let unread = memory.as_ref().err().map(|error| line(&error.message));
        self.left_out
            .extend(unread.map(|why| format!("the lessons, which could not be read: {why}")));
        memory.as_ref().map(super::memory::for_brief).unwrap_or_default()
    }

    /// An older answer is one more comment.
    fn answer(&self, comment: &Comment) -> Option<Answer> {
        let Self { facts, state, .. } = self;
        let Some(Command::Answer(text)) = commands::parse(&comment.body) else { return None };
        let is_later =
            |it: &Attempt| (it.is_question() || it.ending == Ending::Success) && it.at > comment.at;
        let author = comment.author.as_ref().filter(|it| !it.is_bot)?;
        if text.is_empty()
            || record::is_batons(&comment.body)
            || state.claim().attempts.iter().any(is_later)
            || !facts.has_access(Some(author), Access::Triage)
        {
            return None;
        }
        let earlier = facts.issue.comments.iter().rev().skip_while(|it| it.key != comment.key);
        let mut passes = earlier.filter_map(|it| Some((it, notes::read_pass(&it.body)?)));
        let asked = passes.find(|(it, _)| facts.may_run_baton(it.author.as_ref(), Access::Write));
        Some(Answer {
            question: asked.and_then(|(_, pass)| pass.summary).as_deref().map(remark),
            author: author.login.clone(),
            text: clip(strip_hidden(&text).trim(), REMARKS_CHARS),
        })
    }

    fn failing_checks(
        &mut self,
        pull: Option<&Pull>,
        outputs: &[CheckOutput],
    ) -> Vec<FailingCheck> {
        let failed = self.few("failing checks", pull.into_iter().flat_map(failed_checks));
        self.count_out(
            "logs of failing checks",
            failed.len().saturating_sub(MOST_LOGS),
            "for their number",
        );
        let shown = failed.into_iter().map(|check| {
            let (name, output) = (line(&check.name), outputs.iter().find(|it| it.check == *check));
            if let Some(why) = output.and_then(|output| output.unread.as_ref()) {
                let name = sanitize::code(&name);
                self.left_out.push(format!("the log of {name}, which could not be read: {why}"));
            }
            let output =
                output.map(|it| clip(it.text.trim(), OUTPUT_CHARS)).filter(|it| !it.is_empty());
            FailingCheck { name, url: check.url.as_deref().map(line), output }
        });
        shown.collect()
    }

    fn passes(&mut self) -> Vec<WorkerPass> {
        let facts = self.facts;
        let mut passes = Vec::from_iter(facts.issue.comments.iter().filter_map(|comment| {
            let WorkerPass { worker, summary, evidence, risk, next } =
                notes::read_pass(&comment.body)?;
            let [summary, evidence, risk, next] =
                [summary, evidence, risk, next].map(|text| text.as_deref().map(remark));
            let pass = WorkerPass { worker: line(&worker), summary, evidence, risk, next };
            facts.may_run_baton(comment.author.as_ref(), Access::Write).then_some(pass)
        }));
        let older = passes.drain(..passes.len().saturating_sub(MOST_PASSES)).count();
        self.count_out("earlier passes", older, "for their age");
        passes
    }

    /// Why nobody with access vouches for the title and the body as they are now.
    fn distrust(&self) -> Option<String> {
        let (facts, issue) = (self.facts, self.facts.issue);
        if self.state.approval.is_some() {
            let editor =
                approval::outsider_edit(facts, self.state.approval.as_ref())?.editor.as_ref();
            let hint = facts.trust_hint(editor);
            let editor = editor.map_or("someone", |editor| &editor.login);
            return Some(format!("{editor} edited it after it was approved{hint}"));
        }
        let mut writers = issue.edits.iter().map(|edit| &edit.editor).chain([&issue.author]);
        let by_outsider = writers.any(|writer| !facts.has_access(writer.as_ref(), Access::Triage));
        by_outsider
            .then(|| "someone without access wrote it, and nobody has approved it".to_owned())
    }

    fn cut(&mut self, what: &str, markdown: &str, room: usize) -> String {
        let visible = strip_hidden(markdown);
        let kept = clip(visible.trim(), room);
        if kept != visible.trim() {
            self.left_out.push(format!("the end of {what}, for its length"));
        }
        kept
    }

    fn few<T>(&mut self, what: &str, mut items: impl Iterator<Item = T>) -> Vec<T> {
        let kept = items.by_ref().take(MOST_ITEMS).collect();
        self.count_out(what, items.count(), "for their number");
        kept
    }

    fn count_out(&mut self, what: &str, count: usize, why: &str) {
        self.left_out.extend((count > 0).then(|| format!("{count} of the {what}, {why}")));
    }

    /// The latest that fit, oldest first.
    fn remarks(&mut self, what: &str, feedback: &[Feedback], access: Access) -> Vec<Remark> {
        let (mut kept, mut room) = (Vec::new(), REMARKS_CHARS);
        let (mut outsiders, mut apps, mut older) = (0, 0, 0);
        for (age, Feedback { author, about, body }) in feedback.iter().rev().enumerate() {
            // Each author costs a request, so a long thread is not read to its start.
            if room == 0 || kept.len() == MOST_ITEMS || age >= 3 * MOST_ITEMS {
                older += 1;
                continue;
            }
            let is_insider = self.facts.has_access(author.as_ref(), access);
            let Some(author) = author.as_ref().filter(|_| is_insider) else {
                let is_app = author.as_ref().is_some_and(|author| author.is_github_app());
                *(if is_app { &mut apps } else { &mut outsiders }) += 1;
                continue;
            };
            let text = remark(body);
            room = room.saturating_sub(text.chars().count());
            if !text.is_empty() {
                let (about, trusted) = (about.as_deref().map(line), !author.is_bot);
                kept.push(Remark { author: author.login.clone(), about, text, trusted });
            }
        }
        let needed = if access == Access::Write { "write access" } else { "access" };
        self.count_out(what, outsiders, &format!("from people without {needed}"));
        self.count_out(what, apps, "from Apps that are not in `trusted_bots`");
        self.count_out(what, older, "for their age");
        kept.reverse();
        kept
    }

    fn attachments(&mut self, all: &[Attachment]) -> Vec<ContextFile> {
        let trusted =
            all.iter().filter(|attachment| attachments::is_trusted(self.facts, attachment));
        let files: Vec<_> = trusted
            .map(|it| ContextFile { path: it.name.clone(), text: it.text.clone() })
            .collect();
        self.count_out("attachments", all.len() - files.len(), "from people without write access");
        self.share("attachments", &files, ATTACHMENTS_CHARS)
    }

    /// Each file gets an equal share of the room that those before it have left.
    fn share(&mut self, what: &str, files: &[ContextFile], mut room: usize) -> Vec<ContextFile> {
        let files = self.few(what, files.iter());
        let mut kept = Vec::new();
        for (file, left) in files.iter().zip((1..=files.len()).rev()) {
            let path = line(&file.path);
            let text = self.cut(&path, &file.text, room / left);
            room = room.saturating_sub(text.chars().count());
            kept.push(ContextFile { path, text });
        }
        kept
    }
}

fn relation(facts: &Facts, kind: RelationKind, Target { at, related }: Target) -> BriefRelation {
    let state = related.map_or("unreadable", |related| {
        related.closed.as_ref().map_or("open", |closed| closed.closure.phrase())
    });
    let vouched = related.filter(|related| resolve::is_vouched_for(facts, related));
    BriefRelation { kind, issue: at, state, title: vouched.map(|related| line(&related.title)) }
}

/// Baton's own comments are not, nor is a bare command. Two commands have a text of their own.
fn is_for_a_worker(comment: &str) -> bool {
    let words: Vec<_> = comment.split_whitespace().take(3).map(str::to_lowercase).collect();
    let has_text = matches!(&words[..], [_, verb, _] if ["rework", "answer"].contains(&verb.trim_end_matches(':')));
    let is_bare_command = comment.trim().lines().count() == 1 && commands::parse(comment).is_some();
    let is_relayed = crate::markdown::issue::is_comment(comment);
    (is_relayed || !record::is_batons(comment)) && (has_text || !is_bare_command)
}

fn remark(markdown: &str) -> String {
    clip(strip_hidden(markdown).trim(), REMARK_CHARS)
}

fn line(text: &str) -> String {
    clip(&strip_invisible(text).replace('\n', " "), LINE_CHARS)
}

fn command(text: &str) -> String {
    clip(strip_invisible(text).trim(), REMARK_CHARS)
}
