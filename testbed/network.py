"""A slow network, and one that can be cut.

`python -m testbed.network HOST SECONDS PORT:PORT...` relays each port on HOST to one on loopback.
"""

import asyncio
import os
import subprocess
import sys
from contextlib import contextmanager
from functools import partial


class _End(asyncio.Protocol):
    """Hands what it receives to the other end, a little later."""

    def __init__(self, delay, other=None, port=None):
        self.delay, self.other, self.port = delay, other, port

    def connection_made(self, transport):
        self.transport = transport
        if self.port:
            transport.pause_reading()
            self.connecting = asyncio.create_task(self._connect())

    async def _connect(self):
        try:
            _, self.other = await asyncio.get_running_loop().create_connection(
                partial(_End, self.delay, self), "127.0.0.1", self.port
            )
        except OSError:
            self.transport.abort()
        else:
            self.transport.resume_reading()

    def data_received(self, data):
        asyncio.get_running_loop().call_later(self.delay, self.other.transport.write, data)

    def connection_lost(self, error):
        if self.other:
            asyncio.get_running_loop().call_later(2 * self.delay, self.other.transport.close)


async def _relay(host, delay, pairs):
    for outer, inner in pairs:
        await asyncio.get_running_loop().create_server(
            partial(_End, delay, port=inner), host, outer
        )
    print("ready", flush=True)
    await asyncio.Event().wait()


@contextmanager
def relayed(host, delay, ports):
    """`ports` maps those on `host` to those on loopback. The delay is added in each direction."""
    pairs = (f"{outer}:{inner}" for outer, inner in ports.items())
    command = [sys.executable, "-m", "testbed.network", host, str(delay), *pairs]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as relay:
        try:
            assert relay.stdout.readline() == b"ready\n"
            yield
        finally:
            relay.kill()


class Namespace:
    """A host of its own on this machine, with one cable to ours. It needs root, and iproute2."""

    #: Our end of the cable. The addresses are from the block for benchmarks (RFC 2544).
    gateway = "198.18.0.1"

    def __enter__(self):
        self.name = f"kcrv{os.getpid()}"
        self.run = ["ip", "netns", "exec", self.name]
        _ip(f"netns add {self.name}")
        _ip(f"link add {self.name} type veth peer name cable netns {self.name}")
        _ip(f"address add {self.gateway}/30 dev {self.name}")
        _ip(f"link set {self.name} up")
        _ip(f"-n {self.name} address add 198.18.0.2/30 dev cable")
        _ip(f"-n {self.name} link set cable up")
        return self

    def __exit__(self, *error):
        _ip(f"link delete {self.name}")
        _ip(f"netns delete {self.name}")

    @contextmanager
    def cut_off(self):
        _ip(f"link set {self.name} down")
        try:
            yield
        finally:
            _ip(f"link set {self.name} up")


def _ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


if __name__ == "__main__":
    ports = [map(int, each.split(":")) for each in sys.argv[3:]]
    asyncio.run(_relay(sys.argv[1], float(sys.argv[2]), ports))
