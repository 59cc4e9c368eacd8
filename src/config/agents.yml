# The built-in agents. Each could stand under `work.presets` in a config.
# Three of them would give up on a tool call within minutes, and `prove` takes as long as the checks.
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
  # A login shell may reset PATH, and lose both baton and the project's tools.
  command:
    - [codex, exec, --json, --sandbox, workspace-write, -c, allow_login_shell=false]
    - [-c, "mcp_servers.baton.command={{ baton }}", -c, 'mcp_servers.baton.args=["mcp"]']
    - [-c, 'mcp_servers.baton.default_tools_approval_mode="approve"']
    - [-c, mcp_servers.baton.tool_timeout_sec=86400]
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
    .gemini/settings.json: '{"mcpServers":{"baton":{"command":{{ baton }},"args":["mcp"],"timeout":86400000}}}'
opencode:
  install: npm install --global opencode-ai
  output: opencode
  # Without --auto, a look outside the worktree ends the run in silence.
  # Without --title, it asks the model for one and leaves that out of its usage.
  command:
    - [opencode, run, --format, json, --auto, --title, baton, --dir, "{{ worktree }}"]
    - [--model, "{{ model }}"]
    - [--session, "{{ session }}"]
  env:
    OPENCODE_CONFIG_CONTENT: '{"mcp":{"baton":{"type":"local","command":[{{ baton }},"mcp"],"timeout":86400000}}}'
