"""Switching an RS-485 transceiver by RTS: by hand, and in the kernel's RS-485 mode."""

import pytest

from harness import wait_for
from support import with_crc

# The flags of the kernel's mode.
ON_WHILE_SENDING, OFF_WHILE_SENDING = 3, 5

every_port = pytest.mark.parametrize("port", ["uart", "ftdi", "rs485"], indirect=True)
either_polarity = pytest.mark.parametrize("flag, sending, resting", [("", "on", "off"), ("--rts-invert", "off", "on")])


def lead(port):
    """The seconds from the last change of RTS to the first byte."""
    steps = port.steps()
    return next(after[1] - before[1] for before, after in zip(steps, steps[1:]) if after[0] == "send")


@every_port
@either_polarity
def test_rts_frames_a_request_and_rests_after_the_exit(port, flag, sending, resting):
    port.answer_once_rts_is_released()
    assert port.read(f"--rts-on 20ms --rts-off 10ms {flag}") == "100"
    assert port.story().endswith(f"{resting} {sending} send {resting}") and lead(port) >= 0.019
    assert port.rs485() == "off"


@every_port
@either_polarity
def test_an_idle_slave_listens(port, flag, sending, resting):
    port.far_end.only_listen()
    port.start("mcm-slave", f"--rts-off 0ms {flag}")
    assert port.story().endswith(resting)
    port.far_end.send(with_crc("01 03 0000 0001"))
    wait_for(lambda: port.story().endswith(f"{sending} send {resting}"), "the reply")
    wait_for(lambda: port.far_end.heard == with_crc("01 03 02 0000"), "its bytes")


def echo_and_answer(port):
    def on_bytes(data):
        port.far_end.send(data)
        port.far_end.play_meter(data)
    port.far_end.on_bytes = on_bytes
    port.answer_once_rts_is_released()


@every_port
def test_an_adapter_that_echoes(port):
    echo_and_answer(port)
    assert port.read("--echo --rts-off 90ms") == "100"


def test_echo_on_a_board_that_is_in_rs485_mode(ports):
    port = ports("rs485")
    port.rs485(ON_WHILE_SENDING)
    echo_and_answer(port)
    assert port.read("--echo") == "100"
    assert port.rs485() == f"{ON_WHILE_SENDING} 0 0"


@pytest.mark.parametrize("mode, story", [(ON_WHILE_SENDING, "on send off"), (OFF_WHILE_SENDING, "off send on")])
@pytest.mark.parametrize("options, seconds", [("--rts-on 50ms", 0.05), ("--rts-on 150ms", 0.15),
                                              ("--rts-on 50ms --cts", 0.05)])
def test_a_board_in_rs485_mode_keeps_its_polarity_and_gets_the_delays(ports, mode, story, options, seconds):
    port = ports("rs485")
    port.rs485(mode)
    port.answer_once_rts_is_released()
    assert port.read(options) == "100"
    assert story in port.story() and port.story().endswith(story.split()[-1]) and lead(port) >= seconds - 0.001
    assert port.rs485() == f"{mode} 0 0"


@every_port
def test_a_killed_run_leaves_no_polarity_behind(port):
    port.start("mcm-slave", "--rts-invert").stop("KILL")
    port.answer_once_rts_is_released()
    assert port.read("--rts-off 0ms") == "100"
    assert port.story().endswith("on send off") and port.rs485() == "off"


@every_port
def test_the_sniffer_lets_go_of_the_bus_after_a_killed_run(port):
    port.start("mcm-slave", "--rts-invert").stop("KILL")
    sniffer = port.start("mcm-sniff")
    assert port.story().endswith("off")
    sniffer.stop()
    assert "hupcl" in port.stty("-a").split()


def test_the_boards_own_mode_comes_back_after_a_killed_run(ports):
    port = ports("rs485")
    port.rs485(ON_WHILE_SENDING)
    port.start("mcm-slave", "--rts-on 150ms").stop("KILL")
    port.answer_once_rts_is_released()
    assert port.read() == "100"
    assert port.story().endswith("on send off") and port.rs485() == f"{ON_WHILE_SENDING} 0 0"
