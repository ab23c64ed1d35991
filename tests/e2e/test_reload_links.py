"""A reload keeps the links that it can, and one that fails changes nothing."""

import signal
import socket

from harness import connect, free_port, wait_for
from support import ask, open_files


def site(lab, link, port, uom="V", more=""):
    return lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{link}"\n'
                    f'tag = [{{ name = "t", address = "hr:7", interval = "20ms", uom = "{uom}" }}]\n'
                    f'[[port]]\nname = "s"\nrole = "slave"\nlink = "tcp://:{port}"\n'
                    f'tag = [{{ name = "t", address = "hr:0" }}]\n{more}')


def reload(process, text):
    process.send_signal(signal.SIGHUP)
    process.await_message(text)


def sockets_of(process):
    return sorted(name for name in open_files(process) if name.startswith("socket:"))


def test_reloads_keep_clients_and_the_connection_to_the_device(lab):
    device, port = lab.libmodbus(), free_port()
    gateway = lab.serve("mcm-master", "poll", "--serve", site(lab, device.link, port), port=port)
    gateway.await_record(name="t", value=1007)
    with connect(port) as client:
        assert ask(client, "03 0000 0001") == "030203ef"
        before = sockets_of(gateway)
        for number in range(20):
            site(lab, device.link, port, uom=f"u{number}")
            gateway.send_signal(signal.SIGHUP)
            assert ask(client, "03 0000 0001") == "030203ef"
            gateway.await_record(uom=f"u{number}")
        assert set(sockets_of(gateway)) <= set(before) and len(before) >= 3


def test_a_port_whose_settings_change_is_opened_anew(lab):
    device, port = lab.libmodbus(), free_port()
    gateway = lab.serve("mcm-master", "poll", "--serve", site(lab, device.link, port), port=port)
    with connect(port) as client:
        assert ask(client, "06 0009 0001") == "0600090001"
        site(lab, device.link, port, more="read_only = true\n")
        reload(gateway, "reloaded")
        assert client.recv(1) == b""
    with connect(port) as client:
        assert ask(client, "06 0009 0002") == "8601"


def test_a_reload_that_fails_on_a_busy_port_changes_nothing(lab):
    device, port, metrics = lab.libmodbus(), free_port(), lab.folder / "metrics"
    gateway = lab.serve("mcm-master", "poll", "--serve", site(lab, device.link, port), "--format", "prometheus",
                        "-o", metrics, port=port)
    with socket.create_server(("127.0.0.1", 0)) as busy, connect(port) as client, connect(device.port) as other:
        site(lab, device.link, port, "kV", f'[[port]]\nrole = "slave"\nlink = "tcp://:{busy.getsockname()[1]}"\n')
        reload(gateway, "kept the old configuration")
        ask(other, "06 0007 0005")
        wait_for(lambda: metrics.exists() and 'uom="V"} 5\n' in metrics.read_text(), "the next value in the old unit")
        assert ask(client, "03 0000 0001") == "03020005"
