"""relay.py PORT UDP_PORT: the floor for latency. It counts lines, and sends a datagram for every 25th."""

import os
import socket
import sys

INCREMENT = 25

if __name__ == "__main__":
    port = os.open(sys.argv[1], os.O_RDONLY | os.O_NOCTTY)
    limb = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    limb.connect(("127.0.0.1", int(sys.argv[2])))
    lines, due = -1, INCREMENT  # the first line is the board's greeting
    while received := os.read(port, 65536):
        lines += received.count(b"\n")
        while lines >= due:
            limb.send(b'{"sample": %d, "raw": "rest"}' % due)
            due += INCREMENT
