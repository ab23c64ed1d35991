"""mcm-sniff on captures, logs and dumps."""

import collections
import gzip
import json
import random
import tomllib

import pytest

from captures import LINK_TYPES, Capture, Connection
from harness import free_port, wait_for
from support import SANITIZED, mbap, read, records, run, sample, shell, with_crc

REQUEST, REPLY = with_crc("07 03 0010 0002"), with_crc("07 03 04 1234 5678")


def sniff(*arguments, **options):
    return run("mcm-sniff", *arguments, **options)


def outline(result):
    return [(r["type"], r.get("status"), r.get("values")) for r in records(result)]


def read_of(number):
    """A request and its reply, whose one value is the address."""
    return mbap(f"03 {number:04X} 0001", 1, number), mbap(f"03 02 {number:04X}", 1, number)


def tshark(path, shown, *fields):
    arguments = [word for field in fields for word in ("-e", field)]
    output = run("tshark", "-r", path, "-o", "mbrtu.tcp.port:502", "-d", "tcp.port==502,mbtcp", "-Y", shown, "-T",
                 "fields", *arguments).stdout
    return [line.split("\t") for line in output.splitlines()]


def assert_agrees_with_tshark(path):
    """Field by field, for captures that have one frame to a packet."""
    rows = tshark(path, "modbus", "mbtcp.trans_id", "mbtcp.unit_id", "modbus.func_code", "modbus.reference_num",
                  "modbus.regval_uint16", "modbus.exception_code", "frame.time_epoch", "tcp.dstport", "udp.dstport")
    requests = [row for row in rows if "502" in row[7:]]
    replies = [row for row in rows if "502" not in row[7:]]
    ours = records(sniff(path))
    assert len(ours) == len(requests) == len(replies) > 0
    for record, request, reply in zip(ours, requests, replies):
        assert [record["id"], record["unit"], record["function"]] == [int(field) for field in request[:3]]
        assert record["status"] == int(reply[5] or 0)
        assert record["ms"] == pytest.approx((float(reply[6]) - float(request[6])) * 1000, abs=0.002)
        if record["function"] in (3, 4, 16):
            assert record["address"] == int(request[3])
            assert ",".join(map(str, record.get("values", []))) == (reply[4] or request[4])
    return ours


@pytest.mark.parametrize("name, function, count", [
    ("plc4x-manual-test.pcapng", 3, 1515), ("ndpi-modbus.pcap", 3, 51), ("ndpi-umas.pcap", 90, 90)])
def test_public_captures(name, function, count):
    ours = assert_agrees_with_tshark(sample(f"captures/{name}"))
    assert collections.Counter((r["function"], r["status"]) for r in ours) == {(function, 0): count}


@pytest.mark.parametrize("form", ["pcap", "pcapng"])
def test_our_own_capture_without_a_handshake(lab, form):
    capture = Capture()
    connection = Connection(capture)
    for number in range(250, 270):
        connection.exchange(*read_of(number))
    run("tshark", "-r", capture.save("a.pcap"), "-F", form, "-w", "converted")
    assert [(r["function"], r["status"]) for r in assert_agrees_with_tshark("converted")] == [(3, 0)] * 20


def test_our_own_capture_of_a_vendor_function(lab):
    """It has a handshake and bare acknowledgements, and its MBAP lengths reach 255, one past the specification."""
    capture = Capture()
    connection = Connection(capture)
    syn, ack = 0x02, 0x10
    for side, flags in (0, syn), (1, syn | ack), (0, ack):
        connection.send(side, b"", flags=flags)
    for number, (request_size, reply_size) in enumerate([(2, 40), (5, 253), (253, 2), (252, 252)]):
        connection.send(0, mbap("5A" + "C3" * request_size, 0, number))
        connection.send(1, b"", flags=ack)
        connection.send(1, mbap("5A" + "3C" * reply_size, 0, number))
    assert [(r["function"], r["status"]) for r in assert_agrees_with_tshark(capture.save("a.pcap"))] == [(90, 0)] * 4


