use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::worktree::changes::{named, new_and_edited};
use super::{Context, HolderArgs, IssueResult, Output};
use crate::error::{Error, Result};
use crate::evidence::Masker;
use crate::model::{Ending, IssueRef, Remarks, Request};
use crate::work::LocalBranch;

/// Push what is committed, and hand the issue to a person with a question
///
/// No attempt is counted. A comment that starts with `/baton answer` makes the issue ready again.
#[derive(Debug, clap::Args, Serialize, Deserialize, JsonSchema)]
#[command(
    allow_missing_positional = true,
    after_help = "Examples:\n  baton ask \"Should archived items be found?\""
)]
pub struct Args {
    #[command(flatten)]
    #[serde(flatten)]
    pub holder: HolderArgs,
    /// The question
    #[arg(value_name = "TEXT")]
    pub text: String,
}

impl Args {
    pub fn question(&self) -> Result<&str> {
        // `baton ask 12` has left out the question, and not the id.
        let text =
            Some(self.text.trim()).filter(|it| !it.is_empty() && it.parse::<IssueRef>().is_err());
        text.ok_or_else(|| {
            Error::usage("the question is missing").hint("say what a person must settle")
        })
    }
}

pub async fn run(args: Args, context: &Context) -> Result<Output<IssueResult>> {
    let question = Masker::from_env().mask(args.question()?);
    let holder = args.holder.open(context)?;
    let (engine, status) = (&holder.engine, holder.renew().await?.status);
    let mut warnings = Vec::new();
    if let (Some(clone), Some(name)) = (context.workspace()?, &status.claim.branch) {
        let branch = LocalBranch::new(&clone, engine.github().repo(), name)?;
        if let Some(tip) = branch.tip()?.filter(|_| context.local_writer().is_some()) {
            branch.fetch(name).await?;
            if !branch.is_pushed(&tip)? {
                branch.require_up_to_date(&tip)?;
                branch.push(&tip).await?;
            }
        }
        let left = named(&new_and_edited(&clone, engine.config().await?)?);
        warnings.extend(left.map(|names| format!("not committed, and so not pushed: {names}")));
    }
    let (progress, remarks) = (status.claim.progress, Remarks::question(&question));
    let ask = |caller| Request::Ask { caller, progress, ending: Ending::Abandoned, remarks };
    let mut output = IssueResult::output(holder.send(ask).await?, context);
    if output.errors.is_empty() && !context.options.dry_run {
        output.text += "  a person answers with a comment that starts with `/baton answer`\n";
    }
    output.warnings.extend(warnings);
    Ok(output)
}
