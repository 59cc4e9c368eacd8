"""Checks a recorded MCP conversation against the published schema and the tools' own."""

import json
import sys
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator  # type: ignore[import-untyped]

KINDS = {
    "initialize": "Initialize",
    "server/discover": "Discover",
    "tools/list": "ListTools",
    "tools/call": "CallTool",
}


def main(schema_file: str, folder: str) -> None:
    schema = json.loads(Path(schema_file).read_text())

    def validate(message: Any, name: str) -> None:
        Draft202012Validator({**schema, "$ref": f"#/$defs/{name}"}).validate(message)

    def read(name: str) -> list[Any]:
        return [json.loads(it) for it in Path(folder, name).read_text().splitlines()]

    sent, received = read("sent"), read("received")
    for message in sent + received:
        validate(message, "JSONRPCMessage")
    requests = {it["id"]: it for it in sent if "id" in it}
    assert [it["id"] for it in received] == list(requests)
    tools = {}
    for reply in received:
        request, result = requests[reply["id"]], reply["result"]
        kind = KINDS[request["method"]]
        validate(request, f"{kind}Request")
        validate(result, f"{kind}Result")
        for tool in result.get("tools", []):
            tools[tool["name"]] = tool
            Draft202012Validator.check_schema(tool["inputSchema"])
            Draft202012Validator.check_schema(tool["outputSchema"])
        if kind == "CallTool":
            tool, arguments = tools[request["params"]["name"]], request["params"]
            Draft202012Validator(tool["inputSchema"]).validate(arguments["arguments"])
            output = {**tool["outputSchema"], "additionalProperties": False}
            Draft202012Validator(output).validate(result["structuredContent"])
    print(f"{len(sent) + len(received)} messages are valid in {Path(schema_file).name}")


main(sys.argv[1], sys.argv[2])
