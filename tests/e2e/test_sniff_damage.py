"""mcm-sniff on a damaged bus, and on the logs of other programs."""

import pytest

from captures import Capture, Connection
from support import mbap, records, run, shell, with_crc

A, B = with_crc("01 03 0010 0002"), with_crc("01 03 0024 0002")
REPLY_A, REPLY_B = with_crc("01 03 04 0010 0011"), with_crc("01 03 04 0024 0025")
OTHER = [with_crc("02 04 0000 0001"), with_crc("02 04 02 0007")]


def bus(frames, timed=True):
    """A frame may come with the seconds since the one before it."""
    frames = [frame if isinstance(frame, tuple) else (0.03, frame) for frame in frames]
    if not timed:
        with open("bus.txt", "w") as file:
            file.writelines(frame.hex(" ") + "\n" for _, frame in frames)
        return "bus.txt"
    capture = Capture(147)
    for after, frame in frames:
        capture.add(frame, after)
    return capture.save("bus.pcap")


def sniff(*arguments, **options):
    return records(run("mcm-sniff", *arguments, **options))


def shown(found):
    return [(r["address"], r["values"]) for r in found if "values" in r]


def causes(*arguments):
    return {r["cause"]: r for r in sniff(*arguments, "--view", "summary") if r["type"] == "cause"}


both = pytest.mark.parametrize("timed", [True, False])


@both
@pytest.mark.parametrize("damaged", [B[:-1] + b"\xc1", B[1:], B[:3], b"\x55" * 8])
def test_the_reply_to_a_damaged_request_is_an_orphan(lab, timed, damaged):
    path = bus([A, (0.5, damaged), REPLY_B, *OTHER], timed)
    found = sniff(path)
    assert shown(found) == [(0, [7])]
    assert [r["candidates"] for r in found if r["type"] == "orphan"] == ["a damaged frame, hr:16-17"]
    site = lab.master_file("rtu:x", tags='{ name = "t", address = "hr:16" }')
    assert [r["value"] for r in sniff(path, "--config", site) if r["type"] == "tag"] == [None]
    assert "never with success" in shell(f"mcm-sniff {path} | mcm-cfg infer").stdout


@both
def test_a_late_reply_is_not_the_next_requests(lab, timed):
    found = sniff(bus([A, (0.5, B), REPLY_A, REPLY_B], timed))
    assert shown(found) == [(0x24, [0x24, 0x25])]
    assert [r["candidates"] for r in found if r["type"] == "orphan"] == ["hr:16-17, hr:36-37"]
    assert shown(sniff(bus([A, (0.5, B), REPLY_A], timed))) == []


@both
def test_a_unit_that_stays_behind_is_found_out_by_its_reply_too_many(lab, timed):
    behind = [A, (0.5, B), REPLY_A, A, REPLY_B, B, REPLY_A, REPLY_B]
    assert shown(sniff(bus([*behind, A, REPLY_A], timed))) == [(0x10, [0x10, 0x11])]
    lost = [A, (0.5, B), REPLY_B, A, REPLY_A, B, REPLY_B]
    assert shown(sniff(bus(lost, timed))) == [(0x10, [0x10, 0x11]), (0x24, [0x24, 0x25])]


def test_a_retry_or_a_long_wait_leaves_no_doubt(lab):
    assert shown(sniff(bus([A, (0.5, A), REPLY_A]))) == [(0x10, [0x10, 0x11])]
    assert shown(sniff(bus([A[:-1] + b"\x01", (0.5, A), REPLY_A]))) == [(0x10, [0x10, 0x11])]
    assert shown(sniff(bus([A, (6, B), REPLY_B]))) == [(0x24, [0x24, 0x25])]


def test_a_tcp_client_that_keeps_one_id_gets_the_same_doubt(lab):
    capture = Capture()
    connection = Connection(capture)
    connection.exchange(mbap("03 0010 0001", 1, 0), None)
    connection.exchange(mbap("03 0024 0001", 1, 0), mbap("03 02 0010", 1, 0), after=1)
    assert shown(sniff(capture.save("a.pcap"))) == []


