"""What -o, --write and --state have in common."""

import datetime
import os
import signal
import time
from pathlib import Path

import pytest

from devices import Device, Registers
from harness import connect, free_port, wait_for
from support import ask, read, records, run, shell, with_crc

TAG = '{ name = "a", address = "hr:0", interval = "20ms" }'
EXCHANGE = with_crc("01 03 0000 0001") + with_crc("01 03 02 0007")


@pytest.mark.parametrize("line", [
    "mcm-cfg check site.toml -o site.toml", "mcm-cfg plan site.toml -o hard", "mcm-cfg map soft -o ./site.toml",
    "mcm-cfg check - -o site.toml < site.toml", "mcm-cfg check site.toml -o kind.toml",
    "mcm-master poll site.toml --once --format prometheus -o site.toml", "mcm-master poll site.toml --once -o soft",
    "mcm-master poll site.toml --once -o kind.toml", "mcm-master poll site.toml --once --feed feed -o feed",
    "mcm-master poll site.toml --once --feed - -o feed < feed",
    "mcm-slave tcp://127.0.0.1:5020 --state empty --feed empty",
    "mcm-sniff feed --write feed", "mcm-sniff feed --config site.toml --write kind.toml"])
def test_no_program_writes_over_a_file_that_it_reads(lab, line):
    lab.master_file("tcp://127.0.0.1:1", keys='device = [{ template = "kind" }]')
    lab.file(f"tag = [{TAG}]", "kind.toml")
    lab.file('{"type":"set","db":0,"values":[1]}\n', "feed")
    lab.file("", "empty")
    os.link("site.toml", "hard")
    os.symlink("site.toml", "soft")
    before = {path: path.read_bytes() for path in lab.folder.iterdir()}
    assert "which is an input" in shell(line, status=2).stderr
    assert {path: path.read_bytes() for path in lab.folder.iterdir()} == before


@pytest.mark.parametrize("disturb", [os.remove, lambda path: os.rename(path, "old"), lambda path: os.truncate(path, 0)])
def test_a_log_that_is_removed_rotated_or_emptied_is_made_anew(lab, disturb):
    device, log = Registers({0: 7}), Path("log.csv")
    poll = lab.start("mcm-master", "poll", lab.master_file(device.link, tags=TAG), "--format", "wide", "-o", log)
    wait_for(lambda: log.exists() and ",7\n" in log.read_text(), "a row")
    poll.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, poll.pid, os.WSTOPPED)
    disturb(log)
    device.words[0] = 8
    poll.send_signal(signal.SIGCONT)
    wait_for(lambda: log.exists() and ",8\n" in log.read_text(), "a row in the new file")
    assert log.read_text().startswith("time,a\n") and poll.stop() == 0


@pytest.mark.parametrize("then", ["write", "wait", "stop"])
def test_a_state_that_is_removed_is_made_anew_and_whole(lab, then):
    slave = lab.slave("--state", "state")
    run("mcm-master", "write", slave.link, "hr:0", 5)
    os.remove("state")
    if then == "write":
        run("mcm-master", "write", slave.link, "hr:1", 0)
    if then == "stop":
        assert slave.stop() == 0
    wait_for(Path("state").exists, "the state")
    slave.kill()
    slave.finish()
    assert read(lab.slave("--state", "state").link, "hr:0") == [5]


def test_a_capture_that_is_removed_is_made_anew(lab):
    line, saved = lab.pty(), Path("saved.pcap")
    sniffer = lab.start("mcm-sniff", "rtu:line,115200,8N1", "--write", saved)
    sniffer.await_message("listening")
    line.write(EXCHANGE)
    wait_for(lambda: saved.stat().st_size > 24 and sniffer.lines, "the first exchange")
    saved.unlink()
    line.write(EXCHANGE)
    wait_for(lambda: len(sniffer.lines) == 2, "the second exchange")
    sniffer.send_signal(signal.SIGHUP)
    assert sniffer.finish() == 0 and records(run("mcm-sniff", saved))[-1]["values"] == [7]


