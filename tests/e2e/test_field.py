"""Faults of the field that need a real process, socket or terminal. The rest are in tests/unit/engines."""

import glob
import resource
import signal
import socket
import time

import pytest

import soak
from harness import connect, cpu_seconds_of, descriptors_of, free_port, status_of, wait_for
from support import SANITIZED, ask, is_closed, mbap, open_files, read, records, run, shell, with_crc

FAST = '{function = 3, address = 0, count = 100, interval = "0ms"}'
REQUEST = bytes.fromhex("07 03 00 10 00 02 C5 A8")
REPLY = bytes.fromhex("07 03 04 12 34 56 78 E7 07")


@pytest.mark.parametrize("options, pieces", [
    ([], [REPLY[:1], REPLY[1:6], REPLY[6:]]),
    ([], [b"\0\xff" + REPLY + b"\xff"]),
    ([], [with_crc("09 03 04 00 01 00 02"), REPLY]),
    (["--echo"], [REQUEST[:3], REQUEST[3:] + REPLY]),
])
def test_a_reply_on_a_troubled_line(lab, options, pieces):
    line = lab.pty()
    master = lab.start("mcm-master", "read", "rtu:line", "hr:16", 2, "--unit", 7, "--timeout", "10s", *options)
    assert line.read(8) == REQUEST
    for piece in pieces:
        line.write(piece)
        time.sleep(0.035)
    assert master.finish() == 0
    assert master.records()[0]["values"] == [4660, 22136]


def test_cts_on_a_line_that_has_none(lab):
    lab.pty()
    result = run("mcm-master", "read", "rtu:line,14400,7M2", "hr:0", "--cts", "--timeout", "50ms", status=1)
    assert records(result)[0]["status"] == -1


def test_an_adapter_is_unplugged_and_plugged_in_again(lab):
    slave = lab.serial_slave("rtu:line,115200")
    master = lab.start("mcm-master", "poll", lab.master_file("rtu:line,115200", FAST))
    master.await_record(status=0)
    slave.stop()
    master.await_record(status=-33)
    assert not any("pts" in name for name in open_files(master))
    since, used = len(master.lines), cpu_seconds_of(master)
    time.sleep(1)
    assert len(master.lines) - since < 10 and cpu_seconds_of(master) - used < 0.2
    lab.serial_slave("rtu:line,115200")
    master.await_record(since, status=0)


def test_a_path_that_comes_to_lead_elsewhere_is_followed(lab):
    lab.pty()
    master = lab.start("mcm-master", "poll", lab.master_file("rtu:line,115200", FAST, 'timeout = "200ms"'))
    master.await_record(status=-11)
    lab.serial_slave("rtu:other,115200")
    (lab.folder / "other").rename(lab.folder / "line")
    assert "another device" in master.await_record(status=-37)["error"]
    master.await_record(status=0)


def test_a_slave_reopens_its_adapter(lab):
    line = lab.pty()
    slave = lab.start("mcm-slave", "rtu:line", "--unit", 7)
    slave.await_message("serving")
    line.close()
    slave.await_message("has gone")
    line = lab.pty()
    slave.await_message("is back")
    line.write(REQUEST)
    assert line.read(9) == with_crc("07 03 04 0000 0000")


def test_a_second_job_waits_for_the_port_and_then_says_who_has_it(lab):
    lab.serial_slave("rtu:line,115200")
    first = lab.start("mcm-master", "poll", lab.master_file("rtu:line,115200", "{function = 3, address = 0}"))
    first.await_record(status=0)
    refused = run("mcm-master", "read", "rtu:line,115200", "hr:0", "--lock-timeout", "100ms", status=1)
    assert f"process {first.pid} (mcm-master)" in refused.stderr
    second = lab.start("mcm-master", "read", "rtu:line,115200", "hr:0")
    # Once its loop runs, each look at the lock is a wake-up.
    wait_for(lambda: any("eventpoll" in name for name in open_files(second)), "the second job to start")
    woken = status_of(second, "voluntary_ctxt_switches")
    wait_for(lambda: status_of(second, "voluntary_ctxt_switches") > woken + 10, "the second job to wait")
    assert second.poll() is None and not any("pts" in name for name in open_files(second))
    first.stop()
    assert second.finish() == 0 and second.records()[0]["values"] == [0]


def test_a_bad_connection_is_closed_alone(lab):
    slave = lab.slave()
    with connect(slave.port) as good, connect(slave.port) as huge, connect(slave.port) as stalled:
        huge.sendall(bytes.fromhex("0001 0000 FFFF 01 03"))
        stalled.sendall(bytes.fromhex("0001 0000 0006 01"))
        assert is_closed(huge) and is_closed(stalled)
        assert ask(good, "03 0000 0001 00") == "8303"
        assert ask(good, "03 0000 0001") == "03020000"


def test_idle_clients_time_out(lab):
    with connect(lab.slave("--idle-timeout", "200ms").port) as idle:
        assert is_closed(idle)


