//! Which server baton talks to, and with which token. A token goes only to the server it is for.

use std::collections::BTreeMap;
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use url::{Host, Url};

use super::environment::Environment;
use crate::error::{Error, Result};
use crate::github::Endpoints;
use crate::model::Repo;

/// A locked keyring can keep `gh` waiting for good.
const GH_TIMEOUT: Duration = Duration::from_secs(20);

/// By host, so that `gh` is asked once a run.
static BORROWED: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

pub fn borrowed_tokens() -> Vec<String> {
    BORROWED.lock().map(|tokens| tokens.values().cloned().collect()).unwrap_or_default()
}

/// `remote` is the URL of the git remote, if that is what named the repository.
pub fn find(env: &Environment, remote: Option<&str>) -> Result<(Endpoints, String)> {
    let is_named = env.github_server_url.is_some() || env.github_api_url.is_some();
    if let Some(server) = remote.filter(|_| !is_named).and_then(other_server) {
        // Anyone can write a remote, so only a login to that very host will do.
        let endpoints = Endpoints::new(Some(&server), None, None)?;
        let host = login_host(&endpoints);
        let token = host.and_then(|host| borrow(&host, &["GH_TOKEN", "GH_ENTERPRISE_TOKEN"]));
        return token.map(|token| (endpoints, token)).ok_or_else(|| {
            Error::usage(format!("the git remote is on {server}, not on github.com")).hint(format!(
                "for Enterprise Server, log in to it with `gh auth login`, or set GITHUB_SERVER_URL={server}"
            ))
        });
    }
    let endpoints = Endpoints::new(
        env.github_server_url.as_deref(),
        env.github_api_url.as_deref(),
        env.github_graphql_url.as_deref(),
    )?;
    let given = env.github_token.clone().or_else(|| env.gh_token.clone());
    let token = given.or_else(|| borrow(&login_host(&endpoints)?, &[])).ok_or_else(|| {
        Error::usage("no GitHub token").hint(match env.all.contains_key("BATON_RESULT") {
            true => "an agent under `baton work` has none: its brief names the commands that need none; if this is one, run it again",
            false => "run `gh auth login`, or set GITHUB_TOKEN or GH_TOKEN; in a workflow, to ${{ github.token }}",
        })
    })?;
    Ok((endpoints, token))
}

/// Goes by the addresses alone, so it needs neither a token nor the network.
pub fn is_enterprise_server(env: &Environment, remote: Option<&str>) -> bool {
    let server = env.github_server_url.clone().or_else(|| other_server(remote?));
    Endpoints::new(server.as_deref(), env.github_api_url.as_deref(), None)
        .is_ok_and(|endpoints| endpoints.is_enterprise_server())
}

/// The server of a remote that is not on github.com.
fn other_server(remote: &str) -> Option<String> {
    let (host, _) = Repo::from_remote(remote)?;
    let web = Url::parse(remote).ok().filter(|url| url.scheme().starts_with("http"));
    // `work` and `github.com-work` are SSH aliases. `github.company.example` is a server.
    let is_alias = !host.contains('.')
        || host.strip_prefix("github.com").is_some_and(|rest| rest.starts_with(['-', '_', '.']));
    match web {
        _ if host == "github.com" => None,
        Some(url) => Some(url.origin().ascii_serialization()),
        None => (!is_alias).then(|| format!("https://{host}")),
    }
}

/// The name under which `gh` keeps this server's token. None if the token would also reach another
/// host, or would cross a network in the clear.
fn login_host(endpoints: &Endpoints) -> Option<String> {
    let (rest, graphql) = (Url::parse(&endpoints.rest).ok()?, Url::parse(&endpoints.graphql).ok()?);
    let is_loopback = match rest.host()? {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    };
    if rest.origin() != graphql.origin() || (rest.scheme() != "https" && !is_loopback) {
        return None;
    }
    let host = rest.authority();
    let is_cloud = host == "api.github.com" || host.ends_with(".ghe.com");
    Some(host.strip_prefix("api.").filter(|_| is_cloud).unwrap_or(host).to_owned())
}

/// `hidden` are variables that `gh` would hand out for a host that it has never heard of.
fn borrow(host: &str, hidden: &[&str]) -> Option<String> {
    let mut tokens = BORROWED.lock().ok()?;
    if !tokens.contains_key(host) {
        let mut gh = Command::new("gh");
        gh.args(["auth", "token", "--hostname", host]);
        for name in hidden {
            gh.env_remove(name).env_remove(name.replacen("GH", "GITHUB", 1));
        }
        tokens.insert(host.to_owned(), answer(gh)?);
    }
    tokens.get(host).cloned()
}

fn answer(mut gh: Command) -> Option<String> {
    let gh = gh.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let (mut child, started) = (gh.spawn().ok()?, Instant::now());
    while child.try_wait().ok()?.is_none() {
        if started.elapsed() > GH_TIMEOUT {
            child.kill().ok()?;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    child.wait().ok().filter(|status| status.success())?;
    // One read, since a helper that `gh` started may keep the pipe open.
    let mut bytes = [0; 4096];
    let length = child.stdout?.read(&mut bytes).ok()?;
    let token = str::from_utf8(bytes.get(..length)?).ok()?.trim();
    (!token.is_empty()).then(|| token.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remote_is_on_github_com_or_names_its_server() {
        for (remote, server) in [
            ("https://x:secret@github.com/o/r.git", None),
            ("ssh://git@ssh.github.com:443/o/r", None),
            ("git@github.com-work:o/r.git", None),
            ("work:o/r", None),
            ("git@github.company.example:o/r.git", Some("https://github.company.example")),
            ("https://github.com.example/o/r", Some("https://github.com.example")),
            ("ssh://git@git.example:2222/o/r", Some("https://git.example")),
            ("https://x:secret@git.example:8443/o/r", Some("https://git.example:8443")),
        ] {
            assert_eq!(other_server(remote).as_deref(), server, "{remote}");
        }
    }

    #[test]
    fn gh_is_asked_for_the_host_that_will_get_the_token() {
        for (server, rest, graphql, host) in [
            (None, None, None, Some("github.com")),
            (Some("https://acme.ghe.com"), None, None, Some("acme.ghe.com")),
            (Some("https://api.git.example"), None, None, Some("api.git.example")),
            (Some("https://github.com"), Some("https://git.example"), None, Some("git.example")),
            (None, None, Some("https://git.example/graphql"), None),
            (Some("http://git.example"), None, None, None),
        ] {
            let endpoints = Endpoints::new(server, rest, graphql).unwrap();
            assert_eq!(login_host(&endpoints).as_deref(), host, "{endpoints:?}");
        }
    }
}
