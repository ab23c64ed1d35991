"""mcm-cfg infer --tags, on the traffic of simulated meters."""

import json
import math
import random
import struct
import tomllib

import pytest

from support import run

ORDERS = {"ABCD": (0, 1, 2, 3), "CDAB": (2, 3, 0, 1), "BADC": (1, 0, 3, 2), "DCBA": (3, 2, 1, 0)}


def field(dice):
    """A type, and the value that it has at each poll."""
    level, phase = dice.choice([0.9, 4.2, 50, 230, 400, 3100, 180_000]), dice.random() * 6
    start, rate, swing = dice.randrange(1, 900) * 65536 - dice.randrange(50, 3000), dice.randint(40, 300), dice.random()
    return dice.choice([
        ("f32", lambda n: level * (1 + 0.02 * math.sin(n / 9 + phase) + dice.gauss(0, 0.002))),
        ("f32", lambda n: round(level * (1 + 0.02 * math.sin(n / 9 + phase)), 1)),
        ("f32", lambda n: level * math.sin(n / 15 + phase)),
        ("f32", lambda n: level),
        ("u32", lambda n: start + n * rate),
        ("i32", lambda n: int(200_000 * (0.1 + swing) * math.sin(n / 11 + phase))),
        ("i16", lambda n: int(3000 * (0.1 + swing) * math.sin(n / 11 + phase))),
        ("u16", lambda n: int(5000 * swing + 9 + dice.gauss(0, 2))),
        ("u16", lambda n: rate % 4)])


def meter(seed, order):
    """The records of 100 polls, and the true type at each address."""
    dice = random.Random(seed)
    fields = [field(dice) for _ in range(16)]
    text = dice.choice([b"SDM630-MODBUS ", b"SN20260105", b"EM24 DIN"])
    lines = []
    for poll in range(100):
        data, truth = text, {0: f"string:{len(text) // 2}"}
        for kind, value in fields:
            truth[len(data) // 2] = kind
            packed = struct.pack(">" + {"f32": "f", "u32": "I", "i32": "i", "i16": "h", "u16": "H"}[kind], value(poll))
            data += bytes(packed[at] for at in ORDERS[order]) if len(packed) == 4 else packed
        lines.append(transaction(struct.unpack(f">{len(data) // 2}H", data)))
    return "".join(lines), truth


def transaction(values, address=0, function=4):
    return json.dumps({"type": "transaction", "link": "tcp://192.0.2.2:502", "unit": 1, "function": function,
                       "address": address, "count": len(values), "values": values, "status": 0}) + "\n"


def port_of(lines):
    text = run("mcm-cfg", "infer", "--tags", stdin=lines).stdout
    run("mcm-cfg", "check", "--strict", "-", stdin=text)
    return tomllib.loads(text)["port"][0]


@pytest.mark.parametrize("order", ORDERS)
def test_most_guesses_are_right(order):
    right = total = 0
    for seed in range(25):
        lines, truth = meter(seed, order)
        tags = port_of(lines)["tag"]
        assert all(tag["comment"].startswith("guess: ") for tag in tags)
        guessed = {int(tag["address"][3:]): (tag.get("type", "u16"), tag.get("order", "ABCD")) for tag in tags}
        right += sum(guessed.get(at) == (kind, order if kind.endswith("32") else "ABCD") for at, kind in truth.items())
        total += len(truth)
    print(f"{order}: {right} of {total}")
    assert right >= total * 0.9


def test_what_shows_nothing_stays_u16_and_other_commands_stay():
    lines = transaction([0, 7, 0xFFFF, 2301, 0]) + transaction([2301, 0, 5], 3) + transaction([1, 0], function=1)
    port = port_of(lines + transaction([9], 40001, function=3))
    assert [(tag["address"], tag.get("type", "u16")) for tag in port["tag"]] == [
        ("hr:40001", "u16"), *((f"ir:{address}", "u16") for address in range(6))]
    assert [command["function"] for command in port["command"]] == [1]
