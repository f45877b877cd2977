"""Routed addresses, the tap, VLAN tags and idle sleep, with the Linux kernel on both sides of the edge."""

import contextlib
import json
import os
import random
import signal
import socket
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scapy.layers import inet6
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import ARP, Dot1Q

from lab import LabError, wait_until
from lab.edge import write_config
from lab.vlan import VlanRelay
from test_ip import (BODY, FAR_CLIENT, GATEWAY, Wire, add_far_client, connect, drops, fetch, pin_edge_mac, ping,
                     solicited)

ROUTED = {4: "203.0.113.10", 6: "2001:db8:ffff::10"}
KERNELS_OWN = {4: "198.18.0.3", 6: "2001:db8::3"}
TAP = "kernel0"
LARGE = random.Random(1).randbytes(1_000_000)

needs_tun = pytest.mark.skipif(not os.access("/dev/net/tun", os.R_OK | os.W_OK), reason="needs access to /dev/net/tun")


@pytest.fixture(autouse=True)
def files(request):
    if "lab" in request.fixturenames:
        www = request.getfixturevalue("lab").www
        (www / "file").write_bytes(BODY)
        (www / "large").write_bytes(LARGE)


@pytest.fixture
def wire(lab, link):
    return Wire(lab, link)


def download(lab, address, path="/file"):
    host = f"[{address}]" if ":" in address else address
    lab.curl("--fail", "--max-time", 50, "--output", lab.folder / "got", f"http://{host}{path}")
    return (lab.folder / "got").read_bytes()


def neighbour_addresses(frame):
    """The addresses that an ARP or neighbour discovery message claims for its sender."""
    if ARP in frame:
        return {frame[ARP].psrc}
    if inet6.ICMPv6ND_NA in frame:
        return {frame[inet6.IPv6].src, frame[inet6.ICMPv6ND_NA].tgt}
    return {frame[inet6.IPv6].src} if inet6.ICMPv6ND_NS in frame else set()


def is_unanswered(namespace, address, interface):
    """Has the kernel look for `address` on the link itself."""
    namespace.ip(f"route replace {address} dev {interface}")
    namespace.run("ping", "-n", "-c", 1, "-W", 0.3, address, check=False)
    return "lladdr" not in namespace.ip(f"neighbour show {address}")


def deafen(lab, link):
    """af_packet takes only a copy of each frame. From now on the server's kernel hears nothing but the tap."""
    lab.server.sysctl(f"net/ipv4/conf/{link.name}/rp_filter", 1)
    lab.server.sysctl(f"net/ipv6/conf/{link.name}/disable_ipv6", 1)


def add_to_tap(lab, link, addresses):
    lab.server.ip(*(f"address add {own} dev {TAP} {'nodad' if ':' in own else ''}" for own in link.prefixes(addresses)))


def tap_state(lab):
    return json.loads(lab.server.run("ip", "-json", "link", "show", TAP).stdout)[0]


def start_with_tap(lab, link, addresses, workers=1, **port):
    deafen(lab, link)
    edge = lab.start_edge(link.port(tap=TAP, **port), workers=workers)
    wait_until(lambda: tap_state(lab)["operstate"] in ("UP", "UNKNOWN"), "the tap's carrier")
    add_to_tap(lab, link, addresses)
    return edge


def open_socket(namespace, address, kind):
    with namespace.entered():
        opened = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
    opened.settimeout(20)
    return opened


def talk(caller, callee, address, size=100_000):
    """Over TCP between two kernels, in both directions."""
    with open_socket(callee, address, socket.SOCK_STREAM) as listener:
        listener.bind((address, 0))
        listener.listen()
        with caller.connect(address, listener.getsockname()[1], timeout=20) as near, listener.accept()[0] as far:
            far.settimeout(20)
            for sender, receiver in ((near, far), (far, near)):
                with receiver.makefile("rb") as incoming:
                    for piece in (LARGE[start:start + 20_000] for start in range(0, size, 20_000)):
                        sender.sendall(piece)
                        assert incoming.read(len(piece)) == piece


def send_datagram(lab, address, size):
    with (open_socket(lab.server, address, socket.SOCK_DGRAM) as server,
          open_socket(lab.client, address, socket.SOCK_DGRAM) as client):
        server.bind((address, 0))
        client.sendto(LARGE[:size], server.getsockname())
        server.sendto(*server.recvfrom(65536))
        assert client.recv(65536) == LARGE[:size]


