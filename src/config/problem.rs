//! A fault in a config that was well formed, named by the path to it.

use crate::system::path_glob::PathGlob;

/// The source turns this into an error with a line.
#[derive(Debug)]
pub struct Problem {
    /// Keys and list positions, from the top of the file.
    pub path: Vec<String>,
    pub message: String,
    pub hint: Option<String>,
}

impl Problem {
    pub fn at(path: &[&str], message: impl Into<String>) -> Self {
        let path = path.iter().map(|step| (*step).to_owned()).collect();
        Self { path, message: message.into(), hint: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

/// `path` leads to the list.
pub fn check_globs(
    globs: impl IntoIterator<Item = impl AsRef<str>>,
    path: &[&str],
) -> Result<(), Problem> {
    for (index, glob) in globs.into_iter().enumerate() {
        let message = match (glob.as_ref(), PathGlob::rooted(glob.as_ref())) {
            (glob, Err(error)) => format!("`{glob}` is not a glob: {}", error.msg),
            (glob, _) if glob.starts_with('!') => {
                "only `work.secrets` takes exceptions with `!`".to_owned()
            }
            _ => continue,
        };
        return Err(Problem::at(&[path, &[&index.to_string()]].concat(), message));
    }
    Ok(())
}
