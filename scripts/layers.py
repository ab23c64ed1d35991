#!/usr/bin/env python3
"""Checks that each library includes only those that the build says it uses, that each group uses only those before it,
and that engines do no I/O."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GROUPS = ["base", "protocol", "data", "config", "engine", "modules", "io", "app"]
# Only what uses io/files may include these headers.
SYSTEM = re.compile(r"#include <(unistd\.h|fcntl\.h|sys/|fstream|iostream|thread)")
# And only io/loop and io/links these.
DEVICES = re.compile(r"#include <(asio|libserialport\.h)")
# Asio does the waiting.
EPOLL = "#include <sys/epoll.h>"


def declared_uses() -> dict[str, set[str]]:
    """For each library's or program's folder, itself and all that it uses, directly or not."""
    build = "".join((ROOT / folder / "CMakeLists.txt").read_text() for folder in ("libcore", "tools"))
    uses: dict[str, set[str]] = {}
    for kind, folder, listed in re.findall(r"^mcm_(library|program)\(([-/\w]+)(?: USES([ a-z_0-9]+))?", build, re.M):
        if kind == "program":
            uses.setdefault("common", {"common"} | uses["app/runtime"])
            listed += " common"
        by_name = {Path(each).name: used for each, used in uses.items()}
        uses[folder] = {folder}.union(*(by_name[name] for name in listed.split()))
    return uses


def misplaced_groups(uses: dict[str, set[str]]) -> list[str]:
    def rank(folder: str) -> int:
        group = folder.partition("/")[0]
        return GROUPS.index(group) if group in GROUPS else len(GROUPS)
    return [f"{folder} uses {other}, which is in a later group"
            for folder, used in uses.items() for other in sorted(used) if rank(other) > rank(folder)]


def folder_of(name: str, uses: dict[str, set[str]]) -> str | None:
    return next((folder for folder in uses if name.startswith(f"{folder}/")), None)


def problems_in(path: Path, uses: dict[str, set[str]]) -> list[str]:
    own = folder_of("/".join(path.relative_to(ROOT).parts[1:]), uses)
    if own is None:
        return [f"{path} is in no library; add its folder to libcore/CMakeLists.txt"]
    problems = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        included = re.match(r'#include "(.*)"', line)
        if included and folder_of(included[1], uses) not in uses[own]:
            problems.append(f"{path}:{number}: {own} does not use {Path(included[1]).parent}")
        if (SYSTEM.match(line) and "io/files" not in uses[own]) or line == EPOLL or (
                DEVICES.match(line) and own not in ("io/loop", "io/links")):
            problems.append(f"{path}:{number}: I/O belongs in io/, and waiting in Asio")
    return problems


if __name__ == "__main__":
    layers = declared_uses()
    sources = sorted(path for folder in ("libcore", "tools") for path in (ROOT / folder).glob("*/**/*.[ch]pp"))
    found = misplaced_groups(layers) + [problem for path in sources for problem in problems_in(path, layers)]
    sys.exit("\n".join(found) or 0)
