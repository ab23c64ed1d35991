"""A program that joins a busy bus sends nothing, though a terminal echoes by default."""

import itertools
import threading
import time
from contextlib import contextmanager

import pytest

from harness import wait_for
from support import with_crc

EXCHANGE = with_crc("01 03 0000 0001") + with_crc("01 03 02 0064")
LISTENERS = {"sniffer": "mcm-sniff {link} --for 400ms", "slave": "mcm-slave {link} --unit 9 --rts-off 0ms --for 400ms"}


@contextmanager
def busy_bus(port):
    """A byte each millisecond. It starts as the port is opened, since QEMU would save up what came before."""
    is_over = threading.Event()

    def talk():
        while not is_over.is_set() and "on" not in port.story():
            time.sleep(0.0002)
        for byte in itertools.islice(itertools.cycle(EXCHANGE), 150):
            port.far_end.send(bytes([byte]))
            time.sleep(0.001)
    port.far_end.reset()
    port.far_end.only_listen()
    port.forget()
    talker = threading.Thread(target=talk)
    talker.start()
    try:
        yield
    finally:
        is_over.set()
        talker.join()


@pytest.mark.parametrize("listener", LISTENERS)
def test_the_echo_stays_off_so_the_next_start_is_silent(port, listener):
    command = LISTENERS[listener].format(link=port.link())
    port.machine.run(command)
    assert "-echo" in port.stty("-a").split()
    with busy_bus(port):
        port.machine.run(command)
    assert port.far_end.heard == b"" and "send" not in port.story()


def test_an_echo_that_root_turns_on_is_turned_off_again(port):
    port.far_end.only_listen()
    sniffer = port.start("mcm-sniff")
    port.meddle("sane")
    sniffer.await_text("put back")
    wait_for(lambda: port.story().endswith("off"), "RTS to drop")
    port.far_end.send(EXCHANGE)
    sniffer.await_text(r'"values":\[100\]')
    assert port.far_end.heard == b""


@pytest.mark.skipif("'first_start' not in config.getoption('keyword')",
                    reason="emulation makes it a race that even a minimal program can lose; run it with -k first_start")
@pytest.mark.timeout(600)
def test_the_first_start_echoes_little_more_than_a_minimal_program(port):
    echoed = {}
    for name, command in {**LISTENERS, "minimal": "port-probe {path} silence"}.items():
        echoed[name] = []
        for _ in range(25):
            port.stty("sane")
            with busy_bus(port):
                port.machine.run(command.format(link=port.link(), path=port.path))
            echoed[name].append(len(port.far_end.heard))
        print(f"{port.wire}, {name}: {25 - echoed[name].count(0)} of 25 starts echoed {sum(echoed[name])} bytes")
    assert all(sum(counts) <= 2 * sum(echoed["minimal"]) + 25 for counts in echoed.values())
