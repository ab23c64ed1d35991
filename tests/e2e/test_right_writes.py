"""A write reaches its device in order and in time, or else whoever made it is told."""

import json
import resource
import signal
import socket
import struct
import time

import pytest

from devices import Device, Registers
from harness import connect, free_port, wait_for
from support import SANITIZED, ask, mbap, receive, records, run, with_crc


class LoggingDevice(Device):
    """Unit 1 of a device on TCP, which logs each write. Other units are silent."""

    def __init__(self):
        self.words, self.writes, self.is_busy, self.read_time, self.reads = {}, [], False, 0, 0
        super().__init__(self.reply)

    def reply(self, request):
        if request[6] != 1:
            return b""
        pdu = self.carry_out(request[7:])
        return request[:4] + struct.pack(">HB", len(pdu) + 1, 1) + pdu

    def carry_out(self, pdu):
        function, address, value = struct.unpack(">BHH", pdu[:5])
        if function == 3:
            self.reads += 1
            words = [self.words.get(address + index, 0) for index in range(value)]
            time.sleep(self.read_time)
            return struct.pack(f">BB{value}H", 3, 2 * value, *words)
        if self.is_busy:
            return bytes([function | 0x80, 6])
        if function == 22:
            value = self.words.get(address, 0) & value | int.from_bytes(pdu[5:], "big")
        self.words[address] = value
        self.writes.append((address, value))
        return pdu


def serving(lab, device, polled, served, *arguments, master_keys="", slave_keys=""):
    port = free_port()
    file = lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{device.link}"\n{master_keys}\ntag = [{polled}]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n{slave_keys}\ntag = [{served}]\n')
    return lab.serve("mcm-master", "poll", "--serve", file, "--feed", "-", *arguments, port=port)


def once(process, pdu, unit=1):
    with connect(process.port) as connection:
        return ask(connection, pdu, unit)


def fed(*values):
    return "".join(json.dumps({"type": "tag", "name": name, "value": value}) + "\n" for name, value in values)


SETPOINT = '{ name = "t", address = "hr:0", interval = "1h" }'
WRITABLE = '{ name = "t", address = "hr:50", writable = true }'


def test_fed_tags_leave_in_order_and_a_single_pass_sends_each(lab):
    device = LoggingDevice()
    file = lab.master_file(device.link, tags='{ name = "start", address = "hr:1", type = "bit:0" },'
                           '{ name = "word", address = "hr:1" }, { name = "setpoint", address = "hr:2" }')
    run("mcm-master", "poll", file, "--once", "--feed", "-",
        stdin=fed(("setpoint", 50), ("word", 4), ("start", 1), ("setpoint", 1), ("setpoint", 0)))
    assert device.writes == [(2, 50), (1, 4), (1, 5), (2, 1), (2, 0)]


def test_a_retry_does_not_undo_a_later_write(lab):
    device = LoggingDevice()
    device.is_busy = True
    gateway = serving(lab, device, SETPOINT + ', { name = "other", address = "hr:9" }', WRITABLE)
    gateway.feed(type="tag", name="t", value=100)
    gateway.await_record(function=6, status=6)
    device.is_busy = False
    assert once(gateway, "06 0032 0000") == "0600320000"
    # The retry is due within a second, and would come before this has been tried twice.
    device.is_busy, seen = True, len(gateway.lines)
    gateway.feed(type="tag", name="other", value=1)
    gateway.await_record(since=seen, address=9, status=6)
    device.is_busy = False
    wait_for(lambda: (9, 1) in device.writes, "a later write")
    assert device.words[0] == 0


def test_a_value_that_a_client_has_replaced_is_sent_when_it_is_fed_again(lab):
    device = LoggingDevice()
    gateway = serving(lab, device, SETPOINT, WRITABLE,
                      master_keys='command = [{ function = 6, address = 0, db = 900, enable = "on-change" }]')
    gateway.feed(type="tag", name="t", value=100)
    wait_for(lambda: device.writes, "the fed value")
    assert once(gateway, "06 0032 0000") == "0600320000"
    gateway.feed(type="tag", name="t", value=100)
    wait_for(lambda: device.writes == [(0, 100), (0, 0), (0, 100)], "the fed value again")


def test_a_waiting_value_does_not_follow_its_tag_to_another_place(lab):
    device = LoggingDevice()
    device.is_busy = True
    gateway = serving(lab, device, SETPOINT, WRITABLE)
    gateway.feed(type="tag", name="t", value=100)
    gateway.await_record(function=6, status=6)
    file = lab.folder / "site.toml"
    file.write_text(file.read_text().replace('"hr:0"', '"hr:7"'))
    gateway.send_signal(signal.SIGHUP)
    gateway.await_message("its tag has moved or gone")
    gateway.await_message("reloaded")
    device.is_busy = False
    assert once(gateway, "06 0032 0003") == "0600320003" and device.writes == [(7, 3)]


def test_a_read_that_began_before_a_write_does_not_replace_its_value(lab):
    device = LoggingDevice()
    device.words[0], device.read_time = 5, 0.1
    gateway = serving(lab, device, SETPOINT.replace(" }", ', scale_factor = "hr:1000" }'), WRITABLE)
    wait_for(lambda: device.reads, "the first read of the factor")
    assert once(gateway, "06 0032 0063") == "0600320063"
    gateway.await_record(name="t", value=99)
    assert once(gateway, "03 0032 0001") == "03020063"
    assert [record["value"] for record in gateway.records("tag")] == [5, 99]


