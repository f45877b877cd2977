"""ARP, neighbour discovery, echo, routes and drops, with the Linux kernel at the other end of the wire."""

import contextlib
import http.client
import json
import socket
import time

import pytest
from scapy.layers import inet6
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_LSRR
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Ether

from lab import wait_until

GATEWAY = {4: "198.18.0.254", 6: "fe80::fe"}
FAR_CLIENT = {4: "198.19.0.2", 6: "2001:db8:ff::2"}
FAR_ROUTER = {4: "198.19.0.1", 6: "2001:db8:ff::1"}
EDGE_LINK_LOCAL = "fe80::ff:fe00:1"  # RFC 2464 §5, from 02:00:00:00:00:01
NEW_MAC = "02:00:00:00:00:99"
BODY = bytes(range(256)) * 20
ETH_P_ALL = 3

both_families = pytest.mark.parametrize("family", [4, 6])


class Wire:
    """The client's end of a link, frame by frame."""

    def __init__(self, lab, link):
        self.link = link
        with lab.client.entered():
            self.socket = lab.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            self.socket.bind((link.client_interface, ETH_P_ALL))
        self.socket.setblocking(False)

    def from_edge(self):
        """What the edge has sent since the last call."""
        frames = []
        with contextlib.suppress(BlockingIOError):
            while True:
                frames.append(Ether(self.socket.recv(65536)))
        return [frame for frame in frames if frame.src == self.link.edge_mac]

    def wait_for(self, wanted, what):
        return wait_until(lambda: [frame for frame in self.from_edge() if wanted(frame)], what)[0]

    def ethernet(self, **fields):
        return Ether(**{"src": self.link.client_mac, "dst": self.link.edge_mac, **fields})

    def ip(self, family, **fields):
        addresses = {"src": self.link.client_address[family], "dst": self.link.edge_address[family]}
        return self.ethernet() / (IP if family == 4 else IPv6)(**{**addresses, **fields})

    def send(self, frame):
        self.socket.send(bytes(frame))


@pytest.fixture
def wire(lab, link):
    (lab.www / "file").write_bytes(BODY)
    return Wire(lab, link)


def solicited(frame):
    """The address that a frame asks for, if any. An ARP announcement asks for nothing."""
    if ARP in frame and frame[ARP].op == 1 and frame[ARP].pdst != frame[ARP].psrc:
        return frame[ARP].pdst
    return frame[inet6.ICMPv6ND_NS].tgt if inet6.ICMPv6ND_NS in frame else None


def drops(edge):
    return edge.stats()["drops"]


def connect(lab, namespace, address):
    connection = lab.enter_context(contextlib.closing(http.client.HTTPConnection("edge")))
    connection.sock = namespace.connect(address)
    return connection


def fetch(connection):
    connection.request("GET", "/file")
    assert connection.getresponse().read() == BODY


def ping(namespace, address, *options):
    """One request at a time: once it has had a reply, ping waits only moments for the last."""
    for _ in range(3):
        output = namespace.run("ping", "-n", "-c", 1, "-W", 5, *options, address).stdout
        assert "wrong data" not in output and "BAD CHECKSUM" not in output, output


def pin_edge_mac(link):
    """`ip` commands that spare the kernel asking for the edge, which would tell the edge the kernel's MAC address."""
    return [f"neighbour replace {address} lladdr {link.edge_mac} dev {link.client_interface} nud permanent"
            for address in link.edge_address.values()]


def add_far_client(lab, link):
    """Makes the client's namespace the gateway to a new one."""
    far = lab.namespace()
    lab.client.sysctl("net/ipv4/ip_forward", 1)
    lab.client.sysctl("net/ipv6/conf/all/forwarding", 1)
    lab.client.ip(f"link add down0 up type veth peer name up0 netns {far.path}",
                  *(f"address add {own} dev down0" for own in link.prefixes(FAR_ROUTER)),
                  *(f"address add {own} dev {link.client_interface}" for own in link.prefixes(GATEWAY)),
                  *pin_edge_mac(link))
    far.ip("link set up0 up", *(f"address add {own} dev up0" for own in link.prefixes(FAR_CLIENT)),
           *(f"route add default via {router}" for router in FAR_ROUTER.values()))
    for router in FAR_ROUTER.values():
        far.run("ping", "-n", "-c", 1, "-w", 10, router)
    return far


@both_families
def test_the_kernel_finds_and_pings_the_edge(lab, link, edge, family):
    largest = link.mtu - (28 if family == 4 else 48)
    for size in (0, 57, largest):
        ping(lab.client, link.edge_address[family], "-s", size)
    [entry] = json.loads(lab.client.run("ip", "-json", "neighbour", "show", link.edge_address[family]).stdout)
    assert (entry["lladdr"], entry["state"]) == (link.edge_mac, ["REACHABLE"])


