"""Templates, values as devices hold them, and tags by name."""

import json
import signal

import jsonschema
import pytest
import tomllib

from captures import Capture, Connection
from devices import Registers
from harness import ROOT, free_port, wait_for
from support import mbap, read, records, run, shell

KIND = """order = "CDAB"
tag = [
  { name = "voltage", address = "ir:0", type = "f32", uom = "V", value = 230.1 },
  { name = "power", address = "hr:83", type = "i16", scale_factor = "hr:84", value = 1234.5, max = 3000 },
  { name = "factor", address = "hr:84", type = "i16", value = -1, read_only = true },
  { name = "state", address = "hr:107", enum = { 1 = "off", 4 = "running" }, value = "running" },
  { name = "alarms", address = "hr:108", flags = { 0 = "fault", 2 = "hot" }, value = 13 },
  { name = "mode", address = "hr:109", type = "bits:4-7" },
]
"""
METERS = '[[port.device]]\nname = "m{unit}"\nunit = "1-3"\ntemplate = "kind.toml"\n'


def port(role, link, rest=METERS):
    return f'[[port]]\nname = "{role}"\nrole = "{role}"\nlink = "{link}"\n{rest}\n'


def values(*arguments, **options):
    return {tag["name"]: tag["value"] for tag in records(run("mcm-master", *arguments, **options), "tag")}


@pytest.fixture
def plant(lab):
    number = free_port()
    lab.file(KIND, "kind.toml")
    lab.link = f"tcp://127.0.0.1:{number}"
    lab.file(port("master", lab.link))
    lab.device = lab.serve("mcm-slave", lab.file(port("slave", lab.link), "sim.toml"), port=number)
    return lab


def test_one_template_polls_and_simulates(plant):
    tags = {tag["name"]: tag for tag in records(run("mcm-master", "poll", "site.toml", "--once"), "tag")}
    assert len(tags) == 18 and read(plant.link, "hr:83", 2, "--unit", 3) == [12345, 0xFFFF]
    assert [tags["m2.power"][key] for key in ("value", "unit", "device")] == [1234.5, 2, "m2"]
    assert (tags["m3.state"]["value"], tags["m3.state"]["text"]) == (4, "running")
    assert tags["m1.alarms"]["text"] == "fault,hot,bit3" and tags["m1.voltage"]["value"] == 230.1


def test_a_device_chooses_and_overrides(plant):
    plant.file(port("master", plant.link, METERS + 'tags = ["v*"]\norder = "ABCD"\n'
                    'tag = [{ name = "voltage", order = "CDAB", scale = 2 }, { name = "raw", address = "hr:83" }]'))
    assert values("read", "site.toml", "m1") == {"m1.voltage": 460.2, "m1.raw": 12345}


def test_findings_point_into_the_template_once(lab):
    (lab.folder / "etc").mkdir()
    lab.file(KIND.replace('"f32"', '"f33"').replace("max = 3000", "scale = 0"), "etc/kind.toml")
    found = records(run("mcm-cfg", "check",
                        lab.file(port("master", "tcp://:1"), "etc/site.toml").relative_to(lab.folder),
                        "--format", "json", status=1))
    assert [(each["file"], each["line"], each["message"][:10]) for each in found] == [
        ("etc/kind.toml", 3, "device m1:"), ("etc/kind.toml", 4, "device m1:")]
    assert "f33" in found[0]["source"]


@pytest.mark.parametrize("device, message", [
    ('template = "nothing"', "sdm630"), ('template = "site.toml"', "a template has tag"),
    ('template = "kind"\ntags = ["voltag"]', 'did you mean "voltage"'),
    ('template = "kind"\nname = "m"\nunit = "1-2"', "m{unit}"),
    ('tag = [{ name = "a", address = "hr:0", missing = 70000 }]', "never holds")])
def test_mistakes_in_a_device(lab, device, message):
    lab.file(KIND, "kind.toml")
    site = lab.file(port("master", "tcp://:1", "[[port.device]]\n" + device))
    assert message in run("mcm-cfg", "check", "--strict", site, status=1).stdout


@pytest.mark.parametrize("path", sorted((ROOT / "templates").iterdir()), ids=lambda path: path.stem)
def test_shipped_templates(lab, path):
    run("mcm-cfg", "check", "--strict", path)
    jsonschema.validate(tomllib.loads(path.read_text()), json.loads(run("mcm-cfg", "schema", "--template").stdout))
    site = lab.file(port("master", lab.libmodbus().link, f'device = [{{ template = "{path.stem}" }}]'))
    assert f"{path.stem}.import_energy" in values("poll", site, "--once")
    assert "[[port.device]]" in run("mcm-master", "poll", path, status=2).stderr


