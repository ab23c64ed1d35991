"""write --from, and write with several names."""

import json

import pytest

from harness import free_port
from support import read, records, run

TAGS = """
  { name = "limit", address = "hr:10", type = "f32", order = "CDAB" },
  { name = "mode", address = "hr:0", enum = { 0 = "stop", 1 = "run" } },
  { name = "hours", address = "hr:1", read_only = true },
  { name = "flag", address = "hr:2", type = "bit:3" },
  { name = "power", address = "hr:3", scale_factor = "hr:4" },
  { name = "label", address = "hr:20", type = "string:2" },
  { name = "absent", address = "hr:5", missing = 0 },
  { name = "relay", address = "coil:1" },
  { name = "volts", address = "ir:0" }"""


@pytest.fixture
def device(lab):
    device = lab.slave("--unit", "1,2")
    lab.master_file(device.link, tags=TAGS)
    run("mcm-master", "write", "site.toml", "limit", 12.5, "mode", "run", "flag", "on", "power", 500, "relay", "on")
    run("mcm-master", "write", device.link, "hr:20", 0x4DFC)
    lab.file(run("mcm-master", "read", "site.toml", "*", status=None).stdout, "saved.json")
    return device


def restore(*arguments, source="site.toml", saved="saved.json", status=0, **options):
    return run("mcm-master", "write", source, "--from", saved, *arguments, status=status, **options)


def writes_in(result):
    """The function, the address and the next word of each write that --trace shows."""
    frames = [bytes.fromhex(line.partition(">")[2])[7:] for line in result.stderr.splitlines() if " > " in line]
    return [(pdu[0], int.from_bytes(pdu[1:3], "big"), int.from_bytes(pdu[3:5], "big")) for pdu in frames if pdu[0] > 4]


def test_a_device_that_is_right_gets_no_write(device):
    for flags in ([], ["--dry-run"]):
        result = restore("--trace", *flags)
        assert result.stdout == "" and writes_in(result) == []
        assert "cannot be written: hours; volts" in result.stderr and "had failed: absent" in result.stderr


def test_only_what_differs_is_written_whole_and_in_order(device):
    run("mcm-master", "write", device.link, "hr:0", 0, 77, 0xF0, 500, 1)
    run("mcm-master", "write", device.link, "hr:11", 0x4150)
    run("mcm-master", "write", device.link, "hr:20", 0)
    compared = restore("--dry-run", "--trace", status=1)
    assert writes_in(compared) == []
    assert [(r["name"], r["was"], r["wanted"]) for r in records(compared)] == [
        ("limit", 13, 12.5), ("mode", 0, 1), ("flag", False, True), ("power", 5000, 500), ("label", "", "Mü")]
    restored = restore("--trace")
    assert records(restored) == records(compared)
    assert [write[:2] for write in writes_in(restored)] == [(16, 10), (6, 0), (22, 2), (6, 3), (16, 20)]
    assert read(device.link, "hr:0", 5, "hr:20") == [1, 77, 0xF8, 50, 1, 0x4DFC]


def test_to_another_unit(device):
    assert {r["unit"] for r in records(restore("--unit", 2))} == {2}
    assert read(device.link, "hr:0-3", "coil:1", "--unit", 2) == [1, 0, 8, 500, 1]


def test_another_unit_keeps_its_own_scales_and_limits(lab, device):
    lab.file('tag = [{ name = "a", address = "hr:0", scale = 0.1 }, { name = "b", address = "hr:3" }]', "kind.toml")
    lab.master_file(device.link, keys='device = [{ name = "one", template = "kind.toml" }, { name = "two", unit = 2, '
                    'template = "kind.toml", tag = [{ name = "a", scale = 0.01 }, { name = "b", read_only = true }] }]')
    result = restore("--unit", 2, saved="-", stdin=run("mcm-master", "read", "site.toml", "one").stdout)
    assert "cannot be written: two.b" in result.stderr and read(device.link, "hr:0-3", "--unit", 2) == [10, 0, 0, 0]


@pytest.mark.parametrize("now", [(50, 0), (120, 0)])
def test_a_scale_factor_goes_before_its_value(lab, device, now):
    lab.master_file(device.link, tags=TAGS + ', { name = "factor", address = "hr:4", type = "i16" }')
    run("mcm-master", "write", device.link, "hr:3", 12, 1)
    saved = run("mcm-master", "read", "site.toml", "power", "factor").stdout
    run("mcm-master", "write", device.link, "hr:3", *now)
    assert writes_in(restore("--trace", saved="-", stdin=saved)) == [(6, 4, 1), (6, 3, 12)]


def test_edited_bits_are_not_dropped(device):
    saved = run("mcm-master", "read", device.link, "hr:0", "--type", "bits").stdout
    restore(source=device.link, saved="-", stdin=saved)
    restore(source=device.link, saved="-", stdin=saved.replace("0000 0001", "0000 0011"), status=2)