def thread(edge, name):
    """Its folder in /proc."""
    tasks = Path(f"/proc/{edge.process.pid}/task").iterdir()
    return next(task for task in tasks if (task / "comm").read_text().strip() == name)


def test_a_routed_address_is_served_and_never_claimed_on_the_link(lab, link, wire):
    lab.start_edge(link.port(routed=list(ROUTED.values())))
    lab.client.ip(*pin_edge_mac(link))  # so that the edge has to ask for the client
    for family, address in ROUTED.items():
        lab.client.ip(f"route add {address} via {link.edge_address[family]}")
        assert download(lab, address) == BODY
        ping(lab.client, address)
        assert is_unanswered(lab.client, address, link.client_interface)

    frames = wire.from_edge()
    assert set(link.client_address.values()) <= set(map(solicited, frames))
    claimed = set().union(*map(neighbour_addresses, frames))
    assert set(link.edge_address.values()) <= claimed and not claimed & set(ROUTED.values())


@needs_tun
@pytest.mark.parametrize("link, shared, workers", [
    ("af_packet", True, 1),
    ("af_xdp", False, 1),
    pytest.param("af_packet", False, 2, marks=pytest.mark.two_cores),
    pytest.param("af_packet", True, 2, marks=pytest.mark.two_cores),
], indirect=["link"])
def test_the_kernel_and_the_edge_share_a_port(lab, link, shared, workers):
    kernel = link.edge_address if shared else KERNELS_OWN
    edge = start_with_tap(lab, link, kernel, workers)
    assert (tap_state(lab)["address"], tap_state(lab)["mtu"]) == (link.edge_mac, link.mtu)
    for family, address in kernel.items():
        talk(lab.server, lab.client, link.client_address[family])
        talk(lab.client, lab.server, address)
        ping(lab.server, link.client_address[family])
        ping(lab.client, address)
        send_datagram(lab, address, 1600)  # in two fragments
        assert download(lab, link.edge_address[family], "/large") == LARGE
        with pytest.raises(ConnectionRefusedError):
            lab.client.connect(address, 81)
        with open_socket(lab.server, address, socket.SOCK_DGRAM) as unwanted, pytest.raises(ConnectionRefusedError):
            unwanted.connect((link.client_address[family], 9))
            unwanted.send(b"brings an ICMP error")
            unwanted.recv(1)

    stats = edge.stats()
    assert stats["packets"]["to_kernel"] > 200 and stats["packets"]["from_kernel"] > 200
    assert stats["tcp"]["connections_established"] == 2 and stats["drops"]["tcp_no_listener"] == 0
    assert "the kernel hears" not in edge.log()


@needs_tun
def test_each_question_has_one_answer(lab, link, wire):
    start_with_tap(lab, link, link.edge_address, routed=list(ROUTED.values()))
    add_to_tap(lab, link, KERNELS_OWN)
    lab.server.ip(*(f"address add {address} dev lo" for address in ROUTED.values()))
    lab.client.ip(*(f"route add {address} via {link.edge_address[family]}" for family, address in ROUTED.items()),
                  *pin_edge_mac(link))
    for family, address in link.client_address.items():
        ping(lab.server, address, "-I", ROUTED[family])  # the kernel has to ask for the client
    claimed = set().union(*map(neighbour_addresses, wire.from_edge()))
    assert not claimed & set(ROUTED.values())

    for addresses in (ROUTED, link.edge_address, KERNELS_OWN):
        wire.send(wire.ethernet() / ARP(hwsrc=link.client_mac, psrc=link.client_address[4], pdst=addresses[4]))
        wire.send(wire.ip(6, dst=addresses[6], hlim=255) / inet6.ICMPv6ND_NS(tgt=addresses[6]))
        wire.send(wire.ip(4, dst=addresses[4]) / ICMP())
        wire.send(wire.ip(6, dst=addresses[6]) / inet6.ICMPv6EchoRequest())
    talk(lab.client, lab.server, link.edge_address[4], size=1)  # behind all of those, on both ways through the tap

    frames = wire.from_edge()
    on_link = [*link.edge_address.values(), *KERNELS_OWN.values()]
    found = [frame[ARP].psrc for frame in frames if ARP in frame and frame[ARP].op == 2]
    found += [frame[inet6.ICMPv6ND_NA].tgt for frame in frames if inet6.ICMPv6ND_NA in frame and frame.S]
    assert sorted(address for address in found if not address.startswith("fe80")) == sorted(on_link)
    echoed = [frame.payload.src for frame in frames if ICMP in frame or inet6.ICMPv6EchoReply in frame]
    assert sorted(echoed) == sorted([*on_link, *ROUTED.values()])


