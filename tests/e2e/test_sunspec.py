"""mcm-master sunspec, against real inverters' registers and the public definitions."""

import json
import re

import pytest

from devices import Registers
from support import records, run, sample

MARKER = [0x5375, 0x6E53]
BUILT_IN = [1, 101, 102, 103, 111, 112, 113, 120, 121, 122, 123, 124, 160, 201, 202, 203, 204, 211, 212, 213, 214, 713,
            802]


def poll(lab, text):
    site = lab.file(text)
    run("mcm-cfg", "check", "--strict", site)
    return {tag["name"]: tag for tag in records(run("mcm-master", "poll", site, "--once"), "tag")}


@pytest.mark.parametrize("dump, expected", [("sma-sb36-2023", [1080, 239.2, 49.98, 21707970]),
                                            ("sma-sb36-2025-night", [None, None, None, 30847780])])
@pytest.mark.parametrize("all_models", [False, True])
def test_real_dumps_served_by_libmodbus(lab, dump, expected, all_models):
    words = ["0x" + word for word in re.sub("#.*", "", sample(f"sunspec/{dump}.hex").read_text()).split()]
    link = lab.libmodbus().link
    for at in range(0, len(words), 100):
        run("mcm-master", "write", link, f"hr:{at}", *words[at:at + 100])
    text = run("mcm-master", "sunspec", link, *["--models", sample("sunspec/models")] * all_models).stdout
    tags = poll(lab, text)
    assert [tags[f"inverter.{name}"]["value"] for name in ("W", "PhVphA", "Hz", "WH")] == expected
    assert tags["common.Mn"]["value"] == "SMA" and text.count("# Model") == 17
    assert ("is not known" in text) != all_models


def test_our_table_agrees_with_the_public_definitions(lab):
    def size(group):
        return sum(point["size"] for point in group["points"]) + 2 * sum(map(size, group.get("groups", [])))
    words = list(MARKER)
    for model in BUILT_IN:
        length = size(json.loads(sample(f"sunspec/models/model_{model}.json").read_text())["group"]) - 2
        words += [model, length] + [0] * length
    link = Registers(enumerate(words + [0xFFFF])).link
    ours = run("mcm-master", "sunspec", link).stdout
    assert ours == run("mcm-master", "sunspec", link, "--models", sample("sunspec/models")).stdout
    assert "mppt.module2.DCW" in poll(lab, ours)


def test_a_short_common_model_and_a_meter_behind_it(lab):
    inverter = [0] * 50
    inverter[12:14], inverter[36] = [12345, -1], 4
    words = MARKER + [1, 65] + [0] * 65 + [64001, 1, 0, 103, 50] + inverter + [1, 66] + [0x4100] * 66 + [0xFFFF]
    tags = poll(lab, run("mcm-master", "sunspec", Registers(enumerate(words, 50000)).link).stdout)
    assert [tags[name]["value"] for name in ("inverter.W", "inverter.WH", "common.Mn", "common2.Mn")] == [1234.5, None,
                                                                                                          None, "A"]
    assert tags["inverter.St"]["text"] == "MPPT"


def test_a_device_that_is_silent_at_a_long_read(lab):
    device = Registers(enumerate(MARKER + [1, 66] + [0x4100] * 66 + [0xFFFF], 40000))
    device.answer = lambda request: b"" if request[11] > 40 else device.reply(request)
    text = run("mcm-master", "sunspec", device.link, "--timeout", "300ms").stdout
    assert "max_count = 32" in text and poll(lab, text)["common.SN"]["value"] == "A"


@pytest.mark.parametrize("tail, message", [([], "breaks at hr:40070"), ([0] * 9, "holds 0"), ([7, 65000], "runs past"),
                                           ([9999, 0] * 400, "no end mark")])
def test_a_broken_chain_gives_what_came_before(lab, tail, message):
    device = Registers(enumerate(MARKER + [1, 66] + [0x4100] * 66 + tail, 40000))
    result = run("mcm-master", "sunspec", device.link, status=1)
    assert message in result.stderr and poll(lab, result.stdout)["common.Mn"]["value"] == "A"


def test_no_marker(lab):
    result = run("mcm-master", "sunspec", lab.libmodbus().link, "--unit", 1, status=1)
    assert "no SunSpec marker" in result.stderr and not result.stdout
