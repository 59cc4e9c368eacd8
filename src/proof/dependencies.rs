//! Lets a fresh checkout use what is installed in the user's, and never the user's code.

use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::config::CheckConfig;
use crate::rules::proof::files::{file_name, is_among};

/// A checkout that people work in, and the fresh one that stands in for it.
pub struct Dependencies {
    pub user: PathBuf,
    pub fresh: PathBuf,
}

impl Dependencies {
    /// `ignored` is what git ignores in the user's checkout. If a link fails, the checks say what
    /// they miss.
    pub fn lend(&self, ignored: &[PathBuf], checks: &[CheckConfig]) {
        for path in ignored {
            let (theirs, own) =
                (self.user.join(path), self.fresh.join(path.components().as_path()));
            let name = file_name(path.to_str().unwrap_or_default().trim_end_matches('/'));
            // Tools such as uv would install this checkout in a virtualenv that they find.
            let is_named =
                || checks.iter().any(|check| check.run.contains(&format!("{name}/bin/")));
            if name == "node_modules" {
                self.link_packages(&theirs, &own);
            } else if name == "_version.py" {
                // An editable install writes it into the source.
                let _ = fs::copy(theirs, own);
            } else if name == "vendor" || (theirs.join("pyvenv.cfg").exists() && is_named()) {
                let _ = symlink(theirs, own);
            }
        }
    }

    /// One by one, since a workspace's own packages are links back into the checkout.
    fn link_packages(&self, theirs: &Path, own: &Path) {
        let _ = fs::create_dir(own);
        for entry in fs::read_dir(theirs).into_iter().flatten().flatten() {
            let (name, link) = (entry.file_name(), own.join(entry.file_name()));
            let real = entry.path().canonicalize().unwrap_or_else(|_| entry.path());
            let is_installed = real.components().any(|part| part.as_os_str() == "node_modules");
            match name.as_encoded_bytes() {
                [b'@', ..] if is_installed => self.link_packages(&entry.path(), &link),
                // Caches, to which the checks would write.
                [b'.', ..] if name != ".bin" => {}
                _ => drop(symlink(if is_installed { real } else { self.moved(&real) }, link)),
            }
        }
    }

    pub fn lend_submodule(&self, path: &Path) {
        let _ = fs::remove_dir(self.fresh.join(path));
        let _ = symlink(self.user.join(path), self.fresh.join(path));
    }

    /// Variables that make a build or an import find the fresh checkout's code first. `tracked`
    /// are its files.
    pub fn variables(&self, tracked: &[String]) -> Vec<(&'static str, OsString)> {
        let inherited = |name| {
            let paths = Vec::from_iter(env::split_paths(&env::var_os(name).unwrap_or_default()));
            paths.into_iter().filter(|path| path != Path::new("")).map(|path| self.moved(&path))
        };
        // An editable install imports the checkout that it was made in, unless these come first.
        let python = python_roots(tracked).into_iter().map(|root| self.fresh.join(root));
        let python = Vec::from_iter(inherited("PYTHONPATH").chain(python));
        let lists = [("PYTHONPATH", python), ("NODE_PATH", inherited("NODE_PATH").collect())];
        let lists = lists.into_iter().filter(|(_, paths)| !paths.is_empty());
        let lists = lists.filter_map(|(name, paths)| Some((name, env::join_paths(paths).ok()?)));
        // Cargo goes by file times, so a folder that it shares may hold another checkout's build.
        let cargo = ["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"].map(|name| (name, "target"));
        let own = [("PWD", ""), ("BATON_WORKTREE", "")].into_iter().chain(cargo);
        lists
            .chain(
                own.map(|(name, path)| (name, self.fresh.join(path).components().as_path().into())),
            )
            .collect()
    }

    fn moved(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.user).map_or_else(|_| path.to_owned(), |rest| self.fresh.join(rest))
    }
}

/// The folders from which each Python project's code is imported.
fn python_roots(tracked: &[String]) -> Vec<String> {
    let manifests =
        tracked.iter().filter(|it| is_among("pyproject.toml setup.py setup.cfg", file_name(it)));
    let projects = manifests.filter_map(|path| path.strip_suffix(file_name(path)));
    let projects =
        projects.filter(|folder| !folder.contains("test") && !folder.contains("example"));
    let has_code = |folder: &String| {
        let mut files = tracked.iter().filter(|path| path.starts_with(folder));
        files.any(|path| path.ends_with(".py"))
            && !tracked.contains(&format!("{folder}__init__.py"))
    };
    let roots =
        projects.flat_map(|it| ["src/", "lib/", "python/", ""].map(|inner| format!("{it}{inner}")));
    indexmap::IndexSet::<_>::from_iter(roots.filter(has_code)).into_iter().collect()
}
