"""Each completion script, in its own shell."""

import os
import select
import time

import pytest

from harness import ROOT
from support import run

CASES = [
    ("mcm-master po", "ports"), ("mcm-master read --ord", "--order"), ("mcm-master read --order C", "CDAB"),
    ("mcm-master read --unit 3 rtu+", "rtu+tcp://"), ("mcm-master read rtu:./ada", "adapter"),
    ("mcm-master poll si", "site.toml"), ("mcm-cfg check a.toml --strict si", "site.toml"),
    ("mcm-bp decode --profile mvi9", "mvi94-mcm"), ("mcm-slave --read", "--read-only"),
    ("mcm-sniff --view s", "summary"),
    ("mcm-sniff si", "site.toml"),
]
SHELLS = {
    "bash": (["bash", "--norc", "-i"],
             f"for f in {ROOT}/completions/bash/*; do . $f; done; bind 'set show-all-if-ambiguous on'"),
    "zsh": (["zsh", "-f", "-i"], f"fpath=({ROOT}/completions/zsh $fpath); autoload compinit; compinit -u -D"),
}


@pytest.fixture
def files(lab):
    lab.file("", "site.toml")
    lab.file("", "adapter")


@pytest.mark.parametrize("shell", SHELLS)
def test_the_tab_key(lab, files, shell):
    terminal, theirs = os.openpty()
    arguments, setup = SHELLS[shell]
    lab.start("setsid", "-c", *arguments, stdin=theirs, stdout=theirs, stderr=theirs,
              env={**os.environ, "TERM": "dumb", "HOME": str(lab.folder)})

    def type_until(keys, wanted):
        os.write(terminal, keys.encode())
        seen, deadline = b"", time.monotonic() + 20
        while wanted.encode() not in seen:
            assert select.select([terminal], [], [], max(deadline - time.monotonic(), 0))[0], (keys, seen)
            seen += os.read(terminal, 4096)

    type_until(f"{setup}; PS1=re''ady\n", "ready")
    for line, wanted in CASES:
        # Where the shell only adds to the line, what it adds follows what was typed.
        type_until(line + "\t", wanted)
        type_until("\x15echo do''ne\n", "done")


@pytest.mark.parametrize("line, wanted", CASES)
def test_fish(lab, files, line, wanted):
    script = f"for f in {ROOT}/completions/fish/*; source $f; end; complete -C '{line}'"
    assert wanted in run("fish", "--no-config", "-c", script, env={**os.environ, "HOME": str(lab.folder)}).stdout
