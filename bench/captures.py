"""Makes capture files, packet by packet."""

import ipaddress
import struct
from pathlib import Path

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

LINK_TYPES = {"ethernet": 1, "vlan": 1, "cooked": 113, "cooked2": 276, "loopback": 0, "raw": 101}


class Capture:
    def __init__(self, link: str | int = "ethernet") -> None:
        self.link = link
        self.packets: list[tuple[float, bytes]] = []
        self.time = 1_767_607_200.0

    def add(self, packet: bytes, after: float = 0.002) -> None:
        self.time += after
        self.packets.append((self.time, packet))

    def add_ip(self, source: Address, destination: Address, protocol: int, body: bytes, after: float) -> None:
        if source.version == 4:
            header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(body), 0, 0x4000, 64, protocol, 0)
        else:
            header = struct.pack(">IHBB", 6 << 28, len(body), protocol, 64)
        ip = header + source.packed + destination.packed + body
        kind = b"\x08\x00" if source.version == 4 else b"\x86\xdd"
        self.add({
            "ethernet": (bytes(12) + kind + ip).ljust(60, b"\0"),
            "vlan": bytes(12) + b"\x81\x00\x00\x07" + kind + ip,
            "cooked": b"\0\0\0\1\0\6" + bytes(8) + kind + ip,
            "cooked2": kind + bytes(6) + b"\0\1\0\6" + bytes(8) + ip,
            "loopback": struct.pack("<I", 2 if source.version == 4 else 30) + ip,
            "raw": ip,
        }[str(self.link)], after)

    def save(self, path: Path) -> Path:
        with open(path, "wb") as file:
            file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535,
                                   LINK_TYPES.get(str(self.link), self.link)))
            for time, packet in self.packets:
                seconds, microseconds = divmod(round(time * 1e6), 1_000_000)
                file.write(struct.pack("<IIII", seconds, microseconds, len(packet), len(packet)) + packet)
        return path


class Connection:
    """A conversation between two addresses that are reserved for documentation."""

    def __init__(self, capture: Capture, port: int = 502, client_port: int = 40000, ipv6: bool = False,
                 udp: bool = False) -> None:
        hosts = ("2001:db8::1", "2001:db8::2") if ipv6 else ("192.0.2.1", "192.0.2.2")
        self.capture, self.udp = capture, udp
        self.ends = [(ipaddress.ip_address(host), number) for host, number in zip(hosts, (client_port, port))]
        self.sequence = [2**32 - 30, 5000]

    def send(self, side: int, data: bytes, after: float = 0.002, flags: int = 0x18) -> None:
        (source, source_port), (destination, destination_port) = self.ends[side], self.ends[1 - side]
        header = struct.pack(">HH", source_port, destination_port)
        if self.udp:
            header += struct.pack(">HH", 8 + len(data), 0)
        else:
            header += struct.pack(">IIBBHHH", self.sequence[side], self.sequence[1 - side], 0x50, flags, 65535, 0,
                                  0)
        self.sequence[side] = (self.sequence[side] + len(data) + (flags & 2) // 2) % 2**32
        self.capture.add_ip(source, destination, 17 if self.udp else 6, header + data, after)

    def exchange(self, request: bytes, reply: bytes | None, after: float = 0.002) -> None:
        self.send(0, request, after)
        if reply:
            self.send(1, reply)
