//! Repositories, accounts, tokens and switches.

use std::collections::BTreeMap;
use std::path::PathBuf;

use git2::Oid;

use crate::Sandbox;
use crate::github::access::{Caller, Grant, Permissions, Role};
use crate::github::checks::{CheckRun, Report};
use crate::github::model::Repo;
use crate::github::refs::HEADS;
use crate::github::refusal::Outcome;
use crate::github::store::Store;
use crate::github::{GitHub, Settings};

const ACTIONS: &str = "github-actions[bot]";
const USUAL_PERMISSIONS: &str = "actions: read, checks: read, contents: write, issues: write, pull-requests: write, statuses: write";

/// Reads `contents: write, issues: read`. Lines part entries as commas do.
fn parse_permissions(text: &str) -> Permissions {
    let entries = text.split([',', '\n']).map(str::trim).filter(|entry| !entry.is_empty());
    let granted =
        entries.filter_map(|entry| match entry.split_once(':').map(|(s, l)| (s, l.trim())) {
            Some((_, "none")) => None,
            Some((scope, level @ ("read" | "write"))) => {
                Some((scope.replace('_', "-"), level == "write"))
            }
            _ => panic!("`{entry}` is not like `contents: write`"),
        });
    granted.collect()
}

impl GitHub {
    pub(super) fn add_repo(&mut self, name: &str, git: Store) -> usize {
        self.repos.push(Repo {
            name: name.to_owned(),
            former_names: Vec::new(),
            is_private: false,
            is_fork: false,
            default_branch: "main".into(),
            roles: BTreeMap::new(),
            private_members: Vec::new(),
            teams: Vec::new(),
            token: String::new(),
            git,
            announced: BTreeMap::new(),
            stale: BTreeMap::new(),
            labels: BTreeMap::new(),
            numbered: Vec::new(),
            index: BTreeMap::new(),
            pulls: BTreeMap::new(),
            checks: BTreeMap::new(),
            test_merges: BTreeMap::new(),
            merge_queue: Vec::new(),
        });
        self.repos.len() - 1
    }

    fn mint_actions(&mut self, repo: usize, permissions: &str) -> String {
        let grant = Grant::Actions { repo, permissions: parse_permissions(permissions) };
        self.mint(Caller { login: ACTIONS.into(), grant })
    }

    fn create_repository(&mut self, name: &str) -> Outcome<usize> {
        let git = match &self.disk {
            Some(disk) => Store::disk(&disk.path().join(format!("{name}.git")))?,
            None => Store::memory(),
        };
        let id = self.add_repo(name, git);
        self.repos[id].token = self.mint_actions(id, USUAL_PERMISSIONS);
        let readme = format!("# {name}\n");
        let files = [("README.md", Some(readme.as_bytes()))];
        let first: Oid = self.write_files("maintainer", id, None, "Start", &files)?;
        let repo = &mut self.repos[id];
        repo.git.point(&format!("{HEADS}main"), Some(first))?;
        repo.announced.insert("main".into(), first);
        let people = ["maintainer", "writer", "triager", "outsider"].map(String::from);
        repo.roles.extend(people.into_iter().zip([
            Role::Admin,
            Role::Write,
            Role::Triage,
            Role::None,
        ]));
        Ok(id)
    }
}

impl Sandbox {
    /// Another public repository in the same world, with one commit and the usual people.
    pub fn create_repository(&self, name: &str) -> Self {
        self.at(self.with(|github, _| github.create_repository(name)))
    }

    /// `owner/name`.
    pub fn repository(&self) -> String {
        self.with(|github, repo| Ok(github.repos[repo].name.clone()))
    }

    /// The old name redirects.
    pub fn rename_repository(&self, name: &str) {
        self.change_repo(|repo| {
            repo.former_names.push(std::mem::replace(&mut repo.name, name.into()))
        });
    }

    pub fn make_private(&self) {
        self.change_repo(|repo| repo.is_private = true);
    }

    #[track_caller]
    pub fn set_default_branch(&self, branch: &str) {
        self.with(|github, repo| {
            let name = format!("{HEADS}{branch}");
            github.commit_at(repo, &name)?;
            github.repos[repo].default_branch = branch.to_owned();
            Ok(github.repos[repo].git.set_head(&name)?)
        });
    }

    fn change_repo<T>(&self, change: impl FnOnce(&mut Repo) -> T) -> T {
        change(&mut self.world().github.repos[self.repo])
    }

    pub fn configure(&self, change: impl FnOnce(&mut Settings)) {
        change(&mut self.world().github.settings);
    }

    pub fn url(&self) -> String {
        self.world().github.url.clone()
    }

    /// The bare repository, to clone and push to.
    pub fn git_path(&self) -> PathBuf {
        self.change_repo(|repo| repo.git.path().map(Into::into)).expect("git is on disk")
    }

    /// Where a client finds this repository. Add a token yourself.
    pub fn env(&self) -> Vec<(&'static str, String)> {
        let url = self.url();
        vec![
            ("GITHUB_API_URL", url.clone()),
            ("GITHUB_GRAPHQL_URL", format!("{url}/graphql")),
            ("GITHUB_SERVER_URL", url),
            ("GITHUB_REPOSITORY", self.repository()),
        ]
    }

    /// The Actions token. It writes contents, issues, pull requests and statuses, and reads
    /// checks and actions.
    pub fn token(&self) -> String {
        self.change_repo(|repo| repo.token.clone())
    }

    /// A new Actions token with only these permissions: `contents: write, issues: read`.
    pub fn actions_token(&self, permissions: &str) -> String {
        self.with(|github, repo| Ok(github.mint_actions(repo, permissions)))
    }

    /// An installation token of `slug[bot]` for every repository. Boards need
    /// `organization-projects`.
    pub fn app_token(&self, slug: &str, permissions: &str) -> String {
        let grant = Grant::App { permissions: parse_permissions(permissions) };
        self.world().github.mint(Caller { login: format!("{slug}[bot]"), grant })
    }

    pub fn revoke(&self, token: &str) {
        if let Some(token) = self.world().github.tokens.get_mut(token) {
            token.is_revoked = true;
        }
    }

    /// Gives a team of the owner's access to the repository.
    pub fn add_team(&self, slug: &str) {
        self.change_repo(|repo| repo.teams.push(slug.to_owned()));
    }

    /// Makes `authorAssociation` say `CONTRIBUTOR`, whatever the person's role.
    pub fn hide_membership(&self, login: &str) {
        self.change_repo(|repo| repo.private_members.push(login.to_owned()));
    }

    #[track_caller]
    pub fn create_label(&self, name: &str, color: &str, description: &str) {
        self.with(|github, repo| github.create_label(repo, name, color, Some(description)));
    }

    /// Adds a check run to a commit or a branch's head, or updates the one it repeats.
    #[track_caller]
    pub fn set_check(&self, revision: &str, run: CheckRun) {
        self.with(|github, repo| {
            github.report(repo, github.commit_at(repo, revision)?, Report::Run(run))
        });
    }
}
