"""Wide CSV, files, Prometheus and InfluxDB, against the real readers."""

import csv
import json
import os
import re
import signal
import time
import urllib.parse
import urllib.request

import pytest

from devices import Registers
from harness import free_port, wait_for
from support import records, run, shell

NASTY = 'a "b",=c\\ d'


@pytest.fixture
def site(lab):
    lab.device = Registers({0: 2301, 1: 4, 2: 0x3D31})
    lab.master_file(lab.device.link, keys=f"""device = [
  {{ name = "live", interval = "100ms", tag = [{{ name = "volts", address = "hr:0", scale = 0.1, uom = "V" }},
    {{ name = '{NASTY}', address = "hr:2", type = "string:1" }},
    {{ name = "state", address = "hr:1", enum = {{ 4 = "on" }}, interval = "300ms" }}] }},
  {{ name = "dead", link = "tcp://:{free_port()}", interval = "100ms", tag = [
    {{ name = "volts", address = "hr:0" }}] }}]""")
    return lab


def rows(path, **options):
    with open(path, newline="") as file:
        return list(csv.reader(file, **options))


def test_wide_has_a_row_a_scan_and_refuses_another_header(site):
    for _ in range(2):
        assert "cannot connect" in shell("mcm-master poll site.toml --once --format wide >> day.csv", status=1).stderr
    run("mcm-master", "poll", "site.toml", "--once", "--format", "wide", "-o", "day.csv", status=1)
    table = rows("day.csv")
    assert table[0] == ["time", "live.volts", f"live.{NASTY}", "live.state", "dead.volts"]
    assert [row[1:] for row in table[1:]] == [["230.1", "'=1", "4", ""]] * 3
    site.file((site.folder / "site.toml").read_text().replace('"state"', '"mode"'))
    asked = len(site.device.requests)
    for output in (">> day.csv", "-o day.csv"):
        assert "header" in shell(f"mcm-master poll site.toml --once --format wide {output}", status=2).stderr
    assert "is CSV" in shell("mcm-master poll site.toml --once -o day.csv", status=2).stderr
    assert rows("day.csv") == table and len(site.device.requests) == asked


def test_a_slow_tag_is_not_repeated_and_a_european_spreadsheet_can_read_it(site):
    run("mcm-master", "poll", "site.toml", "--for", "950ms", "--format", "wide", "--decimal-comma", "--local-time",
        "-o", "%Y/day.csv", env={**os.environ, "TZ": "XXX-5"}, status=1)
    table = rows(next(site.folder.glob("2*/day.csv")), delimiter=";")[1:]
    states = [row[3] for row in table]
    assert table[0][1] == "230,1" and 0 < states.count("4") <= 4 < len(states) <= 11
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}", table[0][0])
    assert (int(table[0][0][11:13]) - time.gmtime().tm_hour) % 24 in (4, 5)


def test_a_file_follows_the_clock_and_is_reopened(site):
    poll = site.start("mcm-master", "poll", "site.toml", "--format", "csv", "-o", "at%S.csv")
    wait_for(lambda: len([path for path in site.folder.glob("at*.csv") if path.stat().st_size]) > 1, "a second file")
    poll.stop()
    assert all(rows(path)[0][0] == "time" for path in site.folder.glob("at*.csv") if path.stat().st_size)
    poll = site.start("mcm-master", "poll", "site.toml", "-o", "log")
    wait_for(lambda: os.path.exists("log") and os.path.getsize("log"), "records")
    os.rename("log", "log.1")
    poll.send_signal(signal.SIGHUP)
    wait_for(lambda: os.path.exists("log") and os.path.getsize("log"), "a new file")
    assert poll.stop() == 0 and records((site.folder / "log.1").read_text()) and not poll.lines
    assert "No space" in run("mcm-master", "poll", "site.toml", "-o", "/dev/full", status=1).stderr


def get(url, data=None):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, data, 10) as response:
        return response.read().decode()


def test_prometheus(site):
    text = run("mcm-master", "poll", "site.toml", "--once", "--format", "prometheus", status=1).stdout
    run("promtool", "check", "metrics", stdin=text)
    assert 'modbus_value{device="live",name="live.volts",port="p",uom="V"} 230.1' in text and "dead.volts" not in text
    assert re.findall(r'modbus_up\{device="(\w+)".*} (\d)', text) == [("dead", "0"), ("live", "1")]

    port = free_port()
    site.serve("prometheus-node-exporter", f"--web.listen-address=127.0.0.1:{port}", "--collector.disable-defaults",
               "--collector.textfile", "--collector.textfile.directory=.", port=port)
    poll = site.start("mcm-master", "poll", "site.toml", "--format", "prometheus", "-o", "site.prom")
    url = f"http://127.0.0.1:{port}/metrics"
    wait_for(lambda: "230.1" in get(url), "the value")
    assert all("node_textfile_scrape_error 0" in get(url) for _ in range(20))
    poll.stop()
    assert "modbus_value{" not in get(url) and "modbus_up{" in get(url)


