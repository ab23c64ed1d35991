#!/usr/bin/env python3
"""Checks that each folder includes only the layers that the build says it uses, and that engines do no I/O."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Only the folders that use os/ may include these headers.
SYSTEM = re.compile(r"#include <(unistd\.h|fcntl\.h|sys/|fstream|iostream|thread)")
# And only os/ and link/ these.
DEVICES = re.compile(r"#include <(asio|libserialport\.h)")


def declared_uses() -> dict[str, set[str]]:
    """For each folder, itself and all that it uses, directly or not."""
    build = "".join((ROOT / folder / "CMakeLists.txt").read_text() for folder in ("libcore", "tools"))
    uses: dict[str, set[str]] = {}
    for kind, name, listed in re.findall(r"^mcm_(layer|program)\(([-\w]+)(?: USES([ a-z_]+))?", build, re.M):
        if kind == "program":
            uses.setdefault("common", {"common"} | uses["runtime"])
            listed += " common"
        uses[name] = {name}.union(*(uses[layer] for layer in listed.split()))
    return uses


def problems_in(path: Path, uses: dict[str, set[str]]) -> list[str]:
    own = path.relative_to(ROOT).parts[1]
    if own not in uses:
        return [f"{path}: {own}/ is no layer; add it to libcore/CMakeLists.txt"]
    problems = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        other = re.match(r'#include "([-\w]+)/', line)
        if other and other[1] not in uses[own]:
            problems.append(f"{path}:{number}: {own}/ does not use {other[1]}/")
        if (SYSTEM.match(line) and "os" not in uses[own]) or (DEVICES.match(line) and own not in ("os", "link")):
            problems.append(f"{path}:{number}: I/O belongs in os/ or link/")
    return problems


if __name__ == "__main__":
    layers = declared_uses()
    sources = sorted(path for folder in ("libcore", "tools") for path in (ROOT / folder).glob("*/**/*.[ch]pp"))
    sys.exit("\n".join(problem for path in sources for problem in problems_in(path, layers)) or 0)