def test_reading_by_name_makes_only_its_reads(lab):
    device = Registers({0: 1, 5: 2, 9: 3})
    lab.file(port("master", device.link, 'command = [{ function = 6, address = 0, db = 0 }]\ntag = ['
                  '{ name = "a", address = "hr:0" }, { name = "b", address = "hr:5" },'
                  '{ name = "c", address = "hr:9" },'
                  f'{{ name = "dead", address = "hr:0", link = "tcp://:{free_port()}" }}]'))
    assert run("mcm-master", "read", "site.toml", "c", "a", "--format", "values").stdout == "3\n1\n"
    assert len(device.requests) == 2
    assert values("read", "site.toml", "d*", status=1) == {"dead": None}
    assert "did you mean" in run("mcm-master", "read", "site.toml", "deed", status=2).stderr


def test_writing_by_name(plant):
    run("mcm-master", "write", plant.link, "hr:109", 0xF00F, "--unit", 2)
    for name, given, held in [("power", "-20.54", -20.5), ("state", "OFF", 1), ("alarms", "hot", 4),
                              ("alarms", "none", 0), ("mode", 5, 5)]:
        assert values("write", "site.toml", f"m2.{name}", given) == {f"m2.{name}": held}
        assert values("read", "site.toml", f"m2.{name}") == {f"m2.{name}": held}
    assert read(plant.link, "hr:109", "--unit", 2) == [0xF05F] and read(plant.link, "hr:107") == [4]
    before = len(plant.device.records())
    for name, given, message in [("power", 3001, "max"), ("factor", 0, "read_only"), ("state", "on", "running"),
                                 ("alarms", "", "unknown name"), ("power", "on", "not a number"),
                                 ("voltage", 1, "cannot be written"), ("powr", 1, "did you mean"), ("*", 1, "one tag")]:
        assert message in run("mcm-master", "write", "site.toml", f"m2.{name}", given, status=2).stderr
    assert "does not fit" in run("mcm-master", "write", "site.toml", "m2.power", -4000, status=1).stderr
    assert len(plant.device.records()) == before


def test_a_fed_write_reads_the_factor_and_a_skipped_one_fails(plant):
    def feed(status, **record):
        run("mcm-master", "poll", "site.toml", "--once", "--feed", "-", status=status,
            stdin=json.dumps({"type": "tag", **record}))
    feed(0, name="m1.power", value=7.5)
    feed(0, name="m1.state", value="off")
    for record in ({"name": "m1.powr", "value": 1}, {"name": "m1.power", "value": 9999},
                   {"name": "m1.power", "value": None},
                   {"name": "x", "port": "master", "value": 1}):
        feed(1, **record)
    assert read(plant.link, "hr:83") == [75] and read(plant.link, "hr:107") == [1]


@pytest.mark.parametrize("words, factor, expected, reads", [
    ({0: 12345, 1: 0, 2: -1}, 2, 1234.5, [(0, 3)]),
    ({0: 12345, 2: -1}, 2, 1234.5, [(0, 3), (2, 1), (0, 1), (2, 1)]),
    ({0: 5, 900: 2}, 900, 500, [(900, 1), (0, 1), (900, 1)]),
    ({0: 5, 1: 0x8000}, 1, None, [(0, 2)]), ({0: 5}, 900, None, [(900, 1), (0, 1), (900, 1)])])
def test_a_scale_factor_is_read_with_its_value_where_it_can_be(lab, words, factor, expected, reads):
    device = Registers(words)
    site = lab.master_file(device.link, tags=f'{{ name = "w", address = "hr:0", scale_factor = "hr:{factor}" }}')
    assert values("poll", site, "--once", status=None) == {"w": expected} and device.reads() == reads


def test_a_factor_that_changes_during_the_read_gives_null(lab):
    device = Registers({0: 5, 900: 0})
    device.answer = lambda request: (device.words.update({900: len(device.requests)}), device.reply(request))[1]
    site = lab.master_file(device.link, tags='{ name = "w", address = "hr:0", scale_factor = "hr:900" }')
    assert values("poll", site, "--once") == {"w": None}


@pytest.mark.parametrize("refusal", [2, 3, None])
def test_auto_learns_which_gaps_are_refused(lab, refusal):
    device = Registers({address: address for address in range(40) if address != 22}, refusal)
    tags = ",".join(f'{{ name = "t{n}", address = "hr:{n}", interval = "10ms" }}' for n in range(0, 40, 5))
    site = lab.master_file(device.link, keys='max_gap = "auto"\ntimeout = "200ms"', tags=tags)
    assert values("poll", site, "--scans", 12, status=None) == {f"t{n}": n for n in range(0, 40, 5)}
    assert device.reads()[0] == (0, 36) and device.reads()[-4:] == [(0, 21), (25, 11)] * 2


