"""A scripted model on loopback, for the real agent CLIs.

Usage: model.py SCRIPT LOG. It prints its URL, and serves until standard input closes.

SCRIPT is a JSON list. Each request that offers tools is answered with the next step:

    {"write": "a.txt", "content": "text"}       writes a file with the CLI's own tool
    {"shell": "sh test.sh"}                     runs a command
    {"call": "status", "arguments": {}}         calls one of baton's MCP tools
    {"say": "Done."}                            is the final message
    {"status": 429}                             refuses this request and every later one

LOG gets one JSON line for each request, with its answer and what was billed for it.
"""

import json
import sys
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Protocol

Json = dict[str, Any]

# Every answer costs the same. The APIs differ in which of these they add together.
FRESH, CACHE_WRITE, CACHE_READ, TEXT, REASONING = 1000, 30, 200, 50, 7
BILL = {
    "input_tokens": FRESH + CACHE_WRITE,
    "cached_tokens": CACHE_READ,
    "output_tokens": TEXT + REASONING,
}

REFUSALS = {401: "Invalid API key.", 429: "You exceeded your current quota."}


@dataclass
class ToolCall:
    name: str
    arguments: Json


class Api(Protocol):
    def tools(self, request: Json) -> list[str]: ...

    def events(self, request: Json, answer: ToolCall | str) -> Iterator[Json]: ...

    def error(self, status: int) -> Json: ...


def new_id(prefix: str) -> str:
    return f"{prefix}_{uuid.uuid4().hex}"


class Messages:
    """Anthropic's API, for Claude Code and OpenCode."""

    def tools(self, request: Json) -> list[str]:
        return [tool["name"] for tool in request.get("tools", [])]

    def events(self, request: Json, answer: ToolCall | str) -> Iterator[Json]:
        block: Json
        if isinstance(answer, str):
            block, stop = {"type": "text", "text": ""}, "end_turn"
            delta = {"type": "text_delta", "text": answer}
        else:
            block = {"type": "tool_use", "id": new_id("toolu"), "name": answer.name}
            block["input"], stop = {}, "tool_use"
            arguments = json.dumps(answer.arguments)
            delta = {"type": "input_json_delta", "partial_json": arguments}
        message = {
            "id": new_id("msg"),
            "type": "message",
            "role": "assistant",
            "model": request["model"],
            "content": [],
            "stop_reason": None,
            "usage": {
                "input_tokens": FRESH,
                "cache_creation_input_tokens": CACHE_WRITE,
                "cache_read_input_tokens": CACHE_READ,
                "output_tokens": 0,
            },
        }
        yield {"type": "message_start", "message": message}
        yield {"type": "content_block_start", "index": 0, "content_block": block}
        yield {"type": "content_block_delta", "index": 0, "delta": delta}
        yield {"type": "content_block_stop", "index": 0}
        yield {
            "type": "message_delta",
            "delta": {"stop_reason": stop, "stop_sequence": None},
            "usage": {"output_tokens": TEXT + REASONING},
        }
        yield {"type": "message_stop"}

    def error(self, status: int) -> Json:
        kind = {401: "authentication_error", 429: "rate_limit_error"}[status]
        return {"type": "error", "error": {"type": kind, "message": REFUSALS[status]}}


class Responses:
    """OpenAI's API, for Codex."""

    def tools(self, request: Json) -> list[str]:
        items = [it for it in request["input"] if it.get("type") == "additional_tools"]
        groups = [group for item in items for group in item["tools"]]
        return [tool["name"] for group in groups for tool in group.get("tools", [])]

    def events(self, request: Json, answer: ToolCall | str) -> Iterator[Json]:
        item: Json
        if isinstance(answer, str):
            item = {"type": "message", "id": new_id("msg"), "role": "assistant"}
            item["content"] = [{"type": "output_text", "text": answer}]
        else:
            item = {"type": "custom_tool_call", "call_id": new_id("call")}
            item |= {"name": answer.name, "input": answer.arguments["code"]}
        usage = {
            "input_tokens": FRESH + CACHE_WRITE + CACHE_READ,
            "input_tokens_details": {
                "cached_tokens": CACHE_READ,
                "cache_write_tokens": CACHE_WRITE,
            },
            "output_tokens": TEXT + REASONING,
            "output_tokens_details": {"reasoning_tokens": REASONING},
            "total_tokens": sum(BILL.values()),
        }
        response = {"id": new_id("resp")}
        yield {"type": "response.created", "response": response}
        yield {"type": "response.output_item.done", "item": item}
        yield {"type": "response.completed", "response": {**response, "usage": usage}}

    def error(self, status: int) -> Json:
        code = {401: "invalid_api_key", 429: "insufficient_quota"}[status]
        return {"error": {"type": code, "code": code, "message": REFUSALS[status]}}


