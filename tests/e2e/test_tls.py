"""Modbus/TCP Security, against pymodbus, socat and Python's own TLS."""

import asyncio
import shutil
import signal
import socket
import ssl

import pytest
from pymodbus.client import AsyncModbusTlsClient
from pymodbus.transaction import ModbusSocketFramer

from certificates import certificate
from harness import ROOT, free_port, wait_for
from support import ask, is_closed, mbap, mbpoll, read, records, run

ROLE = "1.3.6.1.4.1.50316.802.1=ASN1:"
NAMES = "subjectAltName=IP:127.0.0.1"


def files(name, ca="ca"):
    return ["--cert", f"{name}.crt", "--key", f"{name}.key", "--ca", f"{ca}.crt"]


def context(name):
    result = ssl.create_default_context(cafile="ca.crt")
    if name:
        result.load_cert_chain(f"{name}.crt", f"{name}.key")
    return result


@pytest.fixture
def site(lab):
    certificate("ca")
    certificate("server", "ca", NAMES)
    certificate("operator", "ca", ROLE + "UTF8String:Operator")
    lab.port = free_port()
    lab.link = f"tls://127.0.0.1:{lab.port}"
    lab.secure = lambda *more, name="server": lab.serve("mcm-slave", lab.link, *files(name), *more, port=lab.port)
    lab.connect = lambda name: context(name).wrap_socket(socket.create_connection(("127.0.0.1", lab.port), 10),
                                                         server_hostname="127.0.0.1")
    return lab


def test_the_master_against_pymodbus_and_socat(site):
    site.serve("/usr/bin/python3", ROOT / "tests/peers/pymodbus_server.py", site.link, port=site.port)
    assert read(site.link, "hr:0", 2, *files("operator")) == [1000, 1001]
    port = free_port()
    site.serve("socat",
               f"OPENSSL-LISTEN:{port},bind=127.0.0.1,fork,cert=server.crt,key=server.key,cafile=ca.crt,verify=1",
               f"TCP:127.0.0.1:{site.libmodbus().port}", port=port)
    (site.folder / "etc").mkdir()
    plan = site.master_file(f"tls://127.0.0.1:{port}", tags='{ name = "a", address = "ir:1" }', name="etc/site.toml",
                            keys='tls = { cert = "../operator.crt", key = "../operator.key", ca = "../ca.crt" }')
    assert records(run("mcm-master", "poll", plan, "--once"), "tag")[0]["value"] == 2001


def test_the_slave_against_pymodbus_and_socat(site):
    slave = site.secure("--writer", "Operator")

    async def write():
        client = AsyncModbusTlsClient("127.0.0.1", site.port, framer=ModbusSocketFramer, sslctx=context("operator"),
                                      server_hostname="127.0.0.1")
        await client.connect()
        await client.write_register(3, 77, slave=1)
        await client.close()
    asyncio.run(write())
    assert slave.await_record(role="Operator", subject="CN=operator")["values"] == [77]
    port = free_port()
    site.serve("socat", f"TCP-LISTEN:{port},bind=127.0.0.1,fork",
               f"OPENSSL:127.0.0.1:{site.port},cert=operator.crt,key=operator.key,cafile=ca.crt", port=port)
    assert mbpoll(port, "-r", 3) == [77]


@pytest.mark.parametrize("extensions", [[], [ROLE + "UTF8String:operator"], [ROLE + "IA5STRING:Operator"]])
def test_only_a_writer_gets_a_write_through_a_gateway(site, extensions):
    certificate("guest", "ca", *extensions)
    gateway = site.secure("--writer", "Operator", "--forward", site.libmodbus().link)
    with site.connect("guest") as guest, site.connect("operator") as operator:
        for unit in (0, 1, 255):
            for request in ("06 0000 0001", "17 0000 0001 0000 0001 02 0001", "08 0001 0000", "41 00",
                            "15 09 06 0001 0000 0001 0001"):
                assert ask(guest, request, unit) == f"{int(request[:2], 16) | 0x80:02x}01"
        assert ask(guest, "03 0000 0001") == "030203e8" and ask(operator, "06 0000 0005") == "0600000005"
    assert "role" in run("mcm-master", "write", site.link, "hr:0", 1, *files("guest"), status=1).stderr
    assert gateway.await_record(function=6)["role"] == "Operator"


