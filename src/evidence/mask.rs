//! Keeps secrets out of everything that is stored.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex_lite::Regex;

const MASK: &str = "***";

/// Shorter values are mostly switches and plain words, and masking those would garble the text.
const MIN_SECRET: usize = 6;

const URL_ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Secrets that are known by their shape. Where a pattern has a group, only that is masked.
static SHAPES: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let shapes = [
        r"(?:gh[pousr]_|github_pat_|lin_api_|lin_oauth_)\w{16,}(?:[.-]\w+)*",
        r"\b(?:sk-|glpat-|xox[abeprs]-|pypi-|AIza)[\w-]{24,}",
        r"\b(?:npm_[A-Za-z0-9]{36}|[sr]k_live_\w{16,}|(?:AKIA|ASIA)[A-Z0-9]{16}\b)",
        r"\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*",
        r#"(?i:authorization['"]?\s*[:=]\s*['"]?(?:bearer|basic|token) +)([^\s'"]+)"#,
        r"://[^\s/:@]*:([^\s/@]+)@",
        r"(?s:-----BEGIN [A-Z ]*PRIVATE KEY.*?(?:-----END [A-Z ]*-----|$))",
        // A tail can start in the middle of a key.
        r"^(?:\s*[A-Za-z0-9+/=]+\n)+\s*-----END [A-Z ]*PRIVATE KEY[A-Z ]*-----",
    ];
    Regex::new(&shapes.join("|")).ok()
});

/// `--flag value`, `--flag=value` and `NAME=value`.
static SETTINGS: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r#"(--[\w-]+ +|[\w-]+=)('[^']*'|"[^"]*"|[^\s'"-][^\s'";&]*)"#).ok()
});

/// The default knows no values, and masks by shape alone. It is not `Debug`, so it is never logged.
#[derive(Clone, Default)]
pub struct Masker {
    secrets: BTreeSet<String>,
}

impl Masker {
    /// Knows the values of this process's secret-looking variables.
    pub fn from_env() -> Self {
        let mut masker = Self::default();
        for (name, value) in std::env::vars_os() {
            masker.learn_variable(&name.to_string_lossy(), &value.to_string_lossy());
        }
        masker
    }

    pub fn learn_variable(&mut self, name: &str, value: &str) {
        if looks_secret(name) {
            self.learn(value);
        }
    }

    /// Learns the values of secret-looking flags and assignments in a command line.
    pub fn learn_command(&mut self, command: &str) {
        let mut rest = command;
        while let Some(setting) = SETTINGS.as_ref().and_then(|pattern| pattern.captures(rest)) {
            let (Some(name), Some(value)) = (setting.get(1), setting.get(2)) else { break };
            let unquoted = value.as_str().trim_matches(['\'', '"']);
            if !unquoted.starts_with('$') {
                self.learn_variable(name.as_str(), unquoted);
            }
            // The value may be a setting itself, as in `--env TOKEN=…`.
            rest = rest.get(value.start()..).unwrap_or_default();
        }
    }

    /// Learns a secret line by line, with the spellings that programs commonly give it.
    pub fn learn(&mut self, secret: &str) {
        for line in secret.lines().map(str::trim).filter(|line| line.len() >= MIN_SECRET) {
            self.secrets.extend([
                line.to_owned(),
                line.replace('\\', r"\\").replace('"', "\\\""),
                line.replace('\'', r"'\''"),
                utf8_percent_encode(line, URL_ESCAPED).to_string(),
                STANDARD_NO_PAD.encode(line),
            ]);
        }
    }

    pub fn mask(&self, text: &str) -> String {
        let known = self.secrets.iter().flat_map(|secret| text.match_indices(secret.as_str()));
        let known = known.map(|(start, secret)| start..start + secret.len());
        let shaped = SHAPES.iter().flat_map(|shapes| shapes.captures_iter(text));
        let shaped = shaped.filter_map(|groups| Some(groups.iter().flatten().last()?.range()));
        // Found first and replaced after, so that secrets which overlap leave nothing behind.
        let mut spans = Vec::from_iter(known.chain(shaped));
        spans.sort_by_key(|span| span.start);
        let (mut masked, mut done) = (String::new(), 0);
        for span in spans {
            if let Some(plain) = text.get(done..span.start) {
                masked.extend([plain, MASK]);
            }
            done = done.max(span.end);
        }
        masked + text.get(done..).unwrap_or_default()
    }

