//! The base of the checked-out work, and its config, as far as the clone knows them offline.

use crate::config::{self, Config};
use crate::error::{Error, Result};
use crate::ops::context::{Context, read_config, variable};
use crate::system::git::Workspace;

/// Where the default branch may be, best first.
const DEFAULTS: [&str; 6] =
    ["origin/HEAD", "origin/main", "origin/master", "upstream/HEAD", "main", "master"];

pub struct Base {
    pub name: String,
    pub commit: String,
    pub config: Config,
}

pub fn find(given: Option<String>, workspace: &Workspace, context: &Context) -> Result<Base> {
    let resolve = |name: &str| {
        workspace.resolve(name)?.ok_or_else(|| {
            Error::usage(format!("this clone has no commit called {name:?}"))
                .hint("fetch it, or check out with `fetch-depth: 0`; --base names another")
        })
    };
    let of_pull = || variable("GITHUB_BASE_REF").map(|branch| format!("origin/{branch}"));
    let named = given.or_else(|| variable("BATON_BASE")).or_else(of_pull);
    let default = || {
        let mut names = DEFAULTS.into_iter();
        names.find(|name| workspace.commit(name).is_some()).unwrap_or("origin/main").to_owned()
    };
    let name = named.clone().unwrap_or_else(default);
    let commit = resolve(&name)?;

    let stored = || {
        let mut files =
            config::PATHS.iter().filter_map(|it| Some((it, workspace.file_at(&commit, it)?)));
        let parse = |(path, bytes): (_, Vec<u8>)| {
            crate::rules::config::parse(&bytes, &format!("{name}:{path}"))
        };
        files.next().map_or_else(|| Ok(Config::default()), parse)
    };
    let config = context.options.config.as_deref().map_or_else(stored, read_config)?;
    match config.base.as_ref().filter(|_| named.is_none()) {
        Some(branch) => {
            let remote =
                Some(format!("origin/{branch}")).filter(|it| workspace.commit(it).is_some());
            let name = remote.unwrap_or_else(|| branch.clone());
            Ok(Base { commit: resolve(&name)?, name, config })
        }
        None => Ok(Base { name, commit, config }),
    }
}

/// The files that differ from the base, committed or not. None if that cannot be told.
pub fn changed_paths(workspace: &Workspace, context: &Context) -> Option<Vec<String>> {
    let (base, head) = (find(None, workspace, context).ok()?, workspace.head().ok()??);
    let fork = workspace.merge_base(&base.commit, &head).ok()??;
    let committed = workspace.files_changed(&fork, &head).ok()?.into_iter().map(|file| file.path);
    let paths = committed.chain(workspace.changes().ok()?.into_iter().map(|change| change.path));
    Some(paths.map(|path| path.to_string_lossy().into_owned()).collect())
}
