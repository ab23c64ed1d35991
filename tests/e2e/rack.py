"""Plays the processor for mcm-bp module. Images are written out from the manuals' offsets."""

import json
import socket

from harness import free_port, is_listening, wait_for
from support import mbap, receive


def image(*head, **at):
    """image(1, 2, w5=[7, 8]) is [1, 2, 0, 0, 0, 7, 8]."""
    words = list(head)
    for name, values in at.items():
        offset = int(name[1:])
        words += [0] * (offset + len(values) - len(words))
        words[offset:offset + len(values)] = values
    return words


def site(profile, backplane="", *ports, module=""):
    text = f'[module]\nprofile = "{profile}"\n{module}\n[backplane]\n{backplane.replace(", ", chr(10))}\n'
    return text + "".join(f"[[port]]\n{port}\n" for port in ports)


def master(link, *commands, keys=""):
    rows = ", ".join(f"{{ {command} }}" for command in commands)
    return f'role = "master"\nlink = "{link}"\n{keys}\ncommand = [{rows}]'


def slave(port, keys="", scheme="tcp"):
    return f'role = "slave"\nlink = "{scheme}://127.0.0.1:{port}"\n{keys}'


def dead_link():
    return f"tcp://127.0.0.1:{free_port()}"


def is_silent(connection, seconds=0.2):
    connection.settimeout(seconds)
    try:
        return not connection.recv(1, socket.MSG_PEEK)
    except TimeoutError:
        return True
    finally:
        connection.settimeout(10)


class Rack:
    def __init__(self, lab, text, *arguments, id_word=0, name="site.toml", speaks_first=True):
        self.process = lab.start("mcm-bp", "module", lab.file(text, name), *arguments, collect=False)
        self.id_word = id_word
        self.input = self.line()["words"] if speaks_first else None

    def line(self):
        line = self.process.stdout.readline()
        assert line, self.process.finish() and self.process.messages
        return json.loads(line)

    def send(self, *head, **at):
        self.process.feed(type="image", words=image(*head, **at))
        self.input = self.line()["words"]
        return self.input

    def idle(self, **at):
        """Answers with the write block that was asked for."""
        return self.send(self.input[1], **at)

    def until(self, block, check=lambda words: True, **at):
        def turn():
            return (self.input[self.id_word] == block and check(self.input)) or not self.idle(**at)
        wait_for(lambda: any(turn() for _ in range(8)), f"block {block}")
        return self.input

    def mode(self, run):
        self.process.feed(type="mode", run=run)

    def file(self, name, offset, words=None, count=None):
        self.process.feed(type=name, offset=offset, **({"count": count} if count else {"words": words}))
        answer = self.line()
        assert (answer["type"], answer["offset"]) == (name, offset)
        return answer["words"]

    def connect(self, port):
        wait_for(lambda: is_listening(port), "the slave port")
        return socket.create_connection(("127.0.0.1", port), timeout=10)

    def passed(self, connection, pdu, block):
        """The blocks that a write comes as. It must be acknowledged after the last, and no sooner."""
        connection.sendall(mbap(pdu))
        blocks = [self.until(block)]
        assert is_silent(connection, 0.05)
        while self.send(block)[self.id_word] == block:
            assert is_silent(connection, 0.05)
            blocks.append(self.input)
        assert receive(connection, receive(connection, 7)[5] - 1)[0] == bytes.fromhex(pdu)[0]
        return blocks
