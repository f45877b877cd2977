// Ports on virtual devices, and the kernel's interfaces under those that borrow one.
#include <fmt/core.h>

#include <algorithm>

#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

void check_queues(const drivers::InterfaceFacts& interface, const Needs& needs, const Port& port, const Notes& notes) {
  const bool xdp = port.device.kind() == drivers::DeviceKind::af_xdp;
  const auto workers = static_cast<unsigned>(needs.eal.cores.size());
  const unsigned queues = std::min(workers, port.device.number(xdp ? "queue_count" : "qpairs", 1));
  drivers::check_interface(interface, port.device, port.mtu, queues, port.tagged);

  const unsigned reach = port.device.number("start_queue", 0) + port.device.number("queue_count", 1);
  if (xdp && reach > interface.receive_queues) {
    return notes.fault(
        fmt::format("the port asks for {} queues of {}, which has {}", reach, interface.name, interface.receive_queues),
        fmt::format("Ask for fewer, or add some: sudo ethtool -L {} combined {}", interface.name, reach));
  }
  const std::string state =
      fmt::format("{} ({}) has an MTU of {}; receive queues: {}, workers that read it: {}", interface.name,
                  interface.driver, interface.mtu, interface.receive_queues, queues);
  if (interface.up) return notes.fine(state);
  notes.advice(state + "; it is down, so the edge will wait for it",
               fmt::format("Bring it up: sudo ip link set {} up", interface.name));
}

// A port drops a frame that is longer than its MTU. XDP comes before GRO, and a packet socket after it.
void check_offloads(const drivers::InterfaceFacts& interface, const Port& port, const Notes& notes) {
  const bool gro = interface.gro && port.device.kind() == drivers::DeviceKind::af_packet;
  if (gro || interface.lro) {
    return notes.advice(
        fmt::format("{} merges the segments that it receives into frames too long for the port", interface.name),
        fmt::format("Stop that: sudo ethtool -K {}{}{}", interface.name, gro ? " gro off" : "",
                    interface.lro ? " lro off" : ""));
  }
  if (interface.driver != "veth") return notes.fine(interface.name + " passes on frames as they arrive");
  notes.unknown(fmt::format("the other end of {} must fill in checksums and send no oversized frames", interface.name),
                "If it has not been done, run there: sudo ethtool -K PEER tx off tso off gso off");
}

}  // namespace

void check_virtual_port(const Machine& machine, const Needs& needs, const Port& port, Report& report) {
  if (!check_access(machine, needs, port, report)) return;
  if (!port.device.borrows_interface()) {
    return Notes{report, "driver", port.name}.fine(port.device.name() + " is virtual, and needs no NIC");
  }
  const drivers::InterfaceFacts interface = machine.interface(port.device.argument("iface").value_or(""));
  const Notes notes{report, "interface", port.name};
  try {
    check_queues(interface, needs, port, notes);
  } catch (const drivers::Error& error) {
    notes.quote(Verdict::fault, error);
  }
  check_offloads(interface, port, {report, "offloads", port.name});
  check_numa(machine, needs, port, interface.bus_address, report);
}

void check_tap(const Machine& machine, const Port& port, Report& report) {
  const Notes notes{report, "tap", port.name};
  if (!machine.has("/dev/net/tun")) {
    return notes.fault(port.tap + " needs /dev/net/tun, which is missing",
                       "Pass it into the container, or load its module: sudo modprobe tun");
  }
  const std::string name = port.device.argument("iface").value_or("");
  const bool copied = port.device.kind() == drivers::DeviceKind::af_packet;
  const drivers::InterfaceFacts interface = copied ? machine.interface(name) : drivers::InterfaceFacts{};
  if (!interface.takes_in_ip) return notes.fine(port.tap + " can be the kernel's way to the port");
  notes.advice(
      fmt::format("the kernel hears {}{} as well as {}, and may reset the edge's connections", name,
                  interface.has_ipv4_address ? ", which still has an IPv4 address," : "", port.tap),
      fmt::format(
          "From a console, since this cuts off SSH over {0}, move its addresses and routes to {1}, and then run: "
          "sudo sysctl net/ipv4/conf/{0}/rp_filter=1 net/ipv6/conf/{0}/disable_ipv6=1",
          name, port.tap));
}

}  // namespace headway::host
