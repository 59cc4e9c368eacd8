use serde_json::{Value, json};

use super::{Context, Output, Secrets};
use crate::error::Result;
use crate::evidence::Masker;
use crate::model::memory::{Lesson, Memory};
use crate::system::text::counted;

/// List, add or forget the lessons that briefs show
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  baton memory\n  \
    baton memory add \"Run make gen after you change the schema.\"\n  baton memory forget 3fa85f64")]
pub struct Args {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// List the lessons, and those that wait for a merge; this is the default
    #[command(after_help = "Examples:\n  baton memory list --json")]
    List,
    /// Add a lesson, which briefs show at once
    #[command(after_help = "Examples:\n  baton memory add \"The tests need Docker.\"")]
    Add {
        /// Up to 300 characters
        text: String,
    },
    /// Forget lessons
    #[command(after_help = "Examples:\n  baton memory forget 3fa85f64")]
    Forget {
        /// Their ids, as `baton memory` lists them
        #[arg(value_name = "LESSON", required = true)]
        ids: Vec<String>,
    },
}

pub async fn run(args: Args, context: &Context) -> Result<Output<Value>> {
    let (engine, dry_run) = (context.engine()?, context.options.dry_run);
    let is_on = engine.config().await?.work.memory;
    let mut output = match args.command.unwrap_or(Command::List) {
        Command::List => {
            let memory = engine.memory().await?;
            Output::new(
                listing(&memory),
                json!({ "lessons": memory.lessons, "pending": memory.pending }),
            )
        }
        Command::Add { text } => {
            let text = Masker::from_env().mask(&Secrets::from_environment().mask(&text));
            let (Lesson { id, .. }, is_new) = engine.add_lesson(&text).await?;
            let text = match (is_new, dry_run) {
                (false, _) => format!("lesson {id} says that already"),
                (true, true) => format!("would add lesson {id}"),
                (true, false) => format!("added lesson {id}"),
            };
            Output::new(text, json!({ "id": id, "changed": is_new && !dry_run }))
        }
        Command::Forget { ids } => {
            engine.forget_lessons(&ids).await?;
            let verb = if dry_run { "would forget" } else { "forgot" };
            let text = format!("{verb} {}", counted(ids.len(), "lesson"));
            Output::new(text, json!({ "ids": ids, "changed": !dry_run }))
        }
    };
    let off = "briefs show no lessons until the config has `work.memory: true`";
    output.warnings.extend((!is_on).then(|| off.to_owned()));
    Ok(output)
}

fn listing(Memory { lessons, pending, .. }: &Memory) -> String {
    let lines = |lessons: &[Lesson]| {
        let each = lessons.iter().map(|it| format!("{}  {} ({})\n", it.id, it.text, it.source()));
        String::from_iter(each)
    };
    let shared =
        if lessons.is_empty() { "No lesson is shared yet.\n".into() } else { lines(lessons) };
    match pending.is_empty() {
        true => shared,
        false => format!("{shared}\nWaiting for a merge:\n{}", lines(pending)),
    }
}
