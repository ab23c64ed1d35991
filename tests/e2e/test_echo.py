"""The echo of a write is not taken for its confirmation."""

import signal

import pytest

from support import records, with_crc, with_shim

WRITE, READ = with_crc("01 06 0005 0007"), with_crc("01 03 0005 0001")


@pytest.mark.parametrize("answer_to_read, status", [(READ, -35), (with_crc("01 03 02 0007"), 0),
                                                    (with_crc("01 83 02"), 0), (b"", 0)])
def test_on_a_real_port_a_confirmation_that_comes_too_soon_is_checked(lab, answer_to_read, status):
    line = lab.pty()
    # At this rate, the two frames take more than half a second.
    master = lab.start("mcm-master", "write", "rtu:line,300,8N1", "hr:5", 7, "--timeout", "500ms",
                       env=with_shim(port="line", driver="ftdi"))
    assert line.read(8) == WRITE
    line.write(WRITE)
    assert line.read(8) == READ
    line.write(answer_to_read)
    assert master.finish() == (1 if status else 0)
    assert [record["status"] for record in records("".join(master.lines))] == [status]


def test_a_reload_that_opens_the_line_anew_remembers_its_echo(lab):
    line = lab.pty()
    file = lab.master_file("rtu:line,115200,8N1", keys='timeout = "300ms"')
    master = lab.start("mcm-master", "poll", file, "--feed", "-")
    master.feed(type="event", function=3, address=5)
    line.write(line.read(8))
    master.await_record(function=3, status=-35)
    file.write_text(file.read_text().replace("300ms", "400ms"))
    master.send_signal(signal.SIGHUP)
    master.await_message("reloaded")
    master.feed(type="event", function=6, address=5, values=[7])
    line.write(line.read(8))
    assert master.await_record(function=6)["status"] == -35
