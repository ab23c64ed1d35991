"""mcm-sniff --view live and --changes, in a real terminal."""

import os
import signal
import subprocess

import pytest

from captures import Capture
from harness import wait_for
from support import BUILD, records, run, with_crc


class Terminal:
    """A shell line in a tmux window of 80 by 24."""

    def __init__(self, line):
        self.tmux("new-session", "-d", "-x", 80, "-y", 24, f"PATH={BUILD}/bin:$PATH; {line}; sleep 60")

    def tmux(self, *arguments):
        return subprocess.run(["tmux", "-u", "-f", "/dev/null", "-S", "tmux", *map(str, arguments)], check=True,
                              capture_output=True, encoding="utf-8", env={**os.environ, "SHELL": "/bin/bash"}).stdout

    def shows(self, *parts):
        wait_for(lambda: all(part in self.tmux("capture-pane", "-p") for part in parts), f"{parts} on the screen")
        return self.tmux("capture-pane", "-p")


@pytest.fixture
def terminal(lab):
    opened = []
    yield lambda line: opened.append(Terminal(line)) or opened[-1]
    for each in opened:
        each.tmux("kill-server")


@pytest.fixture
def bus(lab):
    """Thirty units, of which the first has a button that is pressed once, and the last is dead."""
    capture = Capture(147)
    for button in (0, 0, 1, 1):
        for unit in range(1, 31):
            capture.add(with_crc(f"{unit:02X} 03 0010 0001"), 0.03)
            if unit < 30:
                capture.add(with_crc(f"{unit:02X} 03 02 {button if unit == 1 else 700 + unit:04X}"), 0.01)
    return capture.save("bus.pcap")


def test_the_screen_scrolls_and_follows_a_resize(lab, terminal, bus):
    site = lab.master_file("rtu:x", tags='{ name = "button", address = "hr:16" }')
    window = terminal(f"mcm-sniff {bus} --view live --config {site} --write saved.pcap; echo status $?")
    screen = window.shows("120 requests", "requests/s", "REPLY TIME", "more below")
    assert len(screen.splitlines()) == 24 and "button" not in screen
    window.tmux("send-keys", "NPage")
    window.shows("Silent unit 30", "button", "▁▁██", "!!!!", "more above")
    window.tmux("resize-window", "-x", 120, "-y", 90)
    assert "more" not in window.shows("REPLY TIME", "729")
    window.tmux("send-keys", "q")
    assert "q quits" not in window.shows("Likely causes", "status 0")
    assert len(records(run("mcm-sniff", "saved.pcap"))) == 120


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, "C-c"])
def test_the_terminal_is_restored_however_it_ends(lab, terminal, bus, ending):
    window = terminal(f"echo before; ulimit -c 0; sh -c 'echo $$ > pid; exec mcm-sniff {bus} --view live'; stty -a")
    assert "before" not in window.shows("q quits")
    if ending == "C-c":
        window.tmux("send-keys", ending)
    else:
        os.kill(int((lab.folder / "pid").read_text()), ending)
    window.shows(" icanon", " echo ")
    assert window.tmux("display-message", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n"


def test_changes(lab, terminal, bus):
    found = records(run("mcm-sniff", bus, "--changes"))
    assert len(found) == 31 and [(r["unit"], r["values"]) for r in found if r.get("changed")] == [(1, [1])]
    window = terminal(f"mcm-sniff {bus} --view live --changes --unit 1-2")
    assert window.shows("8 requests").count("hr:16") == 1


def test_what_the_views_refuse(bus):
    assert "needs a terminal" in run("mcm-sniff", bus, "--view", "live", status=2).stderr
    assert "--changes is for" in run("mcm-sniff", bus, "--view", "summary", "--changes", status=2).stderr
