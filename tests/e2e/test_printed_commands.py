"""Runs the commands that the README, the man pages, --help and the recipes print, among the example files.

Only these things are changed: port 1502 and an adapter's ports become free ones, /dev/ttyUSB0 a pseudo-terminal,
and a minute shorter.
"""

import os
import re
import shutil
import signal
import subprocess

import pytest

from captures import Capture, Connection
from harness import BUILD, ROOT, free_port, is_listening, wait_for
from support import PROGRAMS, all_help, mbap, read, records, run, with_crc


def blocks_of(path):
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / path).read_text(), re.M | re.S)


def examples_of(page):
    text = (ROOT / "man" / page).read_text().partition(".SH EXAMPLES")[2].partition(".EX\n")[2].partition(".EE")[0]
    return text.replace("\\-", "-").replace("\\(aq", "'").replace("\\e", "\\")


@pytest.fixture
def site(lab):
    lab.port = free_port()
    for path in (ROOT / "examples").glob("*.*"):
        lab.file(path.read_text().replace(":1502", f":{lab.port}"), path.name)
    shutil.copy("gateway.toml", "site.toml")
    lab.start("mcm-slave", "meter.toml").await_message("serving")
    return lab


def start(lab, script):
    script = re.sub(r":1502\b", f":{lab.port}", script).replace("/dev/ttyUSB0", "meter.tty")
    script = script.replace("mcm-bp adapter ", f"mcm-bp adapter --listen :{free_port()} --io-port {free_port()} ")
    environment = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}"}
    return lab.start("bash", "-e", "-o", "pipefail", "-c", script, env=environment, start_new_session=True)


def stop(process):
    """Ends a script and all that it started."""
    try:
        os.killpg(process.pid, signal.SIGTERM)
    except ProcessLookupError:
        pass
    return process.finish()


def assert_runs(lab, script, patience=60):
    """It must succeed or, if it is the kind that serves, go on."""
    process = start(lab, script)
    try:
        status = process.wait(patience)
    except subprocess.TimeoutExpired:
        status = 0 if patience < 60 else "hung"
    stop(process)
    assert status == 0, (script, process.messages)
    return "".join(process.lines)


def overhear(lab, script):
    """Runs a script that listens to a line, on which a master and a slave go on talking."""
    line = lab.pty(f"tap{len(lab.lines)}")
    sniffer = start(lab, script.replace("/dev/ttyUSB0", str(line.path)).replace("--for 1m", "--for 3s"))
    exchange = with_crc("07 03 0000 0001") + with_crc("07 03 02 0009")
    wait_for(lambda: line.write(exchange) or sniffer.poll() is not None, "the sniffer")
    assert sniffer.finish() == 0, sniffer.messages
    return sniffer


def add_plant_files(lab):
    capture = Capture()
    Connection(capture).exchange(mbap("03 0000 0001"), mbap("03 02 0007"))
    capture.save(lab.folder / "plant.pcap")
    lab.file("Name,Address,Type\nvoltage,1,float\n", "meter.csv")
    run("mcm-cfg", "compile", "module.toml", "--format", "csv", "-o", "table.csv")


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_examples(site, program):
    add_plant_files(site)
    for text in all_help(program):
        examples = text.partition("\nExamples:\n")[2].splitlines()
        assert len(examples) == 2
        for line in examples:
            if "mcm-sniff rtu:" in line:
                overhear(site, line)
                continue
            device = site.slave(port=site.port) if "127.0.0.1:1502" in line else None
            if "sunspec" in line:
                run("mcm-master", "write", device.link, "hr:40000", 0x5375, 0x6E53, 0xFFFF)
            endless = re.search(r"--feed -$|--serve|mcm-slave [tr]|scan rtu", line)
            assert_runs(site, line, 1 if endless else 60)
            if device:
                device.stop()
            shutil.copy("gateway.toml", "site.toml")
            shutil.copy(ROOT / "examples/module.toml", "module.toml")