def test_a_reply_with_another_id_counts_only_where_it_can_be_no_other(lab):
    capture = Capture("ethernet")
    connection = Connection(capture)
    connection.exchange(*read_of(1))
    connection.exchange(read_of(2)[0], mbap("03 02 0002", 1, 77))
    connection.exchange(read_of(3)[0], read_of(99)[1])
    connection.send(1, read_of(3)[1])
    connection.exchange(read_of(4)[0], None)
    connection.exchange(read_of(5)[0], read_of(4)[1], after=30)
    found = records(sniff(capture.save(lab.folder / "a.pcap")))
    assert [(r["type"], r.get("values"), r.get("reply_id")) for r in found] == [
        ("transaction", [1], None), ("transaction", [2], 77), ("orphan", None, None), ("transaction", [3], None),
        ("transaction", None, None), ("orphan", None, None), ("transaction", None, None)]


@pytest.mark.parametrize("name, replies", [
    ("polled", {(2, 0): 16, (3, 0): 5, (4, 0): 32}),
    ("noisy", {(1, 0): 236, (2, 0): 52, (3, 0): 5, (4, 0): 65, (2, 2): 2})])
def test_public_analyzer_logs(name, replies):
    found = records(sniff(sample(f"analyzer-logs/mvi56e-mcm-{name}.txt")))
    assert collections.Counter((r["function"], r["status"]) for r in found if r.get("status") in (0, 2)) == replies
    assert not any("time" in r or "ms" in r for r in found)


def log_received(data):
    return "".join(f"[{byte:02X}]" for byte in data)


def log_sent(data):
    return "<R+>" + "".join(f"<{byte:02X}>" for byte in data) + "<R->"


@pytest.mark.parametrize("opening, unanswered", [
    pytest.param(log_sent(REPLY[3:]).removeprefix("<R+>"), 0, id="polled"),
    pytest.param(log_received(bytes.fromhex("E0 1C 00 FC 9C 70 00 00") * 12), 3, id="noisy")])
def test_our_own_analyzer_logs(lab, opening, unanswered):
    """A slave's log that starts inside a frame, or with line noise and with unanswered requests run together."""
    polls = [("01 0000 000A", "01 02 55 01"), ("02 0008 0010", "02 02 0F F0"), ("03 0004 0001", "03 02 0102"),
             ("04 0000 007D", "04 FA" + "0000" * 125), ("02 0000 FFFF", "82 02")]
    text = opening + log_received(with_crc("05 03 0000 0001")) * unanswered
    for request, reply in polls * 3:
        text += log_received(with_crc("07" + request)) + log_sent(with_crc("07" + reply))
    lines = ["Log opened 2026.01.05", *(text[at:at + 80] for at in range(0, len(text), 80)), "Log closed"]
    found = records(sniff(lab.file("\r\n".join(lines), "log.txt")))
    assert collections.Counter((r["function"], r["status"]) for r in found if r["type"] != "noise") == (
        collections.Counter({(1, 0): 3, (2, 0): 3, (3, 0): 3, (4, 0): 3, (2, 2): 3, (3, -11): unanswered}))
    assert found[0]["type"] == "noise" and not any("time" in r or "ms" in r for r in found)


@pytest.mark.parametrize("link, options", [*((link, {}) for link in LINK_TYPES),
                                           ("ethernet", {"ipv6": True}), ("raw", {"udp": True})])
def test_generated_captures_agree_with_tshark(lab, link, options):
    capture, dice = Capture(link), random.Random(1)
    connection = Connection(capture, **options)
    for number in range(30):
        count, unit, span = dice.randint(1, 100), dice.randrange(256), dice.randbytes(2).hex()
        data = f"{count * 2:02X}" + dice.randbytes(count * 2).hex()
        request, reply = dice.choice([(f"04 {span} {count:04X}", f"04 {data}"), (f"03 {span} 0001", "83 02"),
                                      (f"10 {span} {count:04X} {data}", f"10 {span} {count:04X}")])
        connection.exchange(mbap(request, unit, number), mbap(reply, unit, number))
    assert_agrees_with_tshark(capture.save("a.pcap"))