    /// For text that was cut short, perhaps inside a secret: drops what could be the start of one.
    pub fn trim_cut<'a>(&self, text: &'a str) -> &'a str {
        let text = text.trim_end_matches(char::REPLACEMENT_CHARACTER);
        let starts = self.secrets.iter().flat_map(|secret| {
            (1..secret.len()).filter_map(|length| text.strip_suffix(secret.get(..length)?))
        });
        let text = starts.min_by_key(|rest| rest.len()).unwrap_or(text);
        let whole_words = text.trim_end_matches(|c: char| !c.is_whitespace());
        if whole_words.is_empty() { text } else { whole_words }
    }
}

/// Whether a variable or flag of this name is likely to hold a secret.
pub fn looks_secret(name: &str) -> bool {
    const ENDINGS: &str = "TOKEN SECRET SECRETS PASSWORD PASSWD PASSPHRASE APIKEY CREDENTIALS";
    const WORDS: &str = "KEY PASS PAT AUTH CREDENTIAL COOKIE DSN WEBHOOK CLAIM";
    const PLACES: &str = "FILE PATH DIR SOCK";
    let name = name.to_ascii_uppercase();
    let words: Vec<_> = name.split(['_', '-', '=', ' ']).filter(|word| !word.is_empty()).collect();
    let among = |list: &str, word: &str| list.split(' ').any(|entry| entry == word);
    let is_secret =
        |word: &&str| among(WORDS, word) || ENDINGS.split(' ').any(|end| word.ends_with(end));
    // Such as `--pass-with-no-tests`, which takes no value.
    let is_switch = name.contains("-WITH-NO-") && !name.ends_with('=');
    (words.iter().any(is_secret) || name.ends_with("_PWD"))
        && !is_switch
        && !words.last().is_some_and(|last| among(PLACES, last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_look_secret() {
        let secret = "GITHUB_TOKEN PGPASSWORD AWS_SECRET_ACCESS_KEY BATON_CLAIM INPUT_PROJECT-TOKEN \
                      npm_config__authToken MYSQL_PWD --api-key --token-no-expiry \
                      --no-prompt-password";
        let plain = "PATH PWD GIT_AUTHOR_NAME SSH_AUTH_SOCK TOKENIZERS_PARALLELISM KEY_FILE MONKEY \
                     --pass-with-no-tests";
        secret.split(' ').for_each(|name| assert!(looks_secret(name), "{name}"));
        plain.split(' ').for_each(|name| assert!(!looks_secret(name), "{name}"));
    }

    #[test]
    fn secrets_are_known_by_their_shape() {
        let body = "a1".repeat(18);
        let key = |edge| format!("-----{edge} RSA PRIVATE KEY-----");
        for (text, masked) in [
            (format!("use ghp_{body}."), "use ***."),
            (format!("github_pat_{body}_{body} sk-{body}"), "*** ***"),
            (format!("Authorization: Bearer {body}"), "Authorization: Bearer ***"),
            (format!("postgres://app:{body}@db:5432/x"), "postgres://app:***@db:5432/x"),
            (format!("a\n{}\n{body}\n{}\nb", key("BEGIN"), key("END")), "a\n***\nb"),
            (format!("{body}\n{body}\n{}\nb", key("END")), "***\nb"),
            (
                "task-runner at http://localhost:80/@x".into(),
                "task-runner at http://localhost:80/@x",
            ),
        ] {
            assert_eq!(Masker::default().mask(&text), masked);
        }
    }

    #[test]
    fn a_value_is_masked_when_encoded_overlapping_or_split_into_lines() {
        let mut masker = Masker::default();
        masker.learn("open sesame\nsesame seed\nno");
        let text = "open sesame seed, open%20sesame, b3BlbiBzZXNhbWU, no";
        assert_eq!(masker.mask(text), "***, ***, ***, no");
        assert_eq!(masker.trim_cut("say open ses"), "say ");
    }

    #[test]
    fn a_command_line_gives_away_its_own_secrets() {
        let command = "go -v --token aaaaaa --env DB_PASS=bbbbbb --password='c c c c' KEY=$OTHERS --to dddddd";
        let mut masker = Masker::default();
        masker.learn_command(command);
        assert_eq!(
            masker.mask(command),
            "go -v --token *** --env DB_PASS=*** --password='***' KEY=$OTHERS --to dddddd"
        );
    }
}