@pytest.mark.parametrize("program", PROGRAMS)
def test_man_page_examples(lab, program):
    lab.port = lab.slave().port if program == "mcm-master" else free_port()
    script = examples_of(f"{program}.1")
    assert program in script
    assert_runs(lab, script)


def test_the_readme(site):
    add_plant_files(site)
    lines = [line for block in blocks_of("README.md") for line in block.splitlines() if line.startswith("mcm-")]
    assert len(lines) >= 5
    for line in lines:
        assert_runs(site, line, 1 if re.search("--feed -|--serve|--forward", line) else 60)
    command, shown = re.search(r"^\$ (mcm-master .*)\n([^`]*)", (ROOT / "README.md").read_text(), re.M).groups()
    assert assert_runs(site, command + " --format table").split() == shown.split()


def test_commissioning(lab):
    lab.port = 0
    lab.file((ROOT / "examples/meter.toml").read_text(), "meter.toml")
    lab.start("mcm-slave", "meter.toml", "--strict").await_message("serving")
    find_line, find_value, name_it = blocks_of("docs/recipes/commissioning.md")
    assert records(assert_runs(lab, find_line))[0]["unit"] == 7
    best = records(assert_runs(lab, find_value))[0]
    assert (best["table"], best["address"], best["as"], best["order"]) == ("ir", 0, "f32", "CDAB")
    assert_runs(lab, name_it)
    assert (lab.folder / "day.csv").read_text().endswith(",230.1\n")


def test_scripting(lab):
    device = lab.slave("--unit", "1,2")
    lab.port = device.port
    name, check, wait, back_up, copy, energy, scenario = blocks_of("docs/recipes/scripting.md")
    assert_runs(lab, name + wait + copy)
    assert read(device.link, "hr:1-2", "--unit", 2) == [550, 1]
    assert "the settings have changed" in assert_runs(lab, back_up) and read(device.link, "hr:1") == [550]
    assert assert_runs(lab, check) == "fine\n"
    for counter in (100, 130, None, 200, 5):
        if counter is None:
            device.stop()
            assert assert_runs(lab, check) == "no reading\n" and start(lab, energy).finish() == 1
            device = lab.slave(port=lab.port)
        else:
            run("mcm-master", "write", device.link, "hr:4", counter, "--type", "u32")
            rows = assert_runs(lab, energy).splitlines()
    assert [row.split(",")[2] for row in rows] == ["30", "70", ""]
    device.stop()
    assert assert_runs(lab, scenario + check).endswith("too hot\n")


def test_mbpolls_flags_and_ours_read_the_same(site):
    theirs, ours = re.findall(r"^`(.*?)`", (ROOT / "docs/recipes/scripting.md").read_text().split("# Coming")[1], re.M)
    floats = [float(number) for number in re.findall(r"\]:\s+(\S+)", assert_runs(site, theirs))]
    assert records(assert_runs(site, ours))[0]["decoded"] == pytest.approx(floats, rel=1e-5) and floats[0] == 230.1


def test_cron(site):
    assert_runs(site, blocks_of("docs/recipes/cron.md")[0] * 2)
    rows = (site.folder / "day.csv").read_text().splitlines()
    assert len(rows) == 3 and rows[0].startswith("time,voltage,") and ",230.1," in rows[2]


def test_the_systemd_unit_and_its_gateway(site):
    unit = (ROOT / "examples/mcm-gateway.service").read_text().replace("/usr/bin/", f"{BUILD}/bin/")
    result = run("systemd-analyze", "verify", "--man=no", site.file(unit, "mcm-gateway.service"))
    assert "mcm-gateway" not in result.stderr
    site.serve("mcm-master", "poll", "gateway.toml", "--serve", port=site.port)
    wait_for(lambda: read(f"tcp://:{site.port}", "40001", "--type", "f32") == [230.1],
             "the master's tag to reach the slave's")