@needs_tun
def test_the_kernel_hears_routers(lab, link, wire):
    far = add_far_client(lab, link)
    start_with_tap(lab, link, link.edge_address)
    wire.send(wire.ethernet(dst="33:33:00:00:00:01") / inet6.IPv6(src=GATEWAY[6], dst="ff02::1") / inet6.ICMPv6ND_RA())
    wait_until(lambda: f"default via {GATEWAY[6]}" in lab.server.run("ip", "-6", "route").stdout, "a default route")
    lab.server.ip(f"route add default via {GATEWAY[4]}")
    lab.client.ip("link set down0 mtu 1280")
    for address in FAR_CLIENT.values():
        talk(lab.server, far, address, size=1)
        assert "mtu 1280" in lab.server.ip(f"route get {address}")


@needs_tun
def test_a_reload_gives_a_port_to_the_kernel_but_not_its_connections(lab, link):
    edge, address = start_with_tap(lab, link, link.edge_address), link.edge_address[4]
    earlier = connect(lab, lab.client, address)
    fetch(earlier)
    with open_socket(lab.server, address, socket.SOCK_STREAM) as listener:
        listener.bind((address, 80))
        listener.listen()
        lab.configure(link.port(listen=[{"port": 8080}], tap="other0", vlan=7, routed=[ROUTED[4]]), idle_sleep="1ms")
        waiting = json.dumps(json.loads(edge.ctl("reload", "--json"))["need_restart"])
        assert [key for key in ("tap", "vlan", "routed", "idle_sleep") if key not in waiting] == []
        with lab.client.connect(address, 80) as later, listener.accept()[0] as accepted:
            assert accepted.getpeername() == later.getsockname()
    fetch(earlier)


@needs_tun
def test_a_persistent_tap_outlives_the_edge_and_kill_9(lab, link):
    deafen(lab, link)
    lab.server.ip(f"tuntap add {TAP} mode tap", f"link set {TAP} mtu 1400 up")
    add_to_tap(lab, link, KERNELS_OWN)
    lab.server.ip("route add 192.0.2.0/24 via 198.18.0.2")
    config = lab.configure(link.port(tap=TAP))
    for how in (signal.SIGKILL, signal.SIGINT):
        edge = lab.serve(config)
        for address in KERNELS_OWN.values():
            talk(lab.client, lab.server, address, size=1)
        edge.stop(how)
        assert "LOWER_UP" not in tap_state(lab)["flags"] and tap_state(lab)["mtu"] == link.mtu
        assert "192.0.2.0/24 via 198.18.0.2" in lab.server.ip("route")


@needs_tun
def test_the_owner_of_a_tap_that_is_ready_needs_no_capability(lab):
    link = lab.link("memif")  # af_packet needs the capability itself
    config = lab.configure(link.port(tap=TAP, device=f"{link.device},mac={link.edge_mac}"))
    without = ["setpriv", "--bounding-set", "-net_admin"]
    with pytest.raises(LabError, match=f"ip tuntap add {TAP} mode tap user 0"):
        lab.serve(config, without)
    lab.server.ip(f"tuntap add {TAP} mode tap user 0")
    mend = f"link set {TAP} address {link.edge_mac} mtu {link.mtu} up"
    with pytest.raises(LabError, match=mend):
        lab.serve(config, without)
    lab.server.ip(mend)
    lab.serve(config, without)
    with pytest.raises(LabError, match="busy"):
        lab.server.ip(f"tuntap delete {TAP} mode tap")


