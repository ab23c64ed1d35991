"""A reload keeps the links that it can, and one that fails changes nothing."""

import resource
import signal
import socket

import pytest

from harness import connect, free_port, status_of, wait_for
from support import SANITIZED, ask, open_files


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


def test_a_reload_that_runs_out_of_memory_changes_nothing(lab):
    if SANITIZED:
        pytest.skip("the sanitizers do not run under a limit on address space")
    device, port = lab.libmodbus(), free_port()
    gateway = lab.serve("mcm-master", "poll", "--serve", site(lab, device.link, port), port=port)
    gateway.await_record(name="t", value=1007)
    limit = (status_of(gateway, "VmSize") + 20_000) * 1024
    resource.prlimit(gateway.pid, resource.RLIMIT_AS, (limit, limit))
    tags = ",".join(f'{{ name = "n{n}", address = "hr:{n}" }}' for n in range(60_000))
    with connect(port) as client:
        site(lab, device.link, port, "kV", f'[[port]]\nrole = "master"\nlink = "{device.link}"\ntag = [{tags}]\n')
        reload(gateway, "not enough memory")
        assert gateway.await_record(len(gateway.records()), name="t")["uom"] == "V"
        assert ask(client, "03 0000 0001") == "030203ef"


def test_a_reload_of_a_module_keeps_its_clients(lab):
    device, port = lab.libmodbus(), free_port()
    module = lab.serve("mcm-bp", "run", site(lab, device.link, port), "--records", port=port)
    module.await_record(name="t", value=1007)
    with connect(port) as client:
        site(lab, device.link, port, "kV")
        reload(module, "reloaded")
        module.await_record(uom="kV")
        assert ask(client, "03 0000 0001") == "030203ef"


def test_a_host_that_is_not_ours_is_refused_on_the_port_that_we_hold(lab):
    device, port = lab.libmodbus(), free_port()
    file = site(lab, device.link, port)
    gateway = lab.serve("mcm-master", "poll", "--serve", file, port=port)
    with connect(port) as client:
        file.write_text(file.read_text().replace("tcp://:", "tcp://192.0.2.1:"))
        reload(gateway, "kept the old configuration")
        assert ask(client, "06 0009 0001") == "0600090001"
