# Python runs this as it starts. What is installed from the user's checkout is then imported from the
# fresh one, and nothing else becomes importable. Baton appends the call to `redirect`.
import json
import os
import sys
from collections.abc import Iterator


def redirect(checkouts: "list[str]", fresh: str) -> None:
    def within(path: str, folder: str) -> bool:
        return (path + os.sep).startswith(folder + os.sep)

    def moved(path: str) -> "str | None":
        path = os.path.realpath(path)
        for checkout in checkouts:
            if within(path, checkout) and not within(path, fresh):
                return os.path.normpath(
                    os.path.join(fresh, os.path.relpath(path, checkout))
                )
        return None

    def read(*parts: str) -> str:
        try:
            with open(os.path.join(*parts), encoding="utf-8") as file:
                return file.read()
        except (OSError, ValueError):
            return ""

    def roots(info: str) -> "Iterator[str]":
        """For an install that is a copy, or that has an import hook."""
        url = json.loads(read(info, "direct_url.json") or "{}").get("url", "")
        if not url.startswith("file://"):
            return
        from urllib.parse import unquote

        project = moved(unquote(url[len("file://") :]))
        if not project:
            return
        lines = (read(info, "top_level.txt") + "\n" + read(info, "RECORD")).split()
        names = {line.split(",")[0].split("/")[0] for line in lines} - {"", ".."}
        for inner in ["src", "lib", "python", ""]:
            root = os.path.join(project, inner)
            if any(
                os.path.exists(os.path.join(root, it + end))
                for it in names
                for end in ["", ".py"]
            ):
                yield root

    if moved(sys.prefix):
        sys.dont_write_bytecode = True
    first: list[str] = []
    for place, path in enumerate(sys.path):
        if path.endswith("-packages") and os.path.isdir(path):
            infos = (it for it in os.listdir(path) if it.endswith(".dist-info"))
            first += (root for it in infos for root in roots(os.path.join(path, it)))
        elif not any(
            within(path, os.path.join(it, "lib"))
            for it in [sys.prefix, sys.base_prefix]
        ):
            sys.path[place] = moved(path) or path
    sys.path[:0] = first

    # This file hides any other of its name.
    sys.path[:] = (it for it in sys.path if it != os.path.dirname(__file__))
    own = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = own