def test_a_stalled_reader_of_a_named_pipe_stops_neither_serving_nor_a_signal(lab):
    device, port = lab.libmodbus(), free_port()
    file = lab.master_file(device.link, '{ function = 3, address = 0, count = 100, interval = "0s", db = 0 }')
    file.write_text(file.read_text() + f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    os.mkfifo("pipe")
    assert "start its reader first" in run("mcm-master", "poll", file, "-o", "pipe", status=2).stderr
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    gateway = lab.serve("mcm-master", "poll", file, "--serve", "-o", "pipe", port=port)
    with connect(port) as client:
        wait_for(lambda: ask(client, "06 0200 0001") == "8606", "writes to be refused")
        assert ask(client, "03 0000 0001") == "030203e8"
    gateway.terminate()
    gateway.await_message("a second signal")
    assert gateway.stop() == 1 and "never read from pipe" in "".join(gateway.messages)
    os.close(reader)


def test_a_capture_goes_through_a_named_pipe(lab):
    (lab.folder / "input").write_bytes(EXCHANGE * 20_000)
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    sniffer = lab.start("mcm-sniff", "input", "--write", "pipe")
    wait_for(lambda: sniffer.lines, "the sniffer to start")
    os.set_blocking(reader, True)
    with open(reader, "rb") as pipe:
        Path("saved.pcap").write_bytes(pipe.read())
    assert sniffer.finish() == 0 and len(records(run("mcm-sniff", "saved.pcap"))) == 20_000


def test_a_single_pass_that_is_cut_short_leaves_no_old_metrics(lab):
    device, metrics = Registers({0: 7}, refusal=None), Path("p.prom")
    line = ["mcm-master", "poll", lab.master_file(device.link, tags=TAG, keys='timeout = "50s"'), "--once",
            "--format", "prometheus", "-o", metrics]
    run(*line)
    assert "} 7\n" in metrics.read_text()
    (written,) = (row.split()[-1] for row in metrics.read_text().splitlines() if row.startswith("modbus_written"))
    assert abs(int(written) - time.time()) < 60
    device.words.clear()
    poll = lab.start(*line)
    wait_for(lambda: len(device.requests) == 2, "the request")
    assert poll.stop() == 1
    assert "modbus_value{" not in metrics.read_text() and 'modbus_up{port="p",unit="1"} 0' in metrics.read_text()


def test_a_row_goes_to_the_file_of_its_own_time_and_no_file_is_left_empty(lab):
    def slow(request):
        time.sleep(1.1)
        return Registers.reply(device, request)
    device = Registers({0: 7})
    file = lab.master_file(Device(slow).link, keys='timeout = "9s"\nmax_count = 1',
                           tags=TAG + ', { name = "b", address = "hr:0", unit = 2 }')
    run("mcm-master", "poll", file, "--once", "--format", "wide", "-o", "%H%M%S.csv")
    (log,) = lab.folder.glob("*.csv")
    assert log.read_text().splitlines()[1][11:19].replace(":", "") == log.stem


def test_a_local_time_can_have_its_offset(lab):
    file = lab.master_file(Registers({0: 7}).link, tags=TAG)
    output = run("mcm-master", "poll", file, "--once", "--format", "wide", "--local-time", "--utc-offset",
                 env={"TZ": "XST+3:30"}).stdout
    stamp = output.splitlines()[1].split(",")[0]
    assert stamp.endswith("-03:30") and abs(datetime.datetime.fromisoformat(stamp).timestamp() - time.time()) < 60


def meters(lab, device, units):
    lab.file('tag = [{ name = "power", address = "hr:0", interval = "100ms" }]', "kind.toml")
    devices = f'device = [{{ name = "m{{unit}}", unit = "{units}", template = "kind.toml" }}]'
    return lab.master_file(device.link, keys=devices)


def test_another_meter_is_named_or_rolls_the_log(lab):
    device = lab.slave()
    poll = ["mcm-master", "poll", "site.toml", "--once", "--format", "wide", "-o", "day.csv"]
    meters(lab, device, "1-12")
    run(*poll, "--roll")
    meters(lab, device, "2-13")
    refusal = run(*poll, status=2).stderr
    assert 'lacks the columns "m13.power"' in refusal and 'has the columns "m1.power"' in refusal
    assert "--roll" in refusal
    assert ["day.2.csv" in run(*poll, "--roll").stderr for _ in range(2)] == [True, False]
    meters(lab, device, "1-13")
    run(*poll, "--roll")
    assert {path.name: len(path.read_text().splitlines()) for path in lab.folder.glob("*.csv")} == {
        "day.csv": 2, "day.2.csv": 3, "day.3.csv": 2}


def test_a_reload_rolls_the_log(lab):
    device = lab.slave()
    poll = lab.start("mcm-master", "poll", meters(lab, device, "1-2"), "--format", "wide", "-o", "day.csv", "--roll")
    first, second = lab.folder / "day.csv", lab.folder / "day.2.csv"
    wait_for(lambda: first.exists() and first.read_text(), "a row")
    meters(lab, device, "1-3")
    poll.send_signal(signal.SIGHUP)
    wait_for(lambda: second.exists() and second.read_text(), "a row in the next file")
    assert poll.stop() == 0
    assert [{line.count(",") for line in log.read_text().splitlines()} for log in (first, second)] == [{2}, {3}]
