#!/usr/bin/env python3
"""Brings the completions and the generated parts of the docs up to date, or with --check only says which are not.

It needs a build with the tests, as scripts/test leaves it.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("MCM_BUILD", ROOT / "build"))
GENERATED = re.compile(r"^([^\n]*generated: (\w+)[^\n]*\n).*?^([^\n]*end of generated text)", re.M | re.S)


def output_of(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def wanted_texts() -> dict[Path, str]:
    def fill(part: re.Match[str]) -> str:
        return part[1] + output_of(BUILD / "tests/doc-generator", part[2]) + part[3]

    texts = {path: GENERATED.sub(fill, path.read_text()) for path in [*ROOT.glob("man/*"), *ROOT.glob("docs/*.md")]}
    for program in (page.stem for page in ROOT.glob("man/*.1")):
        for shell, name in (("bash", program), ("zsh", f"_{program}"), ("fish", f"{program}.fish")):
            texts[ROOT / "completions" / shell / name] = output_of(BUILD / "bin" / program, "--completion", shell)
    return texts


def main() -> int:
    stale = {path: text for path, text in wanted_texts().items() if not path.exists() or path.read_text() != text}
    checking = sys.argv[1:] == ["--check"]
    for path, text in stale.items():
        print(f"{path.relative_to(ROOT)} {'is out of date; run scripts/docs.py' if checking else 'updated'}")
        if not checking:
            path.write_text(text)
    return 1 if stale and checking else 0


if __name__ == "__main__":
    sys.exit(main())
