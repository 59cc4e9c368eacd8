// Takes the next issue to its pull request with the official TypeScript MCP client.
const assert = require("node:assert/strict");
const { execSync } = require("node:child_process");
const { writeFileSync } = require("node:fs");
const { Client } = require("@modelcontextprotocol/sdk/client/index.js");
const { StdioClientTransport } = require("@modelcontextprotocol/sdk/client/stdio.js");

function commit(text) {
  writeFileSync("sums/1.sh", text);
  execSync("git add sums && git commit --quiet --message 'Add a sum'");
}

async function main(script) {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(new StdioClientTransport({ command: "sh", args: [script], env: process.env }));
  // With the list in hand, the client checks each result against its tool's output schema.
  assert.equal((await client.listTools()).tools.length, 12);
  const call = async (name, args = {}, fails = false) => {
    const result = await client.callTool({ name, arguments: args });
    assert.equal(result.isError, fails, JSON.stringify(result));
    return result.structuredContent;
  };

  const issue = (await call("queue")).issues[0].id;
  await call("start", { issue });
  await call("create_issue", { title: "Add more sums", blocked_by: [issue] });
  commit("echo 5");
  await call("submit", {}, true);
  commit("echo 4");
  assert.equal((await call("submit", { summary: "Adds a sum", met: [2] })).verdict, "pass");
  await call("status", { issue });
  await client.close();
}

main(process.argv[2]).catch((error) => {
  console.error(error);
  process.exit(1);
});
