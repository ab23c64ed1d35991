"""Devices that bend the specification. Each is a few lines of Python that give the bytes of a public bug report."""

import re
import socket

import pytest

from captures import Capture, Connection
from devices import Device
from harness import connect, free_port, is_listening, wait_for
from support import is_closed, mbap, read, records, run, shim_events, with_crc, with_shim


def on_tcp(text):
    """A reply whose transaction id is the request's where the text has ID."""
    return "tcp", lambda request: bytes.fromhex(text.replace("ID", request[:2].hex()))


def on_rtu(reply):
    return "rtu+tcp", lambda request: reply


def addresses(request):
    """The right reply of a device whose registers hold their addresses."""
    first, count = int.from_bytes(request[8:10]), int.from_bytes(request[10:12])
    pdu = request[7:12].hex() if request[7] > 4 else f"03{count * 2:02x}" + "".join(
        f"{first + index:04x}" for index in range(count))
    return mbap(pdu, request[6], int.from_bytes(request[:2]))


def swapped(frame):
    return frame[:-2] + frame[:-3:-1]


def tags(*places, interval="1s"):
    return ",".join(f'{{name = "t{place}", address = "hr:{place}", interval = "{interval}"}}' for place in places)


def values_of(result):
    return [record["value"] for record in records(result, "tag")]


CASES = [
    ("mbap-length", on_tcp("ID 0000 0006 01 03 06 0007 0008 0009"), ["hr:0", 3], [7, 8, 9]),
    ("mbap-length", on_tcp("ID 0000 0006 01 03 02 0007"), ["hr:0"], [7]),
    ("mbap-length", on_tcp("ID 0000 0004 01 83 02"), ["hr:0"], None),
    ("mbap-length", on_tcp("ID 0000 0500 01 03 02 0007"), ["hr:0"], [7]),
    ("transaction-id", on_tcp("0000 0000 0005 01 03 02 0007"), ["hr:0"], [7]),
    ("transaction-id", on_tcp("0002 0000 0005 01 03 02 0007"), ["hr:0"], [7]),
    ("unit-id", on_tcp("ID 0000 0005 ff 03 02 0007"), ["hr:0"], [7]),
    ("extra-bytes", on_tcp("ID 0000 0007 01 03 02 0007 aabb"), ["hr:0"], [7]),
    ("extra-bytes", on_tcp("ID 0000 0005 01 01 02 05ff"), ["coil:0", 3], [1, 0, 1]),
    ("extra-bytes", on_rtu(with_crc("01 03 02 0007 aabb")), ["hr:0"], [7]),
    ("two-byte-count", on_rtu(with_crc("01 03 00 02 01f4")), ["hr:0"], [500]),
    ("two-byte-count", on_tcp("ID 0000 0008 01 04 0004 0001 0002"), ["ir:0", 2], [1, 2]),
    ("wide-registers", on_rtu(with_crc("01 03 0c 0001 0002 0003 0004 0005 0006")), ["hr:0"], [1, 2, 3, 4, 5, 6]),
    ("swapped-crc", on_rtu(swapped(with_crc("01 03 02 0007"))), ["hr:0"], [7]),
    ("unit-zero", on_rtu(with_crc("00 03 02 0007")), ["hr:0"], [7]),
    ("ascii-start", ("ascii+tcp", lambda request: b">0103020007F3\r\n"), ["hr:0"], [7]),
    ("transaction-id unit-id", on_tcp("0000 0000 0005 00 03 02 0007"), ["hr:0"], [7]),
]


@pytest.mark.parametrize("names, device, place, values", CASES, ids=[case[0] for case in CASES])
def test_the_refusal_names_the_quirk_that_gives_the_value(names, device, place, values):
    link = Device(device[1], device[0]).link
    refusal = records(run("mcm-master", "read", link, *place, "--timeout", "400ms", status=1))[0]
    assert re.findall(r"--quirk (\S+)", refusal["error"]) == names.split() and "values" not in refusal
    flags = [word for name in names.split() for word in ("--quirk", name)]
    record = records(run("mcm-master", "read", link, *place, *flags, status=None))[0]
    assert (record["status"], record.get("values")) == (0 if values else 2, values)
    others = {case[0] for case in CASES[:-1]} - {*names.split(), "mbap-length" if names == "extra-bytes" else ""}
    assert read(link, *place, "--timeout", "200ms", "--quirk", ",".join(others)) is None


@pytest.mark.parametrize("quirk, scheme", [
    *((quirk, "tcp") for quirk in ("mbap-length", "transaction-id", "unit-id", "extra-bytes", "two-byte-count")),
    *((quirk, "rtu+tcp") for quirk in ("swapped-crc", "unit-zero", "two-byte-count", "wide-registers")),
    ("extra-registers", "rtu+tcp"),
    ("ascii-start", "ascii+tcp")])
