//! What baton needs to know of an Actions workflow.

use serde_json::Value;

use crate::config::{LabelPattern, read_yaml};
use crate::error::Result;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Workflow {
    pub path: String,
    yaml: Value,
}

/// A step that runs baton, as its action or from a shell.
pub struct Step<'a> {
    pub workflow: &'a Workflow,
    pub job_name: &'a str,
    job: &'a Value,
    yaml: &'a Value,
}

impl Workflow {
    pub fn parse(bytes: &[u8], path: &str) -> Result<Self> {
        Ok(Self { path: path.to_owned(), yaml: read_yaml(bytes, path)? })
    }

    /// GitHub calls a workflow that has no name by its path.
    pub fn name(&self) -> String {
        scalar(&self.yaml["name"]).unwrap_or_else(|| self.path.clone())
    }

    pub fn events(&self) -> Vec<String> {
        words(&self.yaml["on"])
    }

    pub fn runs_on(&self, event: &str) -> bool {
        self.events().iter().any(|own| own == event)
    }

    /// The entries of one of an event's filters, such as `types`.
    pub fn filter(&self, event: &str, name: &str) -> Vec<String> {
        words(&self.yaml["on"][event][name])
    }

    /// Whether it runs for one type of an event.
    pub fn runs_on_type(&self, event: &str, kind: &str) -> bool {
        match self.filter(event, "types").as_slice() {
            [] if !self.runs_on(event) => false,
            [] if matches!(event, "pull_request" | "pull_request_target") => {
                ["opened", "synchronize", "reopened"].contains(&kind)
            }
            [] => true,
            types => types.iter().any(|own| own == kind),
        }
    }

    /// Whether it puts checks on the head of a pull request.
    pub fn is_ci(&self) -> bool {
        let branches = self.filter("push", "branches");
        let on_any_push = match branches.as_slice() {
            [] => self.runs_on("push") && self.filter("push", "tags").is_empty(),
            branches => branches.iter().any(|pattern| pattern == "**"),
        };
        (on_any_push || self.runs_on("pull_request")) && !self.handles_events()
    }

    pub fn handles_events(&self) -> bool {
        self.steps().any(|step| step.handles_events())
    }

    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.all_steps().filter(|step| step.action().is_some() || step.script_handles_events())
    }

    /// The steps that merge pull requests once the config has `merge`.
    pub fn landing_steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.all_steps().filter(Step::lands)
    }

    fn jobs(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.yaml["jobs"].as_object().into_iter().flatten()
    }

    fn all_steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.jobs().flat_map(move |(job_name, job)| {
            let steps = job["steps"].as_array().into_iter().flatten();
            steps.map(move |yaml| Step { workflow: self, job_name, job, yaml })
        })
    }

    /// What follows `uses:` in each step.
    pub fn actions(&self) -> impl Iterator<Item = &str> {
        self.all_steps().filter_map(|step| step.yaml["uses"].as_str())
    }

    /// What its jobs are called as checks, alone and with the workflow's name, and what its steps
    /// call the reports that they hand to baton.
    pub fn check_names(&self) -> Vec<String> {
        let jobs = self.jobs().map(|(key, job)| scalar(&job["name"]).unwrap_or(key.clone()));
        let jobs = jobs.flat_map(|job| [format!("{} / {job}", self.name()), job]);
        let scripts = self.all_steps().filter_map(|step| step.yaml["run"].as_str());
        let flags = scripts.flat_map(|script| script.split("--name").skip(1));
        let flags = flags.filter_map(|rest| rest.split([' ', '=', '\n']).nth(1));
        jobs.chain(self.steps().filter_map(|step| step.input("name")))
            .chain(flags.map(|name| name.trim_matches(['"', '\'']).to_owned()))
            .collect()
    }

    /// Whether a `concurrency` block has the key `queue`.
    pub fn queues_runs(&self) -> bool {
        let mut scopes = self.jobs().map(|(_, job)| job).chain([&self.yaml]);
        scopes.any(|scope| !scope["concurrency"]["queue"].is_null())
    }
}