@pytest.mark.parametrize("flags, writes", [
    ([], [(16, 10, 2), (6, 13, 4)]), (["--type", "f32"], [(16, 10, 2), (16, 12, 2)]),
    (["--type", "u32", "--order", "CDAB", "--scale", "0.1"], [(16, 10, 2), (16, 12, 2)])])
def test_by_address(device, flags, writes):
    run("mcm-master", "write", device.link, "hr:10", 0x7FC1, 2, 3, 4)
    saved = run("mcm-master", "read", device.link, "hr:8-15", "ir:0-1", *flags).stdout
    run("mcm-master", "write", device.link, "hr:10", 0, 0, 3, 0)
    assert writes_in(restore("--trace", source=device.link, saved="-", stdin=saved)) == writes
    assert read(device.link, "hr:10-13") == [0x7FC1, 2, 3, 4]


def test_what_did_not_take_is_named(lab, device):
    port = free_port()
    lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\nstrict = true\ntag = ['
             '{ name = "a", address = "hr:0", max = 5 }, { name = "b", address = "hr:2" },'
             '{ name = "c", address = "hr:4", signal = { kind = "ramp", from = 1, to = 2, period = "1h" } }]',
             "picky.toml")
    picky = lab.serve("mcm-slave", "picky.toml", port=port)
    saved = "".join(json.dumps({"type": "transaction", "function": 3, "address": address, "values": [9]}) + "\n"
                    for address in (0, 2, 4))
    result = restore(source=picky.link, saved="-", stdin=saved, status=1)
    assert ["error" in r for r in records(result)] == [True, False, True]
    assert "hr:0 did not take" in result.stderr and "hr:4 did not take" in result.stderr
    assert read(picky.link, "hr:2") == [9]


def test_a_device_that_cannot_be_read_gets_no_write(lab, device):
    lab.master_file(lab.slave("--fault", "drop").link, tags=TAGS, keys='timeout = "50ms"')
    result = restore("--trace", status=1)
    assert result.stderr.count(" > ") == 1 and "nothing was written" in result.stderr
    restore("--dry-run", status=3)


@pytest.mark.parametrize("line, complaint", [
    ('{"type":"tag","name":"mode","value":0}', "another value"), ('{"type":"tag","name":"nobody","value":0}', "nobody"),
    ('{"type":"tag","name":"spare","value":70000}', "does not fit"), ('{"type":"tag","name":"abs', "not valid JSON"),
    ('{"type":"tag","name":"mode","value":1,"text":"stop"}', '"text"'),
    ('{"type":"set","db":0,"values":[1]}', "no tag"), ('{"type":"tag","name":"absent","valeu":1}', "neither")])
def test_the_whole_file_is_checked_first(lab, device, line, complaint):
    lab.master_file(device.link, tags=TAGS + ', { name = "spare", address = "hr:30" }')
    run("mcm-master", "write", "site.toml", "limit", 1)
    result = restore("--trace", saved="-", stdin=(lab.folder / "saved.json").read_text() + line, status=2)
    assert "line 10" in result.stderr and complaint in result.stderr and " > " not in result.stderr


@pytest.mark.parametrize("change, flags, complaint", [
    ({"decoded": [5]}, [], '"decoded"'), ({"values": [1]}, [], '"count"'), ({"unit": None}, [], "null"),
    ({"unit": 2}, ["--unit", 3], "one device"), ({"values": [1, 2], "decoded": []}, [], "another value")])
def test_saved_reads_that_contradict_themselves(device, change, flags, complaint):
    saved, = records(run("mcm-master", "read", device.link, "hr:10", "--type", "u32"))
    text = json.dumps(saved) + "\n" + json.dumps({**saved, **change})
    assert complaint in restore(*flags, source=device.link, saved="-", stdin=text, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_backup_that_windows_saved(lab, device, encoding):
    saved = lab.folder / "saved.json"
    saved.write_bytes(saved.read_text().replace("\n", "\r\n").encode(encoding))
    assert restore("--dry-run").stdout == ""


def test_nothing_to_restore_is_no_success(device):
    for saved in ("", "time,type\n", run("mcm-master", "read", "site.toml", "hours").stdout):
        restore(saved="-", stdin=saved, status=2)


def test_several_names_are_checked_first_and_stop_at_a_failure(lab, device):
    run("mcm-master", "write", "site.toml", "mode", "stop", "hours", 1, status=2)
    run("mcm-master", "write", "site.toml", "mode", "stop", "limit", status=2)
    assert read(device.link, "hr:0") == [1]
    lab.master_file(device.link, tags=TAGS + ', { name = "far", address = "hr:0", unit = 9 }')
    written = run("mcm-master", "write", "site.toml", "mode", "stop", "far", 1, "relay", "off", status=1)
    assert [r["status"] == 0 for r in records(written)] == [True, False, False]
    assert read(device.link, "hr:0", "coil:1") == [0, 1]