@needs_tun
def test_downloads_go_on_through_a_flood_for_the_kernel(lab, link):
    edge = start_with_tap(lab, link, link.edge_address)
    address = link.edge_address[4]
    with ThreadPoolExecutor() as pool, open_socket(lab.client, address, socket.SOCK_DGRAM) as flooder:
        fetched = pool.submit(lambda: [download(lab, address, "/large") for _ in range(3)])
        for _ in range(50_000):
            flooder.sendto(bytes(1000), (address, 9))
        assert fetched.result() == [LARGE] * 3
    talk(lab.client, lab.server, address, size=1)
    assert lab.server.counters()["UdpNoPorts"] > 500 and drops(edge)["unknown_protocol"] == 0
    assert os.getpriority(os.PRIO_PROCESS, int(thread(edge, "tap").name)) == min(os.nice(0) + 10, 19)


@needs_tun
def test_a_tap_follows_the_link_and_its_loss_does_not_stop_the_edge(lab, link):
    start_with_tap(lab, link, KERNELS_OWN).stop(signal.SIGKILL)
    wait_until(lambda: TAP not in lab.server.ip("link"), "the tap to go with its edge")
    edge = start_with_tap(lab, link, KERNELS_OWN)
    lab.client.ip(f"link set {link.client_interface} down")
    wait_until(lambda: "LOWER_UP" not in tap_state(lab)["flags"], "the carrier to go")
    link.configure_client()
    wait_until(lambda: "LOWER_UP" in tap_state(lab)["flags"], "the carrier to come back")

    lab.server.ip(f"link delete {TAP}")
    wait_until(lambda: "has been deleted" in edge.log(), "a warning")
    with open_socket(lab.client, link.edge_address[4], socket.SOCK_DGRAM) as client:
        client.sendto(b"x", (link.edge_address[4], 9))
    wait_until(lambda: drops(edge)["tap_refused"], "the drop to be counted")
    assert download(lab, link.edge_address[4]) == BODY


@needs_tun
def test_a_tap_that_cannot_work_is_explained(lab, link):
    with pytest.raises(LabError, match="tap lo: an interface of that name exists"):
        lab.start_edge(link.port(tap="lo"))
    edge = lab.start_edge(link.port(tap=TAP))
    assert f"sysctl net/ipv4/conf/{link.name}/rp_filter=1" in edge.log()
    with pytest.raises(LabError, match="another process has it open"):
        lab.start_edge(lab.link().port(tap=TAP), name="second")


# af_packet reports that it inserts and strips tags. The others leave that to us, and tap asks for checksum offsets.
@needs_tun
@pytest.mark.parametrize("link", ["af_packet", "af_xdp", "tap"], indirect=True)
def test_a_download_through_a_vlan(lab, link):
    if link.kind == "af_xdp":
        with pytest.raises(LabError, match=f"ethtool -K {link.name} rxvlan off"):
            lab.start_edge(link.port(vlan=7))
        lab.server.run("ethtool", "-K", link.name, "rxvlan", "off")
    if link.kind == "tap":
        edge = lab.start_edge(link.port(vlan=7))
    else:
        edge = start_with_tap(lab, link, KERNELS_OWN, vlan=7)
    relay = lab.enter_context(contextlib.closing(VlanRelay(link, 7, priority=5)))
    for family, address in link.edge_address.items():
        assert download(lab, address, "/large") == LARGE
        ping(lab.client, address, "-M", "do", "-s", link.mtu - (28 if family == 4 else 48))
        if link.kind != "tap":
            talk(lab.client, lab.server, KERNELS_OWN[family])
    assert relay.strays == [] and lab.client.counters()["TcpInCsumErrors"] == 0
    assert link.kind != "tap" or edge.stats()["packets"]["segmented"] > 0


@pytest.mark.parametrize("vlan, taken", [(None, [None, 0]), (7, [7])])
def test_a_port_takes_only_its_own_vlan(lab, link, wire, vlan, taken):
    lab.client.sysctl(f"net/ipv6/conf/{link.client_interface}/disable_ipv6", 1)  # its group reports are untagged
    edge = lab.start_edge(link.port(vlan=vlan))
    tags = [None, 0, 7, 8]
    for number, tag in enumerate(tags):
        head = wire.ethernet() if tag is None else wire.ethernet() / Dot1Q(vlan=tag, prio=3)
        wire.send(head / wire.ip(4)[IP] / ICMP(seq=number))
    wait_until(lambda: edge.stats()["packets"]["received"] >= len(tags), "the frames to arrive")
    assert [tags[frame[ICMP].seq] for frame in wire.from_edge() if ICMP in frame] == taken
    assert drops(edge)["vlan"] == len(tags) - len(taken)


