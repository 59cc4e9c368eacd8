use std::collections::HashSet;

use super::*;

#[test]
fn an_issue_is_read_however_it_is_named() {
    for (text, shown) in [
        ("12", "#12"),
        (" #012\n", "#12"),
        ("gh-12", "#12"),
        ("Acme/app.js#12", "Acme/app.js#12"),
        ("https://github.com/acme/app/issues/12/", "acme/app#12"),
        ("https://github.com/acme/app/issues/12?x=1#issuecomment-7", "acme/app#12"),
        ("http://git.example:8443/acme/app/pull/12/files", "acme/app#12"),
        ("eng-12", "ENG-12"),
    ] {
        let issue: IssueRef = text.parse().unwrap();
        assert_eq!(issue.to_string(), shown);
        assert_eq!(shown.parse(), Ok(issue));
    }
}

#[test]
fn anything_else_is_a_usage_error() {
    let texts = "#,0,-1,+1,1.5,12x,#ENG-1,app#1,a/b/c#1,../x#1,a/b#,1-2,ENG-,ENG--1,2147483648,１２,\
                 https://github.com/acme/app,https://github.com/acme/app/discussions/1,";
    for text in texts.split(',') {
        assert_eq!(text.parse::<IssueRef>().unwrap_err().kind.exit_code(), 2, "{text}");
    }
}

#[test]
fn ids_sort_by_number() {
    let mut ids = ["ENG-10", "10", "ENG-9", "9", "APP-11"].map(|id| IssueId::read(id).unwrap());
    ids.sort();
    assert_eq!(ids.each_ref().map(IssueId::as_str), ["9", "10", "APP-11", "ENG-9", "ENG-10"]);
    assert_eq!(ids.map(|id| id.number()), [Some(9), Some(10), None, None, None]);
}

#[test]
fn repositories_ignore_case() {
    let repo: Repo = "acme/app".parse().unwrap();
    assert!(HashSet::from([repo.clone()]).contains(&"ACME/App".parse().unwrap()));
    let local = |text: &str| IssueRef::read(text).unwrap().local_to(&repo).cloned();
    assert_eq!(["#1", "ACME/App#1"].map(local), [Some(1.into()), Some(1.into())]);
    assert_eq!(local("acme/lib#1"), None);
}

#[test]
fn every_form_of_remote_gives_host_and_repository() {
    for remote in [
        "https://github.com/acme/app",
        "https://user:secret@GitHub.com/acme/app.git/",
        "git@github.com:acme/app.git",
        "github.com:/acme/app",
        "ssh://git@ssh.github.com:443/acme/app.git",
        "git+ssh://git@github.com/acme/app",
        "git://github.com/acme/app.git\n",
    ] {
        let (host, repo) = Repo::from_remote(remote).unwrap();
        assert_eq!(format!("{host} {repo}"), "github.com acme/app", "{remote}");
    }
    for path in ["/srv/acme/app.git", "../a:b/c", "C:/acme/app", "file:///acme/app", "host:app"] {
        assert_eq!(Repo::from_remote(path), None, "{path}");
    }
}

#[test]
fn a_stored_id_is_an_id() {
    let read = |text: &str| serde_json::from_value::<IssueId>(text.into()).ok();
    assert_eq!(["12", "3D-12"].map(|id| serde_json::json!(read(id))), ["12", "3D-12"]);
    assert_eq!(["fixes #112", "../12", ""].map(read), [None, None, None]);
}