def test_auto_weighs_a_gap_against_a_request(lab):
    site = lab.master_file("rtu:/dev/ttyUSB0,9600,8N1", keys='max_gap = "auto"',
                           tags=",".join(f'{{ name = "t{n}", address = "hr:{n}" }}' for n in (0, 8, 60)))
    planned = records(run("mcm-cfg", "plan", site, "--format", "json"), "request")
    assert [(each["address"], each["count"]) for each in planned] == [(0, 9), (60, 1)]


def test_a_gateway_of_one_template_and_a_reload_of_it(plant):
    number = free_port()
    plant.file(KIND.replace("max = 3000", "max = 3000, writable = true"), "kind.toml")
    plant.file(port("master", plant.link) + port("slave", f"tcp://:{number}"))
    gateway = plant.serve("mcm-master", "poll", "site.toml", "--serve", port=number)
    wait_for(lambda: read(gateway.link, "hr:83", 2, "--unit", 2) == [12345, 0xFFFF], "the value")
    run("mcm-master", "write", gateway.link, "hr:83", 55, "--unit", 2)
    run("mcm-master", "write", gateway.link, "hr:83", 30001, "--unit", 2, status=1)
    assert read(plant.link, "hr:83", "--unit", 2) == [55]
    plant.file(KIND.replace('"voltage"', '"volts"'), "kind.toml")
    gateway.send_signal(signal.SIGHUP)
    gateway.await_record(name="m3.volts")


def test_the_sniffer_names_and_scales(lab):
    lab.file(KIND, "kind.toml")
    capture = Capture()
    connection = Connection(capture)
    for request, reply in [("03 0053 0001", "03 02 3039"), ("03 0053 0002", "03 04 3039 FFFF")]:
        connection.exchange(mbap(request, 2), mbap(reply, 2))
    capture.save(lab.folder / "plant.pcap")
    tags = records(run("mcm-sniff", "plant.pcap", "--config", lab.file(port("master", "tcp://:1"))), "tag")
    assert [tag["value"] for tag in tags if tag["name"] == "m2.power"] == [None, 1234.5]


def test_names_complete_and_are_never_run(lab):
    lab.master_file("tcp://:1", tags='{ name = "volts", address = "hr:0" }, { name = "v$(touch x)", address = "hr:1" }')
    script = (f"source {ROOT}/completions/bash/mcm-master; COMP_LINE='mcm-master read site.toml v'; COMP_POINT=27;"
              '_mcmmaster; printf "%s\\n" "${COMPREPLY[@]}"')
    assert shell(script).stdout.splitlines() == ["volts", r"v\$\(touch\ x\)"] and not (lab.folder / "x").exists()
    fish = f"source {ROOT}/completions/fish/mcm-master.fish; complete -C 'mcm-master write site.toml vol'"
    assert shell(f'fish -c "{fish}"').stdout.split() == ["volts"]


@pytest.mark.parametrize("gap, first_scan", [('"auto"', 1), (0, 2)])
@pytest.mark.parametrize("interval", ["0ms", "300ms"])
def test_a_dead_unit_costs_one_timeout_a_scan(lab, gap, first_scan, interval):
    device = Registers({}, None)
    tags = ",".join(f'{{ name = "t{n}", address = "hr:{n}", interval = "{interval}" }}' for n in range(0, 1000, 200))
    site = lab.master_file(device.link, keys=f'max_gap = {gap}\ntimeout = "50ms"', tags=tags)
    readings = records(run("mcm-master", "poll", site, "--scans", 7, status=1), "tag")
    assert len(readings) == 35 and all(each["status"] == -11 for each in readings)
    assert 5 <= len(device.requests) <= 6 + first_scan and len(set(device.reads())) == 5


def test_silent_addresses_do_not_hide_a_living_unit(lab):
    device = Registers({400: 7}, None)
    tags = ",".join(f'{{ name = "t{n}", address = "hr:{n}", interval = "0ms" }}' for n in (0, 200, 400))
    site = lab.master_file(device.link, keys='timeout = "50ms"', tags=tags)
    readings = records(run("mcm-master", "poll", site, "--scans", 6, status=1), "tag")
    assert [each["value"] for each in readings if each["name"] == "t400"][1:] == [7] * 5


def test_a_refused_scale_factor_fails_its_tag(lab):
    site = lab.master_file(Registers({0: 5}).link, tags='{ name = "p", address = "hr:0", scale_factor = "hr:900" }')
    reading = records(run("mcm-master", "read", site, "p", status=1))[0]
    assert (reading["value"], reading["status"]) == (None, 2) and "hr:900" in reading["error"]
