// What the kernel says of one of its interfaces. Asking needs no privilege and changes nothing. For the control thread.
#pragma once

#include <cstdint>
#include <string>

#include "drivers/device.hpp"

namespace headway::drivers {

struct InterfaceFacts {
  std::string name;
  std::string driver;
  std::string bus_address;  // of its NIC, such as a PCI address; empty if it has none
  bool up = false;
  unsigned mtu = 0;
  unsigned receive_queues = 1;
  bool gro = false;
  bool lro = false;
  bool strips_vlan = false;
  bool has_ipv4_address = false;
  // False if its IPv6 is off, it has no address and it filters by reverse path, which then lets no IPv4 or ARP in.
  bool takes_in_ip = false;
};

// In the caller's network namespace.
InterfaceFacts read_interface(const std::string& name);

// Throws Error unless the interface suits a port with this MTU and this many queues. The interface is the host's, so we
// say what to change and do not change it.
void check_interface(const InterfaceFacts& interface, const Device& device, std::uint16_t mtu, unsigned queues,
                     bool tagged);

}  // namespace headway::drivers