def test_when_full_the_longest_idle_goes(lab):
    slave = lab.slave("--max-connections", 2)
    with connect(slave.port) as first, connect(slave.port) as second:
        ask(second, "07")
        ask(first, "07")
        with connect(slave.port) as third:
            assert ask(third, "07") == ask(first, "07") == "0700"
        assert is_closed(second)


def test_a_client_that_never_reads_costs_little(lab):
    slave = lab.slave()
    before = status_of(slave, "VmRSS")
    with connect(slave.port) as greedy:
        greedy.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(100_000):
                greedy.sendall(mbap("03 0000 007D") * 100)
        assert read(slave.link, "hr:0") == [0]
        assert SANITIZED or status_of(slave, "VmRSS") - before < 4096


def test_more_than_1024_connections(lab):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < 1500:
        pytest.skip("this account may not have 1500 descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    slave = lab.slave(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard)))
    clients = [connect(slave.port) for _ in range(1200)]
    assert all(ask(client, "07") == "0700" for client in clients)
    for client in clients:
        client.close()
    wait_for(lambda: descriptors_of(slave) < 30, "the connections to close")


@pytest.mark.skipif(SANITIZED, reason="UBSan needs descriptors of its own")
def test_no_descriptors_left(lab):
    slave = lab.slave(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)))
    clients = [connect(slave.port) for _ in range(40)]
    assert is_closed(clients[-1])
    assert ask(clients[0], "07") == "0700"
    for client in clients:
        client.close()
    wait_for(lambda: read(slave.link, "hr:0"), "the slave to take connections again")


def test_a_master_pauses_while_its_reader_stalls(lab):
    master = lab.start("mcm-master", "poll", lab.master_file(lab.libmodbus().link, FAST), collect=False)

    def at_rest():
        before = cpu_seconds_of(master)
        time.sleep(0.3)
        return cpu_seconds_of(master) == before
    wait_for(at_rest, "the master to pause")
    assert SANITIZED or status_of(master, "VmRSS") < 20_000
    assert len(records("".join(master.stdout.readline() for _ in range(4000)))) == 4000
    wait_for(at_rest, "the master to pause again")
    assert master.stop() == 1 and "never read" in "".join(master.messages)
    assert records(master.stdout.read())[-1]["count"] == 100


def test_a_closed_pipe_ends_quietly_and_a_full_disk_does_not(lab):
    lab.master_file(lab.libmodbus().link, FAST)
    assert shell("mcm-master poll site.toml | head -n 1").stderr == ""
    for options in ("", "--once"):
        assert "No space left" in shell(f"mcm-master poll site.toml {options} > /dev/full", status=1).stderr


def test_no_acknowledged_write_is_lost_to_a_slow_reader_or_a_signal(lab):
    slave = lab.slave(collect=False)
    acknowledged = 0
    with connect(slave.port) as client:
        while (reply := ask(client, f"10 0000 0064 C8 {acknowledged:04X}" + "FFFF" * 99)) == "1000000064":
            acknowledged += 1
        assert reply == "9006"
        assert ask(client, "03 0000 0001") == f"0302{acknowledged - 1:04x}"
    slave.terminate()
    slave.await_message("waiting for the reader")
    assert [r["values"][0] for r in records(slave.stdout.read())] == list(range(acknowledged))
    assert slave.finish() == 0


def test_a_write_that_cannot_be_printed_is_not_acknowledged(lab):
    with open("/dev/full", "w") as full:
        slave = lab.slave(stdout=full)
    with connect(slave.port) as client:
        client.sendall(mbap("06 0000 0001"))
        assert is_closed(client)
    assert slave.finish() == 1


