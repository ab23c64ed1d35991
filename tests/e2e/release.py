"""Records what a release does, in tests/releases/VERSION, for test_release.py to hold later builds to.

With a build of the release, as scripts/test leaves it: PYTHONPATH=bench /usr/bin/python3 tests/e2e/release.py VERSION
"""

import contextlib
import csv
import getpass
import json
import os
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from harness import ROOT, free_port, wait_for
from support import PROGRAMS, Lab, all_help, run, shell, with_crc

RELEASES = ROOT / "tests/releases"
MODULES = ["mvi46-mcm", "mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc", "mvi56-mbp"]
WITH_CFG = ["mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc"]
WITH_IMAGES = ["mvi46-mcm", "mvi69e-mbs", "mvi56-mbp"]
# A libmodbus slave, and the line that the stored site.toml serves.
DEVICE, SERVED = "rtu:ours,115200,8N1", "rtu:served,115200,8N1"
# Times differ from run to run, and wording may improve. These fields must only be present.
UNPINNED = {"time", "ms", "error", "message", "fix"}

SITE = f"""[[port]]
name = "line"
role = "master"
link = "{DEVICE}"
error_pointer = 90
command = [
  {{ function = 3, address = 5, count = 4, db = 20, swap = "words" }},
  {{ function = 1, address = 0, count = 5, db = 480 }},
  {{ function = 4, address = 5000, db = 40, on_error = -1 }},
  {{ function = 4, address = 7, count = 2 }},
]
tag = [
  {{ name = "level", address = "hr:100", type = "i16", scale = 0.1, offset = -5, uom = "cm" }},
  {{ name = "total", address = "30201", type = "u32", order = "CDAB" }},
  {{ name = "asleep", address = "hr:101", missing = 1101 }},
  {{ name = "pump", address = "coil:9" }},
]

[[port]]
name = "scada"
role = "slave"
link = "{SERVED}"
pty = true
tag = [{{ name = "level", address = "hr:0", type = "f32" }}, {{ name = "fixed", address = "hr:2", value = 7 }}]
"""

# Templates of each kind: one that is shipped, one that import wrote, and a device's own tags.
DEVICES = f"""[[port]]
name = "line"
role = "master"
link = "{DEVICE}"

[[port.device]]
name = "meter"
template = "sdm72"

[[port.device]]
name = "pump"
template = "template.toml"

[[port.device]]
name = "drive"
tag = [
  {{ name = "limit", address = "hr:20", scale = 0.1, uom = "A", writable = true, min = 0, max = 500 }},
  {{ name = "state", address = "hr:21", enum = {{ 1021 = "running", 0 = "stopped" }} }},
  {{ name = "mode", address = "hr:22", enum = {{ 1022 = "auto", 0 = "hand" }}, writable = true }},
  {{ name = "start", address = "coil:3", writable = true }},
  {{ name = "energy", address = "ir:30", type = "u32", uom = "kWh" }},
]
"""
SHIPPED = f"""[[port]]
name = "line"
role = "master"
link = "{DEVICE}"
device = [{{ name = "a", template = "sdm120" }}, {{ name = "b", template = "sdm630" }}]
"""
ADAPTER = f"""[backplane]
read_count = 4
write_start = 100
write_count = 1

[[port]]
name = "line"
role = "master"
link = "{DEVICE}"
command = [
  {{ function = 4, address = 0, count = 4, db = 0 }},
  {{ function = 6, address = 10, db = 100, enable = "on-change" }},
]
tag = [{{ name = "total", address = "ir:0", type = "u32" }}]
"""


def serving(arguments, then):
    return (f"mcm-slave {arguments} & until test -e served; do sleep 0.05; done; sleep 0.5; {then}; "
            "kill $!; wait $!")


def with_state(then):
    return serving(f"{SERVED} --pty --unit 1,5 --quiet --state kept.state", then)


# Each makes a file that a user would keep.
WRITERS = [
    *(f"mcm-cfg init --profile {profile} > {profile}.toml" for profile in ["generic", *MODULES]),
    *(f"mcm-cfg export {profile}.toml > {profile}.cfg" for profile in WITH_CFG),
    *(f"mcm-cfg compile {profile}.toml > {profile}.jsonl" for profile in WITH_IMAGES),
    "mcm-cfg compile mvi69e-mbs.toml --format csv > mvi69e-mbs.csv",
    "mcm-cfg import mvi56e-mnetc.cfg > imported.toml",
    "mcm-cfg import map.csv > map.toml",
    "mcm-master poll site.toml --once > poll.jsonl || true",
    "mcm-cfg infer poll.jsonl > inferred.toml",
    "mcm-cfg import map.csv --template > template.toml",
    "mcm-master poll devices.toml --once > devices.jsonl",
    "mcm-master poll devices.toml --once --format wide -o day.csv",
    "mcm-master poll devices.toml --once --format wide --decimal-comma -o comma.csv",
    "mcm-master poll devices.toml --once --format prometheus -o metrics.prom",
    "mcm-cfg assemblies adapter.toml --flat > assemblies.txt",
    with_state(f"mcm-master write {SERVED} hr:7 1 2 3; mcm-master write {SERVED} hr:7 42 --unit 5; "
               f"mcm-master write {SERVED} coil:9 1"),
]