impl<'a> Step<'a> {
    /// What follows `uses:`, if that is baton's container action under any owner.
    pub fn action(&self) -> Option<&'a str> {
        let uses = self.yaml["uses"].as_str()?;
        let name = uses.split('@').next()?.rsplit('/').next()?.split(':').next()?;
        let is_own_checkout = uses == "./" && self.job_name == "baton";
        (name.eq_ignore_ascii_case("baton") || is_own_checkout).then_some(uses)
    }

    fn script_handles_events(&self) -> bool {
        self.yaml["run"].as_str().is_some_and(|script| script.contains("baton event"))
    }

    pub fn handles_events(&self) -> bool {
        // Given an issue, the action syncs that one instead.
        self.input("command").is_none_or(|command| command == "event")
            && self.input("issue").is_none()
    }

    fn lands(&self) -> bool {
        let script = self.yaml["run"].as_str().unwrap_or_default();
        let runs = |name: &str| match self.action() {
            Some(_) => self.input("command").is_some_and(|it| it.split(' ').next() == Some(name)),
            None => script.contains(&format!("baton {name}")),
        };
        let handles_events = self.action().map_or(runs("event"), |_| self.handles_events());
        handles_events || runs("land") || runs("sweep") || runs("work") && script.contains("--land")
    }

    pub fn input(&self, name: &str) -> Option<String> {
        scalar(&self.yaml["with"][name]).filter(|value| !value.is_empty())
    }

    pub fn inputs(&self) -> Vec<String> {
        words(&self.yaml["with"])
    }

    /// A value that baton takes from this input, or else from this variable.
    pub fn setting(&self, input: &str, variable: &str) -> Option<String> {
        let mut scopes = [self.yaml, self.job, &self.workflow.yaml].into_iter();
        self.input(input).or_else(|| scopes.find_map(|scope| scalar(&scope["env"][variable])))
    }

    /// The secrets that its inputs and variables name, but for the one that GitHub provides.
    pub fn secret_names(&self) -> Vec<String> {
        let text = format!("{} {}", self.yaml["with"], self.yaml["env"]);
        let is_end = |c: char| !c.is_ascii_alphanumeric() && c != '_';
        let names = text.split("secrets.").skip(1).filter_map(|rest| rest.split(is_end).next());
        names.filter(|name| !name.eq_ignore_ascii_case("GITHUB_TOKEN")).map(str::to_owned).collect()
    }

    /// Whether `permissions:` is what decides the access of this step.
    pub fn uses_default_token(&self) -> bool {
        let token = match self.action() {
            Some(_) => self.input("token"),
            None => self.setting("token", "GITHUB_TOKEN").or(self.setting("token", "GH_TOKEN")),
        };
        token.is_none_or(|token| {
            let expression = token.trim_matches(['$', '{', '}', ' ']).to_lowercase();
            ["github.token", "secrets.github_token"].contains(&expression.as_str())
        })
    }

    /// The job's `permissions:` replace the workflow's. Null if neither has any.
    pub fn permissions(&self) -> &'a Value {
        self.job.get("permissions").unwrap_or(&self.workflow.yaml["permissions"])
    }

    pub fn runner_labels(&self) -> Vec<String> {
        let runner = &self.job["runs-on"];
        words(runner.get("labels").unwrap_or(runner))
    }

    pub fn is_cancelled_by_newer_runs(&self) -> bool {
        let scopes = [self.job, &self.workflow.yaml];
        scopes.iter().any(|scope| scope["concurrency"]["cancel-in-progress"] == true)
    }
}

/// The steps that hand events to baton.
pub fn event_handlers(workflows: &[Workflow]) -> Vec<Step<'_>> {
    workflows.iter().flat_map(Workflow::steps).filter(Step::handles_events).collect()
}

/// Whether an entry of `workflow_run.workflows` takes in this name. Only `*` is read as a pattern.
pub fn lists(entry: &str, name: &str) -> bool {
    let marks = entry.split('\\').next().unwrap_or_default().contains(['+', '[']);
    !marks && LabelPattern::from(entry.replace('\\', "").as_str()).matches(name)
}

/// Text as a YAML value, in quotes unless it is plainly text.
pub fn quoted(text: &str) -> String {
    let mut keywords = "y n yes no on off true false null".split(' ');
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " -_./".contains(c))
        && !text.ends_with(' ')
        && !keywords.any(|word| word.eq_ignore_ascii_case(text));
    if is_plain { text.to_owned() } else { Value::from(text).to_string() }
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(_) | Value::Number(_) => Some(value.to_string()),
        _ => None,
    }
}

/// Workflows write a set as one word, as a list, or as the keys of a map.
fn words(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().filter_map(scalar).collect(),
        Value::Object(map) => map.keys().cloned().collect(),
        other => Vec::from_iter(scalar(other)),
    }
}
