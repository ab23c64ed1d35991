"""mcm-cfg from the command line."""

import json
import os
import statistics
import tomllib
import xml.etree.ElementTree as xml
from datetime import datetime

import jsonschema
import pytest

from harness import ROOT
from support import records, run, sample, shell

PROFILES = ["generic", "mvi46-mcm", "mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc", "mvi56-mbp"]
FLAWED = """[module]
name = "<a & b>"
[[port]]
role = "master"
link = "tcp://:1502"
[[port.command]]
function = 3
address = 40001
db = 0
"""


def cfg(*arguments, **options):
    return run("mcm-cfg", *arguments, **options)


def test_check_and_its_exit_statuses(lab):
    lab.file(FLAWED)
    assert cfg("check", "site.toml").stdout.splitlines()[1:] == ["    8 | address = 40001", "      |           ^"]
    cfg("check", "--strict", "site.toml", status=1)
    assert "syntax" in cfg("check", "-", stdin="a = = 1", status=1).stdout
    both = cfg("check", "nowhere.toml", "site.toml", status=2)
    assert "nowhere.toml" in both.stderr and "site.toml:8:11: warning" in both.stdout


def test_check_for_machines(lab):
    site = lab.file(FLAWED.replace("40001", "0") + "count = 200\n", "a,b.toml").name
    found = records(cfg("check", site, "--format", "json", status=1))
    assert [(r["file"], r["line"], r["column"], r["severity"], r["rule"], r["code"], r["fix"]) for r in found] == [
        (site, 10, 9, "error", "count-range", -44, "split the command")]
    assert cfg("check", site, "--format", "github", status=1).stdout.startswith(
        "::error file=a%2Cb.toml,line=10,col=9,title=count-range::function 3")
    sarif = json.loads(cfg("check", site, "--format", "sarif", status=1).stdout)["runs"][0]
    assert sarif["tool"]["driver"]["rules"][sarif["results"][0]["ruleIndex"]]["id"] == "count-range"
    assert sarif["results"][0]["locations"][0]["physicalLocation"]["region"]["startLine"] == 10
    assert "[count-range]" in run("mcm-master", "poll", site, status=2).stderr


@pytest.mark.parametrize("profile", PROFILES)
def test_init_passes_check_and_the_schema(profile):
    text = cfg("init", "--profile", profile).stdout
    assert cfg("check", "--strict", "-", stdin=text).stdout == ""
    jsonschema.validate(tomllib.loads(text), json.loads(cfg("schema").stdout))


def test_the_examples_pass_check_and_the_schema_refuses_a_slip():
    assert cfg("check", "--strict", *ROOT.glob("examples/**/*.toml"), *ROOT.glob("examples/*.cfg")).stdout == ""
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"port": [{"role": "master", "timout": "1s"}]}, json.loads(cfg("schema").stdout))


def test_explain():
    assert "no reply" in cfg("explain", -11).stdout
    assert "no reply" in cfg("explain", 65525).stdout
    assert 'allow = ["odd-swap"]' in cfg("explain", "odd-swap").stdout
    assert "read-overlap" in cfg("explain", "read-overlp", status=2).stderr


def test_map(lab):
    lab.file(FLAWED + "count = 4\n[[port.command]]\nfunction = 4\naddress = 0\ndb = 3\n")
    lines = cfg("map", "site.toml").stdout.splitlines()
    assert lines[3].startswith("words 0-3") and "port1 command 0" in lines[3] and lines[4].endswith("OVERLAPS")
    assert "<a & b>" in "".join(xml.fromstring(cfg("map", "site.toml", "--format", "svg").stdout).itertext())


@pytest.mark.parametrize("units, figure", [("1-2", "scan_ms"), ("2", "dead_scan_ms")])
def test_plan_predicts_a_paced_line(lab, units, figure):
    """This checks a model against a simulated wire, at a rate slow enough that the machine's speed is no part."""
    commands = ",".join(f'{{unit = {unit}, function = 3, address = {address}, count = {count}, interval = "0ms"}}'
                        for unit, address, count in [(1, 0, 40), (1, 100, 40), (2, 0, 10)])
    site = lab.master_file("rtu:ours,4800", commands, 'timeout = "300ms"\ncommand_delay = "20ms"')
    lab.bus("ours", "theirs", baud=4800)
    lab.start("mcm-slave", "rtu:theirs,4800", "--unit", units).await_message("serving")
    result = run("mcm-master", "poll", site, "--scans", 4, status=None)
    ends = [datetime.fromisoformat(r["time"]).timestamp() for r in records(result) if r["command"] == 2]
    measured = statistics.median(later - earlier for earlier, later in zip(ends, ends[1:])) * 1000
    assert records(cfg("plan", site), "scan")[0][figure] == pytest.approx(measured, rel=0.1)