@pytest.mark.parametrize("seed", range(5))
def test_tcp_is_reassembled(lab, seed):
    """Split and joined frames, sent twice and out of order, from the middle of a frame."""
    capture, dice = Capture(), random.Random(seed)
    connection = Connection(capture)
    connection.send(0, read_of(999)[0][5:])
    connection.send(1, read_of(999)[1][3:])
    for first in range(0, 60, 3):
        for side in (0, 1):
            data = b"".join(read_of(number)[side] for number in range(first, first + 3))
            cuts = [0, *sorted(dice.sample(range(1, len(data)), 3)), len(data)]
            for start, end in zip(cuts, cuts[1:]):
                connection.send(side, data[start:end])
            pieces = [packet for _, packet in capture.packets[-4:]]
            del capture.packets[-4:]
            for packet in dice.sample(pieces * 2, 8):
                capture.add(packet)
    found = records(sniff(capture.save("a.pcap")), "transaction")
    assert [(r["address"], r["values"]) for r in found] == [(number, [number]) for number in range(60)]


def test_a_gap_costs_only_what_was_lost(lab):
    capture = Capture()
    connection = Connection(capture)
    connection.exchange(*read_of(0))
    connection.send(0, read_of(1)[0])
    connection.send(1, read_of(1)[1][:9])
    connection.send(1, read_of(1)[1][9:])
    capture.packets.pop()
    for number in (2, 3):
        connection.exchange(*read_of(number))
    result = sniff(capture.save("a.pcap"))
    assert {r["address"]: r.get("values") for r in records(result, "transaction")} == {0: [0], 1: None, 2: [2],
                                                                                       3: [3]}
    assert "lacks 2 bytes" in result.stderr


def test_rtu_inside_tcp_on_any_port(lab):
    capture = Capture()
    connection = Connection(capture, port=2000)
    connection.exchange(REQUEST, REPLY[:4])
    connection.send(1, REPLY[4:])
    connection.exchange(with_crc("07 41 01"), with_crc("07 41 02 03"))
    for options in ([], ["--port", 2000]):
        first, vendor = records(sniff(capture.save("a.pcap"), *options))
        assert (first["values"], first["link"]) == ([4660, 22136], "rtu+tcp://192.0.2.2:2000")
        assert (vendor["request"], vendor["reply"]) == ("41 01", "41 02 03")
    assert "--port" in sniff("a.pcap", "--port", 502).stderr


def test_a_cut_off_capture_gives_all_it_holds(lab):
    capture = Capture()
    connection = Connection(capture)
    for number in range(3):
        connection.exchange(*read_of(number))
    whole = (lab.folder / capture.save("a.pcap")).read_bytes()
    result = sniff("-", stdin=whole[:-5])
    assert [status for _, status, _ in outline(result.stdout.decode())] == [0, 0,
                                                                            -11] and b"cut off" in result.stderr


BUS = [REQUEST, b"\xff", REPLY, with_crc("09 03 0000 0001"), with_crc("00 06 0010 002A"),
       with_crc("07 03 1B58 0001"), with_crc("07 03 04 3FC0 0000"), with_crc("07 06 0001 0002"),
       with_crc("07 06 0001 0002"), REQUEST, REPLY[:-1] + b"\x55", with_crc("08 03 02 00F0")]
HEARD = [("noise", None, None), ("transaction", 0, [4660, 22136]), ("transaction", -11, None),
         ("transaction", 0, [42]),
         ("transaction", 0, [0x3FC0, 0]), ("transaction", 0, [2]), ("noise", None, None), ("orphan", 0, None),
         ("transaction", 255, None)]


