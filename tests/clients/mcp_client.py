"""Takes the next issue to its pull request with the official Python MCP client."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from mcp import Client, StdioServerParameters


def commit(text: str) -> None:
    Path("sums/1.sh").write_text(text)
    subprocess.run(["git", "add", "sums"], check=True)
    subprocess.run(["git", "commit", "--quiet", "--message", "Add a sum"], check=True)


async def main(mode: str, script: str) -> None:
    server = StdioServerParameters(command="sh", args=[script], env=dict(os.environ))
    async with Client(server, mode=mode) as client:

        async def call(name: str, *, fails: bool = False, **arguments: Any) -> Any:
            result = await client.call_tool(name, arguments)
            assert result.is_error == fails, result
            return result.structured_content

        assert len((await client.list_tools()).tools) == 12
        issue = (await call("queue"))["issues"][0]["id"]
        await call("start", issue=issue)
        await call("ask", text="", fails=True)
        await call("status")
        await call("brief")
        later = (await call("create_issue", title="Add more sums"))["id"]
        await call("link", issue=later, blocked_by=[issue])
        await call("comment", text="The rest is in a new issue.")
        commit("echo 5")
        await call("submit", fails=True)
        commit("echo 4")
        await call("prove")
        submitted = await call("submit", summary="Adds a sum", met=[2])
        assert submitted["verdict"] == "pass"
        await call("release", outcome="abandoned", fails=True)
        await call("inbox")


asyncio.run(main(sys.argv[1], sys.argv[2]))