@pytest.mark.parametrize("issuer, names, days, message", [
    ("ca", NAMES, -1, "has expired"), ("other", NAMES, 2, "not trusted"),
    ("ca", "subjectAltName=DNS:elsewhere", 2, "does not bear the name 127.0.0.1")])
def test_a_bad_server(site, issuer, names, days, message):
    certificate("other")
    certificate("bad", issuer, names, days=days)
    site.secure(name="bad")
    assert message in run("mcm-master", "read", site.link, "hr:0", *files("operator"), status=1).stderr


@pytest.mark.parametrize("issuer, days, message", [("ca", -1, "expired"), ("other", 2, "not trusted")])
def test_a_bad_client(site, issuer, days, message):
    certificate("other")
    certificate("bad", issuer, days=days)
    slave = site.secure()
    said = run("mcm-master", "write", site.link, "hr:0", 1, *files("bad"), status=1).stderr
    assert "refused our certificate" in said and message in said
    slave.await_message(message)
    assert not slave.records()


def test_nothing_falls_back_to_plain_text(site):
    slave = site.secure()
    with socket.create_connection(("127.0.0.1", site.port), 10) as plain:
        plain.sendall(mbap("06 0000 0001"))
        slave.await_message("plain Modbus")
    with site.connect(None) as anonymous, pytest.raises(OSError):
        anonymous.recv(1)
    slave.await_message("no certificate")
    link = site.slave().link
    assert "TLS" in run("mcm-master", "read", link.replace("tcp", "tls"), "hr:0", *files("operator"), status=1).stderr
    for arguments, message in [([link, *files("operator")], "plain text"), ([site.link], "--cert"),
                               ([site.link, *files("operator"), "--key", "server.key"], "does not match")]:
        assert message in run("mcm-master", "read", arguments[0], "hr:0", *arguments[1:], status=2).stderr
    assert "tls://" in run("mcm-slave", f"tcp://:{free_port()}", "--writer", "Operator", status=2).stderr


def test_stalled_handshakes_displace_nobody_and_end(site):
    site.secure("--max-connections", 1)
    with site.connect("operator") as client:
        ask(client, "03 0000 0001")
        stalled = [socket.create_connection(("127.0.0.1", site.port), 20) for _ in range(5)]
        assert all(map(is_closed, stalled)) and ask(client, "03 0000 0001") == "03020000"


def test_sighup_takes_new_certificates_and_keeps_the_old_if_they_are_bad(site):
    slave = site.secure()
    certificate("next", "ca", NAMES)
    for suffix, message, name in [("crt", "does not match", "server"), ("key", "reloaded", "next")]:
        shutil.copy(f"next.{suffix}", f"server.{suffix}")
        slave.send_signal(signal.SIGHUP)
        slave.await_message(message)
        with wait_for(lambda: site.connect("operator"), "the slave") as client:
            assert client.getpeercert()["subject"] == ((("commonName", name),),)


def test_sighup_keeps_the_clients_while_the_certificates_are_the_same(site):
    slave = site.secure()
    with site.connect("operator") as client:
        assert ask(client, "03 0000 0001") == "03020000"
        slave.send_signal(signal.SIGHUP)
        slave.await_message("reloaded")
        assert ask(client, "03 0000 0001") == "03020000"
        certificate("ca")
        slave.send_signal(signal.SIGHUP)
        assert is_closed(client)


@pytest.mark.parametrize("keys, rules", [("", ["open-slave"]), ("read_only = true", []), ('allow = ["10.0.0.0/8"]', []),
                                         ('writers = ["x"]', ["bad-tls"])])
def test_the_linter_and_an_open_slave(lab, keys, rules):
    site = lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://0.0.0.0:1502"\n{keys}\n')
    assert [each["rule"] for each in records(run("mcm-cfg", "check", site, "--format", "json", status=None))] == rules
