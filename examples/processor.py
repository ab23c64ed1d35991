#!/usr/bin/env python3
"""A processor for an MVI69E-MBS, as a script: processor.py module.toml

It hands the module its configuration, pages data until the meter of meter.toml has answered, and prints the voltage.
"""

import json
import struct
import subprocess
import sys
import time

BLOCK_SIZE = 60


def main(path: str) -> int:
    compiled = subprocess.run(["mcm-cfg", "compile", path], check=True, stdout=subprocess.PIPE).stdout
    info, *pieces = (json.loads(line)["words"] for line in compiled.splitlines())
    read_data = [0] * 600
    write_data = [0] * 600

    with subprocess.Popen(["mcm-bp", "module", path], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as module:
        assert module.stdin and module.stdout
        for _, line in zip(range(2000), module.stdout):
            block, wanted, *data = json.loads(line)["words"]
            if abs(block) == 9000:
                output = [wanted, *info[1:]]
            elif abs(block) == 9001:
                output = next([wanted, *piece[1:]] for piece in pieces if piece[1:3] == data[:2])
            else:
                # An area of a single block comes as block 1 and block 0 in turn.
                read_at, write_at = (max(number - 1, 0) * BLOCK_SIZE for number in (block, wanted))
                read_data[read_at:read_at + BLOCK_SIZE] = data
                output = [wanted, *write_data[write_at:write_at + BLOCK_SIZE]]

            if any(read_data[:2]):
                (volts,) = struct.unpack("<f", struct.pack("<2h", *read_data[:2]))
                print(f"{volts:.1f} V")
                return 0
            print(json.dumps({"type": "image", "words": output}), file=module.stdin, flush=True)
            time.sleep(0.005)
    print("the meter did not answer; start it with: mcm-slave meter.toml", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
