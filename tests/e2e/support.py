"""What the end-to-end tests share. Everything runs on loopback and on pseudo-terminals made here."""

import contextlib
import json
import os
import re
import struct
import subprocess
import threading
from pathlib import Path

import pytest

from harness import BUILD, ROOT, Bus, Pty, command, free_port, is_listening, wait_for

SANITIZED = "sanitize" in BUILD.name
PIPE = subprocess.PIPE
PROGRAMS = ["mcm-master", "mcm-slave", "mcm-sniff", "mcm-cfg", "mcm-bp"]


def run(*arguments, stdin="", status=0, timeout=60, **options):
    """Runs a program to its end, and checks its exit status unless that is None."""
    result = subprocess.run(command(*arguments), input=stdin, capture_output=True, timeout=timeout,
                            text=isinstance(stdin, str), **options)
    assert "Sanitizer" not in str(result.stderr) and "runtime error" not in str(result.stderr), result.stderr
    assert status is None or result.returncode == status, result.stderr
    return result


def shell(line, **options):
    """Runs a line as a user would, with the programs on PATH."""
    environment = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}"}
    return run("bash", "-o", "pipefail", "-c", line, env=environment, **options)


def all_help(program):
    """The help of a program and of each of its subcommands."""
    text = run(program, "--help").stdout
    names = re.findall(r"^  ([a-z]+) ", text.partition("Commands:")[2].partition("Options:")[0], re.M)
    return [text] + [run(program, name, "--help").stdout for name in names]


def records(text, kind=None):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")
    parsed = [json.loads(line, parse_constant=refuse) for line in getattr(text, "stdout", text).splitlines()]
    return [record for record in parsed if kind in (None, record["type"])]


def read(*arguments):
    """The values that mcm-master reads, or None if it fails."""
    result = run("mcm-master", "read", *arguments, status=None)
    if result.returncode != 0:
        return None
    return [value for record in records(result) for value in record.get("decoded", record["values"])]


def mbpoll(port, *arguments, write=()):
    """The values that mbpoll reads from a TCP port or a serial path; addresses are from zero."""
    where = ["-p", port, "127.0.0.1"] if isinstance(port, int) else ["-m", "rtu", "-P", "none", "-b", 115200, port]
    output = run("mbpoll", "-1", "-0", "-o", 5, *arguments, *where, *write).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.M)]


def mbap(pdu, unit=1, transaction=1):
    data = bytes.fromhex(pdu)
    return struct.pack(">HHHB", transaction, 0, len(data) + 1, unit) + data


def receive(connection, size):
    data = b""
    while len(data) < size and (more := connection.recv(size - len(data))):
        data += more
    return data


def ask(connection, pdu, unit=1):
    """The PDU that answers a PDU, in hex."""
    connection.sendall(mbap(pdu, unit))
    header = receive(connection, 7)
    return receive(connection, header[5] - 1).hex()


def is_closed(connection):
    try:
        return connection.recv(1) == b""
    except ConnectionResetError:
        return True


def open_files(process):
    names = []
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):  # it was closed meanwhile
            names.append(os.readlink(link))
    return names


