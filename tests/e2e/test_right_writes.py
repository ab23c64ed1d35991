"""A write reaches its device in order and in time, or else whoever made it is told."""

import resource
import signal
import socket

import pytest

from harness import connect, free_port, wait_for
from support import SANITIZED, ask, mbap, receive, records, with_crc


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
