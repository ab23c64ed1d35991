"""A bare EtherNet/IP scanner on loopback, packet by packet, for the benchmark and the end-to-end tests."""

from __future__ import annotations

import socket
import struct
from typing import Sequence

CONNECTION_MANAGER = bytes.fromhex("02 2006 2401")


def items(*pairs: tuple[int, bytes]) -> bytes:
    return struct.pack("<H", len(pairs)) + b"".join(struct.pack("<HH", kind, len(data)) + data for kind, data in pairs)


def message(command: int, data: bytes = b"", session: int = 0) -> bytes:
    return struct.pack("<HHII8sI", command, len(data), session, 0, b"context!", 0) + data


class Scanner:
    def __init__(self, port: int, io_port: int, address: str = "127.0.0.1", serial: int = 1) -> None:
        self.tcp = socket.create_connection(("127.0.0.1", port), timeout=10, source_address=(address, 0))
        self.udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.udp.bind((address, 0))
        self.udp.settimeout(10)
        self.io_port = io_port
        self.triad = struct.pack("<HHI", serial, 0x3333, 0x1337)
        self.session = self.output_id = self.sequence = 0
        self.transcript: list[tuple[bytes, bytes]] = []
        self.session = struct.unpack_from("<I", self.ask(0x65, b"\1\0\0\0"), 4)[0]

    def ask(self, command: int, data: bytes = b"") -> bytes:
        request = message(command, data, self.session)
        self.tcp.sendall(request)
        reply = b""
        while len(reply) < 24 or len(reply) < 24 + struct.unpack_from("<H", reply, 2)[0]:
            if not (more := self.tcp.recv(4096)):
                raise ConnectionResetError("the adapter closed the session")
            reply += more
        self.transcript.append((request, reply))
        return reply

    def cip(self, request: bytes, *more: tuple[int, bytes]) -> tuple[list[int], bytes]:
        """The reply's status with its extended words, and its data."""
        reply = self.ask(0x6F, bytes(6) + items((0, b""), (0xB2, request), *more))
        body = reply[40:40 + struct.unpack_from("<H", reply, 38)[0]]
        return [body[2], *struct.unpack_from(f"<{body[3]}H", body, 4)], body[4 + 2 * body[3]:]

    def open(self, input_words: int, output_words: int, rpi_ms: int = 10, multiplier: int = 7) -> list[int]:
        request = (b"\x54" + CONNECTION_MANAGER + struct.pack("<BBII", 3, 125, 0, 77) + self.triad
                   + struct.pack("<B3xIHIHB", multiplier, rpi_ms * 1000, 0x4806 + 2 * output_words, rpi_ms * 1000,
                                 0x4802 + 2 * input_words, 1) + bytes.fromhex("04 2004 2404 2c02 2c01"))
        status, data = self.cip(request, (0x8001, struct.pack(">HH12x", 2, self.udp.getsockname()[1])))
        if status == [0]:
            self.output_id = struct.unpack_from("<I", data)[0]
        return status

    def close(self) -> list[int]:
        return self.cip(b"\x4e" + CONNECTION_MANAGER + b"\3\x7d" + self.triad
                        + bytes.fromhex("0400 2004 2404 2c02 2c01"))[0]

    def packet(self, words: Sequence[int], sequence: int, run: bool = True) -> bytes:
        image = struct.pack(f"<HI{len(words)}H", sequence & 0xFFFF, run, *(word & 0xFFFF for word in words))
        return items((0x8002, struct.pack("<II", self.output_id, sequence)), (0xB1, image))

    def send(self, words: Sequence[int], run: bool = True) -> None:
        self.sequence += 1
        self.udp.sendto(self.packet(words, self.sequence, run), ("127.0.0.1", self.io_port))

    def receive(self) -> list[int]:
        image = self.udp.recv(1024)[20:]
        return list(struct.unpack(f"<{len(image) // 2}h", image))
