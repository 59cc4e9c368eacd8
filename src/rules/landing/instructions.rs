//! The files that steer CI, baton or the next agent, and so never change without a person.

const FILES: &str = "agents.md agents.override.md agent.md claude.md claude.local.md gemini.md \
    .cursorrules .windsurfrules .clinerules .goosehints .aider.conf.yml .mcp.json opencode.json";
const FOLDERS: &str =
    ".agents .claude .codex .cursor .gemini .windsurf .clinerules .junie .kiro .roo .opencode";

/// Case is ignored, as it is by some file systems.
pub fn is_instruction(path: &str) -> bool {
    let path = path.to_lowercase();
    let is_among = |names: &str, part: &str| names.split_whitespace().any(|name| name == part);
    path.split('/').next() == Some(".github")
        || path.split('/').any(|part| is_among(FILES, part) || is_among(FOLDERS, part))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn instructions_are_found_at_any_depth() {
        for path in [".github/baton.yml", ".github", "api/AGENTS.md", "web/.cursor/rules/a.mdc"] {
            assert!(is_instruction(path), "{path}");
        }
        for path in ["docs/.github/x", "src/agents.rs", "docs/user-agents.md"] {
            assert!(!is_instruction(path), "{path}");
        }
    }
}
