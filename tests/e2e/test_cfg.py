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
from support import records, run, shell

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


def test_sarif_messages_double_their_braces(lab):
    site = lab.file('[[port]]\nrole = "slave"\nlink = "tcp://:1502"\noffsets = 1\n')
    assert "offsets = {{ discrete = ... }}" in run("mcm-cfg", "check", site, "--format", "sarif", status=1).stdout


def test_check_says_which_encoding_it_guessed(lab):
    site = lab.master_file("tcp://127.0.0.1", tags='{ name = "t", address = "hr:0", uom = "°C" }')
    assert not run("mcm-cfg", "check", "--strict", site).stderr
    site.write_bytes(site.read_text().encode("gbk"))
    assert "Windows-1252" in run("mcm-cfg", "check", "--strict", site).stderr