# Each is run among those files: how its output is read, and the line.
CASES = [
    *(("json", f"mcm-cfg {command} {name}.toml --format json") for command in ("plan", "map")
      for name in ["generic", *MODULES, "imported", "map", "inferred", "site"]),
    *(("toml", f"mcm-cfg import {profile}.cfg --profile {profile}") for profile in WITH_CFG),
    *(("toml", f"mcm-cfg decompile {profile}.jsonl --profile {profile}") for profile in WITH_IMAGES),
    ("toml", "mcm-cfg decompile mvi69e-mbs.csv --profile mvi69e-mbs"),
    ("toml", "mcm-cfg import map.csv"),
    ("toml", "mcm-cfg infer poll.jsonl"),
    *(("json", f"mcm-bp decode {profile}.jsonl --profile {profile}") for profile in WITH_IMAGES),
    ("json", "mcm-sniff bus.pcap"),
    ("csv", "mcm-sniff bus.pcap --format csv"),
    ("json", "mcm-sniff bus.pcap --view summary"),
    ("json", f"mcm-master read {DEVICE} 40001 2 --type u32"),
    ("json", f"mcm-master read {DEVICE} hr:5000"),
    ("csv", f"mcm-master read {DEVICE} coil:0 3 --format csv"),
    ("json", f"mcm-master write {DEVICE} hr:900 -2.5 --type f32"),
    ("json", f"mcm-master raw {DEVICE} 0400000001"),
    ("json", f"mcm-master scan {DEVICE} --units 1"),
    ("json", "mcm-master poll site.toml --once"),
    ("csv", "mcm-master poll site.toml --once --format csv"),
    ("text", "mcm-master poll site.toml --once --format values"),
    ("text", "mcm-master poll site.toml --once --format influx | sed -E 's/(,error=.*)? [0-9]+$//'"),
    ("json", """printf '%s\\n' '{"type":"event","function":16,"address":901,"values":[5]}' """
             """'{"type":"trigger","command":0}' '{"type":"tag","name":"pump","value":true}' """
             "| mcm-master poll site.toml --once --feed -"),
    ("json", serving("site.toml --feed poll.jsonl", f"mcm-master read {SERVED} hr:0 102; "
                     f"mcm-master read {SERVED} ir:7 2; mcm-master write {SERVED} hr:50 1 2 >/dev/null")),
    ("json", serving(f"{SERVED} --pty --unit 7 --feed <(mcm-sniff bus.pcap)",
                     f"mcm-master read {SERVED} hr:16 2 --unit 7")),
    ("json", "mcm-bp run site.toml --records --for 1s | grep -m 1 level || true"),
    ("json", "printf '[[port]]\\nrole = 1\\n' | mcm-cfg check - --format json"),
    *(("json", f"mcm-master poll {name}.toml --once") for name in ("devices", "shipped")),
    ("toml", "mcm-cfg import map.csv --template"),
    ("json", "mcm-master read devices.toml 'drive.*'"),
    ("json", "mcm-master write devices.toml drive.limit 12.5"),
    ("json", f"mcm-master read {DEVICE} hr:0 2 --type all"),
    ("json", f"mcm-master scan {DEVICE} --unit 1 --addresses hr:3990-4010"),
    ("json", f"mcm-master scan {DEVICE} --unit 1 --addresses ir:0-9 --find 2005"),
    ("csv", "mcm-master poll devices.toml --once --format wide -o day.csv && cat day.csv"),
    ("text", "mcm-master poll devices.toml --once --format wide --decimal-comma -o comma.csv && "
             "cut -d ';' -f 2- comma.csv"),
    ("metrics", "mcm-master poll devices.toml --once --format prometheus -o metrics.prom && cat metrics.prom"),
    ("topics", "mcm-master poll devices.toml --once --mqtt mqtt://127.0.0.1:$BROKER/site --discovery >/dev/null && "
               "{ mosquitto_sub -h 127.0.0.1 -p $BROKER -t '#' -F '%t %p' -W 2 || true; }"),
    *(("json", f"mcm-cfg assemblies {arguments} --format json")
      for arguments in ("adapter.toml --flat", "mvi69e-mbs.toml")),
    ("json", with_state(f"mcm-master read {SERVED} hr:7 3; mcm-master read {SERVED} hr:7 --unit 5; "
                        f"mcm-master read {SERVED} coil:8 2")),
    ("json", serving(f"{SERVED} --pty --forward {DEVICE}", f"mcm-master read {SERVED} hr:3 2; "
                     f"mcm-master write {SERVED} hr:902 9 >/dev/null")),
    *(("status", line) for line in [
        "mcm-cfg check --strict devices.toml shipped.toml template.toml adapter.toml",
        "mcm-master poll site.toml --once --format wide -o day.csv", "mcm-master read devices.toml absent",
        "mcm-master write devices.toml drive.limit 501", f"mcm-master identify {DEVICE}",
        f"mcm-master sunspec {DEVICE}", "mcm-cfg assemblies absent.toml", "mcm-bp adapter absent.toml",
        f"mcm-slave {SERVED} --pty --state site.toml --for 100ms",
        "mcm-cfg check generic.toml mvi*.toml mvi*e-*.cfg imported.toml map.toml inferred.toml site.toml",
        "mcm-cfg check --strict generic.toml mvi*.toml",
        "mcm-cfg check absent.toml", "mcm-cfg explain -11", "mcm-cfg explain nothing",
        "mcm-master", "mcm-master read", f"mcm-master read {DEVICE} 5", "mcm-master read rtu:absent hr:0",
        "mcm-master read tcp://127.0.0.1:1 hr:0", "mcm-master poll absent.toml",
        f"mcm-master read {DEVICE} hr:0 > /dev/full", "mcm-master poll site.toml --for 300ms",
        "mcm-slave absent.toml", "mcm-slave site.toml --for 100ms", "mcm-sniff absent.pcap",
        "mcm-bp run absent.toml", "echo x | mcm-bp decode --profile mvi94-mcm"]),
]


