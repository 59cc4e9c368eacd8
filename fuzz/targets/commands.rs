//! Any text as a comment: only a line that starts with `/baton` gives a command, and quoting the
//! comment never does.
#![no_main]

use baton::markdown::commands::parse;
use baton::model::Command;

libfuzzer_sys::fuzz_target!(|comment: &str| {
    let lines = || comment.split(['\n', '\r']);
    if let Some(command) = parse(comment) {
        assert!(lines().any(|line| line.trim_start().starts_with('/')), "{command:?}");
        if let Command::Move(words) | Command::Unknown(words) = &command {
            assert!(!words.contains(['\n', '\r']), "{command:?}");
        }
    }

    let quoted: String = lines().map(|line| format!("> {line}\n")).collect();
    assert_eq!(parse(&quoted), None, "{quoted:?}");
    let indented: String = lines().map(|line| format!("    {line}\n")).collect();
    assert_eq!(parse(&indented), None, "{indented:?}");
    let fence = "~".repeat(comment.matches('~').count() + 3);
    assert_eq!(parse(&format!("{fence}\n{comment}\n{fence}")), None);

    let first = format!("/baton claim\n\n{comment}");
    assert_eq!(parse(&first), Some(Command::Claim), "what follows a command changed it");
});
