//! Lets a fresh checkout use what is installed in the user's, and never the user's code.

use std::collections::HashSet;
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::config::CheckConfig;
use crate::rules::proof::files::{file_name, is_among};
use crate::system::git::Workspace;

/// Caches may hold what was built from the user's code.
const NOT_COPIED: &str = ".git .cache .vite .vitest";

/// A checkout that people work in, and the fresh one that stands in for it.
pub struct Dependencies<'a> {
    pub user: &'a Workspace,
    pub fresh: &'a Path,
}

/// Those of the `ignored` paths that hold what is installed.
pub fn installed(user: &Path, ignored: &[PathBuf], checks: &[CheckConfig]) -> Vec<String> {
    let paths = ignored.iter().filter_map(|path| Some(path.to_str()?.trim_end_matches('/')));
    let is_installed = |path: &&str| {
        let name = file_name(path);
        // Tools such as uv make a virtualenv of their own.
        let is_named = || checks.iter().any(|check| check.run.contains(&format!("{name}/bin/")));
        // An editable install writes `_version.py` into the source.
        is_among("node_modules vendor _version.py", name)
            || (user.join(path).join("pyvenv.cfg").exists() && is_named())
    };
    paths.filter(is_installed).map(str::to_owned).collect()
}

impl Dependencies<'_> {
    /// A copy, since the checks would write through a link. If it fails, they say what they miss.
    pub fn copy(&self, path: &Path) {
        let own = self.fresh.join(path);
        // The commit may have a link where the user has a folder.
        let is_inside = own.parent().is_some_and(|it| {
            it.canonicalize()
                .is_ok_and(|real| self.fresh.canonicalize().is_ok_and(|it| real.starts_with(it)))
        });
        if let Some(theirs) = self.user.root().join(path).canonicalize().ok().filter(|_| is_inside)
        {
            let _ = self.update(&theirs, &own);
        }
    }

    /// Makes `own` the same as `theirs`. A file with the same size and time is left alone.
    fn update(&self, theirs: &Path, own: &Path) -> io::Result<()> {
        let (wanted, found) = (theirs.symlink_metadata()?, own.symlink_metadata().ok());
        let stamp = |it: &fs::Metadata| (it.is_file(), it.len(), it.modified().ok());
        match found {
            Some(found) if found.is_dir() && wanted.is_dir() => {}
            Some(found) if wanted.is_file() && stamp(&found) == stamp(&wanted) => return Ok(()),
            Some(_) => remove(own)?,
            None => {}
        }
        if wanted.is_symlink() {
            // A workspace's own packages are links back into the checkout.
            let target = theirs.canonicalize()?;
            symlink(self.moved(&target), own)
        } else if wanted.is_dir() {
            fs::create_dir_all(own)?;
            let is_copied = |name: &OsString| !is_among(NOT_COPIED, &name.to_string_lossy());
            let names = |dir| io::Result::Ok(fs::read_dir(dir)?.flatten().map(|it| it.file_name()));
            let wanted = HashSet::<_>::from_iter(names(theirs)?.filter(is_copied));
            for extra in names(own)?.filter(|name| !wanted.contains(name)) {
                remove(&own.join(extra))?;
            }
            wanted.iter().for_each(|name| drop(self.update(&theirs.join(name), &own.join(name))));
            Ok(())
        } else if wanted.is_file() {
            fs::copy(theirs, own)?;
            match self.moved_script(theirs) {
                Some(text) => fs::write(own, text),
                None => fs::File::open(own)?.set_modified(wanted.modified()?),
            }
        } else {
            Ok(())
        }
    }

    /// The scripts of a virtualenv have its path in them.
    fn moved_script(&self, path: &Path) -> Option<String> {
        let home = path.parent().filter(|it| it.ends_with("bin"))?.parent()?;
        let text = home.join("pyvenv.cfg").exists().then(|| fs::read_to_string(path).ok())??;
        Some(text.replace(home.to_str()?, self.moved(home).to_str()?))
    }

    /// Variables that make a build or an import find the fresh checkout's code. `tracked` are its
    /// files.
    pub fn variables(&self, tracked: &[String]) -> Vec<(&'static str, OsString)> {
        let inherited = |name| {
            let paths = Vec::from_iter(env::split_paths(&env::var_os(name).unwrap_or_default()));
            paths.into_iter().filter(|path| path != Path::new("")).map(|path| self.moved(&path))
        };
        let has_python = tracked.iter().any(|path| path.ends_with(".py"));
        let hook = has_python.then(|| self.python_hook().ok()).flatten();
        let python = Vec::from_iter(hook.into_iter().chain(inherited("PYTHONPATH")));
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

    /// Only the interpreter that a check starts knows what is installed in it.
    fn python_hook(&self) -> io::Result<PathBuf> {
        // A worktree often shares the environment of its clone.
        let clone =
            self.user.common_dir().parent().filter(|_| self.user.common_dir().ends_with(".git"));
        let checkouts = [self.user.root()].into_iter().chain(clone).flat_map(Path::canonicalize);
        let arguments = serde_json::to_string(&(Vec::from_iter(checkouts), self.fresh))?;
        let folder = self.fresh.join(".git/python");
        fs::create_dir_all(&folder)?;
        let script = format!("{}\n\nredirect(*{arguments})\n", include_str!("sitecustomize.py"));
        fs::write(folder.join("sitecustomize.py"), script).map(|()| folder)
    }

    fn moved(&self, path: &Path) -> PathBuf {
        path.strip_prefix(self.user.root())
            .map_or_else(|_| path.to_owned(), |rest| self.fresh.join(rest))
    }
}

fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))
}
