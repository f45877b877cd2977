#!/usr/bin/python3
"""Writes frames.hpp, the frames that the tests of wire/ and net/ send and expect, so that scapy is their judge."""

import textwrap
from pathlib import Path

from scapy.layers import inet6
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_LSRR, IPOption_RR, IPOption_SSRR, IPOption_NOP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether
from scapy.packet import Raw

OUR_MAC, PEER_MAC, GATEWAY_MAC, NEW_MAC = (f"02:00:00:00:00:{last}" for last in ("01", "02", "fe", "99"))
BROADCAST = "ff:ff:ff:ff:ff:ff"
US4, PEER4, GATEWAY4, FAR4 = "198.18.0.1", "198.18.0.2", "198.18.0.254", "198.19.7.7"
US6, PEER6, GATEWAY6, FAR6 = "2001:db8::1", "2001:db8::2", "fe80::fe", "2001:db8:7::7"
OUR_LINK_LOCAL = "fe80::ff:fe00:1"
TIMESTAMPS = [("NOP", None), ("NOP", None), ("Timestamp", (0x01020304, 0xA1A2A3A4))]
ECHO = {"id": 7, "seq": 9}


def in4(src=PEER4, dst=US4, mac=PEER_MAC, **fields):
    return Ether(src=mac, dst=OUR_MAC) / IP(src=src, dst=dst, **fields)


def in6(src=PEER6, dst=US6, mac=PEER_MAC, **fields):
    return ipv6(mac, OUR_MAC, src, dst, **fields)


def out4(src=US4, dst=PEER4, mac=PEER_MAC, **fields):
    return Ether(src=OUR_MAC, dst=mac) / IP(src=src, dst=dst, id=0, flags="DF", **fields)


def out6(src=US6, dst=PEER6, mac=PEER_MAC, **fields):
    return ipv6(OUR_MAC, mac, src, dst, **fields)


def ipv6(src_mac, dst_mac, src, dst, **fields):
    # Scapy works out a group's MAC address.
    return Ether(src=src_mac, dst=None if dst.startswith("ff") else dst_mac) / IPv6(src=src, dst=dst, **fields)


def tcp(flags="A", **fields):
    return TCP(sport=40000, dport=80, seq=0x11223344, ack=0xF5667788, flags=flags, window=502, **fields)


