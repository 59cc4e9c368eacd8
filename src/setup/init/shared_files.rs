//! The files that baton shares with people: it adds its part to them, and keeps the rest to the byte.

use std::collections::BTreeMap;
use std::path::Path;

use super::{instructions, mcp};
use crate::config::MAX_BYTES;
use crate::system::disk::read_file;

#[derive(Debug, Default)]
pub struct SharedFiles {
    /// By the path that holds the text. A link stands for its target.
    pub texts: BTreeMap<String, String>,
    /// The target of each name that is a link, and otherwise the name.
    pub paths: BTreeMap<&'static str, String>,
    /// The names that baton leaves alone, each with the reason.
    pub unusable: BTreeMap<&'static str, &'static str>,
}

impl SharedFiles {
    pub fn read(root: &Path) -> Self {
        let (mut files, root) = (Self::default(), root.canonicalize().unwrap_or(root.to_owned()));
        for name in instructions::FILES.into_iter().chain([mcp::PATH]) {
            match read_one(&root, name) {
                Ok(Some((path, text))) => {
                    files.texts.insert(path.clone(), text);
                    files.paths.insert(name, path);
                }
                Ok(None) => {}
                Err(why) => _ = files.unusable.insert(name, why),
            }
        }
        files
    }

    /// The path to write, and the text if the file exists. None if it is unusable.
    pub fn get<'a>(&'a self, name: &'a str) -> Option<(&'a str, Option<&'a str>)> {
        let path = self.paths.get(name).map_or(name, String::as_str);
        let text = self.texts.get(path).map(String::as_str);
        (!self.unusable.contains_key(name)).then_some((path, text))
    }

    /// Whether another of the names is a link to this path.
    pub fn is_linked(&self, path: &str) -> bool {
        self.paths.iter().any(|(name, target)| *name != path && target == path)
    }
}

fn read_one(root: &Path, name: &str) -> Result<Option<(String, String)>, &'static str> {
    let named = root.join(name);
    let Ok(real) = named.canonicalize() else {
        let folder = named.parent().and_then(|it| it.canonicalize().ok());
        let target = named.read_link().ok().map(|it| folder.unwrap_or_default().join(it));
        // `AGENTS.md` is about to be created.
        let is_fine = target.is_none_or(|it| it == root.join(instructions::AGENTS) && it != named);
        return if is_fine { Ok(None) } else { Err("is a link that leads nowhere") };
    };
    let path = real.strip_prefix(root).ok().filter(|path| !path.starts_with(".git"));
    let path = path.and_then(Path::to_str).ok_or("is a link that leaves the repository")?;
    let bytes = real.is_file().then(|| read_file(&real, MAX_BYTES as u64).ok()).flatten();
    let bytes = bytes.ok_or("is too large, or cannot be read")?;
    let text = String::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    Ok(Some((path.to_owned(), text.ok_or("is not UTF-8 text")?)))
}
