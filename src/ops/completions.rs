use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;

use crate::cli::Cli;
use crate::cli::output::Output;
use crate::error::Result;

/// Print the script that completes baton's commands and options in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  source <(baton completions bash)\n  \
    baton completions zsh > ~/.zfunc/_baton\n  \
    baton completions fish > ~/.config/fish/completions/baton.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub fn run(self) -> Result<Output> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "baton", &mut script);
        let script = String::from_utf8_lossy(&script);
        Ok(Output::new(&*script, json!({ "shell": self.shell.to_string(), "script": script })))
    }
}
