//! Reading a plan from its folder.

use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::shared::read_text;
use crate::config::front_matter;
use crate::error::{Error, Result};
use crate::markdown::issue::{safe_text, safe_title, titled};
use crate::model::PlanFile;
use crate::ops::{Secrets, attach};
use crate::system::text::strip_invisible;

const DEFINITION: &str = "definition.md";
const ATTACHED: [&str; 3] = ["design.md", "plan.md", "execution.md"];

/// With a status comment each, this stays below the 500 creations that GitHub allows in an hour.
const MOST_FILES: usize = 200;

pub struct Folder {
    /// Its path from the top of its checkout, which is the same in every clone. Else its own name.
    pub name: String,
    /// In the order of their names.
    pub files: Vec<PlanFile>,
    pub warnings: Vec<String>,
}

pub fn read(dir: &Path) -> Result<Folder> {
    let unreadable =
        |cause| Error::usage(format!("cannot read the folder {}: {cause}", dir.display()));
    let whole = dir.canonicalize().map_err(unreadable)?;
    let top = whole.ancestors().find(|it| it.join(".git").exists()).or(whole.parent());
    let name = top.and_then(|top| whole.strip_prefix(top).ok()).unwrap_or(&whole);
    let mut folder = Folder { name: normalized(name), files: Vec::new(), warnings: Vec::new() };

    let mut paths = Vec::new();
    for entry in std::fs::read_dir(dir).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let is_markdown = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("md") || it.eq_ignore_ascii_case("markdown"));
        match file_name(&path) {
            name if name.starts_with('.') => {}
            name if path.is_dir() => folder.warnings.push(format!("passed over the folder {name}")),
            name if is_markdown && !path.is_file() => {
                return Err(Error::usage(format!("{name} is not a file that can be read")));
            }
            _ => paths.extend(is_markdown.then_some(path)),
        }
    }
    folder.warnings.sort();
    paths.sort_by_cached_key(|path| order(&file_name(path)));
    let is_named = |path: &PathBuf, name: &str| file_name(path).eq_ignore_ascii_case(name);
    match paths.iter().find(|path| is_named(path, DEFINITION)) {
        Some(definition) => {
            let mut file = read_file(definition, &mut folder.warnings)?;
            for path in paths.iter().filter(|path| *path != definition) {
                if !ATTACHED.iter().any(|name| is_named(path, name)) {
                    let name = file_name(path);
                    folder.warnings.push(format!(
                        "passed over {name}, since a folder with {DEFINITION} is one issue"
                    ));
                } else if !read_text(path)?.trim().is_empty() {
                    file.attachments.push(attach::read(path)?);
                }
            }
            folder.files.push(file);
        }
        None if paths.is_empty() => {
            return Err(Error::usage(format!("{} holds no Markdown file", dir.display())).hint(
                format!("give a folder with {DEFINITION}, or with one file for each issue"),
            ));
        }
        None if paths.len() > MOST_FILES => {
            let message =
                format!("the plan has {} files, over the limit of {MOST_FILES}", paths.len());
            return Err(Error::usage(message).hint("split it into several folders"));
        }
        None => {
            for path in &paths {
                folder.files.push(read_file(path, &mut folder.warnings)?);
            }
        }
    }
    Ok(folder)
}

fn read_file(path: &Path, warnings: &mut Vec<String>) -> Result<PlanFile> {
    let name = file_name(path);
    let text = Secrets::from_environment().mask(&strip_invisible(&read_text(path)?));
    let (front, text) = front_matter::split(&text, &name)?;
    let (title, body) = titled(text).ok_or_else(|| {
        Error::usage(format!("{name} has no heading"))
            .hint("start it with the issue's title, as in `# Add search`")
    })?;
    warnings.extend(front.warnings);
    Ok(PlanFile {
        title: safe_title(&title).map_err(|error| error.context(&name))?,
        body: safe_text(&body).map_err(|error| error.context(&name))?,
        labels: front.labels,
        depends_on: front.depends_on,
        parent: front.parent,
        attachments: Vec::new(),
        name,
    })
}

fn file_name(path: &Path) -> String {
    normalized(path.file_name().unwrap_or_default().as_ref())
}

/// macOS may spell an accent in a file's name as two characters.
fn normalized(path: &Path) -> String {
    path.to_string_lossy().nfc().collect()
}

/// `2-b.md` comes before `10-a.md`.
fn order(name: &str) -> (u64, String) {
    let digits: String = name.chars().take_while(char::is_ascii_digit).collect();
    (digits.parse().unwrap_or(u64::MAX), name.to_owned())
}