def flags():
    """For each command, its flags, with true for those that take a value."""
    return {re.search(r"^Usage: ([-a-z ]+?) [A-Z[]", text, re.M)[1]:
            {flag: bool(value) for names, value in re.findall(r"^  (-[-\w,]+)( [A-Z]\S* )?", text, re.M)
             for flag in names.split(",")}
            for program in PROGRAMS for text in all_help(program)}


def keys(schema=None, prefix=""):
    """For each key, its default and the values that it takes."""
    schema = schema or json.loads(run("mcm-cfg", "schema").stdout)
    found = {}
    for name, part in schema.get("items", schema).get("properties", {}).items():
        found[prefix + name] = {word: part[word] for word in ("default", "enum", "minimum", "maximum") if word in part}
        found.update(keys(part, f"{prefix}{name}."))
    return found


def metrics_in(lines):
    """For each metric its type, and for each series its value, unless that is a time."""
    pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("# HELP"))
    return {name: None if re.match(r"\w+_seconds(_sum)?\b", name) else value for name, value in pairs}


def topics_in(lines):
    pairs = (line.partition(" ") for line in lines)
    return {topic: json.loads(payload) if payload.startswith("{") else payload for topic, _, payload in pairs}


def with_broker(lab, line):
    """Starts a broker for a line that names one."""
    if "$BROKER" not in line:
        return line
    port = free_port()
    settings = f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
    lab.serve("/usr/sbin/mosquitto", "-c", lab.file(settings, "broker"), port=port)
    return f"BROKER={port}; {line}"


def observe(lab, form, line):
    """The exit status of a line, and its output as data."""
    result = shell(with_broker(lab, line), status=None)
    lines = result.stdout.splitlines()
    readers = {"json": lambda: [json.loads(each) for each in lines], "csv": lambda: list(csv.DictReader(lines)),
               "toml": lambda: tomllib.loads(result.stdout), "text": lambda: lines, "status": lambda: None,
               "metrics": lambda: metrics_in(lines), "topics": lambda: topics_in(lines)}
    seen = {"form": form, "line": line, "status": result.returncode, "output": readers[form]()}
    return {**seen, "columns": lines[0]} if form == "csv" else seen


def write_files(lab):
    for text, name in [(SITE, "site"), (DEVICES, "devices"), (SHIPPED, "shipped"), (ADAPTER, "adapter")]:
        lab.file(text, f"{name}.toml")
    lab.file("Name,Address,Type,Scale,Unit\nVoltage,30001,float,,V\nFlow,40011,int16,0.1,l/s\n", "map.csv")
    for line in WRITERS:
        shell(line)
    tap = lab.pty("tap")
    sniffer = lab.start("mcm-sniff", "rtu:tap", "--write", "bus.pcap")
    sniffer.await_message("listening")
    for frame in ("07 03 0010 0002", "07 03 04 1234 5678", "07 06 0001 0002", "07 86 02"):
        tap.write(with_crc(frame))
    wait_for(lambda: len(sniffer.lines) == 2, "the sniffer")
    sniffer.stop()


@contextlib.contextmanager
def scratch_lab():
    with tempfile.TemporaryDirectory() as name, contextlib.closing(Lab(Path(name))) as lab:
        os.chdir(name)
        lab.libmodbus_rtu()
        yield lab


def record(version):
    folder = RELEASES / version
    folder.mkdir(parents=True)
    with scratch_lab() as lab:
        write_files(lab)
        for path in lab.folder.glob("*.*"):
            shutil.copy(path, folder)
        (folder / "interface.json").write_text(json.dumps({"flags": flags(), "keys": keys()}) + "\n")
    seen = []
    # Each starts from the stored files and a fresh device, as it does in the test.
    for form, line in CASES:
        with scratch_lab() as lab:
            shutil.copytree(folder, lab.folder, dirs_exist_ok=True)
            seen.append(observe(lab, form, line))
    (folder / "cases.jsonl").write_text("".join(json.dumps(case) + "\n" for case in seen))


if __name__ == "__main__":
    record(sys.argv[1])