class GenerateContent:
    """Google's API, for Gemini CLI."""

    def tools(self, request: Json) -> list[str]:
        groups = [it.get("functionDeclarations", []) for it in request.get("tools", [])]
        return [tool["name"] for group in groups for tool in group]

    def events(self, request: Json, answer: ToolCall | str) -> Iterator[Json]:
        part: Json
        if isinstance(answer, str):
            part = {"text": answer}
        else:
            part = {"functionCall": {"name": answer.name, "args": answer.arguments}}
        content = {"role": "model", "parts": [part]}
        yield {
            "candidates": [{"content": content, "finishReason": "STOP"}],
            "usageMetadata": {
                "promptTokenCount": FRESH + CACHE_WRITE + CACHE_READ,
                "cachedContentTokenCount": CACHE_READ,
                "candidatesTokenCount": TEXT,
                "thoughtsTokenCount": REASONING,
                "totalTokenCount": sum(BILL.values()),
            },
        }

    def error(self, status: int) -> Json:
        name = {401: "UNAUTHENTICATED", 429: "RESOURCE_EXHAUSTED"}[status]
        return {"error": {"code": status, "status": name, "message": REFUSALS[status]}}


APIS: dict[str, Api] = {
    "/v1/messages": Messages(),
    "/v1/responses": Responses(),
    ":streamGenerateContent": GenerateContent(),
    ":generateContent": GenerateContent(),
}


def choices(step: Json) -> dict[str, Json]:
    """The call that each CLI needs for a step, by the tool's name."""

    def code(tool: str, argument: object) -> Json:
        # Codex has one tool, which runs JavaScript that calls the others.
        wait = '// @exec: {"yield_time_ms": 600000}'
        return {"code": f"{wait}\ntext(await tools.{tool}({json.dumps(argument)}))"}

    if "call" in step:
        name, arguments = step["call"], step["arguments"]
        return {
            f"mcp__baton__{name}": arguments,
            f"mcp_baton_{name}": arguments,
            f"baton_{name}": arguments,
            "exec": code(f"mcp__baton__{name}", arguments),
            # Claude Code offers an MCP tool only once the model has looked it up.
            "ToolSearch": {"query": f"select:mcp__baton__{name}"},
        }
    if "write" in step:
        path, content = step["write"], step["content"]
        lines = "".join(f"+{line}\n" for line in content.splitlines())
        patch = f"*** Begin Patch\n*** Add File: {path}\n{lines}*** End Patch\n"
        return {
            "Write": {"file_path": path, "content": content},
            "write_file": {"file_path": path, "content": content},
            "write": {"filePath": path, "content": content},
            "exec": code("apply_patch", patch),
        }
    command = {"command": step["shell"], "description": "Run a command"}
    return {
        "Bash": command,
        "run_shell_command": command,
        "bash": command,
        "exec": code("exec_command", {"cmd": step["shell"], "yield_time_ms": 30000}),
    }


class Model(ThreadingHTTPServer):
    def __init__(self, script: Path, log: Path) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.steps: list[Json] = json.loads(script.read_text())
        self.log = log
        self.lock = threading.Lock()
        self.has_searched = False

    def answer(self, tools: list[str]) -> ToolCall | str | int:
        """A tool call, a final message or the status of a refusal."""
        if not self.steps:
            return "The script has ended."
        step = self.steps[0]
        if "status" in step:
            return int(step["status"])
        if not tools:
            # The CLI's own errand, which is billed too. Gemini CLI asks which model to use.
            return json.dumps({"complexity_reasoning": "None", "complexity_score": 90})
        if "say" in step:
            return str(self.steps.pop(0)["say"])
        calls = (ToolCall(*it) for it in choices(step).items() if it[0] in tools)
        call = next(calls, None)
        if call and call.name == "ToolSearch" and not self.has_searched:
            self.has_searched = True
            return call
        self.has_searched = False
        self.steps.pop(0)
        return call or f"No tool for {step} among {tools}"


class Handler(BaseHTTPRequestHandler):
    server: Model

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = self.path.partition("?")[0]
        api = next((api for end, api in APIS.items() if path.endswith(end)), None)
        if api is None:
            return self.reply(404, "application/json", "{}")
        request = json.loads(body)
        with self.server.lock, self.server.log.open("a") as log:
            answer = self.server.answer(api.tools(request))
            billed = None if isinstance(answer, int) else BILL
            entry = {"path": path, "request": request, "answer": str(answer)}
            print(json.dumps({**entry, "billed": billed}), file=log)
        if isinstance(answer, int):
            return self.reply(answer, "application/json", json.dumps(api.error(answer)))
        events, stream = list(api.events(request, answer)), ""
        if path.endswith(":generateContent"):
            return self.reply(200, "application/json", json.dumps(events[0]))
        for event in events:
            stream += f"event: {event['type']}\n" if "type" in event else ""
            stream += f"data: {json.dumps(event)}\n\n"
        self.reply(200, "text/event-stream", stream)

    def reply(self, status: int, content_type: str, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(text.encode())))
        # OpenCode's retries cannot be turned off, and would wait for over a minute.
        self.send_header("Retry-After-Ms", "1")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, format: str, *args: object) -> None:
        pass


if __name__ == "__main__":
    model = Model(Path(sys.argv[1]), Path(sys.argv[2]))
    threading.Thread(target=model.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{model.server_port}", flush=True)
    sys.stdin.read()
