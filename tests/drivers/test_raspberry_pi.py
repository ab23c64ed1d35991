"""The arm64 build on a Raspberry Pi 3's two UARTs.

Here RTS counts as on while its pin is high, as a transceiver has it. It needs a cross build, so it is run by hand:

    scripts/package arm64 && scripts/packages raspberry-pi && scripts/packages --guest arm64
    scripts/test tests/drivers/test_raspberry_pi.py -n 0
"""

import shutil

import pytest

from harness import ROOT, wait_for
from image import build_image, debian, output_of
from machine import Machine
from ports import Port
from support import with_crc

CROSS_BUILD = ROOT / "build-arm64"

pytestmark = [
    pytest.mark.skipif(not (CROSS_BUILD / "bin").exists() or not debian("arm64").exists(),
                       reason="the Raspberry Pi needs a cross build; the top of the file says how"),
    pytest.mark.timeout(120)]


class Pl011(Port):
    """QEMU's trace has the writes to the chip's registers. A set RTS bit is a low pin."""

    def decode(self, name, text, numbers):
        _region, address, value = numbers
        if address == 0x3F201030:
            yield "rts", not value & 0x800
        elif address == 0x3F201000:
            yield "send",


class MiniUart(Port):
    # QEMU takes the divisor's low byte for data, and its high byte for the mask of interrupts. At most rates that
    # leaves the receiver deaf, or the machine flooded.
    usual_line = "38400,8N1"
    is_setting_divisor = False

    def decode(self, name, text, numbers):
        _region, address, value = numbers
        if address == 0x3F21504C:
            self.is_setting_divisor = bool(value & 0x80)
        elif address == 0x3F215050:
            yield "rts", not value & 2
        elif address == 0x3F215040 and not self.is_setting_divisor:
            yield "send",


@pytest.fixture(scope="module", params=["pl011", "mini-uart"])
def pi(request, tmp_path_factory):
    """One UART is wired to the bus, and the other has the shell."""
    folder = tmp_path_factory.mktemp("pi")
    output_of("aarch64-linux-gnu-g++", ROOT / "tests/peers/port_probe.cpp", "-o", folder / "port-probe")
    programs = [folder / "port-probe", *(CROSS_BUILD / f"bin/mcm-{name}" for name in ("master", "slave", "sniff"))]
    board = shutil.copy(next(debian("arm64").glob("usr/lib/linux-image-*/broadcom/bcm2837-rpi-3-b.dtb")), folder)
    output_of("fdtput", "--remove", board, "/soc/serial@7e201000/bluetooth")
    is_pl011 = request.param == "pl011"
    shell = "ttyS1" if is_pl011 else "ttyAMA0"
    wires = ["pl011", "shell"] if is_pl011 else ["shell", "mini-uart"]
    machine = Machine(folder, [
        "qemu-system-aarch64", "-M", "raspi3b", "-dtb", board, "-kernel", next(debian("arm64").glob("boot/vmlinuz-*")),
        "-initrd", build_image(folder, "arm64", programs, CROSS_BUILD / "sysroot"),
        "-append", f"console={shell},38400 loglevel=1 maxcpus=1 mitigations=off shell=/dev/{shell}",
        *(word for wire in wires for word in ("-serial", f"chardev:{wire}"))], [request.param])
    machine.order("trace-event-set-state", name="memory_region_ops_write", enable=True)
    yield machine
    machine.close()


@pytest.fixture
def uart(pi):
    port = Pl011(pi, "/dev/ttyAMA0", "pl011") if "pl011" in pi.far_ends else MiniUart(pi, "/dev/ttyS1", "mini-uart")
    port.rs485(0)
    yield port
    pi.stop_jobs()


either_polarity = pytest.mark.parametrize("flag, sending, resting", [("", "on", "off"), ("--rts-invert", "off", "on")])


def test_formats(uart):
    for line in ("38400,8N1", "115200,8N1"):
        assert uart.read(line=line) == "100"
    for line, refusal in [("38400,8E1", "has no parity"), ("38400,8E1", "has no parity"), ("38400,8N2", "38400 8N1")]:
        if uart.wire == "pl011":
            assert uart.read(line=line) == "100"
        else:
            assert refusal in uart.read(line=line, status=2)


@either_polarity
def test_the_transceiver_listens_before_and_after_a_request_and_after_the_exit(uart, flag, sending, resting):
    uart.answer_once_rts_is_released()
    assert uart.read(f"--rts-on 5ms {flag}") == "100"
    assert f"{resting} {sending} send {resting}" in uart.story() and uart.story().endswith(resting)
    assert uart.rs485() == "off"


@either_polarity
def test_an_idle_slave_listens(uart, flag, sending, resting):
    uart.far_end.only_listen()
    uart.start("mcm-slave", f"--rts-off 0ms {flag}")
    assert uart.story().endswith(resting)
    uart.far_end.send(with_crc("01 03 0000 0001"))
    wait_for(lambda: uart.story().endswith(f"{sending} send {resting}"), "the reply")


def test_a_board_in_rs485_mode_keeps_its_polarity_when_rts_is_switched_by_hand(uart):
    uart.rs485(3)
    uart.answer_once_rts_is_released()
    assert uart.read("--rts-on 150ms") == "100"
    assert "off on send off" in uart.story() and uart.story().endswith("off") and uart.rs485() == "3 0 0"


@pytest.mark.parametrize("flag, resting", [("", "on"), ("--rts-invert", "off")])
def test_the_sniffer_has_the_polarity_of_a_modem_line(uart, flag, resting):
    uart.far_end.only_listen()
    sniffer = uart.start("mcm-sniff", flag)
    assert uart.story().endswith(resting)
    uart.far_end.send(with_crc("01 06 0000 0007") * 2)
    sniffer.await_text(r'"values":\[7\]')
    assert "send" not in uart.story()
