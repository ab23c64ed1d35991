"""pymodbus as a test peer: pymodbus_server.py ENDPOINT. It holds the same values as the libmodbus peer."""

import ssl
import sys

from pymodbus import server
from pymodbus.datastore import ModbusSequentialDataBlock as Block, ModbusServerContext, ModbusSlaveContext
from pymodbus.device import ModbusDeviceIdentification
from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer

scheme, rest = sys.argv[1].split(":", 1)
size = range(4000)
store = ModbusSlaveContext(
    hr=Block(0, [1000 + n for n in size]), ir=Block(0, [2000 + n for n in size]),
    co=Block(0, [n % 3 == 0 for n in size]), di=Block(0, [n % 2 == 0 for n in size]), zero_mode=True)
options = {
    "context": ModbusServerContext(slaves=store, single=True),
    "framer": {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer}.get(scheme.split("+")[0], ModbusSocketFramer),
    "identity": ModbusDeviceIdentification(info_name={"VendorName": "Peer", "ProductCode": "P1"}),
}
if scheme in ("rtu", "ascii"):
    server.StartSerialServer(port=rest.split(",")[0], baudrate=115200, **options)
elif scheme == "tls":
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile="ca.crt")
    context.load_cert_chain("server.crt", "server.key")
    context.verify_mode = ssl.CERT_REQUIRED
    server.StartTlsServer(address=("127.0.0.1", int(rest.rsplit(":", 1)[1])), sslctx=context, **options)
else:
    start = server.StartUdpServer if scheme == "udp" else server.StartTcpServer
    start(address=("127.0.0.1", int(rest.rsplit(":", 1)[1])), allow_reuse_address=True, **options)
