"""A machine's serial ports, and what their drivers told the chips, as QEMU's trace has it."""

import re
from typing import NamedTuple

from harness import wait_for


class Event(NamedTuple):
    seconds: float
    kind: str  # rts, format or send
    value: object = None


class Port:
    """Its trace does not tell two chips of one kind apart, so a test watches one at a time."""

    usual_line = "9600,8N1"

    def __init__(self, machine, path, wire):
        self.machine, self.path, self.wire = machine, path, wire
        self.far_end = machine.far_ends[wire]
        self.far_end.reset()
        self.forget()

    def decode(self, name, text, numbers):
        """Gives the kind and the value of each event in one line of the trace."""
        raise NotImplementedError

    def forget(self):
        self.trace_from = self.machine.trace_file.stat().st_size

    def events(self):
        with open(self.machine.trace_file) as trace:
            trace.seek(self.trace_from)
            lines = re.findall(r"@([\d.]+):(\w+) (.*)\n", trace.read())
        return [Event(float(seconds), *event) for seconds, name, text in lines
                for event in self.decode(name, text, [int(number, 16) for number in re.findall(r"0x\w+", text)])]

    def latest(self, kind):
        return next((event.value for event in reversed(self.events()) if event.kind == kind), None)

    def steps(self):
        """Each change of RTS, and each run of sent bytes, with its time."""
        steps, rts = [], None
        for event in self.events():
            if event.kind == "rts" and event.value != rts:
                rts = event.value
                steps.append(("on" if rts else "off", event.seconds))
            elif event.kind == "send" and (not steps or steps[-1][0] != "send"):
                steps.append(("send", event.seconds))
        return steps

    def story(self):
        """Such as "on off on send off"."""
        return " ".join(step for step, _ in self.steps())

    def answer_once_rts_is_released(self):
        """Bytes cross an emulated wire at once, so a reply would otherwise come while the receiver is off."""
        self.far_end.may_answer = lambda: wait_for(lambda: not self.story().endswith("send"), "RTS to change")

    def link(self, line=None):
        return f"rtu:{self.path},{line or self.usual_line}"

    def read_command(self, options="", line=None):
        return f"mcm-master read {self.link(line)} hr:0 --format values --timeout 10s {options}"

    def read(self, options="", line=None, status=0):
        self.forget()
        return self.machine.run(self.read_command(options, line), status)

    def start(self, program, options="", line=None):
        self.forget()
        return self.machine.start(f"{program} {self.link(line)} {options}").await_text("serving|listening")

    def stty(self, settings):
        return self.machine.run(f"/usr/bin/stty -F {self.path} {settings}")

    def meddle(self, settings):
        """stty fails if a running program has put its own settings back before stty has read them again."""
        self.machine.run(f"/usr/bin/stty -F {self.path} {settings}", status=None)

    def rs485(self, flags=""):
        return self.machine.run(f"port-probe {self.path} rs485 {flags}")


class Uart16550(Port):
    is_setting_divisor = False

    def decode(self, name, text, numbers):
        if name == "serial_update_parameters":
            baud, parity, bits, stop = re.findall(r"='?(\w+)", text)
            yield "format", f"{baud},{bits}{parity}{stop}"
        elif name == "serial_write":
            register, value = numbers
            if register == 3:
                self.is_setting_divisor = bool(value & 0x80)
            elif register == 4:
                yield "rts", bool(value & 2)
            elif register == 0 and not self.is_setting_divisor:
                yield "send",


class Ftdi(Port):
    baud = frame = None

    def decode(self, name, text, numbers):
        if name == "usb_serial_set_baud":
            self.baud = text.split()[-1]
            yield "format", f"{self.baud},{self.frame}"
        elif name == "usb_serial_set_data":
            self.frame = re.sub(r".*parity (.), data bits (.), stop bits (.)", r"\2\1\3", text)
            yield "format", f"{self.baud},{self.frame}"
        elif name == "usb_serial_handle_control" and numbers[0] == 0x4001 and numbers[1] & 0x200:
            yield "rts", bool(numbers[1] & 2)
        elif name == "usb_packet_state_change" and " ep 2," in text and text.endswith("complete"):
            yield "send",
