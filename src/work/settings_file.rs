//! Settings that an agent reads only from a file in its worktree. They are there while it runs,
//! and git does not see them, so that no commit has them.

use std::fs;
use std::path::{Path, PathBuf};

use regex_lite::Regex;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::system::git::Worktree;
use crate::system::text::{decode, first_json};

pub struct SettingsFile {
    tree: Worktree,
    name: String,
    /// Each file that was written, with what it held before.
    written: Vec<(PathBuf, Option<Vec<u8>>)>,
}

impl SettingsFile {
    /// The repository's own settings stay, unless `json` has the same key.
    pub fn merge(tree: &Worktree, name: &str, json: &str) -> Result<Self> {
        let failed = |cause: String| Error::failed(format!("cannot change {name}: {cause}"));
        let path = tree.path().join(name);
        if path.ancestors().take_while(|it| *it != tree.path()).any(Path::is_symlink) {
            return Err(failed("its path has a link in it".to_owned()));
        }
        let mut settings = match fs::read(&path) {
            Ok(bytes) => {
                let json = without_comments(&decode(&bytes)?);
                first_json(json.trim()).map_err(|it| failed(it.to_string()))?.0
            }
            Err(_) => Value::Null,
        };
        overlay(&mut settings, serde_json::from_str(json).map_err(|it| failed(it.to_string()))?);

        let mut file = Self { tree: tree.clone(), name: name.to_owned(), written: Vec::new() };
        let ignore = Path::new(name).with_file_name(".gitignore").display().to_string();
        let mut texts = vec![(name, format!("{settings:#}\n"))];
        if !tree.hide_edits(name, true)? {
            let own = fs::read_to_string(tree.path().join(&ignore)).unwrap_or_default();
            let last = path.file_name().unwrap_or_default().display();
            tree.hide_edits(&ignore, true)?;
            texts.insert(0, (&ignore, format!("{own}\n/.gitignore\n/{last}\n")));
        }
        for (name, text) in texts {
            let path = tree.path().join(name);
            file.written.push((path.clone(), fs::read(&path).ok()));
            let _ = fs::remove_file(&path);
            let folder = fs::create_dir_all(path.parent().unwrap_or(&path));
            folder.and_then(|()| fs::write(&path, text)).map_err(|it| failed(it.to_string()))?;
        }
        Ok(file)
    }
}

impl Drop for SettingsFile {
    fn drop(&mut self) {
        for (path, before) in &self.written {
            // The agent may have put a link in its way.
            if !path
                .ancestors()
                .skip(1)
                .take_while(|it| *it != self.tree.path())
                .any(Path::is_symlink)
            {
                let _ = fs::remove_file(path);
                let _ = before.as_ref().map(|bytes| fs::write(path, bytes));
            }
        }
        let ignore = Path::new(&self.name).with_file_name(".gitignore").display().to_string();
        for name in [&self.name, &ignore] {
            let _ = self.tree.hide_edits(name, false);
        }
    }
}

/// Gemini CLI allows them in its settings.
fn without_comments(text: &str) -> String {
    let string_or_comment = Regex::new(r#"("(?:[^"\\]|\\.)*")|//.*|/\*(?s:.*?)\*/"#);
    string_or_comment.map_or_else(|_| text.to_owned(), |it| it.replace_all(text, "$1").into_owned())
}

fn overlay(base: &mut Value, more: Value) {
    match (base.as_object_mut(), more) {
        (Some(base), Value::Object(more)) => {
            more.into_iter()
                .for_each(|(key, value)| overlay(base.entry(key).or_insert(Value::Null), value));
        }
        (_, more) => *base = more,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_go_and_strings_that_look_like_them_stay() {
        let text = "// \"a\n{/* b\n*/\"url\": \"http://c/*\\\"*/\"} // d";
        assert_eq!(without_comments(text), "\n{\"url\": \"http://c/*\\\"*/\"} ");
    }
}
