# The built-in agents. Each could stand under `work.presets` in a config.
claude:
  install: npm install --global @anthropic-ai/claude-code
  output: claude
  command:
    - [claude, -p, --output-format, stream-json, --verbose]
    - [--permission-mode, acceptEdits, --allowedTools, "Bash,mcp__baton"]
    - [--mcp-config, '{"mcpServers":{"baton":{"command":{{ baton }},"args":["mcp"]}}}', --strict-mcp-config]
    - [--model, "{{ model }}"]
    - [--resume, "{{ session }}"]
    - [--max-budget-usd, "{{ budget }}"]
codex:
  install: npm install --global @openai/codex
  output: codex
  command:
    - [codex, exec, --json, --sandbox, workspace-write]
    - [-c, "mcp_servers.baton.command={{ baton }}", -c, 'mcp_servers.baton.args=["mcp"]']
    - [-c, 'mcp_servers.baton.default_tools_approval_mode="approve"']
    - [--model, "{{ model }}"]
    - "{{ args }}"
    - [resume, "{{ session }}"]
    - "-"
gemini:
  install: npm install --global @google/gemini-cli
  output: gemini
  # No lesser mode has a shell, and an untrusted folder gets no MCP server.
  command:
    - [gemini, --output-format, stream-json, --approval-mode, yolo]
    - [--model, "{{ model }}"]
    - [--resume, "{{ session }}"]
  env:
    GEMINI_CLI_TRUST_WORKSPACE: "true"
  settings:
    .gemini/settings.json: '{"mcpServers":{"baton":{"command":{{ baton }},"args":["mcp"]}}}'
opencode:
  install: npm install --global opencode-ai
  output: opencode
  # Without --auto, a look outside the worktree ends the run in silence.
  command:
    - [opencode, run, --format, json, --auto, --dir, "{{ worktree }}"]
    - [--model, "{{ model }}"]
    - [--session, "{{ session }}"]
  env:
    OPENCODE_CONFIG_CONTENT: '{"mcp":{"baton":{"type":"local","command":[{{ baton }},"mcp"]}}}'
