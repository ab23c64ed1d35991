"""The demo and the example files."""

import os

from harness import BUILD, ROOT, free_port, wait_for
from support import mbpoll, run


def test_the_demo():
    output = run(str(ROOT / "scripts/demo"), env={**os.environ, "MCM_BUILD": str(BUILD)}).stdout
    assert "230.1 V" in output and "SIM-100" in output
    assert output.splitlines()[-1].split()[:2] == ["hr:4", "49.98"]


def test_the_command_list_example(lab):
    port = free_port()
    site = lab.file((ROOT / "examples/command-list.toml").read_text().replace(":1502", f":{port}"))
    meter = lab.start("mcm-slave", ROOT / "examples/meter.toml")
    meter.await_message("serving")
    master = lab.start("mcm-master", "poll", site, collect=False)
    lab.serve("mcm-slave", site, "--feed", "-", port=port, stdin=master.stdout)
    wait_for(lambda: mbpoll(port, "-r", 0, "-c", 4) == [0x4366, 0x199A, 1247, 4998], "the meter's values")
    wait_for(lambda: mbpoll(port, "-r", 909)[0] > 0, "the status block's count of requests")
    meter.stop()
    wait_for(lambda: mbpoll(port, "-r", 0, "-c", 2) == [0xFFFF, 0xFFFF], "the override")
    wait_for(lambda: mbpoll(port, "-r", 800) != [0], "the error list")