def test_the_slave_plays_each_and_the_sniffer_names_and_takes_it(lab, quirk, scheme):
    port = free_port()
    link = f"{scheme}://127.0.0.1:{port}"
    lab.serve("mcm-slave", link, "--quirk", quirk, port=port)
    run("mcm-master", "write", link, "hr:0", 7, 8, "--quirk", quirk)
    assert f"--quirk {quirk}" in run("mcm-master", "read", link, "hr:0", 2, "--timeout", "400ms", status=1).stderr
    values = read(link, "hr:0", 2, "--quirk", quirk)
    assert [value for value in values if value] == [7, 8] and quirk in run("mcm-cfg", "explain", quirk).stdout

    request = {"tcp": mbap("03 0000 0002"), "rtu+tcp": with_crc("01 03 0000 0002"),
               "ascii+tcp": b":010300000002FA\r\n"}[scheme]
    with connect(port) as connection:
        connection.sendall(request)
        reply = connection.recv(300)
    capture = Capture()
    Connection(capture).exchange(request, reply)
    capture.save(lab.folder / "bent.pcap")
    lab.file(f"{request.hex(' ')}\n{reply.hex(' ')}\n", "bent.hex")
    for source in ["bent.pcap"] + ["bent.hex"] * (scheme != "tcp"):
        causes = records(run("mcm-sniff", source, "--view", "summary"), "cause")
        assert [cause["quirk"] for cause in causes if cause["cause"] == "quirk"] == [quirk], source
        assert records(run("mcm-sniff", source, "--quirk", quirk), "transaction")[0]["values"] == values, source


def test_a_swapped_crc_goes_both_ways():
    device = Device(lambda request: swapped(with_crc("01 03 02 0007")), "rtu+tcp")
    assert read(device.link, "hr:0", "--quirk", "swapped-crc") == [7]
    assert device.requests == [swapped(with_crc("01 03 0000 0001"))]


@pytest.mark.parametrize("keys, expected", [("", [None] * 3), ('quirks = ["transaction-id"]', [0, 10, 20])])
def test_ids_that_are_off_by_one_give_no_neighbours_value(lab, keys, expected):
    def answer(data):
        requests = [data[at:at + 12] for at in range(0, len(data), 12)]
        return b"".join(addresses((int.from_bytes(each[:2]) + 1).to_bytes(2) + each[2:]) for each in requests)
    site = lab.master_file(Device(answer).link, keys=f'in_flight = 3\ntimeout = "300ms"\n{keys}', tags=tags(0, 10, 20))
    assert values_of(run("mcm-master", "poll", site, "--once", status=None)) == expected


def test_a_device_that_gives_every_reply_the_latest_id_is_asked_one_at_a_time(lab):
    def answer(data):
        return b"".join(addresses(data[-12:-10] + data[at + 2:at + 12]) for at in range(0, len(data), 12))
    site = lab.master_file(Device(answer).link, keys="in_flight = 3", tags=tags(0, 10, 20, 30))
    assert values_of(run("mcm-master", "poll", site, "--scans", 2)) == [0, 10, 20, 30] * 2


def test_one_unit_that_echoes_ids_does_not_vouch_for_another(lab):
    def answer(data):
        requests = [data[at:at + 12] for at in range(0, len(data), 12)]
        return b"".join(addresses((int.from_bytes(each[:2]) + each[6] - 1).to_bytes(2) + each[2:]) for each in requests)
    second = ",".join(f'{{ name = "u{n}", unit = 2, address = "hr:{n}" }}' for n in (10, 20, 30))
    site = lab.master_file(Device(answer).link, keys='in_flight = 3\ntimeout = "300ms"', tags=f"{tags(5)},{second}")
    assert values_of(run("mcm-master", "poll", site, "--once", status=1)) == [5, None, None, None]


def test_a_prefix_in_rtu_over_udp_and_a_fixed_reply_port(lab):
    fixed = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        master = lab.start("mcm-master", "read", f"rtu+udp://127.0.0.1:{device.getsockname()[1]}", "hr:0",
                           "--local-port", fixed, "--timeout", "10s")
        assert device.recv(99) == with_crc("01 03 0000 0001")
        device.sendto(b"\xaa\x55" + with_crc("01 03 02 0007"), ("127.0.0.1", fixed))
        assert master.await_record(status=0)["values"] == [7]


def test_a_device_at_unit_0():
    link = Device(lambda request: with_crc("00 03 02 0007") * (request[1] == 3), "rtu+tcp").link
    assert "--quirk unit-zero" in run("mcm-master", "read", link, "hr:0", "--unit", 0, status=2).stderr
    assert read(link, "hr:0", "--unit", 0, "--quirk", "unit-zero") == [7]
    assert records(run("mcm-master", "raw", link, "0300000001", "--unit", 0))[0]["reply"] == "03 02 00 07"
    run("mcm-master", "raw", link, "0600000001", "--unit", 0, "--timeout", "100ms")


