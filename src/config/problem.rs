//! A fault in a config that was well formed, named by the path to it.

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
