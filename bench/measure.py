"""Runs contenders in turn, and prints their medians, spread and ratios."""

from __future__ import annotations

import os
import statistics
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, Iterator

from harness import command, is_listening, wait_for

Samples = list[float]


def interleave(rounds: int, **contenders: Callable[[], float]) -> dict[str, Samples]:
    """Each round runs every contender once, in an order that rotates, so that noise falls on all alike."""
    names = list(contenders)
    samples: dict[str, Samples] = {name: [] for name in names}
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            samples[name].append(contenders[name]())
    return samples


def describe(samples: Samples, unit: str = "") -> str:
    """The median, and half the range as a share of it."""
    middle = statistics.median(samples)
    text = f"{middle:,.0f}" if middle >= 1000 else f"{middle:.3g}"
    spread = f" (±{(max(samples) - min(samples)) / 2 / middle:.0%})" if len(samples) > 1 and middle else ""
    return text + unit + spread


def report(work: str, samples: Samples, unit: str, beside: str = "", least: float | None = None,
           most: float | None = None) -> None:
    middle = statistics.median(samples)
    goal = f"at least {least:,g}" if least is not None else f"at most {most:,g}" if most is not None else ""
    missed = (least is not None and middle < least) or (most is not None and middle > most)
    print(f"| {work} | {describe(samples, unit)} | {beside} | {goal}{', **missed**' if missed else ''} |",
          flush=True)


def compare(work: str, samples: dict[str, Samples], peer: str, unit: str, **goal: float | None) -> None:
    """The ratio is the median of the rounds' own ratios."""
    ratios = [ours / theirs for ours, theirs in zip(samples["mcm"], samples[peer])]
    beside = f"{unit}: ours {describe(samples['mcm'])}, {peer} {describe(samples[peer])}"
    report(work, ratios, " times", beside, goal.get("least"), goal.get("most"))


@contextmanager
def running(*arguments: Any, port: int | None = None, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    streams: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    with subprocess.Popen(command(*arguments), **streams) as process:
        try:
            if port:
                wait_for(lambda: is_listening(port or 0), f"{arguments[0]} to listen")
            yield process
        finally:
            process.kill()


def numbers_from(*arguments: Any) -> list[float]:
    return [float(word)
            for word in subprocess.run(command(*arguments), check=True, stdout=subprocess.PIPE).stdout.split()]


@dataclass
class Cost:
    seconds: float
    processor_seconds: float


def cost_of(*arguments: Any, **options: Any) -> Cost:
    """Of a whole process, with its output thrown away."""
    start = time.perf_counter()
    process = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise RuntimeError(f"{arguments} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime)


def peak_mib_of(*arguments: Any) -> float:
    """GNU time is small enough not to show in its child's peak, as Python would."""
    result = subprocess.run(["/usr/bin/time", "-f", "%M", *command(*arguments)], check=True,
                            stdout=subprocess.DEVNULL,
                            stderr=subprocess.PIPE)
    return int(result.stderr.split()[-1]) / 1024