def lacks_peer(why):
    """Skips the test. CI installs every peer, so there it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def with_crc(text):
    from pymodbus.utilities import computeCRC
    data = bytes.fromhex(text)
    return data + computeCRC(data).to_bytes(2, "big")


def sample(name):
    path = Path(os.environ.get("MCM_SAMPLES", ROOT.parent / "shared" / "samples"), name)
    if not path.exists():
        pytest.skip(f"the public sample {name} is absent; see docs/testing.md")
    return path


class Running(subprocess.Popen):
    """A program in the background. Unless told otherwise, its output is collected as it comes."""

    def __init__(self, arguments, collect=True, **options):
        super().__init__(arguments, text=True, **{"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, **options})
        self.lines, self.messages = [], []
        streams = [(self.stderr, self.messages), (self.stdout if collect else None, self.lines)]
        self.readers = [threading.Thread(target=lines.extend, args=(stream,), daemon=True)
                        for stream, lines in streams if stream]
        for reader in self.readers:
            reader.start()

    def feed(self, **record):
        self.stdin.write(json.dumps(record) + "\n")
        self.stdin.flush()

    def records(self, kind=None):
        return records("".join(self.lines), kind)

    def await_record(self, since=0, **fields):
        def find():
            return [r for r in self.records()[since:] if all(r.get(key) == value for key, value in fields.items())]
        return wait_for(find, f"a record with {fields}")[0]

    def await_message(self, text):
        wait_for(lambda: text in "".join(self.messages), f"the message {text!r}")

    def finish(self):
        status = self.wait(30)
        for reader in self.readers:
            reader.join(5)
        return status

    def stop(self):
        self.terminate()
        return self.finish()


class Lab:
    """Starts things in a scratch directory, and stops them when the test ends."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.lines = []

    def start(self, *arguments, **options):
        self.processes.append(Running(command(*arguments), **options))
        return self.processes[-1]

    def file(self, text, name="site.toml"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def master_file(self, link, commands="", keys="", tags="", name="site.toml"):
        return self.file(f'[[port]]\nname = "p"\nrole = "master"\nlink = "{link}"\n{keys}\n'
                         f'command = [{commands}]\ntag = [{tags}]\n', name)

    def serve(self, *arguments, port=None, **options):
        """Starts a server that listens on `port`, and notes that on the process."""
        process = self.start(*arguments, **options)
        process.port, process.link = port, f"tcp://127.0.0.1:{port}"
        wait_for(lambda: is_listening(port) or process.poll() is not None, "the server to listen")
        assert process.poll() is None, process.messages
        return process

    def slave(self, *arguments, port=None, **options):
        port = port or free_port()
        return self.serve("mcm-slave", f"tcp://:{port}", *arguments, port=port, **options)

    def libmodbus(self, port=None):
        port = port or free_port()
        return self.serve("libmodbus-peer", "serve", "tcp", port, port=port)

    def libmodbus_rtu(self):
        """The link to a libmodbus slave on a serial line."""
        self.bus("ours", "theirs")
        peer = self.start("libmodbus-peer", "serve", "rtu", self.folder / "theirs")
        wait_for(lambda: peer.lines, "libmodbus")
        return "rtu:ours,115200,8N1"

    def serial_slave(self, link, *arguments):
        process = self.start("mcm-slave", link, "--pty", *arguments)
        wait_for(Path(link.split(":")[1].split(",")[0]).exists, "the pseudo-terminal")
        return process

    def pty(self, name="line"):
        self.lines.append(Pty(self.folder / name))
        return self.lines[-1]

    def bus(self, *names, baud=None):
        self.lines.append(Bus([self.folder / name for name in names], baud))
        return self.lines[-1]

    def close(self):
        for process in self.processes:
            process.kill()
            process.finish()
        for line in self.lines:
            line.close()
        for process in self.processes:
            messages = "".join(process.messages)
            assert "Sanitizer" not in messages and "runtime error" not in messages, messages


def with_shim(**settings):
    """The environment that preloads tests/peers/shim.cpp."""
    return {"LD_PRELOAD": str(BUILD / "tests/libshim.so"), "ASAN_OPTIONS": "verify_asan_link_order=0",
            "MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0",
            "SHIM_LOG": "shim.log", "SHIM_STATE": "shim.state",
            **{f"SHIM_{name.upper()}": str(value) for name, value in settings.items()}}


def shim_events():
    """What the shim has logged, as pairs of milliseconds and text."""
    lines = Path("shim.log").read_text().splitlines() if Path("shim.log").exists() else []
    return [(int(line.split()[0]) / 1000, line.partition(" ")[2]) for line in lines]