def test_a_damaged_request_on_its_own_tap(lab):
    def log(frame, brackets):
        return "".join(f"{brackets[0]}{byte:02X}{brackets[1]}" for byte in frame)
    assert shown(sniff(lab.file(log(A, "[]") + log(B[:5] + B[6:], "[]") + log(REPLY_B, "<>"), "log"))) == []


COILS, LOOK_ALIKE = with_crc("01 01 0000 0018"), with_crc("01 01 0310 0008")


def test_a_request_with_the_form_of_a_reply_is_told_by_its_time_or_by_what_follows(lab):
    assert [(r["address"], r["status"]) for r in sniff(bus([COILS, (0.8, LOOK_ALIKE)]))] == [(0, -11), (0x310, -11)]
    for timed in (True, False):
        assert shown(sniff(bus([COILS, LOOK_ALIKE, with_crc("01 01 01 FF")], timed))) == [(0x310, [1] * 8)]
        assert [len(values) for _, values in shown(sniff(bus([COILS, LOOK_ALIKE, *OTHER], timed)))] == [24, 1]


@both
def test_a_request_and_an_idle_byte_are_no_reply(lab, timed):
    padded = with_crc("01 03 0437 0001") + b"\0"
    assert padded == with_crc(padded[:7].hex())
    assert shown(sniff(bus([A, (0.5, padded), with_crc("01 03 02 0007")], timed))) == [(0x437, [7])]
    assert shown(sniff(bus([A, padded, *OTHER], timed)))[0] == (0x10, [0x3700, 0x0100 + padded[6]])


def test_two_unanswered_vendor_requests_stay_two(lab):
    first, second = with_crc("01 41 01"), with_crc("01 41 02 03")
    assert [r["status"] for r in sniff(bus([first, (0.8, second)]))] == [-11, -11]
    assert [r["status"] for r in sniff(bus([first, second, with_crc("01 C1 02")], timed=False))] == [-11, 2, -11]
    assert [r["status"] for r in sniff(bus([first, second]))] == [0]


@both
@pytest.mark.parametrize("foreign", [b"\x55", b"\x55\xaa", b"\x01"])
def test_frames_between_foreign_bytes_are_found(lab, timed, foreign):
    frames = [foreign + frame + foreign for frame in [A, REPLY_A, *OTHER] * 3]
    found = sniff(bus(frames, timed))
    assert len([r for r in found if r["type"] == "transaction"]) == 6
    assert len(foreign) > 1 or shown(found) == [(0x10, [0x10, 0x11]), (0, [7])] * 3


@both
def test_a_vendors_lengths_under_a_standard_code(lab, timed):
    vendor = [with_crc("01 03 0010 0002 0000 0009"), with_crc("01 03 A0 01 02 03 04 05 06")]
    path = bus([*OTHER, *vendor] * 3 + OTHER, timed)
    found = sniff(path)
    assert shown(found) == [(0, [7])] * 4
    assert [(r["status"], r["reply"]) for r in found if r.get("vendor")] == [(0, "03 A0 01 02 03 04 05 06")] * 3
    assert causes(path) == {}


@pytest.mark.parametrize("moves_on", [True, False])
def test_slow_replies_are_a_cause(lab, moves_on):
    slow = [A, (0.25, OTHER[0]), (0.125, REPLY_A), OTHER[1]] if moves_on else [A, (0.375, REPLY_A), *OTHER]
    found = causes(bus(([A, REPLY_A, *OTHER] * 5 + slow) * 4))
    assert list(found) == ["slow-replies"] and "4 of 24" in found["slow-replies"]["message"]
    assert "375.0 ms" in found["slow-replies"]["message"]


@both
def test_unit_zero_answers(lab, timed):
    path = bus([with_crc("00 03 0000 0001"), with_crc("00 03 02 0007")] * 3, timed)
    assert [r.get("quirk") for r in causes(path).values()] == ["unit-zero"]
    summary, *_ = sniff(path, "--view", "summary", "--quirk", "unit-zero")
    assert (summary["requests"], summary["replies"]) == (3, 3) and causes(path, "--quirk", "unit-zero") == {}