def test_mqtt(site):
    port = free_port()
    broker = site.serve("/usr/sbin/mosquitto", "-v", "-c",
                        site.file(f"listener {port} 127.0.0.1\nallow_anonymous true\n", "mq.conf"), port=port)
    topics, publish, serve, obey = (re.sub(r"(mosquitto_.ub)", rf"\1 -h 127.0.0.1 -p {port}", block)
                                    for block in blocks_of("docs/recipes/mqtt.md"))
    assert_runs(site, topics.replace(":1883", f":{port}").replace("--changes", "--once"))
    assert run("mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", "site/voltage", "-C", 1).stdout == "230.1\n"
    scripts = [start(site, serve)]
    try:
        broker.await_message("site/values")
        scripts.append(start(site, publish))
        wait_for(lambda: is_listening(site.port)
                 and read(f"tcp://:{site.port}", "40001", "--type", "f32") == [230.1], "the value")
        stop(scripts.pop())
        scripts.append(start(site, obey))
        broker.await_message("site/orders")
        order = re.search(r"`(\{.*\})`", (ROOT / "docs/recipes/mqtt.md").read_text())[1]
        run("mosquitto_pub", "-h", "127.0.0.1", "-p", port, "-t", "site/orders", "-m", order)
        assert site.processes[0].await_record(function=6, address=10)["values"] == [5]
    finally:
        for script in scripts:
            stop(script)


def test_tls(site):
    make, serve, write = blocks_of("docs/recipes/tls.md")
    assert_runs(site, make)
    gateway = start(site, serve)
    try:
        gateway.await_message("serving")
        assert_runs(site, write)
        assert gateway.await_record(role="Operator")["values"] == [5]
    finally:
        stop(gateway)


def test_logix(site):
    sheet, *others = blocks_of("docs/recipes/logix.md")
    assert f"```text\n{assert_runs(site, sheet)}```" in (ROOT / "docs/recipes/logix.md").read_text()
    assert_runs(site, "".join(others))


def test_prometheus(site):
    assert_runs(site, blocks_of("docs/recipes/prometheus.md")[0].strip() + " --once")
    assert "230.1" in (site.folder / "mcm.prom").read_text()


def test_influx_and_jq(site):
    name = r"(?:[^ ,=\\\n]|\\.)+"
    field = name + r'=(?:-?[\d.]+(?:e[-+]?\d+)?|-?\d+i|"(?:[^"\\\n]|\\.)*")'
    site.file((site.folder / "gateway.toml").read_text().replace('"frequency"', '"a b,c=d"'), "gateway.toml")
    lines, filters = (assert_runs(site, block).splitlines() for block in blocks_of("docs/recipes/influx.md"))
    assert len(lines) == 4 and all(re.fullmatch(rf"modbus(,{name}={name})* {field}(,{field})* \d{{19}}", line)
                                   for line in lines)
    assert filters[0] == "230.1" and records(filters[1])[0]["value"] == 12.47


def test_sniffing(lab):
    lab.port = 0
    listen, study = blocks_of("docs/recipes/sniffing.md")
    assert overhear(lab, listen).records("summary")[0]["unit"] == 7
    assert "Read Holding Registers" in assert_runs(lab,
                                                   study) and "unit = 7" in (lab.folder / "found.toml").read_text()


def test_migration_and_linting(site):
    assert_runs(site, blocks_of("docs/recipes/migration.md")[0])
    (site.folder / "plants").mkdir()
    shutil.copy("gateway.toml", "plants")
    commit = "git -c user.name=test -c user.email=test@localhost commit --quiet --all --message=test"
    assert_runs(site, f"git init --quiet; git add plants; {commit}; sed -i 's/= 0.01/= 0.1/' plants/gateway.toml")
    assert assert_runs(site, "".join(blocks_of("docs/recipes/ci.md"))).count("scale 0.01 -> 0.1") == 2
    assert_runs(site, f"{commit}; echo wrong >> plants/gateway.toml; ! {commit}")
    assert all((site.folder / name).stat().st_size for name in ("site.toml", "mcm.sarif", "mcm.schema.json"))
