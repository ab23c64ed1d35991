#!/usr/bin/env python3
"""Checks that each source file and header compiles alone. The usual build joins a folder's files, which hides a
missing include of ours. It needs build/ as scripts/test leaves it."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def commands() -> dict[Path, list[str]]:
    """For each source file, the compiler with its definitions and include paths."""
    found = {}
    for entry in json.loads((ROOT / "build/compile_commands.json").read_text()):
        unit = Path(entry["file"])
        command = shlex.split(entry["command"].partition(" -o ")[0])
        sources = re.findall(r'^#include "(.*)"', unit.read_text(), re.M) if unit.parent.name == "Unity" else [unit]
        found.update({Path(source): [word for word in command if not word.startswith("-O")] for source in sources})
    return found


def with_headers(sources: dict[Path, list[str]]) -> dict[Path, list[str]]:
    """Adds the headers that no source file includes first, each with the command of the nearest source."""
    first = {match[1] for source in sources if (match := re.search(r'#include ["<](.*).', source.read_text()))}
    headers = [header for folder in ("libcore", "tools", "tests", "fuzz") for header in (ROOT / folder).rglob("*.hpp")
               if not any(str(header).endswith(f"/{name}") for name in first)]
    return sources | {header: sources[max(sources, key=lambda source: len(os.path.commonpath([source, header])))]
                      for header in headers}


def with_common_header(files: dict[Path, list[str]], folder: str) -> dict[Path, list[str]]:
    """Most of the time would go to reading the same library headers again, so those are compiled once."""
    header = Path(folder, "common.hpp")
    names = ("algorithm", "array", "chrono", "functional", "memory", "optional", "ranges", "span", "variant", "vector",
             "fmt/format.h")
    header.write_text("".join(f"#include <{name}>\n" for name in names))
    subprocess.run([*files[ROOT / "libcore/base/text.cpp"], "-x", "c++-header", str(header)], check=True)
    return {path: [*command, "-include", str(header)] for path, command in files.items()}


def complaint(path: Path, command: list[str]) -> str:
    result = subprocess.run([*command, "-fsyntax-only", "-w", "-x", "c++", str(path)], capture_output=True, text=True)
    return "" if result.returncode == 0 else f"{path} does not compile alone:\n{result.stderr[:2000]}\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        files = with_common_header(with_headers(commands()), scratch)
        sys.exit("".join(pool.map(complaint, files, files.values())) or 0)
