// npm's st-ethernet-ip as a class 1 scanner, on loopback, steered by lines of JSON.
//
//   node scanner.js TCP_PORT ADAPTER_UDP_PORT OWN_UDP_PORT INPUT_WORDS OUTPUT_WORDS
//
// It takes {"output": [...]}, {"idle": true} and {"silent": true}. It prints {"input": [...]} for each image that
// differs from the last, and {"wire", "from", "hex"} for its first messages.

"use strict";

const net = require("net");
const readline = require("readline");

const [tcpPort, adapterPort, ownPort, inputWords, outputWords] = process.argv.slice(2).map(Number);
require("st-ethernet-ip/dist/config").EIP_PORT = tcpPort;
const { IO } = require("st-ethernet-ip");

const print = (record) => console.log(JSON.stringify(record));
let messagesToShow = 60;
const show = (wire, from, bytes) => messagesToShow-- > 0 && print({ wire, from, hex: bytes.toString("hex") });

const write = net.Socket.prototype.write;
net.Socket.prototype.write = function (bytes, ...rest) {
    if (this.remotePort === tcpPort) {
        if (!this.isShown)
            this.prependListener("data", (reply) => show("tcp", "adapter", reply));
        this.isShown = true;
        show("tcp", "scanner", bytes);
    }
    return write.call(this, bytes, ...rest);
};

const scanner = new IO.Scanner(ownPort, "127.0.0.1");
const connection = scanner.addConnection({
    configInstance: { assembly: 4, size: 0 },
    outputInstance: { assembly: 2, size: outputWords * 2 },
    inputInstance: { assembly: 1, size: inputWords * 2 },
}, 20, "127.0.0.1", adapterPort);
// Its own watchdog would reconnect after four RPIs, which a busy test machine can exceed.
connection._checkStatus = () => {};

// The library has no idle mode, so the run bit is cleared in what it has made.
let idle = false;
const generate = connection.generateDataMessage.bind(connection);
connection.generateDataMessage = () => {
    const packet = generate();
    if (idle)
        packet[20] = 0;
    show("udp", "scanner", packet);
    return packet;
};

let last = Buffer.alloc(0);
scanner.socket.prependListener("message", (packet) => show("udp", "adapter", packet));
scanner.socket.on("message", () => {
    const image = connection.inputData;
    if (connection.TOsequenceNum > 0 && !image.equals(last))
        print({ input: Array.from({ length: inputWords }, (_, index) => image.readInt16LE(index * 2)) });
    if (connection.TOsequenceNum > 0)
        last = image;
});

readline.createInterface({ input: process.stdin }).on("close", process.exit).on("line", (line) => {
    const order = JSON.parse(line);
    if (order.output) {
        connection.outputData = Buffer.alloc(outputWords * 2);
        order.output.forEach((word, index) => connection.outputData.writeUInt16LE(word & 0xFFFF, index * 2));
    }
    idle = order.idle ?? idle;
    connection.run = !(order.silent ?? !connection.run);
});
