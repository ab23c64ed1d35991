"""mcm-cfg diff, and check's report for GitLab."""

import json

import pytest

from harness import ROOT
from support import records, run

KIND = 'tag = [{ name = "power", address = "ir:0", scale = 0.1 }, { name = "limit", address = "hr:5" }]'
SITE = """
[[port]]
name = "bus"
role = "master"
link = "rtu:/dev/ttyUSB0,9600,8N1"
timeout = "1s"
device = [{ name = "meter{unit}", unit = "1-12", template = "kind.toml" }]
command = [
  { function = 3, unit = 20, address = 0, count = 2, db = 100 },
  { function = 6, unit = 21, address = 7, db = 100 },
]

[[port]]
name = "scada"
role = "slave"
link = "tcp://127.0.0.1:1502"
read_only = true
allow = ["10.0.0.0/8", "127.0.0.1"]
tag = [{ name = "meter1.power", address = "ir:900", type = "f32" }]
"""


def diff(lab, *edits, flags=("--format", "json"), status=1, site=SITE):
    for folder in ("old", "new"):
        (lab.folder / folder).mkdir(exist_ok=True)
        for name, text in (("site.toml", site), ("kind.toml", KIND)):
            for before, after in edits if folder == "new" else ():
                text = text.replace(before, after)
            lab.file(text, f"{folder}/{name}")
    return run("mcm-cfg", "diff", "old/site.toml", "new/site.toml", *flags, status=status)


def swapped(text, first, second):
    return text, text.replace(first, "\0").replace(second, first).replace("\0", second)


def test_order_spelling_and_comments_are_no_difference(lab):
    bus, scada = SITE.split("\n\n")
    first, second = (line for line in SITE.splitlines() if "function" in line)
    assert diff(lab, (SITE, f"# new\n{scada}\n{bus}\n"), swapped(f"{first}\n{second}", first, second),
                ('"1s"', '"1000ms"'), ("ir:0", "30001"), ('"10.0.0.0/8", "127.0.0.1"', '"127.0.0.1", "10.0.0.0/8"'),
                ('"hr:5"', '"hr:5", type = "u16", comment = "new"'), status=0).stdout == ""


@pytest.mark.parametrize("before, after, stake, key", [
    ("address = 7", "address = 8", "writes", "address"),
    ("function = 6,", 'enable = "off", function = 6,', "writes", "enable"),
    ("command = [", "command = [{ function = 6, address = 1, db = 101 },", "writes", None),
    ('"hr:5"', '"hr:5", writable = true', "writes", "writable"), ("scale = 0.1", "scale = 1", "values", "scale"),
    ('"ir:0"', '"ir:0", order = "BADC"', "values", "order"), ('"ir:0"', '"ir:1"', "values", "address"),
    ("address = 0,", "address = 4,", "writes", "source"), ("ir:900", "ir:902", "places", "address"),
    ('"power"', '"watts"', "values", "source"), ("read_only = true", "", "access", "read_only"),
    ("127.0.0.1:1502", "0.0.0.0:1502", "access", "link"), ('"10.0.0.0/8"', '"0.0.0.0/0"', "access", "allow"),
    ('"1s"', '"2s"', "settings", "timeout")])
def test_the_dangerous_change_comes_first(lab, before, after, stake, key):
    first = records(diff(lab, (before, after)))[0]
    assert (first["stake"], first.get("key")) == (stake, key)


def test_an_edit_of_a_template_takes_one_line(lab):
    assert diff(lab, ("scale = 0.1", "scale = 1"), flags=()).stdout == (
        "How values are read or served\n  tag meter1.power; tag meter2.power; and 10 more: scale 0.1 -> 1.0\n")
    assert "scale 0.1 -> 1.0" in run("mcm-cfg", "diff", "old/kind.toml", "new/kind.toml", status=1).stdout


def test_a_thirteenth_meter_ends_with_the_traffic(lab):
    changes = records(diff(lab, ("1-12", "1-13")))
    assert [change["what"] for change in changes[:2]] == ["tag meter13.power", "tag meter13.limit"]
    assert {change.get("key") for change in changes[-3:]} == {"requests", "scan time", "bus load"}


def test_a_reordering_that_moves_logix_bits_or_error_words(lab):
    first, second = (line for line in SITE.splitlines() if "function" in line)
    site = '[backplane]\nread_start = 100\nread_count = 10\n' + SITE.split("\n\n")[0]
    changes = records(diff(lab, swapped(f"{first}\n{second}", first, second), site=site + "\nerror_pointer = 500"))
    assert {(change["stake"], change["key"]) for change in changes} == {
        ("places", "Logix bit"), ("places", "error word")}


def test_a_reordering_that_changes_which_write_wins(lab):
    first, second = (f"{{ function = 6, unit = 21, address = 7, db = {db} }}" for db in (100, 101))
    both = f"{first}, {second}"
    changes = records(diff(lab, (both, f"{second}, {first}"), site=SITE.replace(first, both)))
    assert {(change["stake"], change["key"]) for change in changes} == {("writes", "overwrites")}


def test_a_new_file_and_a_broken_one(lab):
    diff(lab, ('"master"', '"mister"'), status=2)
    assert "added" in run("mcm-cfg", "diff", "/dev/null", "old/site.toml", status=1).stdout


def test_a_cfg_means_what_its_import_does(lab):
    run("mcm-cfg", "import", ROOT / "examples/module.cfg", "-o", "module.toml")
    run("mcm-cfg", "diff", ROOT / "examples/module.cfg", "module.toml")


def test_gitlabs_fingerprints_are_distinct_and_outlast_a_new_line(lab):
    def report(text):
        lab.file(text)
        return json.loads(run("mcm-cfg", "check", "--format", "gitlab", "./site.toml", status=None).stdout)
    clean = '[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1"\n'
    command = "[[port.command]]\nfunction = 3\naddress = 0\ncount = {}\n"
    assert report(clean + command.format(1)) == []
    before, after = (report(head + clean + command.format(200) * 2) for head in ("", "# new\n"))
    assert [issue["fingerprint"] for issue in before] == [issue["fingerprint"] for issue in after]
    assert len({issue["fingerprint"] for issue in before}) == len(before) >= 2
    assert before[0]["location"] == {"path": "site.toml", "lines": {"begin": 7}}
    assert (before[0]["check_name"], before[0]["severity"]) == ("count-range", "critical") and before[0]["description"]
