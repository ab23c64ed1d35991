"""Starts mcm-bp adapter, and plays a processor for it through npm's st-ethernet-ip."""

import json
import os
import shutil
import time

from enip import Scanner
from harness import BUILD, ROOT, free_port, wait_for
from support import lacks_peer

SPACER = -999
NODE_MODULES = BUILD / "peers/node_modules"


def start_adapter(lab, text, *arguments, host=""):
    port, io_port, scanner_port = free_port(), free_port(), free_port()
    process = lab.start("mcm-bp", "adapter", lab.file(text), "--listen", f"{host}:{port}", "--io-port", io_port,
                        "--scanner-port", scanner_port, "--records", *arguments)
    process.await_message("waiting for a scanner")
    process.port, process.io_port, process.scanner_port = port, io_port, scanner_port
    return process


def bare_scanner(adapter, **options):
    return Scanner(adapter.port, adapter.io_port, **options)


def writes_of(adapter):
    """What the adapter's master ports have sent to their devices."""
    return [record["values"] for record in adapter.records("transaction")
            if record["function"] in (6, 16) and record["status"] == 0]


class Processor:
    def __init__(self, lab, adapter, input_words, output_words, id_word=0, output=()):
        if not shutil.which("node") or not (NODE_MODULES / "st-ethernet-ip").exists():
            lacks_peer("the npm scanner st-ethernet-ip is absent; scripts/test installs it")
        self.process = lab.start("node", ROOT / "tests/peers/scanner.js", adapter.port, adapter.io_port,
                                 adapter.scanner_port, input_words, output_words,
                                 env={**os.environ, "NODE_PATH": str(NODE_MODULES)})
        self.id_word = id_word
        self.order(output=output)
        wait_for(lambda: self.input, "the first input image")

    @property
    def input(self):
        return next((json.loads(line)["input"] for line in reversed(self.process.lines) if '"input"' in line), None)

    def order(self, **order):
        self.process.feed(**order)

    def sees(self, check, what="an input image"):
        return wait_for(lambda: check(words := self.input) and words, what)

    def hold(self):
        """Lets the output image repeat for a dozen RPIs."""
        time.sleep(0.25)

    def send(self, *words):
        """One turn of a ladder: it writes the output, and waits for the input's block id to change."""
        shown = self.input[self.id_word]
        self.order(output=words)
        return self.sees(lambda image: image[self.id_word] != shown, f"block {words[0]} to be taken")

    def page(self, *data):
        """Answers with the block that was asked for."""
        return self.send(self.input[1], *data)

    def until(self, block, *data, check=lambda words: True):
        wait_for(lambda: (self.input[self.id_word] == block and check(self.input)) or not self.page(*data),
                 f"block {block}")
        return self.input