@pytest.mark.parametrize("keys", ["", "in_flight = 3"])
def test_a_device_that_closes_after_each_reply(lab, keys):
    device = Device(addresses, closes=True)
    writes = "".join(f'{{"type":"event","function":6,"address":{place},"values":[1]}}\n' for place in (1, 2, 3))
    site = lab.master_file(device.link, keys=keys, tags=tags(0, 10, 20, 30))
    assert values_of(run("mcm-master", "poll", site, "--once")) == [0, 10, 20, 30]
    assert values_of(run("mcm-master", "poll", site, "--once", "--feed", "-", stdin=writes)) == [0, 10, 20, 30]
    assert [request[9] for request in device.requests if request[7] == 6] == [1, 2, 3]


def test_the_connection_can_be_closed_between_scans(lab):
    device = Device(addresses)
    master = lab.start("mcm-master", "poll", lab.master_file(device.link, keys="keep_open = false",
                                                             tags=tags(0, 10, interval="500ms")))
    for scan in (1, 2):
        wait_for(lambda: len(master.records("tag")) >= 2 * scan and device.open == 0, "a scan, and the close")
    assert {record["status"] for record in master.records()} == {0} and master.messages == []


@pytest.mark.parametrize("scheme", ["tcp", "rtu+tcp"])
def test_modems_dial_in_and_their_greetings_choose_the_port(lab, scheme):
    port = free_port()
    master = lab.serve("mcm-master", "poll", lab.file("".join(
        f'[[port]]\nname = "{name}"\nrole = "master"\nlink = "{scheme}://:{port}"\nlisten = true\n'
        f'greeting = "{name}"\nallow = "127.0.0.1"\ntag = [{tags(0, interval="50ms")}]\n' for name in ("m1", "m12"))),
        port=port)
    for greeting, source in (b"m1", "127.0.0.2"), (b"m123", "127.0.0.1"):
        with connect(port, source_address=(source, 0)) as stranger:
            stranger.sendall(greeting)
            assert is_closed(stranger)
    for name, value in ("m12", 12), ("m1", 1), ("m1", 2):
        with connect(port) as modem:
            modem.sendall(name.encode())
            for _ in range(3):
                request, pdu = modem.recv(99), f"03 02 {value:04x}"
                reply = mbap(pdu, 1, int.from_bytes(request[:2])) if scheme == "tcp" else with_crc("01" + pdu)
                modem.sendall(b"ping" + reply + b"Q")
            master.await_record(type="tag", port=name, value=value)
    assert {(record["port"], record["value"]) for record in master.records("tag") if record["status"] == 0} == {
        ("m12", 12), ("m1", 1), ("m1", 2)}


def test_one_read_from_a_device_that_dials_in(lab):
    port = free_port()
    master = lab.serve("mcm-master", "read", f"tcp://:{port}", "hr:5", "--listen", "--timeout", "10s", port=port)
    with connect(port) as modem:
        modem.sendall(b"IMEI 8612\r\n" + addresses(modem.recv(99)))
        assert master.finish() == 0 and master.records()[0]["values"] == [5]


@pytest.mark.parametrize("stray", ["00", "00 00 00", "ff ff 00 00 00 09", "0d 0a 4f 4b 0d 0a 2b 43 53 51", "00 01"])
@pytest.mark.parametrize("before", [False, True])
def test_stray_bytes_between_tcp_replies(lab, stray, before):
    junk = bytes.fromhex(stray)
    device = Device(lambda request: junk * (before and request[9] > 0) + addresses(request) + junk * (not before))
    assert values_of(run("mcm-master", "poll", lab.master_file(device.link, tags=tags(0, 10, 20)), "--once")) == [
        0, 10, 20]


@pytest.mark.parametrize("places, hole", [(range(9), 4), (range(9), 0), ([0, 1, 3, 4], 2)])
def test_only_the_tag_at_a_refused_address_fails(lab, places, hole):
    def answer(request):
        refused = request[9] <= hole < request[9] + request[11]
        return mbap("83 02", 1, int.from_bytes(request[:2])) if refused else addresses(request)
    device = Device(answer)
    site = lab.master_file(device.link, keys="max_gap = 5", tags=tags(*places, interval="1ms"))
    result = run("mcm-master", "poll", site, "--scans", 8, status=int(hole in places))
    assert values_of(result) == [None if place == hole else place for place in places] * 8
    last_scan = {4: [(0, 4), (4, 1), (5, 4)], 0: [(0, 1), (1, 8)], 2: [(0, 2), (3, 2)]}[hole]
    assert [(request[9], request[11]) for request in device.requests[-2 * len(last_scan):]] == last_scan * 2


