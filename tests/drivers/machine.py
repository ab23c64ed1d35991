"""An emulated machine with no network: a shell in it, QEMU's monitor, and the far end of each serial port."""

import itertools
import json
import re
import socket
import subprocess
import threading

from harness import wait_for
from support import with_crc


def connect(path):
    connection = socket.socket(socket.AF_UNIX)
    wait_for(lambda: connection.connect_ex(str(path)) == 0, f"QEMU's socket {path.name}")
    return connection


class FarEnd:
    """What is wired to a port. It hands what it hears to `on_bytes`, which at first plays a meter."""

    def __init__(self, connection):
        self.connection = connection
        self.reset()
        threading.Thread(target=self.listen, daemon=True).start()

    def reset(self):
        self.heard = b""
        self.on_bytes = self.play_meter
        self.may_answer = lambda: True
        self.first_value = 100

    def listen(self):
        while data := self.connection.recv(4096):
            self.heard += data
            self.on_bytes(data)

    def send(self, data):
        self.connection.sendall(data)

    def only_listen(self):
        self.on_bytes = lambda data: None

    def play_meter(self, _data):
        """Unit 1 answers a read of hr:0."""
        if self.heard.endswith(with_crc("01 03 0000 0001")) and self.may_answer():
            self.send(with_crc(f"01 03 02 {self.first_value:04x}"))


class Job:
    """A program that runs in the machine's background."""

    numbers = itertools.count()

    def __init__(self, machine, command):
        self.machine, self.log = machine, f"/tmp/job{next(self.numbers)}"
        self.process_id = int(machine.run(f": >{self.log}; {command} >>{self.log} 2>&1 & echo $!"))

    def output(self):
        return self.machine.run(f"cat {self.log}")

    def await_text(self, pattern):
        wait_for(lambda: re.search(pattern, self.output(), re.DOTALL), repr(pattern), patience=40)
        return self

    def stop(self, signal="TERM"):
        self.machine.run(f"kill -{signal} {self.process_id}; wait {self.process_id}", status=None)
        return self.output()


class Machine:
    def __init__(self, folder, qemu, wires):
        """`qemu` is the command. It uses a character device named shell, and one for each of `wires`."""
        self.trace_file = folder / "trace"
        self.jobs, self.far_ends = [], {}
        sockets = [word for name in ("shell", *wires)
                   for word in ("-chardev", f"socket,id={name},path={name},server=on,wait=off")]
        self.qemu = subprocess.Popen(
            [*qemu, *sockets, "-accel", "tcg", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-S",
             "-qmp", "unix:monitor,server=on,wait=off", "-msg", "timestamp=on", "-D", self.trace_file],
            cwd=folder, stdin=subprocess.DEVNULL)
        try:
            self.shell = connect(folder / "shell")
            self.far_ends = {name: FarEnd(connect(folder / name)) for name in wires}
            self.monitor = connect(folder / "monitor").makefile("rw")
            self.monitor.readline()
            self.order("qmp_capabilities")
            self.order("cont")
            self.read_to_status("the boot")
        except BaseException:
            print(*(end.heard.decode(errors="replace") for end in self.far_ends.values()))  # the console's last words
            self.close()
            raise

    def close(self):
        self.qemu.kill()
        self.qemu.wait()

    def try_order(self, name, /, **arguments):
        """Returns QEMU's error, if there is one."""
        print(json.dumps({"execute": name, "arguments": arguments}), file=self.monitor, flush=True)
        return next(answer for answer in map(json.loads, self.monitor) if "event" not in answer).get("error")

    def order(self, name, /, **arguments):
        assert self.try_order(name, **arguments) is None

    def read_to_status(self, of):
        text = b""
        while not (end := re.search(rf"status (\d+) of {of}\r?\n".encode(), text)):
            data = self.shell.recv(65536)
            assert data, "the machine has stopped"
            text += data
        return int(end[1]), text[:end.start()].decode(errors="replace").strip()

    def run(self, command, status=0):
        """Returns the output, with the messages. With `status` None, any will do."""
        name = f"command {next(Job.numbers)}"
        self.shell.sendall(f'{{ {command}; }} </dev/null; echo "status $? of {name}"\n'.encode())
        got, output = self.read_to_status(name)
        assert status in (None, got), f"{command} exited {got}: {output}"
        return output

    def start(self, command):
        self.jobs.append(Job(self, command))
        return self.jobs[-1]

    def stop_jobs(self):
        while self.jobs:
            self.jobs.pop().stop("KILL")
