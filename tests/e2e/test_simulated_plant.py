"""The simulator in tests/simulator, on a fixed set of seeds."""

import re

from harness import ROOT
from support import SANITIZED, run

SITES = 40 if SANITIZED else 2000
# Faults of the programs that are yet to be mended. This list may only shrink.
KNOWN = set((ROOT / "tests/simulator/known_failures.txt").read_text().splitlines())


def counts_in(text):
    return {name: int(count) for count, name in re.findall(r"^ +(\d+)  (.*?)(?: \[[\d ]+\])?$", text, re.M)}


def test_the_fixed_seeds_reach_everything_and_fail_only_as_known():
    result = run("simulate", "--seed", 1, "--sites", SITES, "--kind", "shrink none", status=None)
    reached, _, failed = result.stdout.partition("that failed")
    assert result.returncode == (1 if failed else 0) and set(counts_in(failed)) <= KNOWN
    if not SANITIZED:
        assert set(counts_in(failed)) == KNOWN, "take what no longer fails off the list"
        assert len(counts_in(reached)) > 80 and min(counts_in(reached).values()) > 0


def test_a_seed_gives_the_same_trace_each_time_whatever_ran_before():
    def trace(*arguments, **environment):
        return run("simulate", "--trace", *arguments, stdin=b"", status=None, env=environment).stdout

    several = trace("--seed", 5, "--sites", 4)
    assert several == trace("--seed", 5, "--sites", 4, MALLOC_PERTURB_="165", TZ="Asia/Tokyo")
    alone = trace("--seed", 8).partition(b"   Sites  that")[0]
    assert alone.count(b"\n") > 100 and alone in several