def test_a_device_that_writes_by_function_16_alone(lab):
    slave = lab.slave("--quirk", "write-by-16")
    for arguments in (["hr:0", 6], ["hr:0", 1, "--type", "bit:0"]):
        assert "--quirk write-by-16" in run("mcm-master", "write", slave.link, *arguments, status=1).stderr
        run("mcm-master", "write", slave.link, *arguments, "--quirk", "write-by-16")
    site = lab.master_file(slave.link, keys='quirks = ["write-by-16"]\nin_flight = 4', tags=",".join(
        f'{{name = "b{bit}", address = "hr:0", type = "bit:{bit}"}}' for bit in (1, 8, 9)))
    run("mcm-master", "poll", site, "--once", "--feed", "-", stdin="".join(
        f'{{"type":"tag","name":"b{bit}","value":{value}}}\n' for bit, value in ((1, 0), (8, 1), (9, 1))))
    assert read(slave.link, "hr:0") == [0x305]


@pytest.mark.parametrize("scheme, junk", [("tcp", "48 54 54 50 2F 31 2E 31"), ("tcp", "00 01 00"),
                                          ("rtu+tcp", "12 34 56"), ("rtu+tcp", "00 FF")])
def test_bytes_that_are_no_reply_are_shown(scheme, junk):
    link = Device(lambda request: bytes.fromhex(junk), scheme).link
    result = run("mcm-master", "raw", link, "0300000001", "--trace", "--timeout", "300ms", status=1)
    record = records(result)[0]
    assert junk in record["error"] and "no reply" not in record["error"] and record["reply"] == junk
    assert f"? {junk}" in result.stderr


def test_a_slow_name_whose_first_address_is_silent(lab):
    device = Device(addresses, closes=True)
    # With its queue full, this listener leaves a connection unanswered.
    with socket.create_server(("127.0.0.2", device.port), backlog=0) as silent:
        with socket.create_connection(silent.getsockname()):
            site = lab.master_file(f"tcp://meter.test:{device.port}", keys='timeout = "400ms"', tags=tags(0, 10, 20))
            assert values_of(run("mcm-master", "poll", site, "--once", env=with_shim())) == [0, 10, 20]
    assert len(shim_events()) == 1


def test_a_udp_slave_replies_from_the_address_that_was_asked(lab):
    port = free_port()
    lab.start("mcm-slave", f"udp://0.0.0.0:{port}", "--allow", "127.0.0.0/8")
    wait_for(lambda: is_listening(port), "the slave")
    assert read(f"udp://127.0.0.2:{port}", "hr:0") == read(f"udp://127.0.0.1:{port}", "hr:0") == [0]


@pytest.mark.parametrize("count", [2, 3])
def test_a_device_that_always_sends_four_registers(count):
    device = Device(lambda request: addresses(request[:10] + b"\0\4"))
    assert "extra-registers" in run("mcm-master", "read", device.link, "hr:10", count, status=1).stderr
    assert read(device.link, "hr:10", count, "--quirk", "extra-registers") == [10, 11, 12][:count]


def test_wide_registers_land_on_no_other_address(lab):
    device, port, quirk = lab.slave("--quirk", "wide-registers"), free_port(), ("--quirk", "wide-registers")
    run("mcm-master", "write", device.link, "hr:5", 11, 22)
    run("mcm-master", "scan", device.link, "--addresses", "hr:5-6", *quirk, status=2)
    run("mcm-master", "read", device.link, "hr:5", "--type", "all", *quirk, status=2)
    site = lab.master_file(device.link,
                           "{ function = 3, address = 5, count = 2 }, { function = 3, address = 5, db = 0 },"
                           "{ function = 3, address = 6, db = 40 }, { function = 3, address = 6, db = 1 }")
    site.write_text(site.read_text() + f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    gateway = lab.serve("mcm-master", "poll", site, "--serve", *quirk, port=port)
    assert "another command's db" in gateway.await_record(command=1)["error"]
    assert gateway.await_record(command=2)["values"] == [22, 0, 0, 0, 0, 0]
    site = lab.master_file(device.link, "{ function = 3, address = 5, count = 2 }")
    piped = lab.file(run("mcm-master", "poll", site, "--once", *quirk).stdout, "feed")
    assert wait_for(lambda: read(lab.slave("--feed", piped).link, "hr:5", 2)) == [11, 22]


def test_extra_bytes_in_a_dump_without_times(lab):
    exchange = with_crc("09 03 0014 0002") + with_crc("09 03 04 03fc 03fd 6162")
    dump = lab.file((exchange * 2).hex(" "), "bent.hex")
    assert [r["values"] for r in records(run("mcm-sniff", dump, "--quirk", "extra-bytes"))] == [[1020, 1021]] * 2
    assert "--quirk extra-bytes" in run("mcm-sniff", dump, "--view", "summary").stdout
