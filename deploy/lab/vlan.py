"""A VLAN interface for the client, on kernels that have no such device."""

import contextlib
import fcntl
import os
import select
import socket
import struct
import threading

from .link import Link

TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x2, 0x1000
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
ETH_P_ALL, ETH_P_8021Q = 3, 0x8100
AUXDATA = struct.Struct("IIIHHHH")  # status, two lengths, two offsets, the tag's control information and its type


class VlanRelay:
    """Moves the client's addresses from `link` to a tap, and relays between the two, tagging and untagging.

    `strays` has the frames that came from the link without this VLAN's tag.
    """

    def __init__(self, link: Link, vlan: int, priority: int = 0) -> None:
        self.interface = f"{link.client_interface}.{vlan}"
        self.strays: list[bytes] = []
        self._vlan, self._tag = vlan, struct.pack("!HH", ETH_P_8021Q, priority << 13 | vlan)
        with link.client.entered():
            self._tap = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(self._tap, TUNSETIFF, struct.pack("16sH22x", self.interface.encode(), IFF_TAP | IFF_NO_PI))
            self._trunk = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._trunk.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._trunk.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self._trunk.bind((link.client_interface, ETH_P_ALL))
        link.client.sysctl(f"net/ipv6/conf/{link.client_interface}/disable_ipv6", 1)
        link.client.ip(f"address flush dev {link.client_interface}",
                       f"link set {self.interface} address {link.client_mac} mtu {link.mtu} up",
                       *(f"address add {own} dev {self.interface}" for own in link.prefixes(link.client_address)))
        self._stopping = False
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self._thread.join()
        self._trunk.close()
        os.close(self._tap)

    def _run(self) -> None:
        while not self._stopping:
            ready, _, _ = select.select([self._tap, self._trunk.fileno()], [], [], 0.05)
            with contextlib.suppress(OSError):  # the link is full or has gone, which loses a frame as a wire would
                if self._tap in ready:
                    frame = os.read(self._tap, 65536)
                    self._trunk.send(frame[:12] + self._tag + frame[12:])
                if self._trunk.fileno() in ready:
                    self._untag()

    def _untag(self) -> None:
        """The kernel has already moved any tag out of the frame, into its notes."""
        frame, notes, _, (_, _, direction, *_) = self._trunk.recvmsg(65536, socket.CMSG_SPACE(AUXDATA.size))
        status, *_, control, kind = AUXDATA.unpack(notes[0][2])
        if status & TP_STATUS_VLAN_VALID and (kind, control) == (ETH_P_8021Q, self._vlan):
            os.write(self._tap, frame)
        elif direction != socket.PACKET_OUTGOING:
            self.strays.append(frame)
