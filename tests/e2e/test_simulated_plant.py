"""The simulator in tests/simulator, on a fixed set of seeds."""

import re

from support import SANITIZED, run

SITES = 40 if SANITIZED else 2000


def counts_in(text):
    return {name: int(count) for count, name in re.findall(r"^ +(\d+)  (.*)$", text, re.M)}


def test_the_fixed_seeds_pass_and_reach_everything():
    result = run("simulate", "--seed", 1, "--sites", SITES, status=None, timeout=110)
    assert result.returncode == 0, result.stdout.partition("that failed")[2]
    reached = counts_in(result.stdout)
    assert SANITIZED or (len(reached) > 80 and min(reached.values()) > 0)


def test_a_seed_gives_the_same_trace_each_time_whatever_ran_before():
    def trace(*arguments, **environment):
        return run("simulate", "--trace", *arguments, stdin=b"", status=None, env=environment).stdout

    several = trace("--seed", 5, "--sites", 4)
    assert several == trace("--seed", 5, "--sites", 4, MALLOC_PERTURB_="165", TZ="Asia/Tokyo")
    alone = trace("--seed", 8).partition(b"   Sites  that")[0]
    assert alone.count(b"\n") > 100 and alone in several
