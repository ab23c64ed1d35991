"""Other programs, and the kernel, on the same port."""

import pytest

from harness import wait_for

USER = "/usr/bin/setpriv --reuid 1000 --regid 1000"
MEMBER, STRANGER = f"{USER} --groups 20", f"{USER} --clear-groups"


def test_a_second_program_waits_without_opening_the_port(port):
    port.start("mcm-sniff")
    assert "(mcm-sniff), still after 300ms" in port.read("--lock-timeout 300ms", status=1)
    assert port.events() == []


def test_the_port_is_exclusive_until_it_is_closed(pc, port):
    slave = port.start("mcm-slave")
    assert "busy" in pc.run(f"{MEMBER} mbpoll -m rtu -1 {port.path}", status=1)
    slave.stop("KILL")
    assert pc.run(f"{MEMBER} {port.read_command()}") == "100"


def test_a_holder_that_has_no_lock_is_named(pc, port):
    holder = pc.start(f"{MEMBER} port-probe {port.path} exclusive").await_text("holding")
    name = f"process {holder.process_id} (port-probe)"
    assert f"held by {name}" in pc.run(f"{MEMBER} {port.read_command('--lock-timeout 300ms')}", status=1)
    assert f"{name} also has {port.path} open" in port.read()


@pytest.mark.parametrize("change", ["min 0", "19200 parenb", "sane"])
def test_a_poll_outlives_a_change_of_its_settings(pc, port, change):
    port.far_end.may_answer = lambda: port.latest("format") == "9600,8N1"
    poll = pc.start(port.read_command("--interval 200ms --timeout 1s")).await_text("100")
    port.meddle(change)
    poll.await_text(r"changed the settings of \S+ they are put back.*100")
    assert "unplugged" not in poll.stop()


def test_a_slave_lets_go_of_the_bus_after_root_has_looked_at_its_port(port):
    port.start("mcm-slave", "--rts-off 0ms")
    port.forget()
    port.stty("-a")
    wait_for(lambda: port.story().endswith("on off"), "RTS to drop")


def test_a_getty_is_named_to_root_and_to_a_user(pc, port):
    device = pc.run(f"basename $(realpath {port.path})")
    getty = pc.start(f"setsid agetty -L 115200 {device}")
    wait_for(lambda: b"login:" in port.far_end.heard, "the prompt")
    for user in ("", MEMBER):
        refusal = pc.run(f"{user} {port.read_command()}", status=2)
        assert f"process {getty.process_id} (agetty)" in refusal and f"serial-getty@{device}" in refusal
    getty.stop("KILL")
    refusal = pc.run(f"{MEMBER} {port.read_command()}", status=2)
    assert "its group is tty and its mode 620" in refusal and "usermod" not in refusal


def test_the_kernels_console_is_named(pc, ports):
    console = ports("console")
    assert "/dev/ttyS0 is the kernel's console" in console.read()
    pc.run("chmod 600 /dev/ttyS0")
    assert "it is the kernel's console" in pc.run(f"{MEMBER} {console.read_command()}", status=2)


def test_a_stranger_is_told_which_group_to_join(pc, port):
    assert "usermod -aG dialout" in pc.run(f"{STRANGER} {port.read_command()}", status=2)
