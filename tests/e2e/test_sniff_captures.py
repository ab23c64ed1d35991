"""mcm-sniff on captures as other tools write them."""

import bz2
import ipaddress
import lzma
import struct

import pytest

from captures import Capture, Connection
from support import mbap, records, run, shell, with_crc


def reads(capture, numbers, **options):
    connection = Connection(capture, **options)
    for number in numbers:
        connection.exchange(mbap(f"03 {number:04X} 0001", 1, number), mbap(f"03 02 {number:04X}", 1, number))
    return capture


def values(*arguments):
    return [r.get("values") for r in records(run("mcm-sniff", *arguments))]


def test_interfaces_of_different_link_types_and_snap_lengths(lab):
    later = Capture("cooked")
    later.time += 1
    run("editcap", "-s", 200, "-F", "nsecpcap", reads(later, [3, 4], client_port=40001).save("b.pcap"), "c.pcap")
    run("mergecap", "-w", "both.pcapng", reads(Capture(), [1, 2]).save("a.pcap"), "c.pcap")
    assert values("both.pcapng", "--write", "saved.pcap") == [[1], [2], [3], [4]] == values("saved.pcap")
    assert run("tshark", "-r", "saved.pcap", "-Y", "modbus").stdout.count("\n") == 8
    times = [r["time"] for r in records(run("mcm-sniff", "both.pcapng"))]
    assert times[0] == "2026-01-05T10:00:00.002Z" and times[2] == "2026-01-05T10:00:01.002Z"


def test_a_pcapng_with_serial_frames_and_an_unknown_link_type(lab):
    line, radio = Capture(147), Capture(105)
    line.time += 1
    line.add(with_crc("07 03 0010 0001"))
    line.add(with_crc("07 03 02 0009"))
    radio.add(bytes(30))
    run("mergecap", "-w", "all", reads(Capture(), [1]).save("a"), line.save("b"), radio.save("c"))
    assert values("all") == [[1], [9]] and "link type 105" in run("mcm-sniff", "all").stderr
    assert "left out 2 packets" in run("mcm-sniff", "all", "--write", "saved", status=1).stderr


def test_a_pcapng_that_is_cut_off_or_damaged(lab):
    run("editcap", "-F", "pcapng", reads(Capture(), [1, 2]).save("a.pcap"), "a.pcapng")
    whole = (lab.folder / "a.pcapng").read_bytes()
    assert b"cut off after 3 packets" in run("mcm-sniff", "-", stdin=whole[:-9]).stderr
    assert b"unreadable after 3 packets" in run("mcm-sniff", "-", stdin=whole[:-4] + bytes(4), status=1).stderr


@pytest.mark.parametrize("pack, unpacker", [(lzma.compress, "xzcat"), (bz2.compress, "bzcat"),
                                            (lambda data: b"\x28\xb5\x2f\xfd" + data, "zstdcat")])
def test_an_archive_is_named(lab, pack, unpacker):
    (lab.folder / "packed").write_bytes(pack(reads(Capture(), [1]).save(lab.folder / "a.pcap").read_bytes()))
    assert unpacker in run("mcm-sniff", "packed", status=2).stderr


def exported(dissector, source, destination, payload):
    tags = [(12, dissector.ljust(8, b"\0")), (20, bytes([192, 0, 2, source % 9])),
            (21, bytes([192, 0, 2, destination % 9])), (24, struct.pack(">I", 2)),
            (25, struct.pack(">I", source)), (26, struct.pack(">I", destination)), (0, b"")]
    return b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in tags) + payload


def test_exported_pdus(lab):
    capture, other = Capture(252), Capture(252)
    for number in (1, 2):
        capture.add(exported(b"mbtcp", 40000, 502, mbap("03 0000 0001", 1, number)))
        capture.add(exported(b"mbtcp", 502, 40000, mbap(f"03 02 000{number}", 1, number)))
    assert run("tshark", "-r", capture.save("a.pcap"), "-Y", "modbus").stdout.count("\n") == 4
    assert values("a.pcap", "--write", "saved.pcap") == [[1], [2]] == values("saved.pcap")
    other.add(exported(b"http", 40000, 80, b"GET / HTTP/1.0"))
    assert 'exported PDUs of "http"' in run("mcm-sniff", other.save("b.pcap"), status=2).stderr


@pytest.mark.parametrize("tunnel", ["0000 88BE", "1000 88BE 00000001 10000001 00000000",
                                    "1000 22EB 00000001 20000001 00000000 00000000", "2000 6558 00000007", "HSR"])
def test_mirrored_and_redundant_traffic(lab, tunnel):
    outer = Capture()
    for _, packet in reads(Capture(), [1, 2]).packets:
        if tunnel == "HSR":
            for path in (0, 0x1000):
                outer.add(packet[:12] + struct.pack(">HHH", 0x892F, path | len(packet) - 8, 1) + packet[12:])
        else:
            switch, collector = map(ipaddress.ip_address, ["192.0.2.8", "192.0.2.9"])
            outer.add_ip(switch, collector, 47, bytes.fromhex(tunnel) + packet, 0.1)
    assert run("tshark", "-r", outer.save("a.pcap"), "-Y", "modbus").stdout.count("\n") >= 4
    assert values("a.pcap") == [[1], [2]]


@pytest.mark.parametrize("frame", [lambda pdu: mbap(pdu, 1, 1), lambda pdu: with_crc("01" + pdu)], ids=["tcp", "rtu"])
def test_a_device_that_dials_in(lab, frame):
    capture = Capture()
    connection = Connection(capture)
    connection.send(0, b"", flags=0x02)
    connection.send(1, b"", flags=0x12)
    for number in (1, 2):
        connection.send(1, frame("03 0000 0001"))
        connection.send(0, frame(f"03 02 000{number}"))
    found = records(run("mcm-sniff", capture.save("a.pcap")))
    assert [(r["values"], r["client"]) for r in found] == [([1], "192.0.2.2:502"), ([2], "192.0.2.2:502")]


def test_infer_says_that_the_line_is_not_known(lab):
    text = shell(f"echo {with_crc('07 03 0010 0001').hex()} | mcm-sniff - | mcm-cfg infer").stdout
    assert "not known" in text.partition("\nlink =")[0].splitlines()[-1]