def worker_times(edge):
    """Of the first worker: seconds of CPU time, and times that it has gone to sleep."""
    task = thread(edge, "worker-0")
    ticks = (task / "stat").read_text().rpartition(")")[2].split()[11:13]
    sleeps = (task / "status").read_text().partition("\nvoluntary_ctxt_switches:")[2].split()[0]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(sleeps)


def idle_second(edge):
    before = worker_times(edge)
    time.sleep(1)
    return [after - earlier for after, earlier in zip(worker_times(edge), before)]


def test_a_worker_never_sleeps_unless_told_to(edge):
    assert idle_second(edge)[1] < 10


def test_an_idle_worker_sleeps_and_still_serves(lab, link):
    edge = lab.start_edge(link.tls_port(), idle_sleep="2ms")
    seconds, sleeps = idle_second(edge)
    assert seconds < 0.15 and sleeps > 10
    link.lose(to_client=2, to_edge=2)
    assert download(lab, link.edge_address[4], "/large") == LARGE
    lab.curl("--output", lab.folder / "got", link.https_url("/large"))
    assert (lab.folder / "got").read_bytes() == LARGE and edge.stats()["tcp"]["retransmissions"] > 0


def port_file(folder, **settings):
    """With `settings` on its first lines."""
    usual = {"name": "e0", "device": "net_af_packet0,iface=e0", "addresses": ["198.18.0.1/24", "2001:db8::1/64"],
             "listen": [{"port": 80}]}
    return write_config(folder, {}, [{**settings, **usual, **settings}]) / "ports/e0.toml"


@pytest.mark.parametrize("settings, cause", [
    ({"routed": ["203.0.113.0/24"]}, "not a plain IP address"),
    ({"routed": ["224.0.0.5"]}, "multicast"),
    ({"routed": ["fe80::1"]}, "link-local"),
    ({"routed": ["198.18.0.1"]}, "in addresses too"),
    ({"routed": ["198.18.0.255"]}, "broadcast"),
    ({"routed": ["198.18.0.2"], "gateways": ["198.18.0.2"]}, "the gateway"),
    ({"routed": ["203.0.113.10", "203.0.113.10"]}, "given twice"),
    ({"routed": ["2001:db8:ffff::10"], "addresses": ["198.18.0.1/24"]}, "same family"),
    ({"vlan": 0}, "4094"),
    ({"vlan": 4095}, "4094"),
    ({"tap": ".."}, "cannot name an interface"),
    ({"tap": "tap%d"}, "cannot name an interface"),
    ({"tap": "sixteen-letters0"}, "cannot name an interface"),
    ({"tap": "e0"}, "given twice"),
    ({"idle_sleep": "1ms"}, "headway.toml"),
])
def test_a_wrong_setting_is_refused_with_its_line(headway, tmp_path, settings, cause):
    result = headway("check", port_file(tmp_path, **settings))
    assert result.returncode == 1 and "e0.toml:1: " in result.stderr and cause in result.stderr


def test_a_sleep_that_would_starve_a_full_cache_is_refused(headway, tmp_path):
    port_file(tmp_path)
    (tmp_path / "headway.toml").write_text('cores = [0]\nidle_sleep = "11ms"\n[[site]]\nhosts = ["*"]\nroot = "."\n')
    result = headway("check", tmp_path)
    assert result.returncode == 1 and "headway.toml:2: " in result.stderr and "10ms" in result.stderr


def test_check_prints_the_settings(headway, tmp_path):
    port = {"routed": list(ROUTED.values()), "vlan": 4094, "tap": "Fifteen-letters"}
    port_file(tmp_path, **port)
    (tmp_path / "headway.toml").write_text('cores = [0]\nidle_sleep = "500us"\n[[site]]\nhosts = ["*"]\nroot = "."\n')
    printed = tomllib.loads(headway("check", tmp_path).stdout)
    assert port.items() <= printed["ports"]["e0"].items() and printed["idle_sleep"] == "500us"
