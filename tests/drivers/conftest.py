import platform
from pathlib import Path

import pytest

from harness import BUILD
from image import build_image, build_software_rs485, debian, debians_modules
from machine import Machine
from ports import Ftdi, Uart16550
from support import lacks_peer

MODULES = ["virtio_pci", "virtio_console", "xhci-pci", "ftdi_sio"]
DEVICES = ["virtio-serial-pci", "virtserialport,chardev=shell", "isa-serial,chardev=console", "isa-serial,chardev=uart",
           "isa-serial,chardev=rs485,irq=5", "qemu-xhci", "usb-serial,id=A,serial=A,chardev=ftdi,always-plugged=on"]
TRACED = ["serial_write", "serial_update_parameters", "usb_serial_*", "usb_packet_state_change"]
PORTS = {"console": (Uart16550, "/dev/ttyS0"), "uart": (Uart16550, "/dev/ttyS1"), "rs485": (Uart16550, "/dev/ttyS2"),
         "ftdi": (Ftdi, "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A-if00-port0")}


@pytest.fixture(scope="session")
def pc(tmp_path_factory):
    """A PC with three 16550s, of which the first is the console and the third has RS-485 mode, and an FTDI adapter."""
    if platform.machine() != "x86_64":
        pytest.skip("the emulated PC runs this machine's programs, which must be for amd64")
    if not debian("amd64").exists():
        lacks_peer("Debian's kernel, which scripts/packages --guest amd64 unpacks")
    folder = tmp_path_factory.mktemp("pc")
    programs = [*(BUILD / f"bin/mcm-{name}" for name in ("master", "slave", "sniff")), BUILD / "tests/port-probe",
                BUILD / "tests/libmodbus-peer"]
    modules = [*debians_modules("amd64", *MODULES), build_software_rs485(folder / "module")]
    machine = Machine(folder, [
        "qemu-system-x86_64", "-m", "512", "-kernel", next(debian("amd64").glob("boot/vmlinuz-*")),
        "-initrd", build_image(folder, "amd64", programs, Path("/"), modules),
        "-append", "console=ttyS0 loglevel=1 panic=-1 mitigations=off shell=/dev/vport0p1",
        *(word for device in DEVICES for word in ("-device", device)),
        *(word for event in TRACED for word in ("-trace", event))], [*PORTS, "spare"])
    yield machine
    machine.close()


@pytest.fixture
def ports(pc):
    """Gives a port by its name, in the state that it has after a boot."""
    def fresh(name):
        kind, path = PORTS[name]
        pc.run(f"chown root:dialout {path}; chmod 660 {path}; port-probe {path} rs485 0; "
               f"/usr/bin/stty -F {path} sane 9600 cs8 -parenb -cstopb hupcl")
        return kind(pc, path, name)
    yield fresh
    pc.stop_jobs()


@pytest.fixture(params=["uart", "ftdi"])
def port(request, ports):
    return ports(request.param)