def test_link_local_clients_are_served(lab, link, wire, edge):
    address = f"{EDGE_LINK_LOCAL}%{link.client_interface}"
    ping(lab.client, address)
    fetch(connect(lab, lab.client, address))


@both_families
def test_the_edge_finds_a_client_that_never_asked_for_it(lab, link, wire, edge, family):
    lab.client.ip(*pin_edge_mac(link))
    fetch(connect(lab, lab.client, link.edge_address[family]))
    assert list(filter(None, map(solicited, wire.from_edge()))) == [link.client_address[family]]


def test_starting_corrects_the_kernels_old_entries(lab, link):
    for address in link.edge_address.values():
        lab.client.ip(f"neighbour add {address} lladdr {NEW_MAC} dev {link.client_interface} nud stale")
    lab.start_edge()
    wait_until(lambda: lab.client.ip("neighbour show").count(link.edge_mac) == 2, "both announcements")


def test_the_kernel_cannot_take_the_edges_ipv6_address(lab, link, edge):
    lab.client.sysctl(f"net/ipv6/conf/{link.client_interface}/accept_dad", 1)
    time.sleep(2.5)  # until the edge has finished announcing, so that only an answer can stop the kernel
    lab.client.ip(f"address add {link.edge_address[6]}/64 dev {link.client_interface}")
    wait_until(lambda: "dadfailed" in lab.client.ip("address show"), "duplicate address detection to fail")


@both_families
@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.two_cores)])
def test_the_first_packet_through_a_gateway_is_held_and_not_lost(lab, link, wire, family, workers):
    edge = lab.start_edge(link.port(gateways=[GATEWAY[family]]), workers=workers)
    for _ in range(3):  # the gateway is not there yet, and the edge gives up
        wire.wait_for(lambda frame: solicited(frame) == GATEWAY[family], "a solicitation")
    far = add_far_client(lab, link)
    time.sleep(1.2)
    assert not any(map(solicited, wire.from_edge()))

    for _ in range(8):
        fetch(connect(lab, far, link.edge_address[family]))
    frames = wire.from_edge()
    assert list(filter(None, map(solicited, frames))) == [GATEWAY[family]]
    assert sum(TCP in frame and frame[TCP].flags == "SA" for frame in frames) == 8
    assert far.counters()["TcpExtTCPSynRetrans"] == 0
    assert drops(edge)["neighbour_unresolved"] == 0
    ping(far, link.edge_address[family])


@both_families
@pytest.mark.parametrize("announced", [True, False], ids=["announced", "silent"])
def test_a_connection_follows_the_gateway_to_a_new_mac(lab, link, wire, family, announced):
    far = add_far_client(lab, link)
    lab.start_edge(link.port(gateways=[GATEWAY[family]]))
    connection = connect(lab, far, link.edge_address[family])
    fetch(connection)
    time.sleep(0.3)  # for the last ACK, or forwarding it might make the gateway ask for the edge

    lab.client.sysctl(f"net/ipv4/conf/{link.client_interface}/arp_notify", int(announced))
    lab.client.sysctl(f"net/ipv6/conf/{link.client_interface}/ndisc_notify", int(announced))
    lab.client.ip(f"link set {link.client_interface} address {NEW_MAC}", *pin_edge_mac(link))
    wire.from_edge()
    fetch(connection)
    destinations = {frame.dst for frame in wire.from_edge() if TCP in frame}
    assert destinations == ({NEW_MAC} if announced else {link.client_mac, NEW_MAC})


@both_families
def test_padding_is_not_data(lab, link, wire, edge, family):
    lab.client.run("nft", "-f", "-", stdin="""table inet deaf {
        chain input { type filter hook input priority 0; tcp dport 4000 drop; }
    }""")

    def exchange(segment, payload, wanted):
        wire.send(bytes(wire.ip(family) / segment / payload) + b"\xff" * 12)
        return wire.wait_for(lambda frame: TCP in frame and wanted(frame[TCP]), "an answer")[TCP]

    syn_ack = exchange(TCP(sport=4000, dport=80, flags="S", seq=99), b"", lambda tcp: tcp.flags == "SA")
    assert syn_ack.ack == 100
    seq = 100
    for piece in (b"G", b"ET /file HTTP/1.1\r\nHost: edge\r\n"):
        segment = TCP(sport=4000, dport=80, flags="PA", seq=seq, ack=syn_ack.seq + 1)
        seq += len(piece)
        assert exchange(segment, piece, lambda tcp: True).ack == seq
    segment.seq = seq
    assert bytes(exchange(segment, b"\r\n", lambda tcp: len(tcp.payload)).payload).startswith(b"HTTP/1.1 200")