def test_influxdb(site):
    port = free_port()
    settings = site.file(f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n[meta]\ndir = "meta"\n'
                         f'[data]\ndir = "data"\nwal-dir = "wal"\n[http]\nbind-address = "127.0.0.1:{port}"\n',
                         "influx.conf")
    site.serve("influxd", "-config", settings, port=port)

    def query(text):
        return json.loads(get(f"http://127.0.0.1:{port}/query?db=site", urllib.parse.urlencode({"q": text}).encode()))
    query("CREATE DATABASE site")
    lines = run("mcm-master", "poll", "site.toml", "--once", "--format", "influx", status=1).stdout
    get(f"http://127.0.0.1:{port}/write?db=site", lines.encode())
    series = query("SELECT * FROM modbus")["results"][0]["series"][0]
    points = {point["name"]: point for point in (dict(zip(series["columns"], row)) for row in series["values"])}
    assert (points["live.volts"]["value"], points["live.volts"]["device"]) == (230.1, "live")
    assert points["dead.volts"]["value"] is None and points["live.state"]["state"] == "on"
    assert points["live." + NASTY.replace("\\", "\\\\")]["text"] == "=1"


def test_a_deadband_and_a_longest_silence(lab):
    device = Registers({0: 0})
    device.answer = lambda request: (device.words.update({0: len(device.requests)}), device.reply(request))[1]
    site = lab.master_file(device.link,
                           tags='{ name = "v", address = "hr:0", scale = 0.1, deadband = 0.3, interval = "20ms" }')
    printed = records(run("mcm-master", "poll", site, "--scans", 8, "--changes"))
    assert [each.get("value") for each in printed] == [None, 0.1, 0.4, 0.7]
    device.answer = device.reply
    assert 1 < len(records(run("mcm-master", "poll", site, "--scans", 20, "--changes", "--max-silence", "150ms"),
                           "tag")) < 20


def values_in(path):
    return re.findall(r'^modbus_value\{name="(\w+)"', path.read_text(), re.M) if path.exists() else None


def test_a_disabled_unit_leaves_the_metrics(lab):
    site = lab.master_file(Registers({0: 1}).link, tags='{ name = "x", address = "hr:0", interval = "50ms" },'
                           '{ name = "y", address = "hr:0", unit = 2, interval = "50ms" }')
    poll = lab.start("mcm-master", "poll", site, "--feed", "-", "--format", "prometheus", "-o", "m.prom")
    for unit, enabled, expected in [(2, True, ["x", "y"]), (2, False, ["x"]), (1, False, []), (2, True, ["y"])]:
        poll.feed(type="slave", unit=unit, enabled=enabled)
        wait_for(lambda: values_in(lab.folder / "m.prom") == expected, f"just {expected}")


def test_a_suspended_unit_leaves_the_metrics(lab):
    device = Registers({0: 1, 9: 2})
    site = lab.master_file(device.link, keys='timeout = "200ms"\nerror_delay = 10000',
                           tags='{ name = "x", address = "hr:0", interval = "50ms" },'
                           '{ name = "y", address = "hr:9", interval = "500ms" }')
    lab.start("mcm-master", "poll", site, "--format", "prometheus", "-o", "m.prom")
    wait_for(lambda: values_in(lab.folder / "m.prom") == ["x", "y"], "both values")
    device.answer = lambda request: b""
    wait_for(lambda: values_in(lab.folder / "m.prom") == [], "neither")


def test_a_log_that_is_emptied_gets_its_header_again_and_is_never_replaced(site):
    poll = site.start("mcm-master", "poll", "site.toml", "--format", "wide", "-o", "log.csv")
    wait_for(lambda: os.path.exists("log.csv") and len(rows("log.csv")) > 1, "a row")
    os.truncate("log.csv", 0)
    wait_for(lambda: len(rows("log.csv")) > 2, "more rows")
    poll.stop()
    table = rows("log.csv")
    assert [row[0] == "time" for row in table[:2]] == [True, False]
    run("mcm-master", "poll", "site.toml", "--once", "--format", "prometheus", "-o", "log.csv", status=2)
    assert rows("log.csv") == table