def tcp_with_raw_options(options):
    return tcp("S", dataofs=5 + len(bytes.fromhex(options)) // 4) / bytes.fromhex(options)


def arp(op, mac, sender, target, to=BROADCAST, **fields):
    target_mac = to if op == "is-at" else "00:00:00:00:00:00"
    return Ether(src=mac, dst=to) / ARP(op=op, hwsrc=mac, psrc=sender, hwdst=target_mac, pdst=target, **fields)


def solicit(target, mac=None, **fields):
    message = inet6.ICMPv6ND_NS(tgt=target, **fields)
    return message / inet6.ICMPv6NDOptSrcLLAddr(lladdr=mac) if mac else message


def advertise(target, flags, mac=None):
    message = inet6.ICMPv6ND_NA(tgt=target, R=0, S="S" in flags, O="O" in flags)
    return message / inet6.ICMPv6NDOptDstLLAddr(lladdr=mac) if mac else message


def nd_in(**fields):
    return in6(hlim=255, **fields)


def nd_out(**fields):
    return out6(hlim=255, **fields)


def unknown_option(kind):
    return inet6.HBHOptUnknown(otype=kind, optdata=b"abc")


def ip_frames():
    return dict(
        ack4=in4(ttl=61, tos=0x23) / tcp(options=TIMESTAMPS),
        ack6=in6(hlim=61, tc=0x22, fl=0xFFFFF) / tcp(options=TIMESTAMPS),
        data4=in4() / tcp("PA") / b"hello",
        long_data6=in6() / tcp("PA") / bytes(range(101)),
        linux_syn4=in4() / tcp("S", options=[("MSS", 1460), ("SAckOK", b""), ("Timestamp", (5, 0)), ("NOP", None),
                                             ("WScale", 7)]),
        record_route4=in4(options=[IPOption_NOP(), IPOption_RR(routers=[FAR4])]) / tcp() / b"hello",
        extensions6=in6() / inet6.IPv6ExtHdrHopByHop(options=[inet6.RouterAlert(), inet6.Pad1()])
        / inet6.IPv6ExtHdrRouting(segleft=0) / inet6.IPv6ExtHdrDestOpt(options=[unknown_option(0x3E)])
        / tcp() / b"hello",
        loose_route4=in4(options=[IPOption_LSRR(routers=[FAR4])]) / tcp(),
        strict_route4=in4(options=[IPOption_SSRR(routers=[FAR4])]) / tcp(),
        empty_option4=in4(options=[Raw(bytes.fromhex("07000000"))]) / tcp(),
        overlong_option4=in4(options=[Raw(bytes.fromhex("07050000"))]) / tcp(),
        cut_option4=in4(options=[Raw(bytes.fromhex("01010107"))]) / tcp(),
        first_fragment4=in4(flags="MF") / tcp(),
        last_fragment4=in4(frag=1) / tcp(),
        wrong_version4=in4(version=5) / tcp(),
        short_header4=in4(ihl=4) / tcp(),
        short_total4=in4(len=19) / tcp(),
        wrong_version6=in6(version=4) / tcp(),
        fragment6=in6() / inet6.IPv6ExtHdrDestOpt() / inet6.IPv6ExtHdrFragment(m=1) / tcp(),
        route6=in6() / inet6.IPv6ExtHdrRouting(addresses=[FAR6], segleft=1) / tcp(),
        late_hop_by_hop6=in6() / inet6.IPv6ExtHdrDestOpt() / inet6.IPv6ExtHdrHopByHop() / tcp(),
        discard_option6=in6() / inet6.IPv6ExtHdrDestOpt(options=[unknown_option(0x5E)]) / tcp(),
        report_option6=in6() / inet6.IPv6ExtHdrHopByHop(options=[unknown_option(0x9E)]) / tcp(),
        overlong_option6=in6(nh=60) / bytes.fromhex("3b00010500000000"),
        mapped_source6=in6(src="::ffff:" + PEER4) / tcp(),
        mapped_destination6=in6(dst="::ffff:" + US4) / tcp(),
        tagged=Ether(src=PEER_MAC, dst=OUR_MAC) / Dot1Q(vlan=5),
        double_tagged=Ether(src=PEER_MAC, dst=OUR_MAC) / Dot1AD(vlan=4) / Dot1Q(vlan=5),
        lldp=Ether(src=PEER_MAC, dst=OUR_MAC, type=0x88CC),
        udp4=in4() / UDP(),
    )


def tcp_frames():
    syn_ack = tcp("SA", options=[("MSS", 1460), *TIMESTAMPS, ("NOP", None), ("WScale", 9)])
    return dict(
        short_offset=in4() / tcp(dataofs=4),
        long_offset=in4() / tcp(dataofs=6),
        option_length_0=in4() / tcp_with_raw_options("02000000"),
        option_length_1=in4() / tcp_with_raw_options("fd010000"),
        option_past_header=in4() / tcp_with_raw_options("0101080a00000001") / b"data",
        option_without_length=in4() / tcp_with_raw_options("01010102"),
        options_of_wrong_lengths=in4() / tcp_with_raw_options("020305" "03040700" "080600000001" "010101"),
        options_unaligned=in4() / tcp_with_raw_options("fd03aa" "02040218" "00" "03030700"),
        our_syn_ack4=out4() / syn_ack,
        our_syn_ack6=out6() / syn_ack,
        our_data4=out4(tos=2) / tcp("PA", options=TIMESTAMPS) / b"hello",
        our_data6=out6(tc=2) / tcp("PA", options=TIMESTAMPS) / b"hello",
        our_reset4=out4() / tcp("R"),
    )


def arp_frames():
    return dict(
        peer_asks4=arp("who-has", PEER_MAC, PEER4, US4),
        our_answer4=arp("is-at", OUR_MAC, US4, PEER4, to=PEER_MAC),
        we_ask_peer4=arp("who-has", OUR_MAC, US4, PEER4),
        we_probe_peer4=arp("who-has", OUR_MAC, US4, PEER4, to=PEER_MAC),
        peer_answers4=arp("is-at", PEER_MAC, PEER4, US4, to=OUR_MAC),
        moved_peer_answers4=arp("is-at", NEW_MAC, PEER4, US4, to=OUR_MAC),
        moved_peer_announces4=arp("who-has", NEW_MAC, PEER4, PEER4),
        moved_peer_asks_another4=arp("who-has", NEW_MAC, PEER4, GATEWAY4),
        we_ask_gateway4=arp("who-has", OUR_MAC, US4, GATEWAY4),
        gateway_answers4=arp("is-at", GATEWAY_MAC, GATEWAY4, US4, to=OUR_MAC),
        our_announcement4=arp("who-has", OUR_MAC, US4, US4),
        duplicate_probe4=arp("who-has", PEER_MAC, "0.0.0.0", US4),
        our_defence4=arp("is-at", OUR_MAC, US4, "0.0.0.0", to=PEER_MAC),
        rival_announces4=arp("who-has", PEER_MAC, US4, US4),
        stranger_asks4=arp("who-has", PEER_MAC, FAR4, US4),
        arp_for_another_mac=arp("who-has", PEER_MAC, PEER4, US4, to=NEW_MAC),
        arp_from_group=Ether(src=PEER_MAC, dst=BROADCAST) / ARP(hwsrc=BROADCAST, psrc=PEER4, pdst=US4),
        arp_from_loopback=arp("who-has", PEER_MAC, "127.0.0.1", US4),
        arp_operation_3=arp(3, PEER_MAC, PEER4, US4),
        arp_hardware_6=arp("who-has", PEER_MAC, PEER4, US4, hwtype=6, hwlen=6),
    )


def discovery_frames():
    our_group = "ff02::1:ff00:1"
    return dict(
        peer_asks6=nd_in(dst=our_group) / solicit(US6, PEER_MAC),
        peer_probes6=nd_in() / solicit(US6) / bytes.fromhex("0e01010203040506"),
        our_answer6=nd_out() / advertise(US6, "SO", OUR_MAC),
        we_ask_peer6=nd_out(dst="ff02::1:ff00:2") / solicit(PEER6, OUR_MAC),
        we_probe_peer6=nd_out() / solicit(PEER6, OUR_MAC),
        peer_answers6=nd_in() / advertise(PEER6, "SO", PEER_MAC),
        peer_confirms6=nd_in() / advertise(PEER6, "S"),
        proxy_answers6=nd_in(mac=NEW_MAC) / advertise(PEER6, "S", NEW_MAC),
        moved_peer_answers6=nd_in(mac=NEW_MAC) / advertise(PEER6, "SO", NEW_MAC),
        moved_peer_announces6=nd_in(mac=NEW_MAC, dst="ff02::1") / advertise(PEER6, "O", NEW_MAC),
        we_ask_gateway6=nd_out(src=OUR_LINK_LOCAL, dst="ff02::1:ff00:fe") / solicit(GATEWAY6, OUR_MAC),
        gateway_answers6=nd_in(src=GATEWAY6, dst=OUR_LINK_LOCAL, mac=GATEWAY_MAC)
        / advertise(GATEWAY6, "SO", GATEWAY_MAC),
        our_announcement6=nd_out(dst="ff02::1") / advertise(US6, "O", OUR_MAC),
        our_link_local_announcement=nd_out(src=OUR_LINK_LOCAL, dst="ff02::1") / advertise(OUR_LINK_LOCAL, "O", OUR_MAC),
        duplicate_probe6=nd_in(src="::", dst=our_group) / solicit(US6),
        rival_announces6=nd_in(src=US6, dst="ff02::1") / advertise(US6, "O", PEER_MAC),
        rival_answers6=nd_in() / advertise(US6, "SO", PEER_MAC),
        asks_for_namesake6=nd_in(dst=our_group) / solicit("2001:db8::1:0:1", PEER_MAC),
        asks_another_group6=nd_in(dst="ff02::1:ff00:9") / solicit("2001:db8::9", PEER_MAC),
        forwarded_solicitation=in6(hlim=254) / solicit(US6, PEER_MAC),
        forwarded_advertisement=in6(hlim=254) / advertise(PEER6, "SO", PEER_MAC),
        solicitation_code_1=nd_in() / solicit(US6, PEER_MAC, code=1),
        solicitation_for_group=nd_in() / solicit("ff02::1", PEER_MAC),
        solicitation_empty_option=nd_in() / solicit(US6) / bytes.fromhex("0e00010203040506"),
        solicitation_overlong_option=nd_in() / solicit(US6) / bytes.fromhex("0102020000000002"),
        solicitation_from_group=nd_in() / solicit(US6, BROADCAST),
        duplicate_probe_unicast=nd_in(src="::") / solicit(US6),
        duplicate_probe_with_mac=nd_in(src="::", dst=our_group) / solicit(US6, PEER_MAC),
        solicited_multicast=nd_in(dst="ff02::1") / advertise(PEER6, "SO", PEER_MAC),
        advertisement_mapped=nd_in() / advertise("::ffff:" + PEER4, "SO", NEW_MAC),
        router_advertisement=nd_in(src=GATEWAY6, dst="ff02::1") / inet6.ICMPv6ND_RA(),
    )


def icmp_frames():
    ping4, pong4 = (ICMP(type=kind, **ECHO) / b"hello" for kind in ("echo-request", "echo-reply"))
    ping6, pong6 = (kind(data=b"hello", **ECHO) for kind in (inet6.ICMPv6EchoRequest, inet6.ICMPv6EchoReply))
    return dict(
        ping4=in4() / ping4,
        pong4=out4() / pong4,
        ping6=in6() / ping6,
        pong6=out6() / pong6,
        far_ping4=in4(src=FAR4) / ping4,
        far_pong4=out4(dst=FAR4, mac=GATEWAY_MAC) / pong4,
        all_nodes_ping=in6(src="fe80::2", dst="ff02::1") / ping6,
        link_local_pong=out6(src=OUR_LINK_LOCAL, dst="fe80::2") / pong6,
        broadcast_ping=in4(dst="198.18.0.255") / ping4,
        ping_in_broadcast_frame=Ether(src=PEER_MAC, dst=BROADCAST) / IP(src=PEER4, dst=US4) / ping4,
        ping_from_broadcast=in4(src="198.18.0.255") / ping4,
        ping_from_nowhere6=in6(src="::") / ping6,
        icmp4_in_ipv6=in6(nh=1) / bytes(ping4),
        unasked_pong4=in4() / pong4,
        unreachable4=in4() / ICMP(type="dest-unreach", code=4),
        too_big6=in6() / inet6.ICMPv6PacketTooBig(mtu=1280),
    )


def too_big_frames():
    """Each quotes as little of the segment as RFC 792 allows."""
    segment = bytes(TCP(sport=80, dport=40000, seq=0xF5667788))[:8]

    def v4(code=4, quoted=segment, **fields):
        header = IP(**{"src": US4, "dst": FAR4, "proto": "tcp", "len": 1500, "flags": "DF", **fields})
        return in4(src=GATEWAY4) / ICMP(type="dest-unreach", code=code, nexthopmtu=1400) / (bytes(header) + quoted)

    def v6(error=inet6.ICMPv6PacketTooBig(mtu=70000), to=US6, quoted=segment, **fields):
        header = IPv6(**{"src": US6, "dst": FAR6, "nh": 6, "plen": 1460, **fields})
        return in6(src=GATEWAY6, dst=to) / error / (bytes(header) + quoted)

    return dict(
        segment_too_big4=v4(),
        segment_too_big6=v6(),
        segment_unreachable4=v4(code=1),
        segment_unreachable6=v6(inet6.ICMPv6DestUnreach()),
        short_quote4=v4(quoted=segment[:7]),
        short_quote6=v6(quoted=segment[:7]),
        quotes_udp4=v4(proto="udp"),
        quotes_udp6=v6(nh=17),
        quotes_another_host4=v4(src=PEER4),
        quotes_another_host6=v6(src=PEER6),
        quotes_fragment4=v4(frag=1),
        quotes_options4=v4(options=[IPOption_RR()]),
        quotes_mapped6=v6(dst=f"::ffff:{FAR4}"),
        quotes_group6=v6(to="ff02::1", src="ff02::1"),
    )


def main():
    lines = [f"// Written by {Path(__file__).name}, which says what each frame is. Edit that, and run it.",
             "#pragma once", "", "#include <string_view>", "", "// clang-format off", "namespace headway::frames {", ""]
    frames = ip_frames() | tcp_frames() | arp_frames() | discovery_frames() | icmp_frames() | too_big_frames()
    for name, frame in frames.items():
        rows = "\n".join(f'    "{row}"' for row in textwrap.wrap(bytes(frame).hex(), 112))
        lines.append(f"inline constexpr std::string_view {name} =\n{rows};")
    lines += ["", "}  // namespace headway::frames", "// clang-format on", ""]
    Path(__file__).with_name("frames.hpp").write_text("\n".join(lines))


if __name__ == "__main__":
    main()
