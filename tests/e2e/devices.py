"""Made-up devices on loopback, for behaviour that no peer has."""

import socket
import struct
import threading
import time

from harness import free_port


class Device:
    """Answers each request on TCP with what `answer` gives for it."""

    def __init__(self, answer, scheme="tcp", closes=False):
        self.answer, self.closes, self.requests, self.open = answer, closes, [], 0
        self.listener = socket.create_server(("127.0.0.1", free_port()))
        self.port = self.listener.getsockname()[1]
        self.link = f"{scheme}://127.0.0.1:{self.port}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            threading.Thread(target=self.serve, args=(self.listener.accept()[0],), daemon=True).start()

    def serve(self, connection):
        self.open += 1
        with connection:
            try:
                while request := connection.recv(300):
                    self.requests.append(request)
                    connection.sendall(self.answer(request))
                    if self.closes:
                        time.sleep(0.02)
                        break
            except ConnectionError:
                pass
        self.open -= 1


class Registers(Device):
    """Has only the holding registers in `words`. A read of any other gets `refusal`, or for None silence."""

    def __init__(self, words, refusal=2, most=125, pairs=False):
        self.words, self.refusal, self.most, self.pairs = dict(words), refusal, most, pairs
        super().__init__(self.reply)

    def reads(self):
        return [struct.unpack(">HH", request[8:12]) for request in self.requests if request[7] == 3]

    def reply(self, request):
        function, (address, count) = request[7], struct.unpack(">HH", request[8:12].ljust(4))
        wanted = range(address, address + count)
        if function == 6:
            self.words[address] = count
            return request
        if function != 3:
            pdu = bytes([function | 0x80, 1])
        elif count > self.most or (self.pairs and (address | count) % 2):
            pdu = bytes([0x83, 3])
        elif all(each in self.words for each in wanted):
            pdu = struct.pack(f">BB{count}H", 3, 2 * count, *(self.words[each] & 0xFFFF for each in wanted))
        elif self.refusal is None:
            return b""
        else:
            pdu = bytes([0x83, self.refusal])
        return request[:4] + struct.pack(">HB", len(pdu) + 1, request[6]) + pdu