SENT, RECEIVED = with_crc("07 03 0010 0002"), with_crc("07 03 04 1234 5678")
EXCHANGE = [(16, [4660, 22136])]


@pytest.mark.parametrize("line, time", [
    ("2026-01-05 10:00:00,{ms} INFO sent: {spaced} (len={size})", "2026-01-05T09:00:00.100Z"),
    ("2026-01-05T10:00:00.{ms}Z modbus[42]: {dotted}", "2026-01-05T10:00:00.100Z"),
    ("2026/01/05 10:00:00.{ms}+0200 | DEBUG | dev #12 frame={joined} ok", "2026-01-05T08:00:00.100Z"),
    ("05.01.2026 10:00:00:{ms} {size} {spaced}", "2026-01-05T09:00:00.100Z"),
    ("1767607200.{ms} [{listed}]", "2026-01-05T10:00:00.100Z"),
    ("\x1b[0;36m[10:00:00.{ms}][D][uart:114]: >>> {coloned}\x1b[0m", None),
    ("01/05/2026 10:00:00.{ms} AM Tx: {dotted}", None),
    ("Dec 24 10:00:00.{ms} pi meter[31]: {spaced}", None),
    ("[   12.{ms}000] {spaced}", None)])
def test_a_programs_log_gives_its_frames_and_times(lab, line, time):
    lines = [line.format(ms=ms, size=len(frame), spaced=frame.hex(" "), dotted=frame.hex("."), joined=frame.hex(),
                         coloned=frame.hex(":").upper(), listed=", ".join(map(hex, frame)))
             for ms, frame in [(100, SENT), (125, RECEIVED)]]
    text = "\n".join(["Log opened 2026-01-05, 9600 baud", *lines, "values: 46 60 22 13"])
    (found,) = sniff(lab.file(text, "log"), env={"TZ": "CET-1"})
    assert (shown([found]), found["ms"], found.get("time")) == (EXCHANGE, 25, time)


def test_a_frame_over_several_lines_of_a_log(lab):
    lines = [f"TX: {SENT.hex(' ')}", "RX: 07", "RX: 03 04 12", "waiting", "RX: 34 56", "RX: 78 e7 07"]
    assert shown(sniff(lab.file("\n".join(lines), "log"))) == EXCHANGE


def test_whole_seconds_are_no_evidence(lab):
    write = with_crc("07 06 0001 0002").hex(" ")
    text = f"23:59:59 > {write}\n00:00:00 < {write}\n" + f"00:00:01 > {A.hex()}\n00:00:01 > {OTHER[0].hex()}\n" * 3
    found = sniff(lab.file(text, "log"))
    assert found[0]["status"] == 0 and not any("ms" in r or "interrupted" in r for r in found)


def test_ascii_frames_in_a_log(lab):
    text = "10:00:00.100 sent: ':070300100002E4\\r\\n'\n10:00:00.130 got: ':07030412345678DE\\r\\n'\n"
    (found,) = sniff(lab.file(text, "log"))
    assert (shown([found]), found["ms"]) == (EXCHANGE, 30)


def test_the_baud_rate_is_blamed_only_on_evidence(lab):
    garbage = bytes.fromhex("06 18 00 60 F8 78 66 9E") * 9
    assert list(causes(bus([garbage] * 5))) == ["wrong-baud"]
    assert list(causes(bus([garbage] * 5, timed=False))) == ["noise"]
    assert list(causes(bus([garbage, *OTHER] * 5))) == ["noise"]


def test_a_clock_that_steps_back(lab):
    capture = Capture()
    connection = Connection(capture)
    for number in range(6):
        connection.send(0, mbap("03 0000 0001", 1, number), after=0.09)
        connection.send(1, mbap("03 02 0007", 1, number), after=-3600 if number == 3 else 0.01)
    summary, whole, cause = sniff(capture.save("a.pcap"), "--view", "summary")
    assert (summary["replies"], whole["load_percent"], cause["cause"]) == (6, 10, "clock-step")