def junk(wire):
    syn = TCP(sport=4000, dport=80, flags="S")
    v4, v6 = wire.ip(4), wire.ip(6)
    return {
        "truncated": [bytes(v4 / syn)[:-1], bytes(v6 / syn)[:30]],
        "not_our_mac": [wire.ethernet(dst=NEW_MAC) / v4[IP] / syn],
        "unknown_ethertype": [wire.ethernet(type=0x88B5) / bytes(46)],
        "bad_ip_header": [wire.ip(4, ihl=4) / syn],
        "bad_ip_checksum": [wire.ip(4, chksum=1) / syn],
        "bad_ip_option": [v6 / inet6.IPv6ExtHdrDestOpt(options=[inet6.HBHOptUnknown(otype=0x5E)]) / syn],
        "fragment": [v6 / inet6.IPv6ExtHdrFragment(m=1) / syn],  # af_packet has the kernel reassemble IPv4's
        "source_route": [wire.ip(4, options=[IPOption_LSRR(routers=[FAR_CLIENT[4]])]) / syn],
        "mapped_address": [wire.ip(6, src="::ffff:198.18.0.2") / syn],
        "not_our_address": [wire.ip(4, dst="198.18.0.9") / syn, wire.ip(6, dst="2001:db8::9") / syn],
        "martian_source": [wire.ip(4, src="198.18.0.255") / syn, wire.ip(6, src=wire.link.edge_address[6]) / syn],
        "unknown_protocol": [v4 / UDP(), v6 / UDP()],
        "bad_tcp_header": [v4 / TCP(dataofs=15)],
        "bad_tcp_checksum": [v4 / TCP(chksum=1), v6 / TCP(chksum=1)],
        "bad_tcp_option": [v4 / TCP(dataofs=6) / b"\x02\x00\x00\x00"],
        "bad_arp": [wire.ethernet() / ARP(op=9, hwsrc=NEW_MAC, psrc="198.18.0.9", pdst="198.18.0.1")],
        "bad_icmp_checksum": [v4 / ICMP(chksum=1), v6 / inet6.ICMPv6EchoRequest(cksum=1)],
        "bad_neighbour_discovery": [wire.ip(6, hlim=64) / inet6.ICMPv6ND_NS(tgt=wire.link.edge_address[6])],
        "address_conflict": [wire.ethernet() / ARP(hwsrc=NEW_MAC, psrc="198.18.0.1", pdst="198.18.0.1")],
        "icmp_error": [v4 / ICMP(type="dest-unreach"), v6 / inet6.ICMPv6DestUnreach()],
        "unknown_icmp_type": [v4 / ICMP(type="timestamp-request")],
        "no_route": [wire.ip(4, src=FAR_CLIENT[4]) / ICMP(), wire.ip(6, src=FAR_CLIENT[6]) / inet6.ICMPv6EchoRequest()],
    }


def test_junk_is_counted_under_its_reason_and_gets_no_answer(lab, link, wire, edge):
    lab.client.sysctl(f"net/ipv6/conf/{link.client_interface}/disable_ipv6", 1)  # its group reports are junk too
    time.sleep(0.2)
    for reason, frames in junk(wire).items():
        expected = drops(edge)
        expected[reason] += len(frames)
        for frame in frames:
            wire.send(frame)
        wait_until(lambda: sum(drops(edge).values()) >= sum(expected.values()), reason)
        assert drops(edge) == expected, reason
    assert not [frame for frame in wire.from_edge() if ARP not in frame and inet6.ICMPv6ND_NA not in frame]
    fetch(connect(lab, lab.client, link.edge_address[4]))


def test_a_packet_for_an_absent_host_is_given_up(wire, edge):
    absent = wire.ip(4, src="198.18.0.9")
    wire.send(absent / TCP(sport=4000, dport=80, flags="S"))
    syn_ack = wire.wait_for(lambda frame: TCP in frame, "a SYN-ACK, which does not wait for ARP")
    assert syn_ack.dst == wire.link.client_mac
    wire.send(absent / TCP(sport=4000, dport=80, flags="A", seq=1, ack=(syn_ack[TCP].seq + 1) % 2**32)
              / b"GET /file HTTP/1.1\r\nHost: a\r\n\r\n")
    wait_until(lambda: drops(edge)["neighbour_unresolved"], "resolution to fail")
    assert not [frame for frame in wire.from_edge() if TCP in frame and not frame[TCP].flags.S]