def test_a_module_file_there_and_back(lab):
    cfg("import", ROOT / "examples/module.cfg", "-o", "site.toml")
    first = (lab.folder / "site.toml").read_text()
    assert tomllib.loads(first)["port"][0]["command"][0]["interval"] == "500ms"
    assert shell("mcm-cfg export site.toml | mcm-cfg import -").stdout == first
    for layout in ("json", "csv"):
        assert shell(f"mcm-cfg compile site.toml --format {layout} | mcm-cfg decompile - --profile mvi69e-mbs"
                     ).stdout == first


def test_output_replaces_a_file_whole_or_not_at_all(lab):
    kept = lab.file("precious", "out.cfg")
    kept.chmod(0o640)
    cfg("export", lab.file(FLAWED), "-o", "out.cfg", status=2)
    assert kept.read_text() == "precious"
    os.symlink("out.cfg", "link.cfg")
    cfg("init", "-o", "link.cfg")
    assert "[[port]]" in kept.read_text() and kept.stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir()) == ["link.cfg", "out.cfg", "site.toml"]


def imported_map(path, *options):
    result = cfg("import", path, *options)
    assert cfg("check", "--strict", "-", stdin=result.stdout).stdout == ""
    return {tag["name"]: tag for tag in tomllib.loads(result.stdout)["port"][0]["tag"]}, result.stderr


def public_map(name, *options):
    return imported_map(sample(f"register-maps/{name}.csv"), *options)


def test_a_meter_map_with_references():
    tags, notes = public_map("ion6200-meter")
    assert len(tags) == 17 and notes.count("mod10k") == 2 and "references" in notes
    assert tags["kw_sum"] == {"name": "kw_sum", "address": "hr:119", "type": "i16", "scale": 0.1, "uom": "kW"}


def test_our_own_map_with_references(lab):
    """Scales are written as calls, and one call is no plain scale."""
    tags, notes = imported_map(lab.file("""Point Name,Address,Type,Units,Transform,Table
run_time,40011,uint32,h,,holding_registers
shaft_power,40051,int16,kW,scale(0.01),holding_registers
pumped,40061,uint32,l,mod10k(False),holding_registers
""", "pump.csv"))
    assert list(tags) == ["run_time", "shaft_power"] and notes.count("mod10k") == 1 and "references" in notes
    assert tags["shaft_power"] == {"name": "shaft_power", "address": "hr:50", "type": "i16", "scale": 0.01,
                                   "uom": "kW"}


def test_a_heat_pump_map_with_vendor_codes():
    tags, notes = public_map("stiebel-eltron-heatpump", "--base", 1, "--type", "2=i16*0.1")
    outside = tags["OUTSIDE TEMPERATURE"]
    assert (outside["address"], outside["type"], outside["scale"], outside["uom"]) == ("ir:506", "i16", 0.1, "°C")
    assert len(tags) == 331 and "type 6 is the vendor's own code" in notes


def test_our_own_map_with_vendor_codes(lab):
    """Semicolons, Latin-1, addresses from 1, and a function code in place of a table."""
    (lab.folder / "kiln.csv").write_text("""Function code;Modbus address;Designation;Model B;Data type;Unit
0x04;21;FLUE TEMPERATURE;x;3;°C
0x04;22;DOOR OPENINGS;;9;
0x03;71;SOAK TEMPERATURE;x;3;°C
""", encoding="latin-1")
    tags, notes = imported_map("kiln.csv", "--base", 1, "--type", "3=i16*0.5")
    flue = tags["FLUE TEMPERATURE"]
    assert (flue["address"], flue["type"], flue["scale"], flue["uom"]) == ("ir:20", "i16", 0.5, "°C")
    assert tags["SOAK TEMPERATURE"]["address"] == "hr:70"
    assert len(tags) == 3 and "type 9 is the vendor's own code" in notes


def test_an_inverter_map_with_scales_in_its_units():
    tags, notes = public_map("growatt-inverter-input", "--table", "ir")
    assert (tags["PV1 Voltage"]["address"], tags["PV1 Voltage"]["scale"], tags["PV1 Voltage"]["uom"]) == (
        "ir:1", 0.1, "V")
    assert tags["PV1 Watts"]["type"] == "u32" and "System Status" in tags and "base 0" in notes


def test_our_own_map_with_scales_in_its_units(lab):
    """No table column, names that only a second column gives, a value in two rows, and empty columns at the end."""
    tags, notes = imported_map(lab.file("""variable name,data type,register,documented name,unit,,,
,,0,Charger State,,,,
Cell Voltage,,1,Ucell,0.01V,,,
Charge Power,,2,Pchg H,0.1W,,,
,,3,Pchg L,0.1W,,,
""", "charger.csv"), "--table", "ir")
    cell = tags["Cell Voltage"]
    assert (cell["address"], cell["scale"], cell["uom"]) == ("ir:1", 0.01, "V")
    assert tags["Charge Power"]["type"] == "u32" and "Charger State" in tags and "base 0" in notes
