import socket

from pythonosc.osc_packet import OscPacket


class Receiver:
    """A VMC receiver on a free loopback port."""

    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address, self.largest = self._socket.getsockname(), 0

    def frame(self):
        """The messages up to the first Apply, as (address, values)."""
        self._socket.settimeout(30)
        messages = []
        while not messages or messages[-1][0] != "/VMC/Ext/Blend/Apply":
            packet = self._socket.recv(65536)
            self.largest = max(self.largest, len(packet))
            messages += [(timed.message.address, timed.message.params) for timed in OscPacket(packet).messages]
        return messages

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self._socket.close()