@pytest.mark.parametrize("form", ["raw", "hex", "hex in UTF-16", "xxd", "pcap"])
def test_a_serial_bus_in_every_form(lab, form):
    data = b"".join(BUS)
    capture = Capture(147)
    for frame in BUS:
        capture.add(frame, after=0.1)
    (lab.folder / "bus").write_bytes({
        "raw": data,
        "hex": ("# a bus\r\n" + "\r\n".join(frame.hex(" ") for frame in BUS)).encode(),
        "hex in UTF-16": data.hex(",").encode("utf-16"),
        "xxd": "".join(f"{at:08x}: {data[at:at + 16].hex(' ', -2):39}  ab<c.ef\n"
                       for at in range(0, len(data), 16)).encode(),
        "pcap": (lab.folder / capture.save("a.pcap")).read_bytes(),
    }[form])
    result = sniff("bus", "--write", "saved.pcap")
    assert outline(result) == HEARD == outline(sniff("saved.pcap"))
    assert all(("time" in record) == (form == "pcap") for record in records(result))


def test_ascii_frames_and_what_tshark_makes_of_a_saved_bus(lab):
    lab.file(":070300100002E4\r\n:07030412345678DE\r\n", "bus")
    assert outline(sniff("bus", "--write", "saved.pcap")) == [("transaction", 0, [4660, 22136])]
    assert run("tshark", "-r", "saved.pcap", "-T", "fields", "-e",
               "modbus.regval_uint16").stdout == "\n4660,22136\n"


def test_a_log_is_read_through_wraps_and_other_text(lab):
    lab.file("Port = 1 [ok]\r\n<R+><07><03><00><10><0\r\n0><02><C5><A8><R->_TT_[07][03][04]DATA ANALYZER <MENU>"
             "[12][34][56][78][E7][07]", "log")
    assert outline(sniff("log")) == [("transaction", 0, [4660, 22136])]
    assert sniff("log", "--view", "analyzer").stdout.startswith("<R+><07><03><00><10><00><02><C5><A8><R->[07][03]")


@pytest.fixture
def plant(lab):
    capture = Capture()
    connection = Connection(capture, port=1502)
    for number in range(0, 40, 4):
        connection.exchange(mbap("03 0010 0002", 7, number), mbap("03 04 4366 199A", 7, number), after=0.488)
        connection.exchange(mbap("01 0000 0003", 8, number + 1), mbap("01 01 05", 8, number + 1))
        connection.exchange(mbap("06 0020 0009", 7, number + 2), mbap("06 0020 0009", 7, number + 2))
        connection.exchange(mbap("04 0000 0001", 9, number + 3), None)
    return capture.save("plant.pcap")


def test_filters_and_tags(lab, plant):
    def units(*options):
        return {(r["unit"], r["function"]) for r in records(sniff(plant, *options))}
    assert units("--unit", "7-8", "--function", "1,6") == {(8, 1), (7, 6)}
    assert units("--errors") == {(9, 4)}
    assert units("--host", "192.0.2.22") == set()
    site = lab.master_file("rtu:x", tags='{name = "volts", unit = 7, address = "hr:16", type = "f32"}')
    assert [r["value"] for r in records(sniff(plant, "--config", site), "tag")] == [230.1] * 10


def test_a_source_that_does_not_open_costs_no_earlier_capture(lab):
    old = lab.file("precious", "old.pcap")
    sniff("missing.pcap", "--write", old, status=2)
    assert old.read_text() == "precious"
    sniff("-", "--write", old, stdin=REQUEST.hex())
    assert len(records(sniff(old))) == 1


def test_views(plant):
    summary = records(sniff(plant, "--view", "summary"))
    assert [(r["unit"], r["requests"], r["timeouts"], r["p50_ms"]) for r in summary[:3]] == [
        (7, 20, 0, pytest.approx(2, abs=0.01)), (8, 10, 0, pytest.approx(2, abs=0.01)), (9, 10, 10, None)]
    assert summary[-1]["cause"] == "silent-unit"
    assert "Silent unit 9" in sniff(plant, "--view", "summary", "--format", "table").stdout
    shown = sniff(plant, "--view", "analyzer", "--tick", "100ms").stdout.replace("\n", "")
    assert shown.count("_TT_") == 36 and "<00><02>[00][00][00][00][00][07][07][03]" in shown


