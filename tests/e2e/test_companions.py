"""valid, valid_if, and a value whose registers lie apart."""

import struct

import pytest

from devices import Registers
from harness import connect, free_port, wait_for
from support import ask, records, run, with_crc

ENERGY = '{ name = "e", address = ["hr:78", "hr:80"], type = "u32", order = "CDAB", scale = 0.1 }'


def values(file, *flags, status=0):
    return [record["value"] for record in records(run("mcm-master", "poll", file, *flags or ["--once"], status=status),
                                                  "tag")]


def change_after_each_read(device, address, series):
    def answer(request):
        device.words[address] = series[min(len(device.requests), len(series)) - 1]
        return device.reply(request)
    device.answer = answer


def test_a_spike_is_null(lab):
    device = Registers({})
    change_after_each_read(device, 0, [120, 65411, 65302, 121])
    file = lab.master_file(device.link,
                           tags='{ name = "t", address = "hr:0", scale = 0.1, valid = "0..200", interval = "1ms" }')
    assert values(file, "--scans", 4) == [12, None, None, 12.1]


@pytest.mark.parametrize("condition, passing", [
    ("<5", [-1, 4]), ("<=5", [-1, 4, 5]), (">5", [6]), (">= 5", [5, 6]), ("=5", [5]), ("5", [5]),
    ("!=5", [-1, 4, 6]), ("-1..4", [-1, 4]), ("!4..5", [-1, 6]), ("4.5..5.5", [5]), ("run", [4]), ("!run", [-1, 5, 6])])
def test_conditions(lab, condition, passing):
    tags = ",".join(f'{{ name = "t{n}", address = "hr:{n}", type = "i16", enum = {{ 4 = "run" }}, '
                    f'valid = "{condition}" }}'
                    for n in range(4))
    file = lab.master_file(Registers(enumerate([-1, 4, 5, 6])).link, tags=tags)
    assert [value for value in values(file) if value is not None] == passing


@pytest.mark.parametrize("keys, rule", [
    ('address = "hr:0", valid = "0-200"', "bad-tag"), ('address = "hr:0", valid = "9..1"', "bad-value"),
    ('address = "hr:0", valid = "<"', "bad-value"), ('address = "hr:0", valid = "0...5"', "bad-value"),
    ('address = "hr:0", valid = "0,5..9"', "bad-value"), ('address = "hr:0", valid_if = "1"', "address-range"),
    ('address = "hr:0", type = "string:2", valid = "<5"', "bad-tag"), ("address = []", "address-range"),
    ('address = ["hr:0", "hr:2"]', "bad-tag"), ('address = ["hr:0", "ir:2"], type = "u32"', "bad-tag"),
    ('address = ["hr:0", "hr:0"], type = "u32"', "bad-tag"),
    ('address = ["hr:0", "hr:2"], type = "u32", writable = true', "no-way-through")])
def test_mistakes_are_findings(lab, keys, rule):
    file = lab.master_file("tcp://127.0.0.1", tags=f'{{ name = "t", {keys} }}')
    assert [each["rule"] for each in records(run("mcm-cfg", "check", file, "--format", "json", status=None))] == [rule]


@pytest.mark.parametrize("voucher", [1, 1000])
def test_zeros_count_only_while_the_link_register_vouches_for_them(lab, voucher):
    device = Registers({voucher: 0, 2: 0})
    file = lab.master_file(device.link, tags=f'{{ name = "t", address = "hr:2", valid_if = "hr:{voucher}" }}')
    assert values(file) == [None]
    change_after_each_read(device, voucher, range(1, 9))
    assert values(file) == [0]
    del device.words[voucher]
    device.answer = device.reply
    assert values(file, status=1) == [None]


def test_a_link_that_goes_down_during_the_read_vouches_for_nothing(lab):
    device = Registers({2: 0})
    change_after_each_read(device, 1000, [1, 1, 0])
    assert values(lab.master_file(device.link, tags='{ name = "t", address = "hr:2", valid_if = "hr:1000" }')) == [None]


def test_a_coil_can_vouch(lab):
    tags = ",".join(f'{{ name = "t{n}", address = "hr:2", valid_if = "coil:{n}" }}' for n in range(2))
    assert values(lab.master_file(lab.libmodbus().link, tags=tags)) == [1002, None]


def test_words_that_lie_apart_come_from_one_read(lab):
    device = Registers({78: 4464, 79: 9, 80: 1})
    high_first = '{ name = "h", address = ["hr:80", "hr:78"], type = "u32" }'
    file = lab.master_file(device.link, tags=f"{ENERGY}, {high_first}")
    assert values(file) == [7000.0, 70000] and device.reads() == [(78, 3)]
    assert "lie apart" in run("mcm-master", "write", file, "e", 1, status=2).stderr


@pytest.mark.parametrize("address, series, value", [(78, range(4462, 4470), 7000.0), (80, [1, 1, 1, 2], None)])
def test_across_a_hole_the_high_word_must_stand_still(lab, address, series, value):
    device = Registers({78: 4464, 80: 1})
    change_after_each_read(device, address, series)
    assert values(lab.master_file(device.link, tags=ENERGY)) == [value]
    assert device.reads() == [(78, 3), (80, 1), (78, 1), (80, 1)]


def test_one_template_serves_a_simulator_a_master_and_a_gateway(lab):
    lab.file(f"""tag = [{ENERGY[:-1]}, value = 7000, valid_if = "hr:1" }},
        {{ name = "up", address = "hr:1", value = 1 }},
                        {{ name = "flow", address = "hr:2", valid = "0..200", value = 5 }}]""", "kind.toml")
    first, second, device = free_port(), free_port(), 'device = [{ template = "kind", interval = "20ms" }]'
    simulator = lab.serve("mcm-slave",
                          lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{first}"\n{device}', "s.toml"),
                          "--strict", port=first)
    file = lab.master_file(simulator.link, keys=device)
    file.write_text(file.read_text() + f'[[port]]\nrole = "slave"\nlink = "tcp://:{second}"\n{device}\n')
    assert run("mcm-cfg", "check", "--strict", file, "s.toml").stdout == ""
    lab.serve("mcm-master", "poll", "--serve", file, port=second).await_record(name="kind.e", value=7000)
    with connect(first) as behind, connect(second) as client:
        assert [ask(client, f"03 {at:04x} 0001") for at in (78, 80, 2)] == ["03021170", "03020001", "03020005"]
        assert ask(client, "06 0050 0002") == "8602"
        assert ask(behind, "10 0001 0002 04 0000 0100") == "1000010002"
        for address in (78, 80, 2):
            wait_for(lambda: ask(client, f"03 {address:04x} 0001") == "830b", "the value to go")


def test_the_sniffer_judges_alike(lab):
    def exchange(address, *words):
        return (with_crc(f"01 03 {address:04x} {len(words):04x}")
                + with_crc(f"01 03 {2 * len(words):02x}" + struct.pack(f">{len(words)}H", *words).hex()))
    file = lab.master_file("rtu:line",
                           tags=ENERGY + ', { name = "t", address = "hr:2", valid_if = "hr:1", valid = "<9" }')
    (lab.folder / "bus").write_bytes(exchange(78, 4464, 0, 1) + exchange(78, 4464) + exchange(2, 5) + exchange(1, 0, 0)
                                     + exchange(1, 1, 0) + exchange(2, 9))
    heard = records(run("mcm-sniff", "bus", "--config", file), "tag")
    assert [record["value"] for record in heard] == [7000.0, None, None, None, 0, None]
