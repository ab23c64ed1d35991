#!/usr/bin/env python3
"""Checks that libcore's folders depend on each other one way, and that I/O stays where it belongs."""

import re
import sys
from pathlib import Path

LIBCORE = Path(__file__).resolve().parent.parent / "libcore"
# A folder may include those of earlier lines. docs/architecture.md shows the same.
LAYERS = [
    ["base"],
    ["protocol", "database"],
    ["config", "records", "mbplus"],
    ["master", "slave", "analyzer", "reports"],
    ["station"],
    ["console"],
    ["backplane"],
    ["link"],
    ["runtime"],
]
OUTSIDE = re.compile(r"<(asio|libserialport\.h|unistd\.h|fcntl\.h|sys/|fstream|iostream|thread)")


def problems_in(path: Path) -> list[str]:
    rank = {folder: index for index, layer in enumerate(LAYERS) for folder in layer}
    own = path.relative_to(LIBCORE).parts[0]
    if own not in rank:
        return [f"{path}: {own}/ is in no layer; add it to scripts/layers.py"]
    problems = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        other = re.match(r'#include "(\w+)/', line)
        if other and other[1] != own and rank[other[1]] >= rank[own]:
            problems.append(f"{path}:{number}: {own}/ may not depend on {other[1]}/")
        outside = OUTSIDE.search(line) if line.startswith("#include") else None
        if outside and own != "link" and (own != "runtime" or outside[1] in ("asio", "libserialport.h")):
            problems.append(f"{path}:{number}: I/O belongs in link/")
    return problems


if __name__ == "__main__":
    sys.exit("\n".join(problem for path in sorted(LIBCORE.glob("*/**/*.[ch]pp")) for problem in problems_in(path))
             or 0)