@pytest.mark.parametrize("from_file", [True, False])
def test_the_last_write_reaches_the_device_across_an_outage(lab, from_file):
    device, port = lab.libmodbus(), free_port()
    site = lab.master_file(device.link, '{enable = "on-change", function = 6, address = 3, db = 3}',
                           'timeout = "300ms"\nerror_delay = 1')
    site.write_text(site.read_text() + f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    slave = lab.serve("mcm-slave", site if from_file else f"tcp://:{port}", port=port, collect=False)
    master = lab.start("mcm-master", "poll", site, "--feed", "-", stdin=slave.stdout)
    run("mcm-master", "write", slave.link, "hr:3", 1)
    wait_for(lambda: read(device.link, "hr:3") == [1])
    device.stop()
    for value in (2, 3, 4):
        run("mcm-master", "write", slave.link, "hr:3", value)
    master.await_record(status=-33)
    lab.libmodbus(device.port)
    wait_for(lambda: read(device.link, "hr:3") == [4])


def test_a_reload_keeps_the_writes_that_wait_for_a_device(lab):
    port = free_port()
    site = lab.master_file(f"tcp://127.0.0.1:{port}", '{enable = "on-change", function = 6, address = 3}',
                           tags='{name = "level", address = "hr:4"}')
    master = lab.start("mcm-master", "poll", site, "--feed", "-")
    master.feed(type="transaction", unit=1, function=6, address=3, values=[30])
    master.feed(type="tag", name="level", value=40)
    master.await_record(function=6, address=4, status=-33)
    master.send_signal(signal.SIGHUP)
    master.await_message("reloaded")
    device = lab.libmodbus(port)
    wait_for(lambda: read(device.link, "hr:3", 2) == [30, 40], "both writes")


def test_a_reply_from_before_a_reload_is_not_taken_for_another(lab):
    line = lab.pty()
    site = lab.master_file("rtu:line", '{function = 3, address = 1, interval = "1m"}, '
                           '{function = 3, address = 2, interval = "1m"}', 'timeout = "10s"')
    master = lab.start("mcm-master", "poll", site)
    line.read(8)
    line.write(with_crc("01 03 02 0001"))
    line.read(8)
    master.send_signal(signal.SIGHUP)
    master.await_message("reloaded")
    time.sleep(0.3)
    line.write(with_crc("01 03 02 0002"))
    for _ in range(2):
        line.write(with_crc(f"01 03 02 00{line.read(8)[3]:02X}"))
    wait_for(lambda: len(master.records()) == 3, "a second scan")
    assert [record["values"] for record in master.records()] == [[1], [1], [2]]


@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer must be the first library loaded")
def test_a_jump_of_the_wall_clock_moves_no_poll(lab):
    library = glob.glob("/usr/lib/*/faketime/libfaketime.so.1")[0]
    offset = lab.file("+0", "offset")
    site = lab.master_file(lab.libmodbus().link, '{function = 3, address = 0, interval = "50ms"}',
                           'timeout = "10s"')
    master = lab.start("mcm-master", "poll", site, env={
        "LD_PRELOAD": library, "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1"})
    for jump in ("+2y", "-2y"):
        count = len(master.lines)
        wait_for(lambda: len(master.lines) > count + 3, "polling to go on")
        lab.file(jump, "next").rename(offset)
    wait_for(lambda: len({r["time"][:4] for r in master.records()}) == 3, "records from three different years")
    assert {r["status"] for r in master.records()} == {0} and len(master.lines) < 500


@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer reserves more address space than the limit")
@pytest.mark.parametrize("line, status, limit", [
    ("mcm-master poll /dev/zero", 2, "16 MiB"),
    ("(printf 'a='; head -c 9000000 /dev/zero | tr '\\0' '[') | mcm-master poll -", 2, "nesting"),
    ("(printf 'a=['; head -c 8000000 /dev/zero | sed 's/./1,/g') | mcm-slave -", 2, "values"),
    ("head -c 300000000 /dev/zero | mcm-master poll site.toml --once --feed -", 1, "1 MiB"),
    ("(printf '{\"a\":'; head -c 900000 /dev/zero | tr '\\0' '[') | mcm-master poll site.toml --once --feed -",
     1, "nesting"),
    ("seq 10001 | sed 's/.*/{\"type\":\"trigger\",\"command\":0}/' | mcm-master poll site.toml --once --feed -",
     1, "limit of 10000"),
])
def test_limits_refuse_quickly_in_little_memory(lab, line, status, limit):
    lab.master_file(lab.libmodbus().link, "{function = 3, address = 0}")
    assert limit in shell(f"ulimit -v 200000; {line.replace('mcm-', 'timeout 30 mcm-')}", status=status).stderr


def test_the_same_seed_gives_the_same_faults(lab):
    def statuses(seed):
        site = lab.master_file(lab.slave("--fault", "exception:0.3", "--fault", "wrong-unit:0.3", "--seed",
                                         seed).link,
                               FAST)
        return [r["status"] for r in records(run("mcm-master", "poll", site, "--scans", 50, status=1))]
    first = statuses(1)
    assert set(first) == {0, 4, 253} and statuses(1) == first != statuses(2)


@pytest.mark.parametrize("transport", ["rtu", "tcp"])
@pytest.mark.parametrize("fault", soak.FAULTS + ["freeze"])
def test_a_short_soak(transport, fault):
    outcome = soak.soak(transport, fault, transactions=200, probability=0.02 if transport == "rtu" else 0.002,
                        timeout_ms=100)
    assert outcome.passed(), outcome


def test_a_device_that_is_often_far_too_late_gives_no_wrong_value():
    outcome = soak.soak("rtu", "long-delay", transactions=60, probability=0.3, timeout_ms=100)
    assert outcome.passed() and outcome.good > 20, outcome


def test_udp_ignores_what_is_no_frame(lab):
    port = free_port()
    lab.serve("mcm-slave", f"udp://:{port}", port=port)
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(10)
        for datagram in (b"", b"junk", mbap("06 0000 0001")[:-1], mbap("03 0000 0001")):
            client.sendto(datagram, ("127.0.0.1", port))
        assert client.recv(100) == mbap("03 02 0000")
