use super::*;
use crate::model::usage::Usage;

const CLAUDE: &str = r#"{"type":"system","subtype":"init","session_id":"s-1","model":"m"}
{"type":"assistant","message":{"content":[{"type":"text","text":"Looking."},{"type":"tool_use","name":"shell","input":{"command":"ls"}}]}}
{"type":"assistant","message":{"content":[{"type":"text","text":"All done."}]}}
{"type":"result","subtype":"success","is_error":false,"result":"All done.","total_cost_usd":0.5,"modelUsage":{"m":{"inputTokens":60,"cacheCreationInputTokens":9,"cacheReadInputTokens":30,"outputTokens":4},"small":{"inputTokens":1,"outputTokens":1}}}"#;

const CODEX: &str = r#"{"type":"thread.started","thread_id":"s-1"}
{"type":"error","message":"Reconnecting after status 429"}
{"type":"item.started","item":{"type":"command_execution","command":"ls"}}
{"type":"item.completed","item":{"type":"agent_message","text":"All done."}}
{"type":"turn.completed","usage":{"input_tokens":100,"cached_input_tokens":30,"output_tokens":5}}"#;

const GEMINI: &str = r#"{"type":"init","session_id":"s-1","model":"m"}
{"type":"message","role":"user","content":"The brief"}
{"type":"message","role":"assistant","content":"Looking."}
{"type":"tool_use","tool_name":"shell","parameters":{"command":"ls"}}
{"type":"message","role":"assistant","content":"All "}
{"type":"message","role":"assistant","content":"done."}
{"type":"result","status":"success","stats":{"total_tokens":105,"input_tokens":100,"cached":30,"output_tokens":3}}"#;

const OPENCODE: &str = r#"{"type":"tool_use","sessionID":"s-1","part":{"tool":"shell","state":{"input":{"command":"ls"}}}}
{"type":"step_finish","part":{"cost":0.2,"tokens":{"input":30,"output":1,"reasoning":2,"cache":{"read":10,"write":9}}}}
{"type":"text","part":{"text":"All done."}}
{"type":"step_finish","part":{"cost":0.3,"tokens":{"input":31,"output":2,"cache":{"read":20}}}}"#;

const ALL: [(OutputFormat, &str); 4] = [
    (OutputFormat::Claude, CLAUDE),
    (OutputFormat::Codex, CODEX),
    (OutputFormat::Gemini, GEMINI),
    (OutputFormat::Opencode, OPENCODE),
];

fn read(format: OutputFormat, text: &str, exit_code: u8) -> Account {
    let mut transcript = Transcript::new(format);
    let events = Vec::from_iter(text.as_bytes().chunks(7).flat_map(|chunk| transcript.push(chunk)));
    let mut account = transcript.finish(exit_code);
    account.events.splice(..0, events);
    account
}

#[test]
fn every_format_gives_the_same_account_with_cached_input_apart() {
    for (format, text) in ALL {
        let text = format!("\u{feff}A banner\n\n{text}").replace('\n', "\r\n");
        let Account { session, message, usage, stop, events, .. } = read(format, &text, 0);
        let cost_usd = (!format.lacks_cost()).then_some(0.5);
        let expected = Usage { input_tokens: 70, output_tokens: 5, cached_tokens: 30, cost_usd };
        assert_eq!((usage, stop), (Some(expected), None), "{format:?}");
        assert_eq!([session.unwrap(), message.unwrap()], ["s-1", "All done."]);
        for event in [
            Event::Output("A banner".into()),
            Event::Tool("shell ls".into()),
            Event::Said("All done.".into()),
        ] {
            assert!(events.contains(&event), "{format:?}: {events:?}");
        }
    }
}

#[test]
fn renamed_figures_are_unknown_and_never_zero() {
    for (format, text) in ALL {
        let text = text.replace("utputTokens", "ut").replace("utput_tokens", "ut").replacen(
            "\"output\":1",
            "\"out\":1",
            1,
        );
        let account = read(format, &text, 0);
        assert_eq!(
            (account.usage, account.message.as_deref()),
            (None, Some("All done.")),
            "{format:?}"
        );
    }
    let free = OPENCODE.replace("0.2", "0").replace("0.3", "0");
    assert_eq!(read(OutputFormat::Opencode, &free, 0).usage.unwrap().cost_usd, None);
    assert_eq!(read(OutputFormat::Opencode, &OPENCODE.replace("0.2", "NaN"), 0).usage, None);
    assert_eq!(read(OutputFormat::Codex, &CODEX.replace("s-1", "--yolo"), 0).session, None);
}

#[test]
fn a_refusal_is_told_from_the_agents_own_failure() {
    use OutputFormat::*;
    for (format, line, exit_code, stop) in [
        (
            Claude,
            r#"{"type":"result","is_error":true,"api_error_status":429,"result":"No."}"#,
            1,
            Some(Stop::Quota),
        ),
        (
            Claude,
            r#"{"type":"result","is_error":true,"result":"Not logged in"}"#,
            1,
            Some(Stop::Login),
        ),
        (
            Claude,
            r#"{"type":"result","is_error":true,"subtype":"error_max_budget_usd"}"#,
            1,
            Some(Stop::Budget),
        ),
        (
            Claude,
            r#"{"type":"result","is_error":true,"subtype":"error_max_turns","errors":["Too long"]}"#,
            1,
            None,
        ),
        (
            Claude,
            r#"{"type":"result","is_error":true,"result":"API Error: Unable to connect to API"}"#,
            1,
            Some(Stop::Quota),
        ),
        (Claude, r#"{"type":"result","is_error":false,"result":"I raised the quota."}"#, 0, None),
        (
            Codex,
            r#"{"type":"turn.failed","error":{"message":"unexpected status 401"}}"#,
            1,
            Some(Stop::Login),
        ),
        (Codex, r#"{"type":"turn.failed","error":{"message":"The context is full"}}"#, 1, None),
        (Gemini, "", 41, Some(Stop::Login)),
        (
            Gemini,
            r#"{"type":"result","status":"error","error":{"message":"No."}}"#,
            173,
            Some(Stop::Quota),
        ),
        (
            Opencode,
            r#"{"type":"error","error":{"data":{"message":"No.","statusCode":529}}}"#,
            1,
            Some(Stop::Quota),
        ),
    ] {
        assert_eq!(read(format, line, exit_code).stop, stop, "{line}");
    }
}

#[test]
#[ignore = "needs the samples"]
fn conformance_with_the_reports_of_real_agents() {
    let folder = std::path::Path::new(&std::env::var("BATON_REPORTS").unwrap())
        .with_file_name("agent-output");
    for (format, _) in ALL {
        let name = format!("{format:?}").to_lowercase();
        let sample =
            |name: &str| std::fs::read_to_string(folder.join(format!("{name}.jsonl"))).unwrap();
        let account = read(format, &sample(&name), 0);
        let cost_usd = (!format.lacks_cost()).then_some(0.00762);
        let usage = Usage { input_tokens: 2000, output_tokens: 100, cached_tokens: 400, cost_usd };
        assert_eq!(
            (account.usage, account.message.as_deref()),
            (Some(usage), Some("Added the fix file."))
        );
        assert_eq!(read(format, &sample(&format!("{name}-refused")), 1).stop, Some(Stop::Quota));
    }
}