def test_the_summary_names_a_wrong_baud_rate_and_two_masters(lab):
    def causes(frames):
        capture = Capture(147)
        for frame, after in frames:
            capture.add(frame, after)
        return [r["cause"] for r in records(sniff(capture.save("a.pcap"), "--view", "summary"), "cause")]
    assert causes([(bytes.fromhex("06 18 00 60 F8 78 66 9E"), 0.1)] * 20) == ["wrong-baud"]
    assert causes([(REQUEST, 1), (with_crc("08 03 0000 0001"), 0.005), (REPLY, 0.01),
                   (with_crc("08 03 02 0001"), 0.01)] * 3) == ["two-masters"]


def test_infer_recovers_the_command_list(plant):
    text = shell(f"mcm-sniff {plant} | mcm-cfg infer").stdout
    run("mcm-cfg", "check", "--strict", "-", stdin=text)
    port = tomllib.loads(text)["port"][0]
    assert port["link"] == "tcp://192.0.2.2:1502"
    assert [(c["unit"], c["function"], c["interval"], c.get("enable")) for c in port["command"]] == [
        (7, 3, "500ms", None), (8, 1, "500ms", None), (7, 6, "500ms", "off"), (9, 4, "500ms", None)]


def test_a_stand_in_answers_as_the_captured_devices_did(lab, plant):
    port = free_port()
    sniffer = lab.start("mcm-sniff", plant, collect=False)
    slave = lab.slave("--feed", "-", port=port, stdin=sniffer.stdout)
    wait_for(lambda: read(slave.link, "hr:32", "--unit", 7) == [9])
    assert read(slave.link, "hr:16", "--unit", 7, "--type", "f32") == [230.1]
    assert read(slave.link, "coil:0", 3, "--unit", 8) == [1, 0, 1]
    assert read(slave.link, "hr:16", "--unit", 8) == [0]


def test_flows_and_requests_are_bounded_and_the_loss_reported(lab):
    capture = Capture()
    for port in range(10_000, 13_000):
        Connection(capture, client_port=port).exchange(read_of(0)[0], None, after=0)
    connection = Connection(capture)
    for number in range(300):
        connection.exchange(read_of(number)[0], None, after=0)
    result = shell(f"{'' if SANITIZED else 'ulimit -v 100000;'} mcm-sniff {capture.save('a.pcap')}")
    assert len(result.stdout.splitlines()) == 3300 and json.loads(result.stdout.splitlines()[-1])["status"] == -11
    assert "953 connections" in result.stderr and "44 requests" in result.stderr


def test_what_is_no_source(lab):
    assert "no capture" in sniff(lab.file("just some words\n", "notes"), status=2).stderr
    assert "link type 105" in sniff(Capture(105).save("wifi.pcap"), status=2).stderr
    assert "overwrite" in sniff("wifi.pcap", "--write", "./wifi.pcap", status=2).stderr
    assert "iface:" in sniff("tcp://:1502", status=2).stderr


def capture_of_reads(count):
    capture = Capture()
    connection = Connection(capture)
    for number in range(count):
        connection.exchange(*read_of(number))
    return capture


@pytest.mark.parametrize("snap_length", [54, 60, 64])
def test_a_snap_length_is_named_and_no_device_is_blamed(lab, snap_length):
    capture = capture_of_reads(3)
    capture.packets[3:] = [(time, packet[:snap_length]) for time, packet in capture.packets[3:]]
    result = sniff(capture.save(lab.folder / "cut.pcap"))
    assert outline(result) == [("transaction", 0, [0])]
    assert f"snap length of {snap_length} bytes" in result.stderr


def test_a_gzipped_capture_is_read(lab):
    plain = capture_of_reads(3000).save(lab.folder / "plain.pcap")
    packed = lab.folder / "packed.pcap.gz"
    packed.write_bytes(gzip.compress(plain.read_bytes()[:1000]) + gzip.compress(plain.read_bytes()[1000:]))
    assert sniff(packed).stdout == sniff(plain).stdout != ""
    packed.write_bytes(packed.read_bytes()[:-2000])
    assert "damaged or cut off" in sniff(packed, status=1).stderr