def test_polling_has_its_turns_among_events_for_a_dead_unit(lab):
    device = LoggingDevice()
    file = lab.master_file(device.link, keys='timeout = "50ms"',
                           tags='{ name = "t", address = "hr:0", interval = "10ms" }')
    master = lab.start("mcm-master", "poll", file, "--feed", "-")
    master.stdin.write('{"type":"event","unit":2,"function":3,"address":0}\n' * 30)
    master.stdin.flush()
    wait_for(lambda: sum(record["unit"] == 2 for record in master.records()) == 30, "the events to fail")
    units = "".join(str(record["unit"]) for record in master.records("transaction"))
    assert "2222" not in units


def test_a_request_that_has_waited_too_long_is_refused_and_never_sent(lab):
    device = LoggingDevice()
    gateway = lab.slave("--forward", device.link, "--timeout", "300ms", "--max-wait", "500ms")
    with connect(gateway.port) as client:
        client.sendall(mbap("03 0000 0001", 2) * 5 + mbap("06 0000 0001"))
        assert receive(client, 9 * 6)[-18:] == mbap("83 06", 2) + mbap("86 06")
        assert ask(client, "06 0001 0002") == "0600010002"
    assert device.writes == [(1, 2)]


@pytest.mark.parametrize("program", [["mcm-master", "poll", "--serve"], ["mcm-slave"]])
def test_a_forwarded_write_keeps_to_what_the_tags_allow(lab, program):
    device, port = LoggingDevice(), free_port()
    file = lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{device.link}"\ntag = ['
                    '{ name = "a", address = "hr:0", read_only = true }, { name = "b", address = "hr:1", max = 9 },'
                    '{ name = "c", address = "hr:2", type = "u32", max = 9 }]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\nforward = "m"\n')
    gateway = lab.serve(*program, file, port=port)
    assert [once(gateway, pdu) for pdu in ["06 0000 0001", "06 0001 000a", "06 0002 0001", "16 0001 00ff ff00"]] == [
        "8602", "8603", "8602", "9602"]
    assert once(gateway, "06 0001 0009") == "0600010009" and device.writes == [(1, 9)]


def test_a_write_that_cannot_be_logged_is_not_acknowledged(lab):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    port, log = free_port(), lab.folder / "log"
    file = lab.file(f'[[port]]\nrole = "master"\nlink = "{lab.libmodbus().link}"\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    gateway = lab.serve("mcm-master", "poll", "--serve", file, "-o", log, port=port, preexec_fn=limit_files)
    acknowledged = 0
    with connect(port) as client:
        while acknowledged < 100:
            client.sendall(mbap(f"06 0000 {acknowledged:04x}"))
            if not client.recv(12):
                break
            acknowledged += 1
    assert gateway.finish() == 1
    assert 0 < acknowledged == len(records(log.read_text())) < 100


def test_a_client_that_has_finished_sending_gets_its_replies(lab):
    device = lab.libmodbus()
    gateway = lab.slave("--forward", device.link)
    requests = b"".join(mbap(f"06 {number:04x} 0007", transaction=number) for number in range(100))
    with connect(gateway.port) as client:
        client.sendall(requests)
        client.shutdown(socket.SHUT_WR)
        assert receive(client, len(requests)) == requests
        assert client.recv(1) == b""
    with connect(device.port) as client:
        assert ask(client, "03 0063 0001") == "03020007"


def test_a_slow_slave_keeps_silent_once_the_master_has_turned_to_another_unit(lab):
    line = lab.pty()
    slave = lab.start("mcm-slave", f"rtu:{line.path},115200", "--unit", 1, "--response-delay", "1s")
    slave.await_message("serving")
    line.write(with_crc("01 06 0000 0007"))
    slave.await_record(address=0)
    line.write(with_crc("02 03 0000 0001") + with_crc("01 03 0000 0001"))
    assert line.read(7) == with_crc("01 03 02 0007")


@pytest.mark.skipif(SANITIZED, reason="UBSan needs descriptors of its own")
def test_idle_clients_leave_descriptors_for_the_log_and_the_device(lab):
    port, device_port, log = free_port(), free_port(), lab.folder / "log"
    file = lab.file(f'[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1:{device_port}"\n'
                    'tag = [{ name = "t", address = "hr:7", interval = "50ms" }]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    gateway = lab.serve("mcm-master", "poll", "--serve", file, "-o", log, port=port,
                        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    clients = [connect(port) for _ in range(80)]
    gateway.await_message("no descriptors are left for clients")
    lab.libmodbus(device_port)
    wait_for(lambda: '"value":1007' in log.read_text(), "the device's value in the log")
    for client in clients:
        client.close()
    assert gateway.stop() == 0


def test_a_write_to_one_unit_does_not_reach_the_linked_tag_of_another(lab):
    device, first, second = Registers({0: 5}), free_port(), free_port()
    file = lab.master_file(device.link, tags='{ name = "a", address = "hr:0" }, '
                                             '{ name = "b", address = "hr:0", unit = 2 }')
    file.write_text(file.read_text() + f"""[[port]]\nrole = "slave"\nlink = "tcp://:{first}"\nunit = 2
        tag = [{{ name = "b", address = "hr:0", writable = true }}]
        [[port]]\nrole = "slave"\nlink = "tcp://:{second}"\nunit = 1\n""")
    lab.serve("mcm-master", "poll", "--serve", file, port=second).await_record(name="b", value=5)
    with connect(second) as client:
        assert ask(client, "06 0000 0009") == "8602" and device.words[0] == 5
